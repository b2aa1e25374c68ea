"""Where the daemon posts its newest results, and where every output reads them."""

import asyncio
import time
from collections.abc import Mapping
from dataclasses import dataclass, field

from daq_monitor.base.findings import Finding
from daq_monitor.monitor.results.detail import Detail
from daq_monitor.monitor.results.events import Event
from daq_monitor.monitor.results.state import State


@dataclass(frozen=True)
class Posting:
    """Results whose data is already on disk, and which may therefore be shown."""

    states: tuple[State, ...]
    details: Mapping[str, Detail]
    """By rosette. They may be a few seconds older than `states`."""
    findings: tuple[Finding, ...] = ()
    events: tuple[Event, ...] = ()
    """The latest hundred, oldest first."""
    sources_up: Mapping[str, bool] = field(default_factory=dict)
    store_ok: bool = True
    """False while the disk takes no writes. `states` are then the last that it took."""
    posted_monotonic_s: float = field(default_factory=time.monotonic)


class Board:
    """Holds only the newest posting, so a slow reader delays nobody. Use it on the event loop."""

    def __init__(self, posting: Posting) -> None:
        self.posting = posting
        self.broker_up: bool | None = None
        """None where no broker is configured."""
        self._changed = asyncio.Event()

    def post(self, posting: Posting) -> None:
        self.posting = posting
        self._changed.set()
        self._changed = asyncio.Event()

    async def newer_than(self, seen: Posting | None) -> Posting:
        while self.posting is seen:
            await self._changed.wait()
        return self.posting
