"""Turns the payload of a message into rows. It is only ever read as numbers."""

import json
import time
from contextlib import suppress
from datetime import UTC, datetime, tzinfo
from math import nan
from typing import Any

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.base.encoding import printable
from daq_monitor.base.errors import DaqMonitorError
from daq_monitor.config.source_ports import TICK_S
from daq_monitor.config.sources import MqttSourceSettings
from daq_monitor.sources.lines import LineDecoder

_RECENT_S = 7200


class BadMessage(DaqMonitorError):
    """A message that holds no rows. The reason is one of few, and the detail is its own."""

    def __init__(self, reason: str, detail: str | None = None) -> None:
        super().__init__(f"{reason}. {detail}" if detail else reason)
        self.reason = reason


class PayloadDecoder:
    def __init__(self, settings: MqttSourceSettings, zone: tzinfo = UTC) -> None:
        self._settings, self._zone = settings, zone
        self._last_unix_s = 0.0
        self._clock = settings.counter or settings.time
        self._columns = list(settings.columns or settings.channels)
        if self._clock and self._clock not in self._columns:
            self._columns.insert(0, self._clock)
        self._wanted = [*settings.channels, *filter(None, [self._clock])]
        self._lines = LineDecoder(self._columns, self._wanted, whole=True)

    def decode(self, payload: bytes) -> tuple[Floats, Floats]:
        """Return the rows, and their counts: one for each row, one for the message, or none."""
        if len(payload) > self._settings.max_message_bytes:
            raise BadMessage("it is larger than max_message_bytes", f"Raise that to {len(payload)}")
        payload = payload.removeprefix(b"\xef\xbb\xbf").strip()
        if not payload.startswith((b"{", b"[")):
            table = self._lines.feed(payload + b"\n")
            if len(table) and np.isnan(table).all():
                raise BadMessage("it holds no readable row", _capital(self._lines.diagnosis()))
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
            names = printable(", ".join(message), 100) if isinstance(message, dict) else ""
            keys = f"It has {names}. " if names else ""
            raise BadMessage(
                "it holds none of `channels`", f"{keys}Say where they stand in `paths`"
            )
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
                return self._unix_s(value) / TICK_S[self._settings.time_unit]
        return nan

    def _unix_s(self, stamp: str) -> float:
        """Return a stamp's time. In the hour that repeats, it is the one nearer to the last."""
        written = datetime.fromisoformat(stamp)
        local = written.replace(tzinfo=written.tzinfo or self._zone)
        both_s = local.timestamp(), local.replace(fold=1).timestamp()
        is_recent = abs(both_s[0] - self._last_unix_s) < _RECENT_S
        near_s = self._last_unix_s if is_recent else time.time()
        self._last_unix_s = min(both_s, key=lambda unix_s: abs(unix_s - near_s))
        return self._last_unix_s


def _capital(text: str | None) -> str | None:
    return text and text[0].upper() + text[1:]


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
