"""What an MQTT source remembers of the messages that it has counted, and its bookmark."""

import json
from base64 import b64decode, b64encode
from collections import deque
from contextlib import suppress
from itertools import islice
from math import isfinite

import numpy as np

from daq_monitor.sources.mqtt.counts import CountScale, End, MessagePart

_REMEMBERED = 10_000
_BOOKMARKED = 32  # The bookmark is written with every commit.


class LastMessages:
    """The newest messages since the sender's count last began."""

    def __init__(self, scale: CountScale) -> None:
        self.end: End | None = None
        """Where the counted rows end."""
        self.origin: float | None = None
        """The first count since the count last began."""
        self._scale = scale
        self._order: deque[int] = deque()
        self._checksums: set[int] = set()

    def __contains__(self, part: MessagePart) -> bool:
        return part.checksum in self._checksums

    def add(self, part: MessagePart) -> None:
        if part not in self:
            self._order.append(part.checksum)
            self._checksums.add(part.checksum)
        # Once a counter has wrapped, the same count and values may well be new rows.
        half_turn = (self._scale.modulus or np.inf) / 2 / self._scale.width(part)
        while len(self._order) > min(_REMEMBERED, max(half_turn, 1)):
            self._checksums.discard(self._order.popleft())

    def begin(self, origin: float) -> None:
        """Start on a new count, whose messages may equal those of the last."""
        self.origin = origin
        if not self._scale.is_date(origin):
            self._order.clear()
            self._checksums.clear()

    def bookmark(self) -> str | None:
        if self.end is None:
            return None
        newest = np.array([*islice(reversed(self._order), _BOOKMARKED)][::-1], "<u4")
        kept = [self.end, self.origin, self._scale.votes, b64encode(newest.tobytes()).decode()]
        return json.dumps(kept, separators=(",", ":"))

    def resume(self, bookmark: str) -> None:
        """Take a bookmark. That of release 1.1.0 is a bare count, and an unreadable one is none."""
        with suppress(ValueError, TypeError):
            kept = json.loads(bookmark)
            if not isinstance(kept, list):
                self.end = End(float(kept), 1) if isfinite(kept) else None
                return
            end, self.origin, self._scale.votes, newest = kept
            self.end = End(*end)
            self._order = deque(np.frombuffer(b64decode(newest), "<u4").tolist())
            self._checksums = set(self._order)
