"""Turns the payload of a message into rows. It is only ever read as numbers."""

import json
from contextlib import suppress
from datetime import UTC, datetime
from math import nan
from typing import Any

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.base.encoding import printable
from daq_monitor.base.errors import DaqMonitorError
from daq_monitor.config.source_ports import TICK_S
from daq_monitor.config.sources import MqttSourceSettings
from daq_monitor.sources.lines import LineDecoder


class BadMessage(DaqMonitorError):
    """A message that holds no rows. The text says why."""


class PayloadDecoder:
    def __init__(self, settings: MqttSourceSettings) -> None:
        self._settings = settings
        self._clock = settings.counter or settings.time
        self._columns = list(settings.columns or settings.channels)
        if self._clock and self._clock not in self._columns:
            self._columns.insert(0, self._clock)
        self._wanted = [*settings.channels, *filter(None, [self._clock])]
        self._lines = LineDecoder(self._columns, self._wanted, whole=True)

    def decode(self, payload: bytes) -> tuple[Floats, Floats]:
        """Return the rows, and their counts: one for each row, one for the message, or none."""
        if len(payload) > self._settings.max_message_bytes:
            raise BadMessage(f"it has {len(payload)} bytes. Raise max_message_bytes to take it")
        payload = payload.removeprefix(b"\xef\xbb\xbf").strip()
        if not payload.startswith((b"{", b"[")):
            table = self._lines.feed(payload + b"\n")
            if len(table) and np.isnan(table).all():
                raise BadMessage(self._lines.diagnosis() or "it holds no numbers")
            width = len(self._settings.channels)
            return table[:, :width], table[:, width:].ravel()
        try:
            message = json.loads(payload)
            found = [self._values(message, name) for name in self._wanted]
        except (ValueError, RecursionError):
            raise BadMessage("it is not valid JSON") from None
        counts = found.pop() if self._clock else []
        rows = max(map(len, found))
        if not rows:
            keys = f" It has {printable(', '.join(message), 100)}." * isinstance(message, dict)
            raise BadMessage(f"it holds none of `channels`.{keys} Say where they stand in `paths`")
        if any(len(each) not in (0, 1, rows) for each in (*found, counts)):
            raise BadMessage("its arrays differ in length")
        # One value among arrays is a slow channel, such as a temperature.
        columns = [each if len(each) == rows else (each or [nan]) * rows for each in found]
        return np.array(columns).T, np.array(counts)

    def _values(self, message: Any, name: str) -> list[float]:
        path = self._settings.paths.get(name, name)
        if (
            isinstance(message, list)
            and path == name
            and not any(isinstance(m, dict) for m in message)
        ):
            rows = message if any(isinstance(row, list) for row in message) else [message]
            if len(self._columns) == 1 and rows[0] is message:
                return list(map(self._number, message))
            place, width = self._columns.index(name), len(self._columns)
            if not any(fits := [isinstance(row, list) and len(row) == width for row in rows]):
                raise BadMessage(f"its rows do not have {width} fields. Name them all in `columns`")
            return [
                self._number(r[place]) if fit else nan for r, fit in zip(rows, fits, strict=True)
            ]
        return list(map(self._number, _follow(message, path)))

    def _number(self, value: Any) -> float:
        if isinstance(value, bool):
            return nan
        with suppress(TypeError, ValueError, OverflowError):
            return float(value)
        with suppress(TypeError, ValueError, OverflowError):
            if self._settings.time:
                moment = datetime.fromisoformat(value)
                unix_s = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
                return unix_s / TICK_S[self._settings.time_unit]
        return nan


def _follow(node: Any, path: str) -> list[Any]:
    """Return the values at a dotted path. A number picks from a list, and all else goes through."""
    if not path:
        return node if isinstance(node, list) else [node]
    step, _, rest = path.partition(".")
    if isinstance(node, dict):
        if path in node:  # a key with dots in it
            return _follow(node[path], "")
        return _follow(node[step], rest) if step in node else []
    if not isinstance(node, list):
        return []
    if step.isdecimal():
        return _follow(node[int(step)], rest) if int(step) < len(node) else []
    found = [_follow(item, rest if step == "*" else path) for item in node]
    return [value for each in found for value in each or [None]] if any(found) else []
