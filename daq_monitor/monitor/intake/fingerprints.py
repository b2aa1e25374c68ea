"""Tells whether rows were counted before, from fingerprints of a few of the counted ones.

A fingerprint holds a row's position and number, a checksum of its values, and the running total of
those checksums. So two fingerprints vouch for every row between them, however far apart they are.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from daq_monitor.base.arrays import Bools, Floats, Ints
from daq_monitor.base.block import Block

Checksums = NDArray[np.uint32]
POSITION, ROW, OWN, TOTAL, ROLE, FIELDS = range(6)
PLAIN, TORN, FIRST = range(3)
"""A fingerprint's role. That of a stretch's first is FIRST plus the number of its channel list."""

_TRIED_FINGERPRINTS, _TRIED_ROWS = 24, 8
_FEWEST_ROWS_TO_TEAR = 16


def checksums(block: Block, channels: Sequence[str]) -> Checksums:
    """Return a checksum of each row. Single precision lets a log equal its export as text."""
    sums = np.zeros(block.rows, np.uint32)
    with np.errstate(over="ignore"):
        for channel in channels:
            readings = block.values[block.channels.index(channel)].astype(np.float32)
            sums += (np.fmax(readings, -np.inf) + 0).view(np.uint32)  # one NaN, and one zero
            sums ^= sums >> 15
            sums *= 0x9E3779B1
    sums ^= sums >> 13
    return sums


class ChecksummedRows:
    """A block's rows, ready to be compared with stretches that were counted."""

    def __init__(self, positions: Floats, own: Checksums, tolerance: float) -> None:
        """`positions` never fall, and two that are within `tolerance` are the same."""
        self._positions, self._own, self._tolerance = positions, own, tolerance
        self._totals = own.cumsum(dtype=np.uint32)

    def repeats(self, stretch: Floats, inside: Floats) -> Bools:
        """Return which rows a stretch holds. `inside` are its fingerprints among the rows."""
        found = np.zeros(len(self._own), bool)
        spread = np.linspace(0, len(inside) - 1, _TRIED_FINGERPRINTS).astype(int)
        for fingerprint in inside[np.unique(spread)]:
            ends = fingerprint[POSITION] + np.array([-self._tolerance, self._tolerance])
            start, stop = self._positions.searchsorted(ends)
            alike = start + np.flatnonzero(self._own[start:stop] == fingerprint[OWN])
            for row in alike[~found[alike]][:_TRIED_ROWS].tolist():
                found |= self._aligned(stretch, int(fingerprint[ROW]) - row)
        return found

    def is_same_log(self, stretch: Floats, repeats: Bools, start: int, stop: int) -> bool:
        """Return whether the rows from `start` to `stop` all repeat, but for one that was torn."""
        offset = int(stretch[0, ROW] - stretch[0, POSITION] + self._positions[0])
        torn = set((stretch[stretch[:, ROLE] == TORN, ROW] - offset).tolist())
        if stop < len(repeats) and stop - start > _FEWEST_ROWS_TO_TEAR:
            torn.add(stop - 1)
        return torn.issuperset((start + np.flatnonzero(~repeats[start:stop])).tolist())

    def _aligned(self, stretch: Floats, offset: int) -> Bools:
        """Return which rows repeat, if their numbers in the stretch are `offset` higher."""
        count, rows = len(self._own), stretch[:, ROW].astype(np.int64) - offset
        start, stop = max(rows[0], 0), min(rows[-1] + 1, count)
        # A copy that was cut short may end in a torn row, so its last one is not compared.
        is_cut_short = rows[-1] >= count > _FEWEST_ROWS_TO_TEAR
        is_within = (rows >= 0) & (rows < count - is_cut_short)
        found, compared = np.zeros(count, bool), stretch[is_within]
        if len(compared):
            found[start:stop] = self._verdicts(compared, rows[is_within], start, stop)
        return found

    def _verdicts(self, compared: Floats, rows: Ints, start: int, stop: int) -> Bools:
        """Return whether each row agrees. Those beyond the fingerprints follow the nearest."""
        same = self._own[rows] == compared[:, OWN]
        same &= abs(self._positions[rows] - compared[:, POSITION]) <= self._tolerance
        between = np.diff(self._totals[rows]) == np.diff(compared[:, TOTAL].astype(np.uint32))
        between &= same[1:]
        first = same[0] and (rows[0] == start or between[:1].all())
        spans = np.diff([start - 1, *rows, stop - 1])
        return np.repeat([first, *between, between[-1] if len(between) else first], spans)
