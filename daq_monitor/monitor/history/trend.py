"""Damage over time, in a bounded number of points: even over the whole, and finer near the end."""

from dataclasses import fields, replace
from operator import attrgetter

import numpy as np

from daq_monitor.base.arrays import Snapshot
from daq_monitor.monitor.results.detail import TrendPoint

MAX_POINTS = 600
_EVEN_POINTS = 256  # Thinning leaves so many points spread evenly over the history,
_POINTS_BY_AGE = 6  # and so many for each factor of e in age.
_GRID_POINTS = 128  # Long blocks give up to so many points, each costing a `Sweep.totals`.


class Trend:
    def __init__(self) -> None:
        self.points: list[TrendPoint] = []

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

    def extend(self, later: list[TrendPoint], before: TrendPoint, after: TrendPoint) -> None:
        """Append the points of a separate count, scaled to lie between `before` and `after`."""
        first, last = later[0].damage, later[-1].damage
        for point in later[:-1]:
            share = (point.damage - first) / (last - first) if last > first else 0.0
            self.add(
                replace(
                    point,
                    samples=before.samples + point.samples,
                    duration_s=_sum(before.duration_s, point.duration_s),
                    distance_km=_sum(before.distance_km, point.distance_km),
                    damage=before.damage + share * (after.damage - before.damage),
                    critical_angle_deg=after.critical_angle_deg,
                )
            )
        self.add(after)

    def snapshot(self) -> Snapshot:
        rows = list(map(attrgetter(*(each.name for each in fields(TrendPoint))), self.points))
        return {"points": np.array(rows, float).reshape(-1, 6)}

    def restore(self, snapshot: Snapshot) -> None:
        self.points = [
            TrendPoint(int(samples), _known(time_s), _known(unix_s), _known(km), damage, angle_deg)
            for samples, time_s, unix_s, km, damage, angle_deg in snapshot["points"].tolist()
        ]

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


def _sum(earlier: float | None, later: float | None) -> float | None:
    return earlier if later is None else (earlier or 0.0) + later


def _known(value: float) -> float | None:
    return None if np.isnan(value) else value
