"""The core that live data, replays and cluster workers all pass through."""

from collections.abc import Callable, Collection, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace

from daq_monitor.base.arrays import Snapshot
from daq_monitor.base.block import Block
from daq_monitor.base.block_format import from_outline, outline
from daq_monitor.base.errors import DaqMonitorError
from daq_monitor.base.findings import Finding
from daq_monitor.config.settings import Config
from daq_monitor.monitor.common.bookmarks import Bookmarks
from daq_monitor.monitor.common.buffer import Buffer
from daq_monitor.monitor.common.stopwatch import wall_time
from daq_monitor.monitor.figures.reporter import Reporter
from daq_monitor.monitor.history.counter import RosetteCounter
from daq_monitor.monitor.history.history import Ids
from daq_monitor.monitor.history.workshop import Keeps, Workshop
from daq_monitor.monitor.results.detail import Detail, StressBlock
from daq_monitor.monitor.results.events import Event, EventQueue
from daq_monitor.monitor.results.state import State
from daq_monitor.monitor.signals.conditioner import Conditioner
from daq_monitor.monitor.signals.jumps import LOOK_AHEAD_ROWS
from daq_monitor.monitor.signals.look_ahead import Judged

BLOCK_ROWS = 65_536
"""Longer blocks are taken in parts, which keeps the temporary arrays small."""
_SNAPSHOT_VERSION = 2
_KEPT_REMARKS = 100


class Engine:
    """Counts every rosette of one configuration. Use it from one thread at a time.

    It is deterministic: the same snapshot, then the same `feed` and `review` calls, give the same
    state, which is how the store recovers.

    The newest few rows are held back while it is unclear whether a jump in them is real load.
    `rosettes` then lack them, but states, details and notes cover every row that was fed.
    """

    def __init__(self, config: Config, threads: int = 1, keeps: Keeps = Keeps.OVERVIEW) -> None:
        self.config = config
        self.stress_listeners: list[Callable[[StressBlock], None]] = []
        self.rosettes: dict[str, RosetteCounter] = {}
        self._reporters: dict[str, Reporter] = {}
        self._events = EventQueue(config.site)
        self.conditioners = {
            s: Conditioner(config, s, self._events) for s in config.gauge_channels()
        }
        self.bookmarks = Bookmarks()
        self._remarks: list[Finding] = []
        self._first_rows: list[Block] = []
        self._settled: Engine | None = None
        helpers = ThreadPoolExecutor(threads - 1, "sweep") if threads > 1 else None
        self._workshop = Workshop(helpers, threads, Buffer(), Ids(), keeps)
        for name in config.rosettes:
            self._start(name)

    def feed(self, block: Block) -> None:
        """Count a block, which holds at least its source's `Config.needed_channels`."""
        block = self._with_rate(block)
        self.bookmarks.update(block.source, block.bookmarks or {})
        conditioner = self.conditioners.get(block.source)
        if conditioner and block.rows:
            conditioner.check(block)
        for other in self.conditioners.values():
            if block.rows and other is not conditioner:
                other.overhear(block)
        if not conditioner:
            return
        self._keep_first_rows(block)
        for start in range(0, max(block.rows, 1), BLOCK_ROWS):
            part = block if block.rows <= BLOCK_ROWS else block.part(start, start + BLOCK_ROWS)
            self._count(conditioner, conditioner.look_ahead.take(part))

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
        return self.covering()._reporters[rosette].state()

    def states(self, with_held_rows: bool = True) -> list[State]:
        reporters = self.covering(with_held_rows)._reporters
        return [reporter.state() for reporter in reporters.values()]

    def detail(self, rosette: str, with_held_rows: bool = True) -> Detail:
        return self.covering(with_held_rows)._reporters[rosette].detail()

    def notes(self, with_held_rows: bool = True) -> list[Finding]:
        """Return all that limits trust in the present states."""
        engine, found = self.covering(with_held_rows), list(self._remarks)
        for source, conditioner in engine.conditioners.items():
            suspect = [
                r for r in engine._rosettes_of(conditioner) if r.whole.caveats.suspect_samples
            ]
            for note in conditioner.notes({gauge for r in suspect for gauge in r.gauges}):
                names_source = note.names_source or len(self.conditioners) > 1
                found.append(replace(note, source=source, names_source=names_source))
        found += [note for reporter in engine._reporters.values() for note in reporter.notes()]
        for name in dict.fromkeys(each.material for each in self.config.rosettes.values()):
            found += [
                Finding(text, material=name) for text in self.config.materials[name].warnings()
            ]
        return list(dict.fromkeys(found))

    def warnings(self) -> list[str]:
        return [str(note) for note in self.notes()]

    def take_events(self) -> list[Event]:
        """Return the events raised since the last call, oldest first."""
        return self._events.take()

    def mark(self, rosette: str, ids: Collection[int], excluded: bool) -> None:
        """Exclude or include periods of a rosette. The engine must keep counts."""
        self.rosettes[rosette].mark(ids, excluded)
        self.notice_change()

    def carry_damage(self, rosette: str, damage: float) -> None:
        """Add damage from an earlier history to the rosette's `initial_damage`."""
        self.rosettes[rosette].carried_damage += float(damage)
        self.notice_change()

    def remark(self, note: Finding) -> None:
        """Keep a note for as long as the history of its rosette lasts."""
        self._remarks = [*self._remarks, note][-_KEPT_REMARKS:]

    def notice_change(self) -> None:
        """Say that a rosette has been changed from outside."""
        self._settled = None
        for reporter in self._reporters.values():
            reporter.notice_change()

    def forget(self, rosette: str) -> None:
        """Start a rosette afresh, with the zeros and filters of the gauges that only it uses."""
        conditioner, own = (
            self.rosettes[rosette].conditioner,
            set(self.rosettes[rosette].gauges),
        )
        for name, other in self.rosettes.items():
            if name != rosette and other.conditioner is conditioner:
                own -= set(other.gauges)
        conditioner.forget(own)
        self._remarks = [note for note in self._remarks if note.rosette != rosette]
        self._start(rosette)

    @property
    def joinable(self) -> bool:
        """Whether `extend` gives the same count as an unbroken feed. A re-zero makes it false."""
        return all(conditioner.joinable for conditioner in self.conditioners.values())

    def accepts(self, later: "Engine") -> bool:
        """Return whether `extend` would name the same faults as an unbroken feed.

        That is so if nothing is in doubt at the joint, and `later` has found nothing suspect.
        """
        pairs = [(self.conditioners[s], theirs) for s, theirs in later.conditioners.items()]
        if (
            self.holds_rows
            or not all(theirs.look_ahead.knows_every_gauge for _, theirs in pairs)
            or any(rosette.is_in_doubt for rosette in self.rosettes.values())
            or any(rosette.whole.caveats.suspect_samples for rosette in later.rosettes.values())
            or any(gauge.has_marked_jumps for _, theirs in pairs for gauge in theirs.gauges)
            or any(ours.health.doubts(theirs.health) for ours, theirs in pairs)
        ):
            return False
        return all(ours.runs_on_into(later._first_rows) for ours, _ in pairs)

    def extend(self, later: "Engine") -> None:
        """Take in the count of the blocks that followed, as if they had been fed here."""
        self.settle()
        for name, rosette in self.rosettes.items():
            rosette.extend(later.rosettes[name])
        for source, conditioner in self.conditioners.items():
            conditioner.extend(later.conditioners[source])
        for block in later._first_rows:
            self._keep_first_rows(block)
        self.notice_change()

    def snapshot(self, with_bookmarks: bool = True) -> Snapshot:
        """Return all as plain data. Its "records" are bulky, and each stays as it is for long."""
        records = self.bookmarks.records() if with_bookmarks else {}
        return {
            "version": _SNAPSHOT_VERSION,
            "sources": {source: each.snapshot() for source, each in self.conditioners.items()},
            "rosettes": {
                name: rosette.snapshot(records) | {"assessor": self._reporters[name].snapshot()}
                for name, rosette in self.rosettes.items()
            },
            "remarks": [asdict(note) for note in self._remarks],
            "first_rows": [outline(b) | {"values": b.values} for b in self._first_rows],
            "last_id": self._workshop.ids.last,
            "records": records,
        }

    def restore(self, snapshot: Snapshot) -> None:
        """Carry on from a snapshot. A rosette that it lacks starts from nothing."""
        if snapshot["version"] > _SNAPSHOT_VERSION:
            raise DaqMonitorError(
                "these counts were saved by a newer daq-monitor. Upgrade this one"
            )
        self._workshop.ids.last = snapshot.get("last_id", 0)
        self.bookmarks.restore(snapshot.get("records", {}))
        self._remarks = [
            Finding(**kept | {"gauges": tuple(kept["gauges"])})
            for kept in snapshot.get("remarks", ())
        ]
        self._first_rows = [from_outline(k, k["values"]) for k in snapshot.get("first_rows", ())]
        known = [r for name, r in self.rosettes.items() if name in snapshot["rosettes"]]
        for source, conditioner in self.conditioners.items():
            if source in snapshot["sources"]:
                gauges = {g for r in known if r.conditioner is conditioner for g in r.gauges}
                conditioner.restore(snapshot["sources"][source], gauges)
        for rosette in known:
            rosette.restore(snapshot["rosettes"][rosette.name], snapshot.get("records", {}))
            self._reporters[rosette.name].restore(snapshot["rosettes"][rosette.name]["assessor"])

    def covering(self, with_held_rows: bool = True) -> "Engine":
        """Return an engine that has counted every row: this one, or else a settled copy."""
        if not (with_held_rows and self.holds_rows):
            return self
        if self._settled is None:
            self._settled = Engine(self.config, keeps=self._workshop.keeps)
            self._settled.restore(self.snapshot(with_bookmarks=False))
            self._settled.settle()
        return self._settled

    def _start(self, name: str) -> None:
        conditioner = self.conditioners[self.config.source_of(name)]
        self.rosettes[name] = RosetteCounter(self.config, name, conditioner, self._workshop)
        self._reporters[name] = Reporter(self.config, self.rosettes[name], self._events)

    def _rosettes_of(self, conditioner: Conditioner) -> list[RosetteCounter]:
        return [each for each in self.rosettes.values() if each.conditioner is conditioner]

    def _with_rate(self, block: Block) -> Block:
        if block.rate_hz or block.source not in self.config.sources:
            return block
        return replace(block, rate_hz=self.config.sources[block.source].rate_hz or None)

    def _keep_first_rows(self, block: Block) -> None:
        """Keep the rows that have too few before them to be judged, for `accepts`."""
        if self._workshop.keeps == Keeps.OVERVIEW and len(self._first_rows) < LOOK_AHEAD_ROWS:
            kept = sum(each.rows for each in self._first_rows if each.source == block.source)
            if kept < 2 * LOOK_AHEAD_ROWS:
                part = block.part(0, 2 * LOOK_AHEAD_ROWS)
                self._first_rows.append(replace(part, values=part.values.copy()))

    def _count(self, conditioner: Conditioner, released: Iterable[Judged]) -> None:
        self._settled = None
        rosettes, listened = self._rosettes_of(conditioner), bool(self.stress_listeners)
        for judged in released:
            block = judged.block
            if block.lost_rows or block.gap_s or block.restart:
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
