"""What the daemon sends over one connection, and when."""

import asyncio
import math
import time
from collections.abc import Iterable

from daq_monitor.base.findings import Finding
from daq_monitor.config.mqtt import MqttSettings
from daq_monitor.monitor.results.detail import Detail
from daq_monitor.outputs.board import Board, Posting
from daq_monitor.outputs.mqtt.link import WINDOW, Link
from daq_monitor.outputs.mqtt.messages import Message, Topics
from daq_monitor.store.outbox import Outbox

_BATCH_S = 1.0


def next_batch_size(sent: int, took_s: float) -> int:
    """Return how many waiting messages to send next. The live state waits behind them."""
    return min(2 * sent, WINDOW) if took_s < _BATCH_S else math.ceil(sent * _BATCH_S / took_s)


def _subjects(findings: Iterable[Finding]) -> list[tuple[object, ...]]:
    return [(f.kind, f.source, f.rosette, f.gauges, f.ongoing, f.material) for f in findings]


class Session:
    """A new session has sent nothing, so it restores every retained topic.

    Each turn sends the states if they are due, then a little of the outbox and of the details.
    So however slow the link and long the backlog, none of the three starves another.
    """

    def __init__(
        self,
        link: Link,
        topics: Topics,
        settings: MqttSettings,
        board: Board,
        outbox: Outbox | None,
        posting_period_s: float,
    ) -> None:
        self._link = link
        self._topics = topics
        self._settings = settings
        self._board = board
        self._outbox = outbox
        self._detail_interval_s = settings.detail_interval_s or 10 * settings.interval_s
        self._slack_s = 0.4 * min(posting_period_s, settings.interval_s)
        self._sent: Posting | None = None
        self._sent_at_s = -math.inf
        self._batch_size = 1
        self._sent_findings: tuple[Finding, ...] | None = None
        self._findings_sent_at_s = -math.inf
        self._sent_details: dict[str, tuple[Detail, float]] = {}

    async def run(self, stop: asyncio.Event, last_drain_s: float) -> None:
        """Publish until `stop`; then the last posting, and the outbox for `last_drain_s`."""
        while not stop.is_set():
            seen = self._board.posting
            if self._states_wait_s() <= 0:
                await self.send_states()
            await self._send_findings(self._detail_interval_s)
            busy = await self._send_waiting()
            busy |= await self._send_details(self._detail_interval_s)
            if not busy:
                await self._idle(seen, stop)
        await self.send_states()
        await self._send_findings(interval_s=0)
        deadline_s = time.monotonic() + last_drain_s
        while await self._send_waiting() and time.monotonic() < deadline_s:
            pass
        while await self._send_details(interval_s=0):
            pass

    async def _idle(self, seen: Posting, stop: asyncio.Event) -> None:
        wakers = [
            asyncio.create_task(self._board.newer_than(seen)),
            asyncio.create_task(stop.wait()),
        ]
        # The limit is for the outbox and the details, which can fall due with no new posting.
        try:
            await self._link.wait(*wakers, timeout_s=min(self._states_wait_s(), 1.0))
        finally:
            for waker in wakers:
                waker.cancel()

    def _states_wait_s(self) -> float:
        """Return how long until states are due. The posting nearest to that time goes at once."""
        posting, interval_s = self._board.posting, self._settings.interval_s
        if posting is self._sent:
            return math.inf
        if self._sent is None:
            return 0
        if posting.posted_monotonic_s - self._sent.posted_monotonic_s >= interval_s - self._slack_s:
            return 0
        return self._sent_at_s + interval_s + self._slack_s - time.monotonic()

    async def send_states(self) -> None:
        """Send the newest states, unless they have gone out already."""
        if self._board.posting is not self._sent:
            self._sent, self._sent_at_s = self._board.posting, time.monotonic()
            await self._link.send([self._topics.state(state) for state in self._sent.states])

    async def _send_findings(self, interval_s: float) -> None:
        """Send the findings at once if one has come or gone. A change of figures can wait."""
        posting, sent = self._board.posting, self._sent_findings
        if not posting.states or posting.findings == sent:
            return
        is_due = time.monotonic() - self._findings_sent_at_s >= interval_s
        if is_due or _subjects(posting.findings) != _subjects(sent or ()):
            self._sent_findings, self._findings_sent_at_s = posting.findings, time.monotonic()
            await self._link.send([self._topics.findings(posting.findings, posting.states[0].time)])

    async def _send_details(self, interval_s: float) -> bool:
        """Send the details of the rosette that has waited longest, if any is due."""
        now_s = time.monotonic()
        due = []
        for name, detail in self._board.posting.details.items():
            sent, sent_at_s = self._sent_details.get(name, (None, -math.inf))
            # The empty plots of a new history are not left standing for a whole interval.
            blank = sent is not None and not sent.state.cycles and detail.state.cycles > 0
            if detail is not sent and (blank or now_s - sent_at_s >= interval_s):
                due.append((sent_at_s, name, detail))
        if not due:
            return False
        _, name, detail = min(due)
        self._sent_details[name] = (detail, now_s)
        await self._link.send(self._topics.details(detail))
        return True

    async def _send_waiting(self) -> bool:
        """Send the oldest few of the outbox. They leave it only once the broker has them."""
        if self._outbox is None or not (batch := await self._outbox.pending(self._batch_size)):
            return False
        began_s = time.monotonic()
        await self._link.send([Message(self._topics.below(w.topic), w.payload) for w in batch])
        self._batch_size = next_batch_size(len(batch), time.monotonic() - began_s)
        await self._outbox.acknowledge([waiting.id for waiting in batch])
        return True
