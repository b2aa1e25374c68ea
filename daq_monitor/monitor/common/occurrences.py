"""How often something has happened, and when."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from daq_monitor.base.arrays import Floats
from daq_monitor.base.wording import utc_stamp

_SHORTEST_PAUSE_S, _LONGEST_PAUSE_S = 10.0, 3600.0


@dataclass
class Throttle:
    """Spaces out the events of one cause, ever further while it lasts. It runs on measured time."""

    next_s: float = 0.0
    pause_s: float = 0.0

    def allows(self, now_s: float) -> bool:
        if now_s < self.next_s:
            return False
        lasting = now_s < self.next_s + self.pause_s
        self.pause_s = min(2 * self.pause_s, _LONGEST_PAUSE_S) if lasting else _SHORTEST_PAUSE_S
        self.next_s = float(now_s) + self.pause_s
        return True

    def select(self, times_s: Floats) -> Iterator[int]:
        """Return the indices of the times that get an event. The times must be rising."""
        while (index := int(times_s.searchsorted(self.next_s))) < len(times_s):
            self.allows(times_s[index])
            yield index


@dataclass
class Occurrences:
    count: int = 0
    first_unix_s: float | None = None
    last_unix_s: float | None = None
    largest_microstrain: float | None = None
    """The size that lay furthest from zero, for the kinds that have one."""
    words: list[str] = field(default_factory=list)
    """What its sentence needs besides, such as the latest times."""
    throttle: Throttle = field(default_factory=Throttle)

    def add(self, count: int, first_unix_s: float | None, last_unix_s: float | None) -> None:
        if not self.count:
            self.first_unix_s = first_unix_s
        self.count += count
        self.last_unix_s = last_unix_s or self.last_unix_s

    def when(self) -> dict[str, Any]:
        """Return the fields of a finding that say when it happened, and how often."""
        first, last = (s and utc_stamp(s) for s in (self.first_unix_s, self.last_unix_s))
        return {"first": first, "last": last, "count": max(self.count, 1)}
