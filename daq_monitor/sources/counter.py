"""Find missing rows from the counter or the clock that a device sends with each row."""

import time

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.config.source_base import SourceSettings
from daq_monitor.sources.driver import Rows


class RowCounter:
    """Follows the counter of one connection. An unreadable row is not also counted as lost.

    A jump counts only once the next row confirms it, so a single garbled count costs nothing. A
    step back, or further ahead than time allows, is a restart of the device.
    """

    def __init__(
        self, settings: SourceSettings, modulus: int | None = None, rows_per_tick: float = 1.0
    ) -> None:
        self._settings = settings
        self._modulus = modulus
        self._rows_per_tick = rows_per_tick
        self._opened_at = self._heard_at = time.monotonic()
        self._rows = 0
        self._lost = 0
        self._last: tuple[float, float] | None = None  # the newest readable count, and its row
        self._unconfirmed = 0  # the jump at that count, until the next row confirms it
        self._repeats = 0  # A coarse clock stands still for some rows, then makes up for them.

    def follow(self, values: Floats, counts: Floats) -> Rows:
        """Return the rows, with the losses that their counts reveal."""
        first_row = self._rows
        self._rows += len(counts)
        readable = np.flatnonzero(np.abs(counts) < 2.0**63)
        if not len(readable):
            return Rows(values)
        pause_rows = self._settings.rate_hz * (time.monotonic() - self._heard_at)
        self._heard_at = time.monotonic()
        last_count, last_row = self._last or (np.nan, np.nan)
        self._last = counts[readable[-1]], first_row + readable[-1]
        steps = np.diff(counts[readable], prepend=last_count)
        if self._modulus:
            steps %= self._modulus
        steps = np.rint(steps * self._rows_per_tick)
        jumps = np.nan_to_num(steps - np.diff(first_row + readable, prepend=last_row))
        if not self._unconfirmed and not jumps.any():
            return Rows(values)

        lost: dict[int, int] = {}
        interrupted = False
        limit = self._most_missing()
        previous_row = 0
        for row, step, jump in zip(readable.tolist(), steps.tolist(), jumps.tolist(), strict=True):
            interrupted |= step < 0 or jump > limit
            if missing := self._settle(int(jump), step == 0, limit):
                lost[previous_row] = lost.get(previous_row, 0) + missing
            previous_row = row
        may_have_wrapped = bool(lost) and pause_rows > (self._modulus or np.inf)
        return Rows(values, lost, interrupted or may_have_wrapped)

    def _settle(self, jump: int, repeated: bool, limit: float) -> int:
        """Return how many rows were lost at the previous jump, now that the next is known."""
        previous, self._unconfirmed = self._unconfirmed, jump
        if previous and jump and previous + jump in (0, self._modulus):
            self._unconfirmed = 0
            return 0
        missing = 0
        if 0 < previous <= limit:
            missing = max(previous - self._repeats, 0)
            self._repeats = max(self._repeats - previous, 0)
        if repeated:
            self._repeats = min(self._repeats + 1, round(self._settings.rate_hz) + 1)
        self._lost += missing
        return missing

    def _most_missing(self) -> float:
        """Return the most rows that can have been lost in the time that has passed."""
        rate_hz = self._settings.rate_hz
        overdue = rate_hz * (time.monotonic() - self._opened_at) - self._rows - self._lost
        return rate_hz * self._settings.patience_s + max(overdue, 0)
