"""Drops repeated rows and finds lost ones, by the counter or the clock in the messages."""

from itertools import islice

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.config.source_ports import TICK_S
from daq_monitor.config.sources import MqttSourceSettings
from daq_monitor.sources.driver import Rows

_REMEMBERED = 100_000
_LONGEST_LOSS_S = 30 * 86_400  # a larger jump is a clock that was set


class MessageOrder:
    """It lasts across connections, so what was lost between two of them is known exactly."""

    def __init__(self, settings: MqttSourceSettings) -> None:
        self.last: float | None = None
        """The count of the newest row. It is stored, for a window that overlaps a restart."""
        self._settings = settings
        self._rows_per_tick = TICK_S[settings.time_unit] * settings.rate_hz if settings.time else 1
        self._seen: dict[int, None] = {}
        self._highest: float | None = None
        self._last_rows = 1
        self._counts_messages = False

    @property
    def is_following(self) -> bool:
        """Whether a count has come since the daemon started."""
        return self._highest is not None

    def take(self, values: Floats, counts: Floats) -> Rows:
        """Return the rows of one message that are new."""
        if not (len(counts) and (np.abs(counts) < 2.0**63).all()):
            self._last_rows += len(values)
            return Rows(values)
        units = values.reshape(len(counts), -1)  # the rows, or else the whole message
        keys = [hash((count, unit.tobytes())) for count, unit in zip(counts, units, strict=True)]
        is_new = np.array([key not in self._seen for key in keys])
        if self._highest is None and self.last is not None and counts[-1] >= self.last:
            is_new &= counts > self.last
        self._remember(keys)
        rows = len(values) // len(counts)
        lost, interrupted = {}, False
        for index, count in enumerate(counts[is_new].tolist()):
            missing = self._missing_before(count, rows)
            interrupted |= missing is None
            if missing:
                lost[index] = missing
        return Rows(units[is_new].reshape(-1, values.shape[1]), lost, interrupted)

    def _remember(self, keys: list[int]) -> None:
        self._seen |= dict.fromkeys(keys)
        most = min((self._settings.counter_modulus or 2 * _REMEMBERED) // 2, _REMEMBERED)
        if len(self._seen) > most:
            self._seen = dict.fromkeys(islice(self._seen, len(self._seen) - most * 3 // 4, None))

    def _missing_before(self, count: float, rows: int) -> int | None:
        """Return the rows that are lost before a count, or None if the device has restarted."""
        last, highest, last_rows = self.last, self._highest, self._last_rows
        self.last, self._last_rows = count, rows
        self._highest = count if highest is None else max(highest, count)
        if last is None or highest is None:
            return 0
        if modulus := self._settings.counter_modulus:
            step = (count - last) % modulus
        else:  # after a late message, the count goes on from where it was
            step = (count - (highest if count > highest else last)) * self._rows_per_tick
        if not 0 <= step <= _LONGEST_LOSS_S * self._settings.rate_hz:
            return None
        if self._settings.time:  # a clock that stamps whole messages has jitter
            tick_rows = self._rows_per_tick * (count.is_integer() and last.is_integer())
            return round(step - last_rows) if step >= 1.5 * max(last_rows, rows, tick_rows) else 0
        self._counts_messages |= 0 < step < min(last_rows, rows)
        return max(
            round((step - 1) * rows if self._counts_messages else step - max(last_rows, rows)), 0
        )
