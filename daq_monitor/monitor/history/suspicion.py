"""Divides a rosette's rows into stretches that are sound, suspect or faulty."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from daq_monitor.base.arrays import Bools, Floats, Ints
from daq_monitor.monitor.common.stopwatch import nominal_rate_hz
from daq_monitor.monitor.history.count import Gains
from daq_monitor.monitor.history.history import History
from daq_monitor.monitor.signals.conditions import NO_CONDITION
from daq_monitor.monitor.signals.strain import Strain

_TAIL_S, _TAIL_ROWS = 1.0, 100  # the second where the rate is not known


class Stretch(NamedTuple):
    start: int
    stop: int
    suspect: bool = False
    faulty: bool = False
    """Whether a gauge has a misleading fault, which makes the stretch suspect too."""
    flagged: Bools | None = None
    """Which rows of the whole block hold a spike or a step."""
    doubt: Floats | None = None
    """If a fault is found at its start, the seconds and kilometres since that may have begun."""
    condition: str | None = None
    """The definition of its operating condition, where conditions are set."""

    def suspects(self, kept: Ints | None) -> int:
        """Return the number of its suspect samples. `kept` are its counted rows, unless all are."""
        if self.flagged is None:
            return 0
        rows = self.flagged[self.start : self.stop] | self.faulty
        return int((rows if kept is None else rows[kept]).sum())


@dataclass
class Suspicion:
    """A stretch stays suspect for a second after a spike or a step, whose cycles close in it."""

    tail_rows: int = 0
    faulty: bool = False
    sound_s: float = 0.0
    """The rosette's sound time at its last fault. No new fault reaches back past it."""
    sound_km: float = 0.0

    def stretches(self, strain: Strain, members: Ints) -> Iterator[Stretch]:
        """Yield stretches that cover the rows. The last is empty if a fault is found at the end."""
        rows = strain.block.rows
        if strain.suspect is None and not strain.faultiness and not self.tail_rows:
            self.faulty = False
            yield Stretch(0, rows)
            return
        flagged: Bools = np.zeros(rows, bool)
        if strain.suspect is not None:
            flagged = np.asarray(strain.suspect[members].any(axis=0))
        rate_hz = nominal_rate_hz(strain.block)
        tail_rows = max(round(_TAIL_S * rate_hz), 1) if rate_hz else _TAIL_ROWS
        row = np.arange(rows)
        until = np.maximum.accumulate(np.where(flagged, row + 1 + tail_rows, self.tail_rows))
        self.tail_rows = max(int(until[-1]) - rows, 0)
        faulty, doubts = np.zeros(rows + 1, bool), {}
        for each in strain.faultiness:
            faulty[each.row :] = each.gauges[members].any()
            doubts[each.row] = each.doubt[members].max(axis=0)
        suspect = np.append(row < until, row[-1] < until[-1]) | faulty
        cuts = np.flatnonzero((suspect[1:] != suspect[:-1]) | (faulty[1:] != faulty[:-1])) + 1
        for start, stop in pairwise([0, *cuts.tolist(), rows]):
            is_new, self.faulty = faulty[start] and not self.faulty, bool(faulty[start])
            doubt = doubts.get(start) if is_new else None
            yield Stretch(start, stop, bool(suspect[start]), self.faulty, flagged, doubt)

    def reach_back(self, history: History, doubt: Floats, condition: str | None) -> None:
        """Take the time and distance before a fault was found out of the rates too."""
        whole, count = history.whole, history.open
        seconds = min(float(doubt[0]), max(whole.sound_s - self.sound_s, 0.0))
        km = min(float(doubt[1]), max(whole.sound_km - self.sound_km, 0.0))
        count.caveats.faulty_s += seconds
        count.caveats.faulty_km += km
        if condition and (own := whole.by_condition.get(condition)):
            moved = Gains(min(seconds, own.seconds), min(km, own.km), 0.0, 0 * own.sums)
            count.credit(NO_CONDITION, moved)
            count.credit(condition, moved.times(-1))
        history.changed()
        self.sound_s, self.sound_km = history.whole.sound_s, history.whole.sound_km


def credit_rise(history: History, before: Gains, closed_before: Floats, stretch: Stretch) -> None:
    """Credit what the history has gained to the stretch's condition, and perhaps as suspect."""
    count, rise = history.open, history.whole.gains().plus(before, -1)
    if stretch.condition is not None:
        count.credit(NO_CONDITION if stretch.faulty else stretch.condition, rise)
    count.caveats.suspect_damage += rise.damage * stretch.suspect
    if stretch.faulty:
        closed = history.whole.sweep.closed_sums() - closed_before
        count.caveats.faulty_sums = count.caveats.faulty_sums + closed
        count.caveats.faulty_s += rise.seconds
        count.caveats.faulty_km += rise.km
    history.changed()
