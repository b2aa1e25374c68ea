"""The core that live data, replays and cluster workers all pass through."""

import itertools
from collections import ChainMap
from collections.abc import (
    Callable,
    Collection,
    Iterable,
    Iterator,
    Mapping,
    MutableMapping,
    Sequence,
)
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import reduce

from daq_monitor.base.arrays import Snapshot
from daq_monitor.base.block import Block
from daq_monitor.base.findings import Finding, finding, warnings_among, with_more
from daq_monitor.base.kinds import KINDS
from daq_monitor.base.stateful import Continuing, Stateful
from daq_monitor.config.settings import Config
from daq_monitor.monitor.common.bookmarks import RECORD_IDS, Bookmarks
from daq_monitor.monitor.common.buffer import Buffer
from daq_monitor.monitor.common.records import Records
from daq_monitor.monitor.common.stopwatch import wall_time
from daq_monitor.monitor.figures.reporter import Reporter
from daq_monitor.monitor.history.counter import RosetteCounter
from daq_monitor.monitor.history.resources import Resources
from daq_monitor.monitor.intake.intake import Intake
from daq_monitor.monitor.intake.ledger import Ledger
from daq_monitor.monitor.migrations import SNAPSHOT_VERSION, migrated
from daq_monitor.monitor.results.detail import Detail, StressBlock
from daq_monitor.monitor.results.events import Event, EventQueue
from daq_monitor.monitor.results.state import State
from daq_monitor.monitor.signals.conditioner import Conditioner
from daq_monitor.monitor.signals.look_ahead import Judged

BLOCK_ROWS = 65_536
"""Longer blocks are taken in parts, which keeps the temporary arrays small."""
_FIRST_LEDGER_ID = -100  # the bookmarks have the ids from −1 to −64


class Engine(Stateful):
    """Counts every rosette of one configuration. Use it from one thread at a time.

    It is deterministic: the same snapshot, then the same `feed` and `review` calls, give the same
    state, which is how the store recovers.

    The newest few rows are held back while it is unclear whether a jump in them is real load.
    `rosettes` then lack them, but states, details and findings cover every row that was fed.
    """

    records: Records
    intakes: dict[str, Intake]
    conditioners: dict[str, Conditioner]
    rosettes: dict[str, RosetteCounter]
    _reporters: dict[str, Reporter]
    kept_findings: list[Finding]
    """Those that no figure would show again, such as a loss of stored data."""
    derived = (
        "config",
        "counts",
        "stress_listeners",
        "bookmarks",
        "_events",
        "_settled",
        "_resources",
    )

    def __init__(
        self,
        config: Config,
        threads: int = 1,
        counts: MutableMapping[int, bytes] | None = None,
        *,
        trend: bool = True,
        waveforms: bool = False,
    ) -> None:
        """With a place for the periods' `counts`, the history can be corrected.

        A fine `trend` of the damage costs time, and so do `waveforms`, which come with `counts`.
        """
        self.config, self.counts = config, counts
        self.stress_listeners: list[Callable[[StressBlock], None]] = []
        self.records, self.kept_findings = Records(), []
        self.bookmarks = Bookmarks(self.records)
        self._events = events = EventQueue(config.site)
        self._settled: Engine | None = None
        helpers = ThreadPoolExecutor(threads - 1, "sweep") if threads > 1 else None
        waveforms |= counts is not None
        self._resources = resources = Resources(
            helpers, threads, Buffer(), self.records, counts, trend, waveforms
        )
        self.conditioners = {s: Conditioner(config, s, events) for s in config.gauge_channels()}
        self.intakes = {
            source: Intake(Ledger(self.records, str(_FIRST_LEDGER_ID - place)), config.time_zone)
            for place, source in enumerate(self.conditioners)
        }
        self.rosettes = {
            name: RosetteCounter(config, name, self.conditioners[config.source_of(name)], resources)
            for name in config.rosettes
        }
        self._reporters = {name: Reporter(config, r, events) for name, r in self.rosettes.items()}

    def feed(self, block: Block) -> None:
        """Count a block, which holds at least its source's `Config.needed_channels`."""
        for part in self.admit(block):
            self.count(part)

    def admit(self, block: Block) -> Iterator[Block]:
        """Return the parts of a block that count. Each must be counted before the next is taken.

        Raises InputError, with nothing changed, if its readings cannot be turned into strain.
        """
        block = self._with_rate(block)
        if block.source not in self.intakes:
            return iter([block])
        if block.rows:
            self.conditioners[block.source].check(block)
        return self.intakes[block.source].admit(block)

    def count(self, block: Block) -> None:
        """Count a block that has been admitted."""
        block, conditioner = self._with_rate(block), self.conditioners.get(block.source)
        self.bookmarks.update(block.source, block.bookmarks or {})
        for found in block.findings:
            self._keep_from(block.source, found)
        for other in self.conditioners.values():
            if block.rows and other is not conditioner:
                other.overhear(block)
        if not conditioner:
            return
        intake = self.intakes[block.source]
        had_set_aside, have_come = bool(intake.set_aside), intake.take(block)
        if had_set_aside and not intake.set_aside:
            mended = "set-aside", block.source
            self.kept_findings = [f for f in self.kept_findings if (f.kind, f.source) != mended]
        for start in range(0, max(block.rows, 1), BLOCK_ROWS):
            part = block if block.rows <= BLOCK_ROWS else block.part(start, start + BLOCK_ROWS)
            self._count(conditioner, conditioner.look_ahead.take(part))
        if have_come is not None:
            self._end_wait(conditioner, have_come)

    @property
    def holds_rows(self) -> bool:
        return any(conditioner.look_ahead.held for conditioner in self.conditioners.values())

    def settle(self) -> None:
        """Count the rows that are held back, as at the end of the data."""
        for conditioner in self.conditioners.values():
            self._count(conditioner, conditioner.look_ahead.settle())

    def review(self) -> None:
        """Add a point to each trend, settle each level, and raise events for changes.

        Call it about once a second when live, and at the end of a replay. It changes no count.
        """
        for name, rosette in self.rosettes.items():
            if rosette.history.samples:
                rosette.trend.add(rosette.point())
            self._reporters[name].review()
        self._settled = None

    def state(self, rosette: str) -> State:
        return self.settled()._reporters[rosette].state()

    def states(self, with_held_rows: bool = True) -> list[State]:
        reporters = self.settled(with_held_rows)._reporters
        return [reporter.state() for reporter in reporters.values()]

    def detail(self, rosette: str, with_held_rows: bool = True) -> Detail:
        return self.settled(with_held_rows)._reporters[rosette].detail()

    def findings(
        self, with_held_rows: bool = True, details: Mapping[str, Detail] | None = None
    ) -> list[Finding]:
        """Return all that limits trust in the present states.

        To find too few cycles takes a rosette's detail, which is costly. If `details` are given,
        no other is made.
        """
        engine, found = self.settled(with_held_rows), list(self.kept_findings)
        for source, conditioner in engine.conditioners.items():
            own = engine._rosettes_of(conditioner)
            suspect = {gauge for r in own if r.whole.caveats.suspect_samples for gauge in r.gauges}
            for each in conditioner.findings(suspect):
                names_source = each.names_source or len(self.conditioners) > 1
                found.append(replace(each, source=source, names_source=names_source))
        for name, reporter in engine._reporters.items():
            found += reporter.findings(reporter.detail() if details is None else details.get(name))
        for name in dict.fromkeys(each.material for each in self.config.rosettes.values()):
            texts = self.config.materials[name].warnings()
            found += [finding("curve", text=text, material_name=name) for text in texts]
        return list(dict.fromkeys(found))

    def warnings(self) -> list[str]:
        return [each.text for each in warnings_among(self.findings(details={}))]

    def bookmarks_to_resume(self, source: str) -> dict[str, str]:
        """Return a source's bookmarks, of which those of the files to be tried again are empty."""
        again = self.intakes[source].set_aside if source in self.intakes else []
        bookmarks = self.bookmarks.of(source).items()
        return {key: "" if key.rpartition("/")[2] in again else text for key, text in bookmarks}

    def take_events(self) -> list[Event]:
        """Return the events raised since the last call, oldest first."""
        return self._events.take()

    def set_excluded(self, rosette: str, ids: Collection[int], excluded: bool) -> None:
        """Exclude or include periods of a rosette. The engine must have their counts."""
        self.rosettes[rosette].rejoin(dict.fromkeys(ids, excluded))
        self.notice_change()

    def carry_damage(self, rosette: str, damage: float) -> None:
        """Add damage from an earlier history to the rosette's `initial_damage`."""
        self.rosettes[rosette].carried_damage += float(damage)
        self.notice_change()

    def keep(self, *found: Finding) -> None:
        """Keep findings for as long as the history of their rosette lasts."""
        self.kept_findings = reduce(with_more, found, self.kept_findings)

    def await_lost_rows(
        self, source: str, ledger: Sequence[int], rosette: str, damage: float
    ) -> None:
        """Hold a rosette at the `damage` that it had, while lost rows may be read again.

        `ledger` is the `rows` and the `total` that its source's ledger then had.
        """
        intake = self.intakes[source]
        intake.awaited = max(intake.awaited or (0, 0), (ledger[0], ledger[1]))
        self.rosettes[rosette].await_damage(damage)
        self.notice_change()

    def notice_change(self) -> None:
        """Say that a rosette has been changed from outside."""
        self._settled = None
        for reporter in self._reporters.values():
            reporter.notice_change()

    def snapshot(self) -> Snapshot:
        self.bookmarks.write_records()
        for intake in self.intakes.values():
            intake.ledger.write_record()
        return super().snapshot() | {"version": SNAPSHOT_VERSION}

    def snapshot_with(self, new_names: Mapping[str, str]) -> Snapshot:
        """Return a snapshot in which sources have these new names, with all that they have read."""
        if new_names:
            self.settle()
        for old, new in new_names.items():
            bookmarks = self.bookmarks.of(old)
            self.bookmarks.update(old, dict.fromkeys(bookmarks))
            self.bookmarks.update(new, bookmarks)
        snapshot = self.snapshot()
        for old in new_names.keys() & self.intakes:
            for key in ("intakes", "conditioners"):
                snapshot[key][new_names[old]] = snapshot[key].pop(old)
            snapshot["intakes"][new_names[old]]["former_names"].append(old)
        for kept in snapshot["kept_findings"]:
            kept["source"] = new_names.get(kept["source"], kept["source"])
        return snapshot

    def resume(self, snapshot: Snapshot, afresh: Collection[str] = ()) -> None:
        """Carry on from a snapshot of any release, but for the rosettes `afresh`.

        Those start from nothing, like the ones that it lacks, and so do gauges that only they use.
        """
        snapshot = migrated(snapshot)
        names = [name for name in snapshot["rosettes"] if name in self.rosettes.keys() - afresh]
        own = {key: {n: snapshot[key][n] for n in names} for key in ("rosettes", "reporters")}
        self.restore(snapshot | own, Continuing(names))
        self.kept_findings = [each for each in self.kept_findings if each.rosette not in afresh]
        in_use = {
            *RECORD_IDS,
            *(id for r in self.rosettes.values() for id in r.waveforms.record_ids),
        }
        self._number_new_ledgers(snapshot.get("intakes", {}))
        in_use |= {each.ledger.record_id for each in self.intakes.values()}
        self.records.data = {id: data for id, data in self.records.data.items() if id in in_use}

    def settled(self, with_held_rows: bool = True) -> "Engine":
        """Return an engine that has counted every row: this one, or else a copy that has."""
        if not (with_held_rows and self.holds_rows):
            return self
        if self._settled is None:
            *_, counts, trend, waveforms = self._resources
            copied = None if counts is None else ChainMap({}, counts)
            self._settled = Engine(self.config, 1, copied, trend=trend, waveforms=waveforms)
            self._settled.resume(self.snapshot())
            self._settled.settle()
        return self._settled

    def _number_new_ledgers(self, known: Collection[str]) -> None:
        taken = [int(each.ledger.record_id) for s, each in self.intakes.items() if s in known]
        free = itertools.count(
            min([_FIRST_LEDGER_ID, *map(int, self.records.data), *taken]) - 1, -1
        )
        for source, intake in self.intakes.items():
            if source not in known:
                intake.ledger.record_id = str(next(free))

    def _keep_from(self, source: str, found: Finding) -> None:
        """Keep a finding that came with a block. It is announced once for each file."""
        found = replace(found, source=source)
        is_known = (found.kind, source, found.file) in [
            (each.kind, each.source, each.file) for each in self.kept_findings
        ]
        self.keep(found)
        if KINDS[found.kind].event and not is_known:
            self._events.announce(found, None, severity="warning" if found.material else "info")

    def _end_wait(self, conditioner: Conditioner, have_come: bool) -> None:
        """End the wait for lost rows. Once all have come again, nothing is lost."""
        for rosette in self._rosettes_of(conditioner):
            rosette.end_wait(have_come)
        if not (have_come and any(intake.awaited for intake in self.intakes.values())):
            waiting = [f for f in self.kept_findings if f.kind == "store-loss" and f.ongoing]
            self.kept_findings = [each for each in self.kept_findings if each not in waiting]
            self.keep(*(replace(each, ongoing=False) for each in waiting if not have_come))
        self.notice_change()

    def _rosettes_of(self, conditioner: Conditioner) -> list[RosetteCounter]:
        return [each for each in self.rosettes.values() if each.conditioner is conditioner]

    def _with_rate(self, block: Block) -> Block:
        if block.rate_hz or block.source not in self.config.sources:
            return block
        return replace(block, rate_hz=self.config.sources[block.source].rate_hz or None)

    def _count(self, conditioner: Conditioner, released: Iterable[Judged]) -> None:
        self._settled = None
        rosettes, listened = self._rosettes_of(conditioner), bool(self.stress_listeners)
        for judged in released:
            block = judged.block
            if block.lost_rows or block.gap_s or block.restart or block.withdrawn_gap_s:
                conditioner.skip(block)
                for rosette in rosettes:
                    rosette.skip(block)
            if block.rezero:
                conditioner.rezero(block)
            if block.rows:
                strain = conditioner.condition(judged)
                for part in conditioner.stretches(strain):
                    for heard in (each for r in rosettes for each in r.feed(part, listened)):
                        for listener in self.stress_listeners:
                            listener(heard)
                for rosette in rosettes:
                    rosette.keep_waveforms(strain)
            for rosette in rosettes:
                rosette.follow_zeros()
                self._reporters[rosette.name].notice_change(wall_time(block, block.rows - 1))
