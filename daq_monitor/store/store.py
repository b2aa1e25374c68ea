"""The writer's side of a state folder. Use it from one thread at a time, under the lock."""

import json
import sqlite3
import time
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from daq_monitor.base.atomic import reason
from daq_monitor.base.block import Block
from daq_monitor.base.clock import is_set
from daq_monitor.base.codec import DamagedData
from daq_monitor.base.errors import DaqMonitorError, InputError
from daq_monitor.base.findings import Finding, finding
from daq_monitor.base.kinds import KINDS
from daq_monitor.base.wording import count, format_number, utc_stamp
from daq_monitor.monitor.engine import Engine
from daq_monitor.monitor.identity import identity
from daq_monitor.monitor.results.events import Event, Severity
from daq_monitor.monitor.results.state import State
from daq_monitor.store import database
from daq_monitor.store.folder import Folder
from daq_monitor.store.journal import encode_entry, hole
from daq_monitor.store.journal_file import Commit, JournalWriter, read_commits
from daq_monitor.store.outbox import EVENTS_TOPIC, StoredOutbox, Waiting
from daq_monitor.store.record_table import RecordTable
from daq_monitor.store.records import (
    FORMAT_VERSION,
    KEPT_EVENTS,
    Checkpoint,
    Contents,
    Head,
)
from daq_monitor.store.recovery import Found

_FAULTS = (sqlite3.Error, OSError, DamagedData)
_LONGEST_RETRY_S = 8.0
# A checkpoint is written twice: to the store and to its last good copy. Waiting for this many
# times its size in journal keeps it to an eighth of the wear.
_JOURNAL_PER_CHECKPOINT = 14
_SHORTEST_JOURNAL_BYTES = 8 << 20


class Store:
    """Makes an engine's history durable, commit by commit.

    The engine, the events and the outbox are in memory, and so is each record until a checkpoint
    has it. So after any fault, however long, one checkpoint catches up, and no sample waits.
    """

    def __init__(self, folder: Folder, engine: Engine, found: Found | None) -> None:
        assert isinstance(engine.counts, RecordTable)
        self.engine, self._records = engine, engine.counts
        self._uncommitted: list[Block] = []
        config = self._config = engine.config
        self._identity = identity(config)
        self.events = deque(found.contents.events if found else (), KEPT_EVENTS)
        """The events that are stored and so may be shown, oldest first."""
        waiting = found.contents.outbox if found else ()
        self.outbox = StoredOutbox(waiting, config.store.outbox_messages)
        self.fault: str | None = None
        """Why the disk takes no writes, while it does not."""
        self.folder = folder
        self._journal: JournalWriter | None = None
        """It is there while the files hold all that was counted."""
        self._store_inode = 0
        self._next_event = found.contents.first_event + len(found.contents.events) if found else 1
        self._found_journal = found.contents.journal if found else {}
        self._old_format = found.contents.version if found else FORMAT_VERSION
        self._old_format_archive: Path | None = None
        self._recorder = None
        if config.recording:
            from daq_monitor.store.recorder import Recorder

            self._recorder = Recorder(config, folder.recordings)
        self._held: deque[Event] = deque(maxlen=KEPT_EVENTS)
        self._released: list[Event] = []
        self._lesser_faults: dict[str, Finding] = {}
        self._commit = found.latest.commit if found else 0
        self._must_rebuild = not found or found.store_damaged
        self._journal_bytes = self._journal_limit_bytes = 0
        self._checkpoint_due_s = self._retry_due_s = self._retry_s = 0.0
        if found and found.loss:
            self.raise_event("store", "alarm", found.loss)

    def raise_event(self, kind: str, severity: Severity, message: str, **about: Any) -> None:
        """Raise an event. It is shown once the next commit has stored it."""
        site = self._config.site
        self._held.append(Event(site=site, kind=kind, severity=severity, message=message, **about))

    def findings(self) -> list[Finding]:
        """Return the faults that the store has now. The engine keeps what was lost."""
        unwritable = [finding("store-fault", text=self.fault, ongoing=True)] if self.fault else []
        return [*unwritable, *self._lesser_faults.values()]

    def report_lost_counts(self) -> bool:
        """Keep a finding on the periods whose counts no file has, and return if there are any."""
        owners = {p.id: r.name for r in self.engine.rosettes.values() for p in r.history.closed}
        lost, self._records.lost = Counter(map(owners.get, self._records.lost)), []
        for name, periods in lost.items():
            words = count(periods, "period")
            self.engine.keep(found := finding("lost-periods", periods=words, rosette=name))
            self.raise_event("store", "alarm", found.text, rosette=name)
        return bool(lost)

    def take_released(self) -> list[Event]:
        """Return the events that have been stored since the last call."""
        released, self._released = self._released, []
        return released

    def open(self) -> None:
        """Write a checkpoint with the present settings, which the journal that follows needs."""
        try:
            self._checkpoint()
        except _FAULTS as error:
            if not self.folder.has_history():
                raise self._unwritable(error) from error
            self._fail(error)

    def feed(self, block: Block) -> None:
        """Count a block's new rows, which the next commit will store. Bad ones are set aside."""
        try:
            parts = self.engine.admit(block)
        except InputError as error:
            parts = iter([self._set_aside(block, error)])
        for part in parts:
            self.engine.count(part)
            self._uncommitted.append(part)

    def review(self) -> list[Event]:
        """Review the engine, and return its new events. They are shown once they are stored."""
        self.engine.review()
        self._held += (events := self.engine.take_events())
        return events

    def commit(self, states: Sequence[State], *, keep_states: bool = False) -> bool:
        """Store the blocks that were fed before the last review.

        If this returns True, `states` may be published. `keep_states` puts them in the outbox.
        """
        self._commit += 1
        blocks, self._uncommitted = self._uncommitted, []
        if self._journal:
            try:
                self._append(self._journal, blocks, states, keep_states)
                return True
            except _FAULTS as error:
                self._fail(error)
        if self._recorder:
            self._recorder.miss(self._commit, blocks)
        if time.monotonic() >= self._retry_due_s:
            self._retry()
        return self.fault is None

    def checkpoint_if_due(self) -> None:
        """Replace the journal by a checkpoint if it is long or old. Call it just after a commit."""
        is_due = (
            self._journal_bytes >= self._journal_limit_bytes
            or time.monotonic() >= self._checkpoint_due_s
        )
        if is_due:
            self.checkpoint()

    def checkpoint(self) -> bool:
        """Store a change that recounting the journal would not repeat, and return if that worked.

        Call it just after a commit.
        """
        if self._journal:
            try:
                self._checkpoint()
            except _FAULTS as error:
                self._fail(error)
        return self.fault is None

    def finish(self) -> None:
        """Leave the store whole in one file. Raises if any counted sample is not on disk."""
        all_in_journal = self._journal is not None
        try:
            self._checkpoint(stopped=True)
        except _FAULTS as error:
            if not all_in_journal:
                raise self._unwritable(error) from error

    def _set_aside(self, block: Block, error: InputError) -> Block:
        """Return an empty block in the place of one whose readings cannot be turned into strain."""
        text = f"it is not counted: {error}. It is tried again at the next start"
        name = block.file and Path(block.file).name
        found = finding("set-aside", text=text, file=name, source=block.source)
        if not any((f.kind, f.file) == (found.kind, name) for f in self.engine.kept_findings):
            self.raise_event("source-warning", "warning", found.text, source=block.source)
        empty = replace(hole(block), findings=(*block.findings, found))
        # Between dated logs, the next one's date shows the gap.
        return replace(empty, lost_rows=0, gap_s=0.0) if is_set(block.end_unix_s) else empty

    def _append(
        self, journal: JournalWriter, blocks: Sequence[Block], states: Sequence[State], keep: bool
    ) -> None:
        if database.inode(self.folder.store) != self._store_inode:
            raise DamagedData("it was replaced while in use")
        head, entry, events = self._head(states), encode_entry(blocks), list(self._held)
        messages = self._messages(events)
        if keep:
            messages += [self._message(f"{s.rosette}/history", s) for s in states]
        delivered, before_bytes = self.outbox.take_removed(), journal.size_bytes
        journal.append(Commit(journal.follows, head, entry, events, messages, delivered))
        self.folder.advance_mark(head)
        # A quiet signal packs to almost nothing, but still takes time to recount.
        readings = sum(block.values.size for block in blocks)
        self._journal_bytes += max(journal.size_bytes - before_bytes, readings)
        self._release_held(messages)

    def _checkpoint(self, stopped: bool = False) -> None:
        """Write the store, then its last good copy, and only then retire the journal."""
        self._keep_old_format()
        self._record()
        self._commit = max(self._commit, self._recorder.last_commit() if self._recorder else 0)
        messages = self._messages(self._held)
        self.outbox.take_removed()
        contents = self._contents(messages, stopped)
        if self._must_rebuild:
            self.folder.rebuild(replace(contents, open_ended=False))
            self._must_rebuild = False
        database.update(self.folder.store, contents)
        self._store_inode = database.inode(self.folder.store)
        self._found_journal = {}
        self._read_records_from_disk()
        self._release_held(messages)
        if self.report_lost_counts():  # which only one more checkpoint can put on record
            self._checkpoint(stopped)
            return
        self.folder.write_mark(contents.head)
        is_copy_behind = "store-fault" in self._lesser_faults
        if stopped and self._journal and self._journal_bytes and not is_copy_behind:
            return  # the last good copy and the journal already make a whole second copy
        self._renew_last_good(contents)
        self._read_records_from_disk()
        self._journal = JournalWriter(self.folder.journal, contents.checkpoint)
        self._journal_bytes = 0
        self._journal_limit_bytes = max(
            _JOURNAL_PER_CHECKPOINT * len(contents.checkpoint), _SHORTEST_JOURNAL_BYTES
        )
        self._checkpoint_due_s = time.monotonic() + self._config.store.checkpoint_interval_s

    def _read_records_from_disk(self) -> None:
        paths = self.folder.store, self.folder.last_good
        self._records.read_from([database.RecordReader(path) for path in paths])

    def _keep_old_format(self) -> None:
        """Archive a store of an earlier format, which the next checkpoint turns into this one."""
        if self._old_format == FORMAT_VERSION:
            return
        folder = self.folder
        archive = self._old_format_archive or folder.new_archive(f"format-{self._old_format}")
        self._old_format_archive = archive
        if (original := folder.last_good if self._must_rebuild else folder.store).exists():
            database.copy_unchanged(original, archive / folder.store.name)
        self.raise_event(
            "store",
            "info",
            f"The store was converted from format {self._old_format} to {FORMAT_VERSION}. "
            f"A copy for the earlier release is in {archive}.",
        )
        self._old_format = FORMAT_VERSION

    def _contents(self, messages: Sequence[Waiting], stopped: bool) -> Contents:
        config, snapshot = self._config, self.engine.snapshot()
        in_memory = {int(id): record for id, record in snapshot["records"]["data"].items()}
        snapshot["records"]["data"] = list(in_memory)
        periods = (period for r in self.engine.rosettes.values() for period in r.history.closed)
        for unused in self._records.keys() - {period.id for period in periods}:
            del self._records[unused]
        self._records.update(in_memory)
        checkpoint = Checkpoint(self._commit, config.counting_tables(), self._identity, snapshot)
        return Contents(
            replace(self._head(self.engine.states()), stopped=stopped),
            checkpoint.encode(),
            events=[*self.events, *self._held],
            first_event=self._next_event - len(self.events),
            outbox=[*self.outbox.messages(), *messages],
            records=self._records,
            resident=list(in_memory),
            open_ended=not stopped,
        )

    def _renew_last_good(self, contents: Contents) -> None:
        fault = None
        try:
            self.folder.renew_last_good(replace(contents, outbox=[]))
        except _FAULTS as error:
            fault = f"The store's last good copy could not be renewed: {reason(error)}."
        self._report("store-fault", fault, "The store's last good copy is up to date again.")

    def _record(self) -> None:
        """Make recordings from the journal before it is retired, so that no kill leaves a hole."""
        if self._recorder:
            commits = read_commits(self.folder.journal) if self._journal_bytes else ()
            appended = ((commit.head.commit, commit.entry) for commit in commits)
            fault = self._recorder.record(chain(self._found_journal.items(), appended))
            self._report("recording", fault, "Recording has resumed.")

    def _report(self, kind: str, fault: str | None, all_clear: str) -> None:
        """Raise an event when a lesser fault starts and when it ends, and keep it meanwhile."""
        event = KINDS[kind].event or kind
        if fault and kind not in self._lesser_faults:
            self._lesser_faults[kind] = finding(kind, text=fault, first=utc_stamp(), ongoing=True)
            self.raise_event(event, "warning", fault)
        elif not fault and kind in self._lesser_faults:
            del self._lesser_faults[kind]
            self.raise_event(event, "info", all_clear)

    def _fail(self, error: Exception) -> None:
        self._journal = None
        self._must_rebuild |= database.is_damage(error)
        self._retry_s = min(2 * self._retry_s or 0.5, _LONGEST_RETRY_S)
        self._retry_due_s = time.monotonic() + self._retry_s
        if self.fault is None:
            self.fault = (
                f"The store has taken no writes since {utc_stamp()} ({reason(error)}). Counting "
                "goes on in memory, where a restart would lose it. The published figures stand "
                "still until the store is written again."
            )
            # The one message that goes out unstored: it holds no figure.
            alarm = Event(
                site=self._config.site, kind="store", severity="alarm", message=self.fault
            )
            self._release([alarm], self._messages([alarm]))

    def _retry(self) -> None:
        try:
            self._checkpoint()
        except _FAULTS as error:
            self._fail(error)
        else:
            self.fault, self._retry_s = None, 0.0
            self.raise_event(
                "store", "info", "The store is written again, with all that was counted."
            )

    def _head(self, states: Sequence[State]) -> Head:
        initial = {name: r.initial_damage for name, r in self._config.rosettes.items()}
        ledgers = {
            source: [intake.ledger.rows, intake.ledger.total]
            for source, intake in self.engine.intakes.items()
            if intake.ledger.rows and not self._config.sources[source].is_live
        }
        return replace(Head.of(self._commit, states, initial), ledgers=ledgers)

    def _messages(self, events: Sequence[Event]) -> list[Waiting]:
        return [self._message(EVENTS_TOPIC, event) for event in events if self._config.mqtt]

    def _message(self, topic: str, payload: Event | State) -> Waiting:
        return self.outbox.number(topic, json.dumps(payload.as_dict(), allow_nan=False))

    def _release_held(self, messages: Sequence[Waiting]) -> None:
        events = list(self._held)
        self._held.clear()
        self._release(events, messages)

    def _release(self, events: Sequence[Event], messages: Sequence[Waiting]) -> None:
        self.events += events
        self._next_event += len(events)
        self._released += events
        if dropped := self.outbox.add(messages):
            self.raise_event(
                "outbox",
                "warning",
                f"The outbox was full, so {format_number(dropped)} of the oldest events will not "
                "be sent.",
            )

    def _unwritable(self, error: Exception) -> DaqMonitorError:
        lost = " What was counted since it stopped taking writes is lost." if self.fault else ""
        return DaqMonitorError(
            f"cannot write to {self.folder.path}: {reason(error)}.{lost} "
            "Check that the disk has room, and that this user may write there"
        )
