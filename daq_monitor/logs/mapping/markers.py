"""Rejects a channel's overflow markers, and notes what its values say about how it is read."""

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.base.wording import format_number
from daq_monitor.logs.base.log import Log
from daq_monitor.logs.mapping.columns import Pick

_OVERFLOW_FROM = 1e30  # instruments write 9.9e37, or the largest float
LARGEST_STRAIN = 0.05


def blank_markers(values: Floats, markers: tuple[float, ...]) -> int:
    """Replace infinities and a format's markers with NaN, and return the number of markers."""
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    if max(-low, high) >= _OVERFLOW_FROM:
        values[np.abs(values) >= _OVERFLOW_FROM] = np.nan
    if not any(low <= marker <= high for marker in markers):
        return 0
    marked = np.isin(values, markers)
    values[marked] = np.nan
    return int(marked.sum())


class Markers:
    """Watches one channel of one file."""

    def __init__(self, log: Log, pick: Pick) -> None:
        self._pick = pick
        self._label = log.label(pick.column)
        self._markers = log.markers
        self._rows = self._missing = self._marked = self._tiny = self._sizeable = 0

    def clean(self, values: Floats) -> None:
        """Blank the overflow markers and convert to the pick's unit, in place."""
        self._marked += blank_markers(values, self._markers)
        if self._pick.factor != 1:
            values *= self._pick.factor
        self._rows += len(values)
        self._missing += int(np.count_nonzero(np.isnan(values)))
        if self._pick.plain_microstrain and self._sizeable < 10_000:
            sizes = np.abs(values)
            self._tiny += int(np.count_nonzero((sizes > 0) & (sizes < LARGEST_STRAIN)))
            self._sizeable += int(np.count_nonzero(sizes >= LARGEST_STRAIN))

    @property
    def looks_like_strain(self) -> bool | None:
        """Whether the values are tiny. None if all are zero, or if the unit is certain."""
        return self._tiny > 100 * self._sizeable if self._tiny or self._sizeable else None

    def warnings(self) -> list[str]:
        found = []
        if self._marked:
            found.append(
                f"{self._label} has {format_number(self._marked)} overflow marker(s), which were "
                "rejected"
            )
        if self._pick.is_gauge and 2 * self._missing > self._rows:
            found.append(
                f"{self._label} has no number in {format_number(self._missing)} of "
                f"{format_number(self._rows)} rows. If it is a slower channel or the wrong one, "
                "change --gauges; if the file is misread, give --separator or --decimal"
            )
        return found
