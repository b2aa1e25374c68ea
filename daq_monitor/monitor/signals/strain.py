"""What a source's conditioner hands to its rosettes."""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from daq_monitor.base.arrays import Bools, Floats
from daq_monitor.base.block import Block
from daq_monitor.monitor.checks.health import Faultiness


class Strain(NamedTuple):
    block: Block
    microstrain: Floats
    """The shape is (gauges, rows). It is not yet zeroed, and not finite where it is rejected."""
    km: Floats | None
    """The distance of each row, where it is known."""
    suspect: Bools | None
    """Which readings are spikes or steps, or None if none is."""
    faultiness: list[Faultiness]
    """The misleading faults, from the first row on if there were any before it."""
    conditions: list[tuple[int, str]]
    """The rows at which a condition begins, each with its definition. It is empty without any."""
    is_all_valid: bool
    """If this is true, no reading is at a rail or outside its range."""

    def condition_at(self, row: int) -> tuple[str | None, int]:
        """Return the condition of a row, and the row up to which it lasts."""
        index = bisect_right(self.conditions, row, key=lambda each: each[0])
        until = self.conditions[index][0] if index < len(self.conditions) else self.block.rows
        return self.conditions[index - 1][1] if index else None, until

    def part(self, start: int, stop: int) -> "Strain":
        if stop - start == self.block.rows:
            return self
        before = [each for each in self.faultiness if each.row <= start][-1:]
        within = [each for each in self.faultiness if start < each.row <= stop]
        first = max(bisect_right(self.conditions, start, key=lambda each: each[0]) - 1, 0)
        last = bisect_right(self.conditions, stop - 1, key=lambda each: each[0])
        return Strain(
            self.block.part(start, stop),
            np.ascontiguousarray(self.microstrain[:, start:stop]),
            None if self.km is None else self.km[start:stop],
            None if self.suspect is None else self.suspect[:, start:stop],
            [each._replace(row=max(each.row - start, 0)) for each in before + within],
            [(max(row - start, 0), condition) for row, condition in self.conditions[first:last]],
            self.is_all_valid,
        )
