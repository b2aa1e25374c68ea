"""`replay --publish`: a log's results on the daemon's topics, at a chosen pace."""

import asyncio
import json
import logging
import math
import threading
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from typing import Self
from uuid import uuid4

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.base.block import Block
from daq_monitor.base.errors import DaqMonitorError, InputError
from daq_monitor.config.broker_access import read_access
from daq_monitor.config.settings import Config
from daq_monitor.monitor.engine import Engine
from daq_monitor.monitor.results.events import Event
from daq_monitor.outputs.board import Board, Posting
from daq_monitor.outputs.mqtt.link import LinkFault, connect
from daq_monitor.outputs.mqtt.messages import Topics
from daq_monitor.outputs.mqtt.session import Session
from daq_monitor.store.outbox import EVENTS_TOPIC, StoredOutbox

log = logging.getLogger(__name__)

_MAX_WAITING_EVENTS = 10_000
_RETRY_S = 0.5
_PATIENCE_S = 30.0  # for a broker that is away when the replay ends
_LONGEST_PIECE_S = 0.1  # of the wall clock


class ReplayPublisher:
    """Publishes from a thread of its own, so the replay waits for the broker only at each end.

    Without `retain` it leaves a live daemon's retained topics, and its status, as they are.
    """

    def __init__(self, config: Config, speed: float | None = None, retain: bool = False) -> None:
        if config.mqtt is None:
            raise InputError(
                "--publish needs a broker. Give -c a configuration with an [mqtt] table, "
                'such as url = "mqtt://127.0.0.1:1883"'
            )
        if speed is not None and not 0 < speed < math.inf:
            raise InputError(f"--speed must be above 0, not {speed:g}. 1 is real time")
        self._config, self._settings, self._speed = config, config.mqtt, speed
        self._topics = Topics(config.site, retain)
        self._access = read_access(config.mqtt)
        self._board = Board(Posting((), {}))
        self._outbox = StoredOutbox((), _MAX_WAITING_EVENTS)
        self._dropped_events = 0
        self._posted_s = -math.inf
        self._stop = asyncio.Event()
        self._connected: Future[None] = Future()

    def __enter__(self) -> Self:
        """Connect, or raise DaqMonitorError before any work is done."""
        self._loop = asyncio.SelectorEventLoop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="mqtt", daemon=True)
        self._thread.start()
        self._sending = asyncio.run_coroutine_threadsafe(self._keep_connected(), self._loop)
        try:
            wait([self._connected, self._sending], return_when=FIRST_COMPLETED)
            if self._sending.done():
                self._sending.result()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        asyncio.run_coroutine_threadsafe(_end_other_tasks(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def paced(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """Yield the rows in short pieces, each when its time has come. Gaps take no time."""
        if self._speed is None:
            yield from blocks
            return
        piece_s = min(_LONGEST_PIECE_S, self._settings.interval_s)
        began_s = time.monotonic()
        due_s: dict[str, float] = {}
        for block in blocks:
            if not block.rows:
                yield block
                continue
            ends_s = due_s.get(block.source, 0.0) + np.cumsum(self._steps_s(block)) / self._speed
            due_s[block.source] = float(ends_s[-1])
            start = 0
            while start < block.rows:
                stop = int(np.searchsorted(ends_s, ends_s[start] + piece_s, side="right"))
                time.sleep(max(0.0, began_s + float(ends_s[stop - 1]) - time.monotonic()))
                yield block.part(start, stop)
                start = stop

    def publish(self, engine: Engine, events: Iterable[Event], final: bool = False) -> None:
        """Send the states. With `final`, wait until the broker has all, or raise an error."""
        waiting = [self._outbox.number(EVENTS_TOPIC, json.dumps(e.as_dict())) for e in events]
        self._dropped_events += self._outbox.add(waiting)
        self._outbox.take_removed()  # there is no table to delete them from
        if final or time.monotonic() - self._posted_s >= self._settings.interval_s:
            self._posted_s = time.monotonic()
            details = {name: engine.detail(name) for name in engine.rosettes}
            states = tuple(detail.state for detail in details.values())
            posting = Posting(states, details, tuple(engine.findings(details=details)))
            self._loop.call_soon_threadsafe(self._board.post, posting)
        if final:
            self._loop.call_soon_threadsafe(self._stop.set)
            try:
                self._sending.result()
            except LinkFault as fault:
                raise DaqMonitorError(f"the final state was not published: {fault}") from fault
            if self._dropped_events:
                log.warning("%d events came too fast to be published", self._dropped_events)

    def _steps_s(self, block: Block) -> Floats:
        if block.steps_s is not None:
            return block.steps_s
        source = self._config.sources.get(block.source)
        if rate_hz := block.rate_hz or (source and source.rate_hz):
            return np.full(block.rows, 1 / rate_hz)
        raise InputError("--speed needs the sampling rate, which this log lacks. Add --rate HZ")

    async def _keep_connected(self) -> None:
        give_up_s = math.inf
        while True:
            try:
                return await self._send()
            except LinkFault as fault:
                if self._stop.is_set():
                    give_up_s = min(give_up_s, time.monotonic() + _PATIENCE_S)
                if not self._connected.done() or time.monotonic() > give_up_s:
                    raise
                if self._board.broker_up:
                    log.warning("%s. The replay goes on, and so do attempts to connect", fault)
                self._board.broker_up = False
            await asyncio.sleep(_RETRY_S)

    async def _send(self) -> None:
        settings, topics = self._settings, self._topics
        # With the daemon's own id, the broker would throw the daemon out.
        client_id = f"{settings.client_id or 'daq-monitor'}-replay-{uuid4().hex[:8]}"
        will = topics.status(online=False) if topics.retain else None
        async with connect(settings, self._access, client_id, will) as link:
            self._board.broker_up = True
            if not self._connected.done():
                self._connected.set_result(None)
            if will:
                await link.send([topics.status(online=True)])
            session = Session(link, topics, settings, self._board, self._outbox, math.inf)
            await session.run(self._stop, last_drain_s=math.inf)
            if will:
                await link.send([will])


async def _end_other_tasks() -> None:
    for task in asyncio.all_tasks() - {asyncio.current_task()}:
        task.cancel()
        with suppress(asyncio.CancelledError, LinkFault):
            await task
