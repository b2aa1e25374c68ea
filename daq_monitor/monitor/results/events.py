"""Things that happened, which a person may need to know about."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any, Literal
from uuid import uuid4

from daq_monitor.base.arrays import Floats
from daq_monitor.base.wording import utc_stamp

Severity = Literal["info", "warning", "alarm"]

MAX_WAITING_EVENTS = 1000
_SHORTEST_PAUSE_S, _LONGEST_PAUSE_S = 10.0, 3600.0


@dataclass(frozen=True, kw_only=True)
class Event:
    """The payload of the `events` topic. Keys and types never vary; what does not apply is None."""

    schema: int = 1
    id: str = field(default_factory=lambda: uuid4().hex)
    """Unique, so that a subscriber can drop an event that is delivered twice."""
    time: str = field(default_factory=utc_stamp)
    site: str
    kind: str
    severity: Severity
    message: str
    rosette: str | None = None
    source: str | None = None
    channel: str | None = None

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)


class EventQueue:
    """Events that wait to be taken. Past a limit the oldest are dropped, and alarms last."""

    def __init__(self, site: str) -> None:
        self._site = site
        self._waiting: list[Event] = []
        self._dropped = 0

    def add(
        self, kind: str, severity: Severity, message: str, unix_s: float | None = None, **about: Any
    ) -> None:
        """`about` names the rosette, source or channel. Without `unix_s`, it happened now."""
        if len(self._waiting) >= MAX_WAITING_EVENTS:
            lesser = (i for i, event in enumerate(self._waiting) if event.severity != "alarm")
            del self._waiting[next(lesser, 0)]
            self._dropped += 1
        time = utc_stamp(unix_s)
        self._waiting.append(
            Event(
                site=self._site, time=time, kind=kind, severity=severity, message=message, **about
            )
        )

    def take(self) -> list[Event]:
        events, self._waiting = self._waiting, []
        if self._dropped:
            message = f"{self._dropped} events were dropped, since too many came at once"
            events.append(
                Event(site=self._site, kind="events-dropped", severity="warning", message=message)
            )
            self._dropped = 0
        return events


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
