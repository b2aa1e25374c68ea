"""Every plane's cyclogram without its empty cells, which are most of them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from daq_monitor import codec
from daq_monitor.arrays import Floats, Ints, Snapshot
from daq_monitor.fatigue.counting import cyclogram


@dataclass(frozen=True, eq=False)
class PackedCells:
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

    @classmethod
    def restored(cls, snapshot: Snapshot, mean_class_mpa: Floats) -> Self:
        if "counted_cells" in snapshot:  # format 1
            places = np.flatnonzero(np.unpackbits(snapshot["counted_cells"]).view(bool))
            cycles = snapshot["cell_counts"]
        else:
            kept = codec.decode(snapshot["cells"])
            table = np.ascontiguousarray(kept["cycles"].T)
            found = np.flatnonzero(table != 0)
            planes, columns = np.divmod(found, max(table.shape[1], 1))
            places = planes * cyclogram.CELLS + kept["used_cells"][columns]
            cycles = table.ravel()[found]
        return cls(places.astype(np.int32), _narrowed(cycles), mean_class_mpa.copy())

    @cached_property
    def encoded(self) -> bytes:
        """A row for each cell in use. Neighbouring planes are alike, so it compresses well."""
        planes = self.places // cyclogram.CELLS
        cells = self.places - planes * cyclogram.CELLS
        is_used = np.zeros(cyclogram.CELLS, bool)
        is_used[cells] = True
        shape = is_used.sum(), len(self.mean_class_mpa)
        table = np.zeros(shape, self.cycles.dtype)
        table[is_used.cumsum()[cells] - 1, planes] = self.cycles
        return codec.encode({"used_cells": np.flatnonzero(is_used), "cycles": table})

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
        return type(self)(self.places[span] - first, self.cycles[span], widths_mpa)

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


def _narrowed(cycles: NDArray[np.integer[Any]]) -> NDArray[np.unsignedinteger[Any]]:
    return cycles.astype(np.min_scalar_type(cycles.max(initial=0)))
