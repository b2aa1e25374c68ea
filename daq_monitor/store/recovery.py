"""From the files of a state folder back to an engine. Nothing here writes."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from daq_monitor.base.arrays import Snapshot
from daq_monitor.base.clock import CLOCK_SET_S, DAY_S, is_set
from daq_monitor.base.codec import DamagedData
from daq_monitor.base.errors import DaqMonitorError, InputError
from daq_monitor.base.findings import Finding, finding
from daq_monitor.base.wording import format_number, utc_stamp
from daq_monitor.config.settings import Config
from daq_monitor.monitor.engine import Engine
from daq_monitor.monitor.migrations import out_of_store
from daq_monitor.monitor.results.events import Event
from daq_monitor.store import database
from daq_monitor.store.changes import (
    SettingsChanged,
    refuse_changes,
    renamed_sources,
    rewirings,
    stored_config,
)
from daq_monitor.store.folder import Folder
from daq_monitor.store.journal import decode_entry
from daq_monitor.store.journal_file import Commit, extended, read_commits
from daq_monitor.store.records import Checkpoint, Contents, Head


class NoGoodCopy(DaqMonitorError):
    """There was a history, and no file gives it back."""


@dataclass(frozen=True)
class Found:
    """The best that a folder's files can give."""

    contents: Contents
    checkpoint: Checkpoint
    latest: Head
    """The newest commit of which anything is known. After a loss, `contents` ends before it."""
    store_damaged: bool
    loss: str | None
    """What is missing from `contents`, in words."""

    @cached_property
    def snapshot(self) -> Snapshot:
        """The engine's snapshot at the checkpoint."""
        checkpoint = self.checkpoint
        return out_of_store(checkpoint.engine, self.contents.records, checkpoint.warnings)


@dataclass(frozen=True)
class Stored:
    engine: Engine
    """It is up to date with the last commit."""
    events: tuple[Event, ...]
    """They are in order, oldest first."""
    findings: tuple[Finding, ...]
    committed_unix_s: float
    running: bool


def read_stored(config: Config | None, copy: Path | None = None) -> Stored:
    """Return the history in the state folder, whether the daemon is running or stopped.

    With `copy`, return the one in that backup, archive or state folder. Where `config` is missing
    or no longer suits the history, the settings that the history holds are used.
    """
    folder = Folder(config, copy)
    found = find_existing(folder)
    try:
        engine = recover(config or stored_config(None, found.checkpoint), found)
    except SettingsChanged:
        assert config
        engine = recover(stored_config(config, found.checkpoint), found)
        engine.keep(finding("settings-changed", check=config.command("check")))
    engine.settle()
    events, findings = tuple(found.contents.events), tuple(engine.findings())
    return Stored(engine, events, findings, found.contents.head.unix_s, folder.in_use())


def find_existing(folder: Folder) -> Found:
    if found := find(folder):
        return found
    raise InputError(
        f"there is no stored history in {folder.path}. Start the daemon with `daq-monitor run`, "
        "or set state_dir to the folder that it uses"
    )


def find(folder: Folder) -> Found | None:
    """Return the store, else its last good copy. It is None only if there never was either."""
    try:
        if not folder.has_history():
            return None
        # In this order, a running daemon cannot put one file ahead of the next.
        mark, commits = folder.read_mark(), list(read_commits(folder.journal))
    except OSError as error:
        raise DaqMonitorError(
            f"cannot read {folder.path}: {error.strerror}. Run this as the daemon's user, or root"
        ) from error
    try:
        contents, fault = _read_store(folder, mark, commits), None
    except DamagedData as error:
        contents, fault = _last_good(folder, error, mark, commits), error
    head, loss = contents.head, None
    latest = mark if mark and mark.commit > head.commit else head
    if fault:
        loss = (
            f"The store was damaged ({fault}), so its last good copy, of "
            f"{utc_stamp(head.unix_s)}, is in use. {_shortfall(head, mark)}"
        )
    elif latest.samples != head.samples:
        loss = (
            f"The store ends at {utc_stamp(head.unix_s)}, before its last commit: it was damaged, "
            f"or replaced by an older copy. {_shortfall(head, mark)}"
        )
    elif contents.open_ended and not mark:
        loss = (
            f"The store was not closed. It ends at {utc_stamp(head.unix_s)}, but {folder.mark.name}"
            f", which would confirm that, is damaged or missing. {_shortfall(head, mark)}"
        )
    return Found(contents, Checkpoint.decode(contents.checkpoint), latest, bool(fault), loss)


def _read_store(folder: Folder, mark: Head | None, commits: Sequence[Commit]) -> Contents:
    """Return the store with its journal. It may be whole, yet older than its last good copy."""
    try:
        contents = extended(database.read(folder.store), commits)
    except database.UnreadableStore:
        # A checkpoint that was cut short must be undone, which takes the right to write.
        copy = _copy_if_whole(folder, commits)
        if copy and mark and copy.head.commit >= mark.commit:
            return copy
        raise
    if mark and mark.commit <= contents.head.commit:
        return contents
    copy = _copy_if_whole(folder, commits)
    if copy and copy.head.commit > contents.head.commit:
        raise DamagedData(f"it ends at {utc_stamp(contents.head.unix_s)}")
    return contents


def _copy_if_whole(folder: Folder, commits: Sequence[Commit]) -> Contents | None:
    try:
        return extended(database.read(folder.last_good), commits)
    except (DamagedData, database.UnreadableStore):
        return None


def _last_good(
    folder: Folder, fault: DamagedData, mark: Head | None, commits: Sequence[Commit]
) -> Contents:
    try:
        return extended(database.read(folder.last_good), commits)
    except DamagedData as error:
        known = ", ".join(f"{n} {format_number(d)}" for n, d in mark.damage.items()) if mark else ""
        raise NoGoodCopy(
            f"the store {folder.store} is damaged ({fault}), and so is its last good copy "
            f"({error}). {f'The damage last counted was: {known}. ' if known else ''}"
            "Restore a backup (docs/storage.md), or start a new history with `daq-monitor reset"
            f"{' --carry-damage' if known else ''}`"
        ) from error


def _shortfall(kept: Head, mark: Head | None) -> str:
    if mark is None or mark.commit < kept.commit:
        return "Anything counted after that is lost, so damage may read low."
    lost = [
        f"{format_number(mark.samples[name] - kept.samples.get(name, 0))} samples of '{name}', "
        f"with a damage of {format_number(damage)}"
        for name, damage in _lost_damage(kept, mark).items()
    ]
    if not lost:
        return "No sample is known to be lost."
    return (
        f"Lost, up to {utc_stamp(mark.unix_s)}: {'; '.join(lost)}. That damage is carried forward, "
        "but the other figures lack its cycles."
    )


def _lost_damage(kept: Head, latest: Head) -> dict[str, float]:
    """Return the lost damage of each rosette that has lost samples."""
    return {
        name: max(latest.damage[name] - kept.damage.get(name, 0.0), 0.0)
        for name, samples in latest.samples.items()
        if samples > kept.samples.get(name, 0)
    }


def recover(config: Config, found: Found, afresh: Collection[str] = ()) -> Engine:
    """Return an engine for `config` with the stored history, but for the rosettes `afresh`."""
    checkpoint, journal = found.checkpoint, found.contents.journal
    refuse_changes(config, checkpoint, afresh)
    # The journal is recounted as it was first counted, whatever has been edited since.
    measured_with = stored_config(config, checkpoint)
    engine = Engine(measured_with, counts=found.contents.records.copy())
    engine.resume(found.snapshot)
    for entry in journal.values():
        for block in decode_entry(entry):
            engine.count(block)
        engine.review()
        engine.take_events()  # they were stored when they were first raised
    if "intakes" not in found.snapshot:
        _enter_counted_times(engine, found.contents.head.unix_s)
    _carry_loss(engine, found)
    if engine.config is not config or afresh:
        engine = carried_over(engine, config, renamed_sources(config, checkpoint), afresh)
    if len(afresh) < len(checkpoint.identity):
        engine.keep(*rewirings(config, checkpoint))
    return engine


def carried_over(
    old: Engine, config: Config, new_names: dict[str, str], afresh: Collection[str] = ()
) -> Engine:
    """Return an engine that carries on under other settings, in which sources have `new_names`."""
    if afresh or old.config.needed_channels() != config.needed_channels():
        old.settle()  # the rows that are held back have only the channels that were needed
    engine = Engine(config, counts=old.counts)
    engine.resume(old.snapshot_with(new_names), afresh)
    return engine


def hold_or_carry(engine: Engine, latest: Head, lost_damage: dict[str, float]) -> bool:
    """Carry each rosette's lost damage forward, unless its logs may bring the lost rows again.

    Returns whether that is so for all of them.
    """
    config, all_awaited = engine.config, True
    for name in lost_damage.keys() & config.rosettes:
        ledger = latest.ledgers.get(source := config.source_of(name), [0, 0])
        if ledger[0] > engine.intakes[source].ledger.rows:
            engine.await_lost_rows(source, ledger, name, latest.damage[name])
        else:
            engine.carry_damage(name, lost_damage[name])
            all_awaited = False
    return all_awaited


def _carry_loss(engine: Engine, found: Found) -> None:
    lost_damage, latest = _lost_damage(found.contents.head, found.latest), found.latest
    may_mend = hold_or_carry(engine, latest, lost_damage) and bool(lost_damage)
    if found.loss:
        last = utc_stamp(latest.unix_s)
        engine.keep(finding("store-loss", text=found.loss, last=last, ongoing=may_mend))


def _enter_counted_times(engine: Engine, stored_unix_s: float) -> None:
    """Tell each folder's new ledger which times an earlier release has counted."""
    for source, intake in engine.intakes.items():
        if not engine.config.sources[source].is_live:
            oldest = max(
                (r.history for r in engine.rosettes.values() if r.source == source),
                key=lambda history: history.rows,
            )
            spans = [(p.start_unix_s or 0.0, p.end_unix_s or 0.0) for p in oldest.periods()]
            intake.ledger.add_times(
                (start, end)
                for start, end in spans
                if is_set(start) and start < end < min(start + CLOCK_SET_S, stored_unix_s + DAY_S)
            )
