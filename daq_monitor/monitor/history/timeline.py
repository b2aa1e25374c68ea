"""A rosette's account of rows, time and distance, and when each plane reached its extremes."""

from typing import NamedTuple

import numpy as np

from daq_monitor.base.arrays import Bools, Floats, Ints, shallow_copy
from daq_monitor.base.block import Block
from daq_monitor.base.stateful import Stateful
from daq_monitor.monitor.common.stopwatch import Stopwatch, is_timed, wall_time, wall_times

_WATCHES = ("counted", "rejected", "gaps", "elapsed")


class Counted(NamedTuple):
    """The rows of a block that a rosette counts. They are its samples, numbered from 0."""

    block: Block
    km: Floats | None
    kept: Ints | None
    """The indices of the counted rows, or None if every row is counted."""

    def rows(self, samples: Ints) -> Ints:
        return samples if self.kept is None else self.kept[samples]

    def pick(self, per_row: Floats, start: int, stop: int) -> Floats:
        return per_row[start:stop] if self.kept is None else per_row[self.kept[start:stop]]


class Timeline(Stateful):
    rejected_samples: int = 0
    lost_samples: int = 0
    untimed_samples: int = 0
    """The number of samples that came with no rate. Even one makes every duration unknown."""
    counted: Stopwatch
    rejected: Stopwatch
    gaps: Stopwatch
    elapsed: Stopwatch
    """The counted, rejected and missed time, up to the start of the block being counted."""
    distance_km: float | None = None
    unix_s: float | None = None
    """The wall clock at the newest sample."""
    _rate_known: bool
    extreme_times: Floats
    """The elapsed time and the wall clock at each plane's lowest and highest value."""

    def __init__(self, planes: int, rate_known: bool) -> None:
        self.counted, self.rejected, self.gaps, self.elapsed = (Stopwatch() for _ in _WATCHES)
        self._rate_known, self.extreme_times = rate_known, np.full((planes, 2, 2), np.nan)

    @property
    def duration_s(self) -> float | None:
        return self.counted.seconds if self._rate_known and not self.untimed_samples else None

    def coverage(self, samples: int) -> float | None:
        """Return the share of the time, or without a rate of the rows, that was counted."""
        counted, missed = self.counted.seconds, self.rejected.seconds + self.gaps.seconds
        if self.duration_s is None or not counted + missed:
            counted, missed = samples, self.rejected_samples + self.lost_samples
        return counted / (counted + missed) if counted + missed else None

    def skip(self, block: Block) -> None:
        self.lost_samples += int(block.lost_rows)
        self.gaps.skip(block)
        self.elapsed.skip(block)

    def count(self, counted: Counted, start: int, stop: int) -> None:
        """Add the time and the distance of the samples from `start` to `stop`."""
        block, km = counted.block, counted.km
        steps_s = None if block.steps_s is None else counted.pick(block.steps_s, start, stop)
        self.counted.run(stop - start, block.rate_hz, steps_s)
        if is_timed(block):
            self._rate_known = True
        else:
            self.untimed_samples += stop - start
        if km is not None:
            self.distance_km = (self.distance_km or 0) + float(counted.pick(km, start, stop).sum())
        self.unix_s = wall_time(block, stop - 1 if counted.kept is None else counted.kept[stop - 1])

    def time_extremes(self, counted: Counted, samples: Ints) -> None:
        """Keep the times of each plane's extreme `samples`. Negative ones precede this block."""
        new = samples >= 0
        if np.count_nonzero(new):
            rows = counted.rows(samples[new])
            self.extreme_times[new, 0] = self.elapsed.times_s(counted.block, rows)
            self.extreme_times[new, 1] = wall_times(counted.block, rows)

    def end_block(self, counted: Counted) -> None:
        block, kept = counted.block, counted.kept
        self.elapsed.run(block.rows, block.rate_hz, block.steps_s)
        if kept is not None:
            self.rejected_samples += block.rows - len(kept)
            steps_s = None if block.steps_s is None else np.delete(block.steps_s, kept)
            self.rejected.run(block.rows - len(kept), block.rate_hz, steps_s)

    def largest_cycle(self, plane: int) -> tuple[float | None, float | None, float | None]:
        """Return the elapsed time at the two ends of that cycle, and the wall clock at its end."""
        (start_s, _), (end_s, unix_s) = sorted(self.extreme_times[plane].tolist())
        wall = unix_s if unix_s >= 0 else None
        return (None, None, wall) if self.duration_s is None else (start_s, end_s, wall)

    def extend(self, later: "Timeline", their_extremes: Bools) -> None:
        if np.count_nonzero(their_extremes):
            offsets = self.elapsed.seconds, 0.0
            self.extreme_times[their_extremes] = later.extreme_times[their_extremes] + offsets
        self.rejected_samples += later.rejected_samples
        self.lost_samples += later.lost_samples
        self.untimed_samples += later.untimed_samples
        if later.distance_km is not None:
            self.distance_km = (self.distance_km or 0.0) + later.distance_km
        for name in _WATCHES:
            ours, theirs = getattr(self, name), getattr(later, name)
            ours.base_s += theirs.base_s
            if theirs.rows:
                ours.run(theirs.rows, theirs.rate_hz)
        self._rate_known |= later._rate_known
        self.unix_s = later.unix_s or self.unix_s

    def pass_over(self, later: "Timeline") -> None:
        """Take in a later timeline whose samples are left out, and so are time that was missed."""
        self.rejected_samples += later.rejected_samples
        self.lost_samples += later.lost_samples
        self.rejected.base_s += later.rejected.seconds + later.counted.seconds
        self.gaps.base_s += later.gaps.seconds
        self.elapsed.base_s += later.elapsed.seconds

    def take_gaps(self, other: "Timeline", later_s: float) -> None:
        """Take the gaps of another count of the same rows, in which they begin `later_s` later."""
        self.elapsed.base_s += other.gaps.seconds - self.gaps.seconds
        self.gaps, self.lost_samples = shallow_copy(other.gaps), other.lost_samples
        self.extreme_times[..., 0] += later_s

    def copy(self) -> "Timeline":
        made = shallow_copy(self)
        made.extreme_times = self.extreme_times.copy()
        for name in _WATCHES:
            setattr(made, name, shallow_copy(getattr(self, name)))
        return made
