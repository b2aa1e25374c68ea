"""One history of plane stress, rainflow-counted on every plane."""

from concurrent.futures import Executor
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from daq_monitor.base.arrays import Floats, Ints, Snapshot, largest, shallow_copy
from daq_monitor.base.stateful import NOTHING, Continuing, Stateful
from daq_monitor.fatigue.counting import cyclogram, tally
from daq_monitor.fatigue.counting.cyclogram import Cells
from daq_monitor.fatigue.counting.groups import LARGEST_STRESS_MPA, Groups, group_planes
from daq_monitor.fatigue.counting.loops import (
    BATCH_SAMPLES,
    COUNTED,
    MAX_RESIDUE,
    RESIDUE_IS_FULL,
    Counts,
    add_later,
    count_planes,
    push_residues,
    workspace,
)
from daq_monitor.fatigue.counting.packed_cells import CompressedCells, PackedCells, summed
from daq_monitor.fatigue.counting.rainflow import push
from daq_monitor.fatigue.counting.totals import Totals
from daq_monitor.fatigue.criteria.base import Criterion, critical_plane

__all__ = ["LARGEST_STRESS_MPA", "MAX_RESIDUE", "Sweep", "Totals", "critical_plane"]

_FEWEST_SAMPLES_TO_SHARE = 4096
_KEPT_WHOLE = (
    "depths",
    "sums",
    "mean_class_mpa",
    "extremes_mpa",
    "extreme_samples",
    "forced_cycles",
)


class Sweep(Stateful):
    """The count on every plane. It is the same, to rounding, however the samples are split."""

    _counts: Counts
    _packed: PackedCells | CompressedCells
    derived = (
        "criterion",
        "planes",
        "model",
        "_settings",
        "_totals",
        "_sides",
        "_groups",
        "_later_cells",
    )

    def __init__(self, criterion: Criterion, gate_mpa: float = 0.0) -> None:
        self.criterion, self.planes, self.model = criterion, criterion.planes, criterion.model
        self._settings = _tally_settings(criterion, float(gate_mpa))
        count = len(self.planes.weights)
        self._counts = Counts(
            samples=np.zeros(count, np.int64),
            residues_mpa=np.zeros((count, 64)),
            depths=np.zeros(count, np.int64),
            sums=np.zeros((criterion.parts, 2, tally.SUMS)),
            cells=np.zeros((count, 0), np.uint16),
            most_in_a_row=np.zeros(count, np.int64),
            mean_class_mpa=np.full(count, cyclogram.NARROWEST_MEAN_CLASS_MPA),
            extremes_mpa=np.tile([np.inf, -np.inf], (count, 1)),
            extreme_samples=np.full((count, 2), -1, np.int64),
            forced_cycles=np.zeros(count, np.int64),
        )
        self._totals: Totals | None = None
        self._packed = PackedCells.empty(count)
        self._sides: tuple[Sweep, ...] = ()
        self._later_cells: tuple[PackedCells | CompressedCells, ...] = ()
        """The cells of the counts that were joined on. They are added up only when needed."""

    @property
    def samples(self) -> int:
        return int(self._counts.samples.item(0))

    @property
    def forced_cycles(self) -> int:
        """The number of cycles closed by force, on all planes together, to bound the residues."""
        forced_cycles = self._counts.forced_cycles
        return int(forced_cycles.sum()) if largest(forced_cycles) else 0

    def feed(self, stress_mpa: Floats, helpers: Executor | None = None, threads: int = 1) -> None:
        """Count more samples, shaped (3, samples), all within ±LARGEST_STRESS_MPA.

        With `helpers`, the planes are shared among `threads` threads, this one included.
        """
        stress_mpa, first_sample = np.ascontiguousarray(stress_mpa, float), self.samples
        planes = len(self._groups.planes)
        while True:
            self._open_cells()
            if helpers and stress_mpa.shape[1] >= _FEWEST_SAMPLES_TO_SHARE:
                count_span = partial(self._count_span, stress_mpa, first_sample)
                ours, *theirs = pairwise(planes * share // threads for share in range(threads + 1))
                jobs = [helpers.submit(count_span, *span) for span in theirs]
                outcome = max([count_span(*ours), *(job.result() for job in jobs)])
            else:
                outcome = self._count_span(stress_mpa, first_sample, 0, planes)
            if outcome == COUNTED:
                return
            if outcome == RESIDUE_IS_FULL:
                room = self._counts.residues_mpa.shape[1]
                self._make_room(min(2 * room, MAX_RESIDUE + 2 * BATCH_SAMPLES))
            else:
                self._pack()

    def totals(self) -> Totals:
        """Return the figures so far. Reading them consumes nothing."""
        if self._totals is None:
            counts = self._counts
            self._totals = Totals(
                self.criterion,
                self._settings,
                counts.sums,
                counts.residues_mpa,
                counts.depths,
                counts.extremes_mpa,
            )
        return self._totals

    def cyclogram(self, plane: int) -> cyclogram.Cyclogram:
        ends, parts = self.residue_mpa(plane).repeat(2)[1:-1], self._closed_cells(plane)
        halves, width_mpa = self._classify(ends, plane, max(p.mean_class_mpa[0] for p in parts))
        closed = np.sum([part.unpacked(width_mpa) for part in parts], axis=0)
        max_amplitude_mpa = float(self.totals().max_range_mpa[plane]) / 2
        return cyclogram.crop(closed, halves, width_mpa, max_amplitude_mpa)

    def residue_mpa(self, plane: int) -> Floats:
        """Return the plane's reversals that are still open, ending with the newest sample."""
        return self._counts.residues_mpa[plane, : self._counts.depths[plane]].copy()

    @property
    def extremes_mpa(self) -> Floats:
        """Each plane's lowest and highest value, which are the ends of its largest cycle."""
        return self._counts.extremes_mpa

    @property
    def extreme_samples(self) -> Ints:
        """The sample, counted from 0, at which each of `extremes_mpa` was first reached."""
        return self._counts.extreme_samples

    def shift(self, before_mpa: Floats, after_mpa: Floats) -> None:
        """Move the residues by the step between two readings of (σx, σy, τxy).

        This is how a new zero takes effect without making a cycle.
        """
        if not self.samples:
            return
        counts = self._counts
        before, after = self.planes.signals_mpa(before_mpa), self.planes.signals_mpa(after_mpa)
        steps_mpa = (after - before)[:, None]
        counts.extremes_mpa[:] += steps_mpa
        was_before = counts.residues_mpa == before[:, None]
        moved_mpa = np.where(was_before, after[:, None], counts.residues_mpa + steps_mpa)
        depths = counts.depths.copy()
        counts.depths[:] = 0  # pushed afresh, since rounding may have made neighbours equal
        self._pack()  # empty cells have room for all that one push can close
        self._open_cells()
        self._push(moved_mpa, depths)
        self._pack()

    def extend(self, later: "Sweep") -> None:
        """Take in the count of the samples that followed, as if they had been fed here."""
        closing = (self._counts.depths + later._counts.depths) // 2
        if largest(self._counts.most_in_a_row + closing) > cyclogram.MOST_IN_A_ROW:
            self._pack()
        self._open_cells()
        self._counts.most_in_a_row[:] += closing
        self._join(later)
        self._later_cells = (*self._later_cells, later._all_cells())

    def compress(self) -> None:
        """Keep the cyclograms in little memory, for a sweep that now rests."""
        self._pack()
        self._packed = self._packed.compressed()

    def closed_sums(self) -> Floats:
        """Return the damage and the G of the closed cycles, shaped (2, parts)."""
        return self.totals().closed_sums

    def reprice(self, criterion_sums: Floats, damages: Floats, overloads: Floats) -> None:
        """Replace the partial sums of the closed cycles."""
        self._totals = None
        which = [tally.CRITERION_SUM, tally.DAMAGE, tally.OVERLOADS]
        self._counts.sums[:, 0, which] = np.transpose([criterion_sums, damages, overloads])
        self._counts.sums[:, 1, which] = 0.0

    def followed_by(self, later: "Sweep") -> "Sweep":
        """Return what `extend` would make of this sweep, far more quickly, and change neither.

        The result is only for reading, and only until one of the two is fed.
        """
        both = shallow_copy(self)
        light = self._counts._replace(cells=self._counts.cells[:, :0])
        both._counts, both._sides = Counts._make([each.copy() for each in light]), (self, later)
        both._join(later)
        return both

    def snapshot(self) -> Snapshot:
        """Return the count as plain data, with the residues end to end and no empty cells."""
        counts = self._counts
        in_use = np.arange(counts.residues_mpa.shape[1]) < counts.depths[:, None]
        cells = self._all_cells().compressed()
        return {
            "samples": self.samples,
            "residues_mpa": counts.residues_mpa[in_use],
            "cells": cells.data,
            **{name: getattr(counts, name).copy() for name in _KEPT_WHOLE},
            "mean_class_mpa": cells.mean_class_mpa.copy(),
        }

    def restore(self, snapshot: Snapshot, continuing: Continuing = NOTHING) -> None:
        """Carry on from a snapshot of a sweep over the same planes."""
        self._totals = None
        self._make_room(int(snapshot["depths"].max()))
        self._counts = counts = self._counts._replace(cells=self._counts.cells[:, :0].copy())
        counts.samples[:] = snapshot["samples"]
        for name in _KEPT_WHOLE:
            getattr(counts, name)[:] = snapshot[name]
        in_use = np.arange(counts.residues_mpa.shape[1]) < counts.depths[:, None]
        counts.residues_mpa[in_use] = snapshot["residues_mpa"]
        self._packed = CompressedCells(snapshot["cells"], snapshot["mean_class_mpa"].copy())

    @cached_property
    def _groups(self) -> Groups:
        return group_planes(self.planes)

    def _join(self, later: "Sweep") -> None:
        self._totals = None
        self._make_room(int(largest(self._counts.depths + later._counts.depths)))
        self._push(later._counts.residues_mpa, later._counts.depths)
        add_later(self._counts, later._counts)

    def _open_cells(self) -> None:
        """Make ready to count cycles. A sweep that only holds history takes no memory for it."""
        self._totals = None
        if not self._counts.cells.size:
            cells = np.zeros((len(self._counts.depths), cyclogram.CELLS), np.uint16)
            self._counts = self._counts._replace(cells=cells)

    def _pack(self) -> None:
        self._packed, self._later_cells = self._all_cells(), ()
        self._counts.mean_class_mpa[:] = self._packed.mean_class_mpa
        self._counts.most_in_a_row[:] = 0
        self._counts = self._counts._replace(cells=self._counts.cells[:, :0].copy())

    def _all_cells(self) -> PackedCells | CompressedCells:
        counts, parts = self._counts, [self._packed, *self._later_cells]
        if counts.cells.size:
            parts.append(PackedCells.of(counts.cells, counts.mean_class_mpa))
        return summed(parts) if parts[1:] else self._packed

    def _closed_cells(self, plane: int) -> list[PackedCells]:
        """Return the parts that add up to one plane's closed cycles."""
        if self._later_cells:
            self._pack()
        counts, one = self._counts, slice(plane, plane + 1)
        if not self._sides:
            newest = PackedCells.of(counts.cells[one], counts.mean_class_mpa[one])
            return [self._packed.of_plane(plane), newest]
        earlier, later = (side.residue_mpa(plane) for side in self._sides)
        residue_mpa, ends = np.append(earlier, later), np.empty(len(earlier) + len(later))
        _, closed = push(later, len(later), residue_mpa, len(earlier), ends, 0)
        cells, width_mpa = self._classify(ends[:closed], plane, cyclogram.NARROWEST_MEAN_CLASS_MPA)
        first, second = (side._closed_cells(plane) for side in self._sides)
        return [*first, *second, PackedCells.of(cells, np.array([width_mpa]))]

    def _classify(self, ends: Floats, plane: int, width_mpa: float) -> tuple[Cells, float]:
        """Return the cells of these cycles alone, and the width that their mean classes need."""
        cells, sums = np.zeros(cyclogram.CELLS, np.uint16), np.zeros_like(self._counts.sums)
        scratch = workspace(0).scratch
        return cells, tally.tally(ends, self._settings, plane, sums, cells, width_mpa, scratch)

    def _count_span(self, stress_mpa: Floats, first_sample: int, start: int, stop: int) -> int:
        counts, groups = self._counts, self._groups
        work = workspace(counts.residues_mpa.shape[1])
        return count_planes(
            stress_mpa, first_sample, groups, self._settings, counts, work, start, stop
        )

    def _make_room(self, reversals: int) -> None:
        residues_mpa = self._counts.residues_mpa
        if (missing := reversals - residues_mpa.shape[1]) > 0:
            wider = np.hstack([residues_mpa, np.zeros((len(residues_mpa), missing))])
            self._counts = self._counts._replace(residues_mpa=wider)

    def _push(self, residues_mpa: Floats, depths: Ints) -> None:
        work = workspace(self._counts.residues_mpa.shape[1])
        push_residues(residues_mpa, depths, self._counts, self._settings, work.ends, work.scratch)


def _tally_settings(criterion: Criterion, gate_mpa: float) -> tally.TallySettings:
    laws: list[Floats] = []
    parts = np.full((len(criterion.planes.weights), len(criterion.costs)), -1, np.int64)
    for model, planes in criterion.costs:
        free = (parts[planes] >= 0).sum(axis=1)
        parts[planes, free] = len(laws) + np.arange(len(planes))
        laws += [model.law] * len(planes)
    return tally.TallySettings(gate_mpa, np.array(laws), parts)
