"""Memory that is used again for every block: fresh pages would cost more than the arithmetic."""

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.compiled.lanes import aligned_rows


class Buffer:
    def __init__(self) -> None:
        self._values = np.empty(0)
        self._last = self._values.reshape(0, 0)

    def shaped(self, rows: int, columns: int) -> Floats:
        """Return a contiguous array, which the next call overwrites."""
        if self._last.shape != (rows, columns):
            if len(self._values) < rows * columns:
                self._values = aligned_rows(1, rows * columns)[0]
            self._last = self._values[: rows * columns].reshape(rows, columns)
        return self._last
