"""Statistics of each gauge over windows of about a second, from which its health is judged.

Strain is held as a whole number of ticks. Integer sums are the same in any order, so they
vectorise, and no split of the readings can change them.
"""

import numpy as np

from daq_monitor.base.arrays import Floats, Ints
from daq_monitor.base.stateful import ByGauge, Stateful
from daq_monitor.compiled.jit import kernel
from daq_monitor.compiled.lanes import ROUNDER, ROUNDER_BITS

TICKS = 2.0**16
"""The number of ticks in one microstrain."""
MOVING_MICROSTRAIN = 20.0
"""A gauge whose readings spread further than this shows load, and not only noise."""
MOVING = MOVING_MICROSTRAIN * TICKS
NEAREST_RAIL = 500 * TICKS
"""No amplifier clips closer to zero than this, so flats are not looked for there."""

(
    ROWS,
    VALID,  # readings; the next two count some of those that were not
    SATURATED,
    OUTSIDE,
    TOTAL,
    CHANGES,  # readings that differ from the one before
    STEPS,  # the sum of the sizes of first differences
    BENDS,  # and of second differences
    FINEST,  # the smallest change
    LOW,
    LOW_FLATS,  # repeated readings at LOW
    LOW_ENTRY,  # the largest step onto three in a row at LOW
    HIGH,
    HIGH_FLATS,
    HIGH_ENTRY,
    STATISTICS,
) = range(16)

_PAST = 3  # readings that a window needs from before it
_BEND_OF_NOISE = (12 / np.pi) ** 0.5  # the mean size of a second difference, for an RMS of 1
_FAR = 2**60
_ASSUMED_RATE_HZ = 1000.0
_FEWEST_ROWS, _MOST_ROWS = 10, 16_384  # at most, so that no sum overflows


@kernel
def _clear(stats: Ints) -> None:
    for which in range(STATISTICS):
        stats[which] = 0
    stats[FINEST], stats[LOW], stats[HIGH] = _FAR, _FAR, -_FAR


@kernel
def _to_ticks(microstrain: Floats, stats: Ints, ticks: Ints) -> int:
    """Write the valid readings, and return how many there are."""
    valid = 0
    for i in range(len(microstrain)):
        finite = abs(microstrain[i]) < np.inf
        whole = np.float64(np.trunc(microstrain[i] * TICKS) + ROUNDER)
        ticks[i] = whole.view(np.int64) - ROUNDER_BITS
        valid += finite
    if valid < len(microstrain):
        valid = 0
        for i in range(len(microstrain)):
            ticks[valid] = ticks[i]
            valid += abs(microstrain[i]) < np.inf
            stats[SATURATED] += microstrain[i] == np.inf
            stats[OUTSIDE] += microstrain[i] == -np.inf
    return valid


@kernel
def _add_flats(ticks: Ints, count: int, stats: Ints, side: int) -> None:
    extreme, flats, entry = stats[side], 0, 0
    for i in range(count):
        flat = (ticks[i + 3] == extreme) & (ticks[i + 2] == extreme)
        flats += flat
        entry = max(entry, abs(ticks[i] - extreme) * (flat & (ticks[i + 1] == extreme)))
    stats[side + 1] += flats
    stats[side + 2] = max(stats[side + 2], entry)


@kernel
def _add_ticks(ticks: Ints, count: int, stats: Ints) -> None:
    """Add ticks[_PAST : _PAST + count] to the window."""
    total = repeats = steps = bends = 0
    low, high, below_finest = stats[LOW], stats[HIGH], np.uint64(stats[FINEST] - 1)
    for i in range(count):
        value = ticks[i + 3]
        step = value - ticks[i + 2]
        total += value
        repeats += step == 0
        steps += abs(step)
        bends += abs(step - ticks[i + 2] + ticks[i + 1])
        below_finest = min(below_finest, np.uint64(abs(step) - 1))  # no step wraps to the largest
        low, high = min(low, value), max(high, value)
    stats[VALID] += count
    stats[TOTAL] += total
    stats[CHANGES] += count - repeats
    stats[STEPS] += steps
    stats[BENDS] += bends
    stats[FINEST] = np.int64(below_finest) + 1
    for side, extreme in ((LOW, low), (HIGH, high)):
        if extreme != stats[side]:
            stats[side], stats[side + 1], stats[side + 2] = extreme, 0, 0
        if repeats and abs(extreme) >= NEAREST_RAIL:
            _add_flats(ticks, count, stats, side)


@kernel
def _add(microstrain: Floats, stats: Ints, past: Ints, ticks: Ints) -> None:
    stats[ROWS] += len(microstrain)
    count = _to_ticks(microstrain, stats, ticks[_PAST:])
    if count:
        for k in range(_PAST):
            ticks[k] = ticks[_PAST] if past[k] == _FAR else past[k]
        _add_ticks(ticks, count, stats)
        for k in range(_PAST):
            past[k] = ticks[count + k]


@kernel
def _summarise(
    microstrain: Floats, room: int, size: int, kept: Ints, closed: Ints, ticks: Ints
) -> None:
    rows = microstrain.shape[1]
    for gauge in range(len(microstrain)):
        stats, before, past = kept[gauge, 0], kept[gauge, 1], kept[gauge, 2]
        start = 0
        for window in range(len(closed) + 1):
            stop = min(room + window * size, rows)
            _add(microstrain[gauge][start:stop], stats, past, ticks)
            start = stop
            if window < len(closed):
                for which in range(STATISTICS):
                    closed[window, gauge, which] = before[which] = stats[which]
                _clear(stats)


@kernel
def is_blind(stats: Ints) -> bool:
    """Return whether most of a window's readings are not valid."""
    return bool(stats[ROWS] > 2 * stats[VALID])


@kernel
def is_railed(stats: Ints) -> bool:
    """Return whether half of the readings that are not valid, or more, lie beyond a limit."""
    return bool(2 * (stats[SATURATED] + stats[OUTSIDE]) >= stats[ROWS] - stats[VALID])


def window_rows(rate_hz: float | None) -> int:
    return min(max(round(rate_hz or _ASSUMED_RATE_HZ), _FEWEST_ROWS), _MOST_ROWS)


def window_s(rate_hz: float | None) -> float:
    return window_rows(rate_hz) / (rate_hz or _ASSUMED_RATE_HZ)


class Windows(Stateful):
    """Readings that are not valid come as NaN (unreadable), +inf (saturated) or −inf (outside)."""

    kept: ByGauge[Ints]
    """For each gauge: the open window, the one before it, and the last few readings."""

    def __init__(self, gauges: int) -> None:
        self.kept = np.zeros((gauges, 3, STATISTICS), np.int64)
        self.kept[:, :2, [FINEST, LOW]], self.kept[:, :2, HIGH] = _FAR, -_FAR
        self.kept[:, 2] = _FAR

    def feed(self, microstrain: Floats, ends: range) -> Ints:
        """Close a window after each of `ends` rows. Returns (windows, gauges, STATISTICS)."""
        closed = np.empty((len(ends), len(self.kept), STATISTICS), np.int64)
        ticks = np.empty(_PAST + ends.step, np.int64)
        _summarise(microstrain, ends.start, ends.step, self.kept, closed, ticks)
        return closed

    def recent_mean(self, gauge: int) -> float | None:
        """Return the mean of the open window and the one before it."""
        total, valid = self.kept[gauge, :2][:, [TOTAL, VALID]].sum(axis=0).tolist()
        return total / valid / TICKS if valid else None

    def recent_range(self, gauge: int) -> float:
        """Return the range of the open window and the one before it, in microstrain."""
        kept = self.kept[gauge, :2]
        return max(int(kept[:, HIGH].max() - kept[:, LOW].min()), 0) / TICKS

    def newest(self, gauge: int) -> float | None:
        """Return the newest valid reading, in microstrain."""
        ticks = int(self.kept[gauge, 2, _PAST - 1])
        return None if ticks == _FAR else ticks / TICKS

    def recent_noise(self, gauge: int) -> float | None:
        """Return the RMS of white noise that would bend the signal as much as it has lately."""
        bends, valid = self.kept[gauge, :2][:, [BENDS, VALID]].sum(axis=0).tolist()
        return bends / valid / TICKS / _BEND_OF_NOISE if valid > _PAST else None
