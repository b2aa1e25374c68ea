"""The rows of an MQTT source that are in order, and wait only to be read."""

from collections import deque

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.sources.driver import Rows
from daq_monitor.sources.mqtt.counts import MessagePart
from daq_monitor.sources.mqtt.memory import LastMessages


class ReadyRows:
    """Joins parts up to each break, so that each block has the bookmark of just its own rows."""

    def __init__(self, memory: LastMessages) -> None:
        self._memory = memory
        self._joined: deque[Rows] = deque()
        self._values: list[Floats] = []
        self._positions: list[Floats] = []
        self._lost, self._interrupted, self._arrived_s = 0, False, 0.0

    def __bool__(self) -> bool:
        return bool(self._joined or self._values)

    def cut(self, lost: int = 0, interrupted: bool = False) -> None:
        """End the rows so far, and say what lies before the next. Call it before memory changes."""
        if self._values:
            rows = Rows(
                np.vstack(self._values),
                {0: self._lost} if self._lost else {},
                self._interrupted,
                positions=np.concatenate(self._positions) if self._positions else None,
                arrived_s=self._arrived_s,
                bookmark=self._memory.bookmark(),
            )
            self._joined.append(rows)
            self._values, self._positions = [], []
            self._lost, self._interrupted, self._arrived_s = 0, False, 0.0
        self._lost += lost
        self._interrupted |= interrupted

    def add(self, part: MessagePart, positions: Floats | None) -> None:
        if (positions is not None) != bool(self._positions):
            self.cut()
        self._values.append(part.values)
        self._positions += [] if positions is None else [positions]
        self._arrived_s = max(self._arrived_s, part.arrived_s)

    def pop(self) -> Rows | None:
        self.cut()
        return self._joined.popleft() if self._joined else None
