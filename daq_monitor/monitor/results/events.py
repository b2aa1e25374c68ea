"""Things that happened, which a person may need to know about."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal
from uuid import uuid4

from daq_monitor.base.findings import Finding
from daq_monitor.base.kinds import KINDS
from daq_monitor.base.wording import utc_stamp

Severity = Literal["info", "warning", "alarm"]

MAX_WAITING_EVENTS = 1000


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

    def announce(
        self, found: Finding, unix_s: float | None, message: str = "", **about: Any
    ) -> None:
        """Raise the event of a finding's kind. Its message is the finding's text, unless given."""
        channel = found.gauges[0] if found.gauges else None
        about = {"rosette": found.rosette, "source": found.source, "channel": channel} | about
        severity = about.pop("severity", "warning")
        self.add(KINDS[found.kind].event or "", severity, message or found.text, unix_s, **about)

    def take(self) -> list[Event]:
        events, self._waiting = self._waiting, []
        if self._dropped:
            message = f"{self._dropped} events were dropped, since too many came at once"
            events.append(
                Event(site=self._site, kind="events-dropped", severity="warning", message=message)
            )
            self._dropped = 0
        return events
