"""Adopts a changed configuration: exactly where recordings reach, and else as nearly as it can."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from daq_monitor.assessment.reevaluation import estimated_sums
from daq_monitor.base import codec
from daq_monitor.base.arrays import Snapshot
from daq_monitor.base.findings import Finding, finding
from daq_monitor.base.wording import utc_stamp, whole
from daq_monitor.config.settings import Config
from daq_monitor.monitor.engine import Engine
from daq_monitor.monitor.history.count import Count
from daq_monitor.monitor.history.counter import RosetteCounter
from daq_monitor.monitor.history.history import History
from daq_monitor.monitor.history.timeline import Timeline
from daq_monitor.monitor.results.periods import Correction, Period
from daq_monitor.monitor.results.state import State
from daq_monitor.service.history.recorded import Recorded, Span
from daq_monitor.store import changes
from daq_monitor.store.corrections import record, user_name
from daq_monitor.store.folder import Folder
from daq_monitor.store.opening import taken_over
from daq_monitor.store.record_table import RecordTable
from daq_monitor.store.recovery import Found, find_existing, recover
from daq_monitor.store.store import Store
from daq_monitor.store.upkeep import archive_history

Method = Literal["from recordings", "from classes", "carried over", "unchanged"]
OnProgress = Callable[[float], None]

_COUNTING_SHARE = 0.8  # of the progress


class Change(NamedTuple):
    """What a recount does to one rosette."""

    before: State
    after: State
    samples: Counter[Method]
    """How many samples were dealt with in each way."""

    def describe(self) -> str:
        return (
            ", ".join(f"{whole(n)} samples {how}" for how, n in self.samples.items()) or "nothing"
        )


@dataclass
class Recounted:
    changes: list[Change]
    findings: list[Finding]
    archive: Path | None = None


def recount_history(config: Config, dry_run: bool, on_progress: OnProgress) -> Recounted:
    """Count the stored history again. One transaction replaces it, after it has been archived."""
    if dry_run:
        folder = Folder(config)
        return _Recount(config, folder, find_existing(folder), on_progress).run()[1]
    with taken_over(config) as (folder, found):
        recount = _Recount(config, folder, found, on_progress)
        engine, result = recount.run()
        result.archive = archive_history(folder, found, "recount")
        store = Store(folder, engine, found)
        for change in result.changes:
            keys = recount.changed.get(change.after.rosette, {})
            correction = Correction(
                time=utc_stamp(),
                user=user_name(),
                action="recount",
                subject=f"the history ({change.describe()})",
                reason="; ".join(f"{key} {how}" for key, how in keys.items()),
                damage_before=change.before.damage,
                damage_after=change.after.damage,
            )
            record(store, change.after.rosette, correction)
        store.review()
        store.finish()
    return result


class _Recount:
    def __init__(self, config: Config, folder: Folder, found: Found, progress: OnProgress) -> None:
        self._config, self._on_progress = config, progress
        self.changed = changes.changed_keys(config, found.checkpoint)
        self._new_names = changes.renamed_sources(config, found.checkpoint)
        if found.checkpoint.identity.keys() - config.rosettes.keys():
            changes.refuse_changes(config, found.checkpoint)
        self._findings = list(changes.rewirings(config, found.checkpoint))
        self._old = recover(changes.stored_config(config, found.checkpoint), found)
        self._old.settle()
        for rosette in self._old.rosettes.values():
            rosette.history.cut(ageing=False)
        names = {
            name: self._new_names.get(source, source)
            for source, intake in self._old.intakes.items()
            for name in (*intake.former_names, source)
        }
        self._recorded = Recorded(folder, found, names)
        self._counter = Engine(config, trend=False)
        assert isinstance(self._old.counts, RecordTable)
        self._counts = self._old.counts.copy()
        self._exact: dict[int, bool] = {}
        """The ids of the periods that are recorded, each with whether it is suspect."""
        self._stops: dict[str, int] = {}  # by rosette, where its last exact period ended

    def run(self) -> tuple[Engine, Recounted]:
        self._count_recorded()
        snapshot, methods = self._old.snapshot_with(self._new_names), {}
        for index, (name, old) in enumerate(self._old.rosettes.items()):
            methods[name] = self._rewrite(snapshot, old)
            done = (index + 1) / len(self._old.rosettes)
            self._on_progress(_COUNTING_SHARE + (1 - _COUNTING_SHARE) * done)
        self._choose_gauges(snapshot)
        engine = Engine(self._config, counts=self._counts)
        engine.resume(snapshot)
        for name in methods:
            engine.rosettes[name].rejoin({})
        engine.kept_findings = [f for f in engine.kept_findings if f.kind != "lost-periods"]
        engine.keep(*self._findings)
        engine.notice_change()
        made = [
            Change(self._old.state(name), engine.state(name), methods[name]) for name in methods
        ]
        unread = [
            finding("log", text="this recording is damaged", file=name)
            for name in self._recorded.damaged
        ]
        return engine, Recounted(made, unread + self._findings)

    def _count_recorded(self) -> None:
        spans = [
            span
            for name, old in self._old.rosettes.items()
            for span in self._recorded.spans(self._counter, name, old.history.closed)
        ]
        times = {
            id: each
            for name in {span.rosette for span in spans}
            for id, each in _times(self._old.rosettes[name].history)
        }
        for span, count in self._recorded.count(
            self._counter,
            spans,
            self._start,
            lambda done: self._on_progress(_COUNTING_SHARE * done),
        ):
            # A gap may go with either period beside it, and the other one may not be recorded.
            was, ends_s = times[span.period.id]
            count.timeline.take_gaps(was, ends_s - count.timeline.elapsed.seconds)
            self._counts[span.period.id] = codec.encode(count.snapshot())
            self._exact[span.period.id] = bool(count.caveats.suspect_samples)
            self._stops[span.rosette] = span.stop

    def _start(self, span: Span) -> None:
        """Make ready for a period. After rows that are not recorded, its zeros must be restored."""
        rosette, period = self._counter.rosettes[span.rosette], span.period
        if self._stops.get(span.rosette) == span.start or not (span.start or period.first_row):
            return
        for gauge, zero in period.zeros_microstrain.items():
            if zero and gauge in rosette.gauges and not self._is_recalibrated(gauge):
                rosette.conditioner.adopt_zero(gauge, zero)
        rosette.forget()
        old = self._old.rosettes[span.rosette].history.count_of(period)
        rosette.history.open.zero_steps = old.zero_steps

    def _rewrite(self, snapshot: Snapshot, old: RosetteCounter) -> Counter[Method]:
        """Replace a rosette's counts in the snapshot, and return how the new ones were made."""
        new, kept = self._counter.rosettes[old.name], snapshot["rosettes"][old.name]
        keys, samples = self._changed_keys(old), Counter[Method]()
        fallback: Method = "from classes" if _has_same_cycles(old, new, keys) else "carried over"
        for period, line in zip(old.history.closed, kept["history"]["closed"], strict=True):
            method: Method = fallback if keys else "unchanged"
            if period.id in self._exact:
                method = "from recordings"
                line["estimated_share"], line["suspect"] = 0.0, self._exact[period.id]
            elif keys:
                self._counts[period.id] = codec.encode(
                    _estimate(old, new, period, method).snapshot()
                )
                line["estimated_share"] = 1.0
            elif not self._counts.get(period.id):  # lost, so only the old totals know its peak
                self._counts[period.id] = codec.encode(old.history.count_of(period).snapshot())
            line["count_bytes"] = len(self._counts.get(period.id, b""))
            samples[method] += period.samples
        is_carried = (
            "carried over" in samples or old.carried_damage or old.whole.caveats.carried_damage
        )
        if is_carried and changes.changes_damage_law(keys):
            self._findings.append(finding("carried-damage", rosette=old.name))
        still_open, is_current = new.history.new_count(), self._is_current(old.name)
        still_open.zero_steps = (new if is_current else old).history.open.zero_steps
        kept["history"] |= {"open": still_open.snapshot(), "past": None}
        earlier = {} if is_current else dict(zip(old.gauges, old.newest_microstrain, strict=True))
        newest = zip(new.gauges, new.newest_microstrain, strict=True)
        kept["newest_microstrain"] = [earlier.get(gauge, value) for gauge, value in newest]
        return samples

    def _choose_gauges(self, snapshot: Snapshot) -> None:
        """Let each source carry on as the recount left it, if that reached the newest row."""
        for source, conditioner in self._counter.conditioners.items():
            names = [name for name in self._old.rosettes if self._config.source_of(name) == source]
            if names and all(map(self._is_current, names)):
                snapshot["conditioners"][source] = conditioner.snapshot()
            elif kept := snapshot["conditioners"].get(source):
                # A nameless gauge starts afresh. So does each filter, which may have changed.
                kept["names"] = [None if self._is_recalibrated(g) else g for g in kept["names"]]
                kept["gauges"] = [gauge | {"band": None} for gauge in kept["gauges"]]
        for old in self._old.rosettes.values():
            new = self._counter.rosettes[old.name].conditioner
            for gauge in filter(self._is_recalibrated, old.gauges):
                is_zeroed = self._is_current(old.name) and new.measured_zero(gauge)
                if old.conditioner.measured_zero(gauge) and not is_zeroed:
                    self._findings.append(finding("dropped-zero", gauges=(gauge,)))

    def _is_current(self, rosette: str) -> bool:
        return any(p.id in self._exact for p in self._old.rosettes[rosette].history.closed[-1:])

    def _is_recalibrated(self, gauge: str) -> bool:
        every = map(self._changed_keys, self._old.rosettes.values())
        return any(changes.is_recalibrated(gauge, keys) for keys in every)

    def _changed_keys(self, old: RosetteCounter) -> dict[str, str]:
        """Return the changed keys that bear on a rosette's count. A source's name does not."""
        keys = dict(self.changed.get(old.name, {}))
        if old.source in self._new_names:
            keys.pop(f"rosettes.{old.name}.source", None)
            units = (self._old.config.unit_of(old.source, gauge) for gauge in old.gauges)
            source = self._new_names[old.source]
            if [*units] == [self._config.unit_of(source, gauge) for gauge in old.gauges]:
                keys = {key: how for key, how in keys.items() if not key.startswith("sources.")}
        return keys


def _times(history: History) -> Iterator[tuple[int, tuple[Timeline, float]]]:
    """Yield each period's id, its timeline, and the time in that at which its last row ends."""
    before_s = 0.0
    for period in history.closed:
        timeline = history.count_of(period).timeline
        yield period.id, (timeline, period.end_s - before_s)
        before_s += timeline.elapsed.seconds


def _has_same_cycles(old: RosetteCounter, new: RosetteCounter, keys: dict[str, str]) -> bool:
    """Return whether the changed keys leave every cycle as it was, and change only its cost."""
    was, now = (each.whole.sweep.criterion for each in (old, new))
    of_cost = ("materials.", f"rosettes.{old.name}.material", f"rosettes.{old.name}.criterion.")
    return (
        all(key.startswith(of_cost) or changes.changes_damage_law([key]) for key in keys)
        and np.array_equal(old.matrix, new.matrix)
        and np.array_equal(was.planes.weights, now.planes.weights)
        and was.parts == now.parts
    )


def _estimate(old: RosetteCounter, new: RosetteCounter, period: Period, method: Method) -> Count:
    """Return the count of a period that is not recorded."""
    count, was = new.history.new_count(), old.history.count_of(period)
    if method == "carried over":
        count.carry(max(period.damage, 0.0), was.sweep.samples, was.timeline)
        count.path, count.zero_steps = was.path, was.zero_steps
        count.caveats.suspect_samples = was.caveats.suspect_samples
    else:
        count.restore(was.snapshot())
        count.reprice(*estimated_sums(count.sweep, count.sweep.criterion, new.settings.gate_mpa))
    growth = count.damage / was.damage if was.damage and method != "carried over" else 1.0
    count.caveats = replace(count.caveats, suspect_damage=was.caveats.suspect_damage * growth)
    return count
