"""Rejects a channel's overflow codes, and notes what its values say about how it is read."""

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.base.wording import format_number
from daq_monitor.logs.base.log import Log
from daq_monitor.logs.mapping.columns import Pick

_OVERFLOW_FROM = 1e30  # instruments write 9.9e37, or the largest float
LARGEST_STRAIN = 0.05


def blank_overflows(values: Floats, codes: tuple[float, ...]) -> int:
    """Replace infinities and a format's codes with NaN, and return the number of codes."""
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    if max(-low, high) >= _OVERFLOW_FROM:
        values[np.abs(values) >= _OVERFLOW_FROM] = np.nan
    if not any(low <= code <= high for code in codes):
        return 0
    is_code = np.isin(values, codes)
    values[is_code] = np.nan
    return int(is_code.sum())


class ChannelCleaner:
    """Cleans one channel of one file."""

    def __init__(self, log: Log, pick: Pick) -> None:
        self.pick = pick
        self._label = log.label(pick.column)
        self._codes = log.overflow_codes
        self._rows = self._missing = self._overflows = self._tiny = self._sizeable = 0

    def clean(self, values: Floats) -> None:
        """Blank the overflow codes and convert to the pick's unit, in place."""
        self._overflows += blank_overflows(values, self._codes)
        if self.pick.factor != 1:
            values *= self.pick.factor
        self._rows += len(values)
        self._missing += int(np.count_nonzero(np.isnan(values)))
        if self.pick.plain_microstrain and self._sizeable < 10_000:
            sizes = np.abs(values)
            self._tiny += int(np.count_nonzero((sizes > 0) & (sizes < LARGEST_STRAIN)))
            self._sizeable += int(np.count_nonzero(sizes >= LARGEST_STRAIN))

    @property
    def looks_like_strain(self) -> bool | None:
        """Whether the values are tiny. None if all are zero, or if the unit is certain."""
        return self._tiny > 100 * self._sizeable if self._tiny or self._sizeable else None

    def warnings(self) -> list[str]:
        found = []
        if self._overflows:
            found.append(
                f"{self._label} has {format_number(self._overflows)} overflow marker(s), "
                "which were rejected"
            )
        if self.pick.is_gauge and 2 * self._missing > max(self._rows, 2):
            found.append(
                f"{self._label} has no number in {format_number(self._missing)} of "
                f"{format_number(self._rows)} rows. If it is a slower channel or the wrong one, "
                "change --gauges; if the file is misread, give --separator or --decimal"
            )
        return found
