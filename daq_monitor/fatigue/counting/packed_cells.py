"""Every plane's cyclogram without its empty cells, which are most of them."""

from collections.abc import Sequence
from functools import lru_cache, reduce
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from daq_monitor.base import codec
from daq_monitor.base.arrays import Floats, Ints
from daq_monitor.fatigue.counting import cyclogram

_FEWEST_TO_TABULATE = 4


class PackedCells(NamedTuple):
    """The cells that hold cycles. It is never changed, so sweeps may share it."""

    places: NDArray[np.int32]
    """The place of each cell, counted through all planes, in rising order."""
    cycles: NDArray[np.unsignedinteger[Any]]
    """They are in the smallest type that holds them."""
    mean_class_mpa: Floats
    """The width of each plane's mean classes."""

    @classmethod
    def empty(cls, planes: int) -> Self:
        widths_mpa = np.full(planes, cyclogram.NARROWEST_MEAN_CLASS_MPA)
        return cls(np.zeros(0, np.int32), np.zeros(0, np.uint8), widths_mpa)

    @classmethod
    def of(cls, cells: NDArray[np.integer[Any]], mean_class_mpa: Floats) -> Self:
        """Pack cells that are shaped (planes, CELLS)."""
        places = np.flatnonzero(cells != 0)
        return cls(places.astype(np.int32), _narrowed(cells.ravel()[places]), mean_class_mpa.copy())

    def opened(self) -> Self:
        return self

    def compressed(self) -> "CompressedCells":
        planes = self.places // cyclogram.CELLS
        cells = self.places - planes * cyclogram.CELLS
        is_used = np.zeros(cyclogram.CELLS, bool)
        is_used[cells] = True
        table = np.zeros((is_used.sum(), len(self.mean_class_mpa)), self.cycles.dtype)
        table[is_used.cumsum()[cells] - 1, planes] = self.cycles
        data = codec.encode({"used_cells": np.flatnonzero(is_used), "cycles": table})
        return CompressedCells(data, self.mean_class_mpa)

    def plus(self, other: Self) -> Self:
        """Return the cycles of both, in the wider mean classes of the two."""
        widths_mpa = np.maximum(self.mean_class_mpa, other.mean_class_mpa)
        for one, another in ((self, other), (other, self)):
            if not len(another.places) and (widths_mpa == one.mean_class_mpa).all():
                return one
        places = np.concatenate([self._places_at(widths_mpa), other._places_at(widths_mpa)])
        order = places.argsort(kind="stable")
        places, cycles = places[order], np.concatenate([self.cycles, other.cycles])[order]
        firsts = np.flatnonzero(np.diff(places, prepend=-1))
        sums = np.add.reduceat(cycles, firsts, dtype=np.uint64)
        return type(self)(places[firsts], _narrowed(sums), widths_mpa)

    def of_plane(self, plane: int) -> Self:
        """Return one plane's cells, as if it were the only plane."""
        first = plane * cyclogram.CELLS
        ends = np.array([first, first + cyclogram.CELLS], np.int32)
        span = slice(*self.places.searchsorted(ends))
        widths_mpa = self.mean_class_mpa[plane : plane + 1]
        return type(self)(self.places[span] - first, self.cycles[span].copy(), widths_mpa)

    def unpacked(self, mean_class_mpa: float) -> Ints:
        """Return all cells of the only plane, in mean classes of this width."""
        cells = np.zeros(cyclogram.CELLS, np.int64)
        np.add.at(cells, self._places_at(np.array([mean_class_mpa])), self.cycles.astype(int))
        return cells

    def _places_at(self, widths_mpa: Floats) -> NDArray[np.int32]:
        if not np.count_nonzero(widths_mpa != self.mean_class_mpa):
            return self.places
        doublings = np.rint(np.log2(widths_mpa / self.mean_class_mpa)).astype(np.int32)
        from_zero = self.places % cyclogram.MEAN_CLASSES - cyclogram.MEAN_CLASSES // 2
        merged = from_zero >> np.minimum(doublings, 31)[self.places // cyclogram.CELLS]
        return np.asarray(self.places - from_zero + merged)


class CompressedCells:
    """The same cells as they are stored. They take a tenth of the memory, and are slow to read.

    The bytes hold a row for each cell in use. Neighbouring planes are alike, so it compresses well.
    """

    def __init__(self, data: bytes, mean_class_mpa: Floats) -> None:
        self.data, self.mean_class_mpa = data, mean_class_mpa
        self._last_read: tuple[int, PackedCells] | None = None  # mostly the critical plane

    def opened(self) -> PackedCells:
        return PackedCells(*_decoded(self.data), self.mean_class_mpa)

    def compressed(self) -> Self:
        return self

    def of_plane(self, plane: int) -> PackedCells:
        if not self._last_read or self._last_read[0] != plane:
            self._last_read = plane, self.opened().of_plane(plane)
        return self._last_read[1]


def summed(parts: Sequence[PackedCells | CompressedCells]) -> PackedCells:
    """Return the cycles of all the parts. Many compressed ones are added without sorting them."""
    compressed = [part for part in parts if isinstance(part, CompressedCells)]
    if len(compressed) < _FEWEST_TO_TABULATE:
        return reduce(PackedCells.plus, (part.opened() for part in parts))
    planes, tables = len(compressed[0].mean_class_mpa), {}
    for part in compressed:
        kept, widths_mpa = codec.decode(part.data), part.mean_class_mpa
        for start, stop in pairwise([0, *np.flatnonzero(np.diff(widths_mpa)) + 1, planes]):
            if widths_mpa[start] not in tables:
                tables[widths_mpa[start]] = np.zeros((cyclogram.CELLS, planes), np.uint64)
            tables[widths_mpa[start]][kept["used_cells"], start:stop] += kept["cycles"][
                :, start:stop
            ]
    widest_mpa = np.max([part.mean_class_mpa for part in compressed], axis=0)
    by_width = [PackedCells.of(t.T, np.minimum(widest_mpa, w)) for w, t in tables.items()]
    return summed([*by_width, *(part for part in parts if isinstance(part, PackedCells))])


@lru_cache(maxsize=1)  # for those who read one plane after another
def _decoded(data: bytes) -> tuple[NDArray[np.int32], NDArray[np.unsignedinteger[Any]]]:
    kept = codec.decode(data)
    table = np.ascontiguousarray(kept["cycles"].T)
    is_counted = table != 0
    firsts = np.arange(len(table), dtype=np.int32)[:, None] * cyclogram.CELLS
    return (firsts + kept["used_cells"].astype(np.int32))[is_counted], table[is_counted]


def _narrowed(cycles: NDArray[np.integer[Any]]) -> NDArray[np.unsignedinteger[Any]]:
    return cycles.astype(np.min_scalar_type(cycles.max(initial=0)))
