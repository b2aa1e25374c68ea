"""Every plane's cyclogram without its empty cells, which are most of them."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from daq_monitor.arrays import Floats, Ints, Snapshot
from daq_monitor.fatigue.counting import cyclogram


class PackedCells(NamedTuple):
    """The cells that hold cycles. It is never changed, so sweeps may share it."""

    places: NDArray[np.int32]
    """The place of each cell, counted through all planes, in rising order."""
    cycles: Ints
    mean_class_mpa: Floats
    """The width of each plane's mean classes."""

    @classmethod
    def empty(cls, planes: int) -> Self:
        widths_mpa = np.full(planes, cyclogram.NARROWEST_MEAN_CLASS_MPA)
        return cls(np.zeros(0, np.int32), np.zeros(0, np.int64), widths_mpa)

    @classmethod
    def of(cls, cells: NDArray[np.integer[Any]], mean_class_mpa: Floats) -> Self:
        """Pack cells that are shaped (planes, CELLS)."""
        places = np.flatnonzero(cells != 0)
        cycles = cells.ravel()[places].astype(np.int64)
        return cls(places.astype(np.int32), cycles, mean_class_mpa.copy())

    @classmethod
    def restored(cls, snapshot: Snapshot, mean_class_mpa: Floats) -> Self:
        if "counted_cells" in snapshot:  # format 1
            places = np.flatnonzero(np.unpackbits(snapshot["counted_cells"]).view(bool))
            cycles = snapshot["cell_counts"]
        else:
            table = np.ascontiguousarray(snapshot["cycles_by_cell"].T)
            found = np.flatnonzero(table != 0)
            planes, columns = np.divmod(found, max(table.shape[1], 1))
            places = planes * cyclogram.CELLS + snapshot["used_cells"][columns]
            cycles = table.ravel()[found]
        return cls(places.astype(np.int32), cycles.astype(np.int64), mean_class_mpa.copy())

    def snapshot(self) -> Snapshot:
        """Return a row for each cell in use. Neighbouring planes are alike, so it packs well."""
        planes, cells = np.divmod(self.places, cyclogram.CELLS)
        is_used = np.zeros(cyclogram.CELLS, bool)
        is_used[cells] = True
        shape = is_used.sum(), len(self.mean_class_mpa)
        table = np.zeros(shape, np.min_scalar_type(self.cycles.max(initial=0)))
        table[is_used.cumsum()[cells] - 1, planes] = self.cycles
        return {"used_cells": np.flatnonzero(is_used), "cycles_by_cell": table}

    def plus(self, other: Self) -> Self:
        """Return the cycles of both, in the wider mean classes of the two."""
        widths_mpa = np.maximum(self.mean_class_mpa, other.mean_class_mpa)
        if not len(self.places) and (widths_mpa == other.mean_class_mpa).all():
            return other
        places = np.concatenate([self._places_at(widths_mpa), other._places_at(widths_mpa)])
        order = places.argsort(kind="stable")
        places, cycles = places[order], np.concatenate([self.cycles, other.cycles])[order]
        firsts = np.flatnonzero(np.diff(places, prepend=-1))
        return type(self)(places[firsts], np.add.reduceat(cycles, firsts), widths_mpa)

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
        np.add.at(cells, self._places_at(np.array([mean_class_mpa])), self.cycles)
        return cells

    def _places_at(self, widths_mpa: Floats) -> NDArray[np.int32]:
        doublings = np.rint(np.log2(widths_mpa / self.mean_class_mpa)).astype(np.int32)
        if not doublings.any():
            return self.places
        from_zero = self.places % cyclogram.MEAN_CLASSES - cyclogram.MEAN_CLASSES // 2
        merged = from_zero >> np.minimum(doublings, 31)[self.places // cyclogram.CELLS]
        return np.asarray(self.places - from_zero + merged)
