"""Measured time. It comes from rows and rates alone, so a wall clock that steps cannot touch it."""

from dataclasses import dataclass

import numpy as np

from daq_monitor.base.arrays import Floats, Ints
from daq_monitor.base.block import Block
from daq_monitor.base.clock import is_set
from daq_monitor.base.stateful import Stateful


@dataclass
class Stopwatch(Stateful):
    """Even rows are counted rather than summed, so years of small blocks gather no rounding."""

    base_s: float = 0.0
    rows: int = 0
    rate_hz: float = 1.0

    @property
    def seconds(self) -> float:
        return self.base_s + self.rows / self.rate_hz

    def run(self, rows: int, rate_hz: float | None, steps_s: Floats | None = None) -> None:
        """Add the time of some rows. With neither a rate nor steps, they take none."""
        if steps_s is not None:
            self.base_s += float(steps_s.sum())
        elif rate_hz:
            if rate_hz != self.rate_hz:
                self.base_s, self.rows, self.rate_hz = self.seconds, 0, float(rate_hz)
            self.rows += rows

    def skip(self, block: Block) -> None:
        """Add the time that went unmeasured just before the block."""
        self.base_s += float(block.gap_s)
        self.run(int(block.lost_rows), block.rate_hz)

    def times_s(self, block: Block, rows: Ints) -> Floats:
        """When these rows of the block fall, before it has been run."""
        if block.steps_s is not None:
            # A step leads up to its row, and the first row of a history falls at 0.
            first_step_s = 1 / block.rate_hz if block.rate_hz else 0.0
            times_s = self.seconds + block.steps_s.cumsum()[rows] - first_step_s
            return np.asarray(np.maximum(times_s, 0.0))
        if block.rate_hz == self.rate_hz:
            return self.base_s + (self.rows + rows) / self.rate_hz
        return self.seconds + rows / (block.rate_hz or np.inf)


def is_timed(block: Block) -> bool:
    return bool(block.rate_hz) or block.steps_s is not None


def nominal_rate_hz(block: Block) -> float | None:
    if block.rate_hz or block.steps_s is None:
        return block.rate_hz
    total_s = float(block.steps_s.sum())
    return block.rows / total_s if total_s > 0 else None


def wall_times(block: Block, rows: Ints) -> Floats:
    """Return the wall clock at these rows, with NaN where it is unknown or no date."""
    if block.end_unix_s is None or not is_set(block.end_unix_s):
        return np.full(rows.shape, np.nan)
    if block.steps_s is not None:
        sums_s = block.steps_s.cumsum()
        unix_s = block.end_unix_s - (sums_s[-1] - sums_s[rows])
    else:
        unix_s = block.end_unix_s - (block.rows - 1 - rows) / (block.rate_hz or np.inf)
    return np.asarray(unix_s)


def wall_time(block: Block, row: int) -> float | None:
    unix_s = block.end_unix_s
    if row < block.rows - 1:
        unix_s = float(wall_times(block, np.array(row)))
    return unix_s if is_set(unix_s) else None
