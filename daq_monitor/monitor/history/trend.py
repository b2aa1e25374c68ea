"""Damage over time, in a bounded number of points: even over the whole, and finer near the end."""

import math
from dataclasses import fields
from operator import attrgetter
from typing import Annotated

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.base.stateful import Stateful, StoredAs
from daq_monitor.monitor.results.detail import TrendPoint

MAX_POINTS = 600
_EVEN_POINTS = 256  # Thinning leaves so many points spread evenly over the history,
_POINTS_BY_AGE = 6  # and so many for each factor of e in age.
_GRID_POINTS = 128  # Long blocks give up to so many points, each costing a `Sweep.totals`.


def _as_array(points: list[TrendPoint]) -> Floats:
    values = attrgetter(*(each.name for each in fields(TrendPoint)))
    return np.array(list(map(values, points)), float).reshape(-1, 6)


def _as_points(array: Floats) -> list[TrendPoint]:
    return [
        TrendPoint(int(samples), *(None if math.isnan(v) else v for v in others))  # type: ignore[arg-type]
        for samples, *others in array.tolist()
    ]


class Trend(Stateful):
    points: Annotated[list[TrendPoint], StoredAs(_as_array, _as_points)]

    def __init__(self) -> None:
        self.points = []

    @staticmethod
    def stops(first: int, count: int, rate_hz: float | None) -> range:
        """Return where points are due among the `count` samples that follow sample `first`."""
        finest = max(int((rate_hz or 0) / 20), 4)
        stride = finest << ((first + count - 1) // (finest * _GRID_POINTS)).bit_length()
        stops = multiples(stride, first, count)
        is_live = first and count <= 2 * (rate_hz or 0)  # short blocks are not worth cutting
        return range(count, count + 1) if stops and is_live else stops

    def add(self, point: TrendPoint) -> None:
        if self.points and self.points[-1].samples == point.samples:
            self.points.pop()
        self.points.append(point)
        if len(self.points) > MAX_POINTS:
            self._thin()

    def _thin(self) -> None:
        """Drop each point whose neighbours are close enough together without it."""
        newest = self.points[-1].samples
        kept = self.points[:1]
        for point, following in zip(self.points[1:-1], self.points[2:], strict=True):
            age = newest - following.samples
            widest = 2 * min(newest / _EVEN_POINTS, age / _POINTS_BY_AGE)
            if following.samples - kept[-1].samples > widest:
                kept.append(point)
        self.points = [*kept, self.points[-1]]


def multiples(stride: int, first: int, count: int) -> range:
    """Return each n up to `count` for which `first` + n is a multiple of `stride`."""
    return range(stride - first % stride, count + 1, stride)
