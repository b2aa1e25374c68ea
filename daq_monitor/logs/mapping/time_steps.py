"""Turns a log's times into the duration of each row, whatever its clock did. No row is dropped."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from daq_monitor.base.arrays import Bools, Floats, Ints
from daq_monitor.base.clock import CLOCK_SET_S, DAY_S
from daq_monitor.base.wording import format_duration, format_number

LATEST_S = 1e15  # any later time is an overflow code


@dataclass(frozen=True)
class UsualStep:
    """How a clock usually moves."""

    step_s: float
    """The mean time from one row to the next."""
    longest_s: float
    """Any longer step is a gap."""
    coarse: bool
    """Whether it ticks less often than rows come, so that stamps repeat."""

    @property
    def rate_hz(self) -> float:
        """The rate, without the noise of its last digits."""
        return float(f"{1 / self.step_s:.12g}")

    @classmethod
    def of(cls, times_s: Floats) -> Self | None:
        """Return the usual step of these times, or None if they do not advance."""
        times_s = np.where(np.abs(times_s) < 1e6 * LATEST_S, times_s, np.nan)
        steps_s = known_steps(times_s)
        ticks = np.flatnonzero(steps_s > 0)
        if len(ticks) <= np.count_nonzero(steps_s < 0):
            return None
        low, tick_s, high = np.quantile(steps_s[ticks], [0.1, 0.5, 0.9], method="lower")
        longest_s = 1.75 * tick_s if high - low < 0.02 * tick_s else max(5 * tick_s, 3 * high)
        coarse = bool(len(ticks) < 0.8 * len(steps_s))
        if coarse and len(ticks) > 1:  # whole ticks only
            steps_s = steps_s[ticks[0] + 1 : ticks[-1] + 1]
        usual_s = steps_s[(steps_s >= 0) & (steps_s <= longest_s)]
        if not 1e-12 < (step_s := float(usual_s.mean())) < LATEST_S:
            return None
        # Rounded stamps should still give 1024 Hz, rather than 1024.03.
        error_s = max(_float_rounding_s(times_s), 0.0 if coarse else float(np.ptp(usual_s)))
        for digits in range(1, 10):
            round_s = 1 / float(f"{1 / step_s:.{digits}g}")
            if abs(round_s - step_s) <= min(error_s / len(usual_s), 1e-3 * step_s) + 1e-12 * step_s:
                return cls(round_s, float(longest_s), coarse)
        return cls(step_s, float(longest_s), coarse)


def known_steps(times: Floats) -> Floats:
    """Return the steps from row to row, without those to or from an unreadable time."""
    steps = np.diff(times)
    return steps[np.isfinite(steps)]


def _float_rounding_s(times_s: Floats) -> float:
    return 4 * float(np.spacing(np.nanmax(np.abs(times_s))))


@dataclass(frozen=True)
class ChunkSteps:
    steps_s: Floats | None = None
    """The duration of each row, or None if every row took the usual step."""
    gaps_s: Floats | None = None
    """The unmeasured time before each row, or None if there is none."""


class TimeSteps:
    def __init__(self, usual: UsualStep, daily: bool = False) -> None:
        """A `daily` clock returns to zero at midnight."""
        self.usual = usual
        self.first_s: float | None = None
        self.last_s: float | None = None
        self.daily = daily
        self._carried_s = 0.0
        self._last_tick = -1
        self._rows = self._missing = self._stalls = self._back_steps = self._settings = 0
        self._gaps, self._gap_s, self._slower = 0, 0.0, 0

    def advance(self, times_s: Floats, values: Floats) -> ChunkSteps:
        """Return the steps to these times.

        A row whose `values` are all unreadable is no fault of the clock.
        """
        step_s = self.usual.step_s
        self._rows += len(times_s)
        known = np.abs(times_s) < LATEST_S
        if not known.all():
            self._missing += int((~np.isnan(values[:, ~known])).any(axis=0).sum())
            if self.last_s is None and not known.any():
                return ChunkSteps()
            times_s = self._filled(times_s, known)
        previous_s = times_s[0] - step_s if self.last_s is None else self.last_s
        steps_s = np.diff(times_s, prepend=previous_s)
        if self.daily:
            turned_s = DAY_S * np.round(steps_s / DAY_S)
            steps_s -= turned_s
            times_s = times_s - np.cumsum(turned_s)
        fresh = self.first_s is None
        self.first_s = float(times_s[0]) if fresh else self.first_s
        self.last_s = float(times_s[-1])
        error_s = 1e-9 * step_s + _float_rounding_s(times_s[[0, -1]])
        if step_s - error_s <= steps_s.min() and steps_s.max() <= step_s + error_s:
            self._last_tick = self._rows - 1
            return ChunkSteps()
        gaps_s = self._take_out_jumps(steps_s)
        if not steps_s.all():
            steps_s = self._shared_among_repeats(steps_s, fresh)
        return ChunkSteps(steps_s, gaps_s)

    def _filled(self, times_s: Floats, known: Bools) -> Floats:
        """Give a row without a time one step after the last, but no later than the next."""
        rows, step_s = np.arange(len(times_s)), self.usual.step_s
        start_s = self.last_s
        if start_s is None:
            first = int(known.argmax())
            start_s = times_s[first] - (first + 1) * step_s
        before = np.maximum.accumulate(np.where(known, rows, -1))
        after = np.minimum.accumulate(np.where(known, rows, len(rows))[::-1])[::-1]
        earlier_s = np.append(times_s, start_s)[before]
        later_s = np.maximum(np.append(times_s, np.inf)[after], earlier_s)
        return np.asarray(np.minimum(earlier_s + (rows - before) * step_s, later_s))

    def _take_out_jumps(self, steps_s: Floats) -> Floats | None:
        """Put the usual step in the place of each gap and each step back, and return the gaps."""
        step_s, longest_s = self.usual.step_s, self.usual.longest_s
        # A clock that repeated a stamp has those rows' time to catch up, or twice that if rounded.
        behind_s = 0 if self.usual.coarse else 2 * step_s * (self._rows_since_tick(steps_s) - 1)
        back, long = steps_s < 0, steps_s > longest_s + behind_s
        before_s, after_s = np.append(0.0, steps_s[:-1]), np.append(steps_s[1:], 0.0)
        # One wrong stamp jumps away and back, which is no gap.
        outlier = long & ((before_s < 0) & (steps_s + before_s < 2 * longest_s))
        outlier |= long & ((after_s < 0) & (steps_s + after_s < 2 * longest_s))
        # A run of equal long steps is a slower rate.
        like = np.abs(steps_s - before_s) < 0.1 * steps_s
        inner = long & like & np.append(like[1:], False)
        slower = long & (inner | np.append(inner[1:], False) | np.append(False, inner[:-1]))
        gaps = long & ~outlier & ~slower
        settings = gaps & (steps_s > CLOCK_SET_S)
        if settings.any() and self.first_s is not None:
            self.first_s += float((steps_s[settings] - step_s).sum())
            self._settings += int(settings.sum())
        gaps &= ~settings
        gaps_s = np.where(gaps, steps_s - step_s, 0.0)
        steps_s[back | outlier | gaps | settings] = step_s
        self._back_steps += int(back.sum())
        self._slower += int(slower.sum())
        self._gaps += int(gaps.sum())
        self._gap_s += float(gaps_s.sum())
        return gaps_s if gaps.any() else None

    def _rows_since_tick(self, steps_s: Floats) -> Ints:
        rows = np.arange(self._rows - len(steps_s), self._rows)
        ticks = np.maximum.accumulate(np.append(self._last_tick, np.where(steps_s, rows, -1)))
        self._last_tick = int(ticks[-1])
        return np.asarray(rows - ticks[:-1])

    def _shared_among_repeats(self, steps_s: Floats, fresh: bool) -> Floats:
        """Return the steps, with each tick shared among the rows that have its stamp."""
        starts = np.union1d([0], np.flatnonzero(steps_s))
        counts = np.diff(starts, append=len(steps_s))
        ticks_s = steps_s[starts]
        if self.usual.coarse:
            # A tick that a chunk's end cuts in two has only its rows' share.
            usual_s = counts * self.usual.step_s
            ticks_s[0] = usual_s[0] if fresh else ticks_s[0] + self._carried_s * (ticks_s[0] == 0)
            self._carried_s = max(0.0, float(ticks_s[-1] - usual_s[-1]))
            ticks_s[-1] -= self._carried_s
        stalled = counts * self.usual.step_s > 2 * self.usual.longest_s
        self._stalls += int(counts[stalled].sum())
        return np.repeat(ticks_s / counts, counts)

    def warnings(self, wrong_rows: int = 0) -> list[str]:
        """Return what the clock did. The times of `wrong_rows` were withheld as wrong."""
        advice = "Every row is counted, but the duration may be off; --rate HZ ignores the clock"
        faults = [
            f"{fault} {format_number(count)} {unit}"
            for fault, count, unit in (
                ("steps back", self._back_steps, "time(s)"),
                ("stands still for", self._stalls, "row(s)"),
                ("is unreadable in", max(self._missing - wrong_rows, 0), "row(s)"),
                ("is wrong in", wrong_rows, "row(s)"),
                ("runs at a slower rate for", self._slower, "row(s)"),
            )
            if count
        ]
        found = [f"the clock {' and '.join(faults)}. {advice}"] if faults else []
        if self._settings:
            found.append(
                "the clock leaps ahead by over a year. It was probably set, so that is no gap"
            )
        if self._gaps:
            bunched = self._gaps > 4 and self._gap_s > self._rows * self.usual.step_s
            found.append(
                f"the clock shows {format_number(self._gaps)} gap(s), "
                f"{format_duration(self._gap_s)} in all, whose loading is unknown. They lower the "
                "coverage"
                + ". If rows were stamped as they arrived, many at once, give --rate HZ"
                * bunched
            )
        return found
