"""The live daemon: a thread per source, one for the sweep and the store, and asyncio for links."""

import asyncio
import gc
import logging
import math
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, asynccontextmanager, suppress
from dataclasses import replace
from typing import Any, TypeVar

from daq_monitor.base.errors import DaqMonitorError
from daq_monitor.base.wording import format_number
from daq_monitor.config.load import state_folder
from daq_monitor.config.settings import Config
from daq_monitor.monitor.memory import refuse_if_too_large
from daq_monitor.outputs.board import Board
from daq_monitor.service.daemon.inbox import Inbox
from daq_monitor.service.daemon.pipeline import Pipeline, warm_up
from daq_monitor.service.daemon.systemd import tell_systemd
from daq_monitor.sources.factory import make_source
from daq_monitor.store.opening import open_store
from daq_monitor.store.store import Store

log = logging.getLogger(__name__)

T = TypeVar("T")
Publisher = Callable[[asyncio.Event], Awaitable[object]]

_SHORTEST_PERIOD_S = 0.02
_LONGEST_ATTEMPT_S = 30.0  # a driver that hangs as it opens must not keep the others unpublished
_PROMPT_S = 0.12  # a turn quicker than this is not worth splitting in two
_HEAD_START = 1.5  # times the last turn's work
_SHORTEST_TICK_S, _LONGEST_TICK_S = 0.1, 0.25  # between the deliveries of a fast source
_DELIVERY_S = 0.01  # from a tick until the sources have decoded their rows


def commit_period_s(config: Config) -> float:
    """Return the time between commits: a whole fraction of that between publications."""
    longest_s = config.store.commit_interval_s
    interval_s = config.mqtt.interval_s if config.mqtt else longest_s
    return max(interval_s / math.ceil(interval_s / longest_s - 1e-9), _SHORTEST_PERIOD_S)


class Daemon:
    """One run of one configuration."""

    board: Board
    """Valid once `ready` is set, like `web_url`."""

    def __init__(self, config: Config) -> None:
        self.ready = asyncio.Event()
        self.web_url: str | None = None
        self.warmed_up = False
        """Until then it has written nothing, and the process may simply end."""
        self._config = config
        self._period_s = commit_period_s(config)
        self._tick_s = self._period_s / math.ceil(self._period_s / _LONGEST_TICK_S - 1e-9)
        self._inbox = Inbox(config)
        refuse_if_too_large(config)
        tick_s = self._tick_s if self._tick_s >= _SHORTEST_TICK_S else 0.0
        self._sources = [make_source(config, name, tick_s) for name in config.sources]
        self._counting_thread = ThreadPoolExecutor(1, "sweep")
        self._broker_was_down = False

    async def run(self, stop: asyncio.Event) -> None:
        """Count until `stop` is set, then store and publish the rest. Any crash is raised here."""
        # The thread ends first, so even a cancelled run finishes its commit before it unlocks.
        with ExitStack() as opened, self._counting_thread:
            store = await self._in_counting_thread(
                opened.enter_context, open_store(self._config, self._warm_up)
            )
            pipeline = await self._in_counting_thread(Pipeline, store, self._inbox, self._period_s)
            self.board = Board(pipeline.posting({}))
            try:
                async with self._serving_web(store):
                    await self._measure(store, pipeline, self._publisher(store), stop)
            except DaqMonitorError:
                if not self.ready.is_set():  # a port in use, say, which is no crash
                    await self._in_counting_thread(store.finish)
                raise
            await self._in_counting_thread(store.finish)
            pipeline.log_events()
            log.info("Stopped. %s", self._summary())

    def _warm_up(self) -> None:
        warm_up(self._config)
        gc.freeze()  # so that no later collection searches the libraries' many objects
        self.warmed_up = True

    @asynccontextmanager
    async def _serving_web(self, store: Store) -> AsyncIterator[None]:
        if not self._config.web:
            yield
            return
        from daq_monitor.outputs.web.output import WebOutput

        web = WebOutput(self._config, self.board)
        store.engine.stress_listeners.append(web.on_stress)
        async with web.serving() as self.web_url:
            yield

    async def _measure(
        self, store: Store, pipeline: Pipeline, publish: Publisher, stop: asyncio.Event
    ) -> None:
        counted = asyncio.Event()
        for source in self._sources:
            bookmarks = store.engine.bookmarks_to_resume(source.name)
            source.start(self._inbox.deliver, self._inbox.notify, bookmarks)
        link = asyncio.create_task(self._link(publish, counted))
        try:
            await self._count_until(stop, link, store, pipeline)
            tell_systemd("STOPPING=1")
            await self._stop_sources()
            await self._commit(pipeline, final=True)
        finally:
            await self._stop_sources()
            counted.set()
            await link
        if not stop.is_set():
            raise DaqMonitorError("the link to the broker ended unasked. All samples are stored")

    def _publisher(self, store: Store) -> Publisher:
        if not self._config.mqtt:
            return asyncio.Event.wait
        from daq_monitor.outputs.mqtt import MqttOutput

        return MqttOutput(self._config, self.board, store.outbox).run

    async def _link(self, publish: Publisher, counted: asyncio.Event) -> None:
        """Go online once every source has been tried."""
        deadline_s = time.monotonic() + _LONGEST_ATTEMPT_S
        for source in self._sources:
            await asyncio.to_thread(source.attempted.wait, deadline_s - time.monotonic())
        self.board.post(replace(self.board.posting, sources_up=self._sources_up()))
        dashboard = f" The dashboard is at {self.web_url}" if self.web_url else ""
        site, folder = self._config.site, state_folder(self._config)
        log.info(
            "Running as '%s', with its state in %s. %s%s", site, folder, self._summary(), dashboard
        )
        tell_systemd("READY=1")
        self.ready.set()
        await publish(counted)

    async def _count_until(
        self, stop: asyncio.Event, link: asyncio.Task[None], store: Store, pipeline: Pipeline
    ) -> None:
        """Commit on a fixed grid, just after the sources have delivered.

        Large batches are cheap, and lateness only makes them larger.
        """
        due_s, busy_s = time.monotonic(), 0.0
        while not link.done():
            due_s = max(due_s + self._period_s, time.monotonic())
            due_s = round((due_s - _DELIVERY_S) / self._tick_s) * self._tick_s + _DELIVERY_S
            ahead_s = 0.0
            if pipeline.commands:
                await self._in_counting_thread(pipeline.commands.prepare_until, due_s)
            if busy_s > _PROMPT_S:  # count most of it beforehand, so that the posting is prompt
                await _sleep_until(due_s - _HEAD_START * busy_s, stop)
                began_s = time.monotonic()
                await self._in_counting_thread(pipeline.count)
                ahead_s = time.monotonic() - began_s
            await _sleep_until(due_s, stop)
            if stop.is_set():
                return
            began_s = time.monotonic()
            await self._commit(pipeline)
            busy_s = ahead_s + time.monotonic() - began_s
            await self._in_counting_thread(store.checkpoint_if_due)
            tell_systemd("WATCHDOG=1")  # only on real progress, so that a hang ends in a restart
            tell_systemd(f"STATUS={store.fault or self._summary()}")

    async def _commit(self, pipeline: Pipeline, final: bool = False) -> None:
        # A link that is only just connecting is no outage.
        is_down = self.ready.is_set() and self.board.broker_up is False
        outage, self._broker_was_down = is_down and self._broker_was_down, is_down
        up = self.board.posting.sources_up if final else self._sources_up()
        self.board.post(await self._in_counting_thread(pipeline.commit, dict(up), outage, final))

    async def _stop_sources(self) -> None:
        self._inbox.stop_waiting()
        await asyncio.gather(*(asyncio.to_thread(source.stop) for source in self._sources))

    async def _in_counting_thread(self, work: Callable[..., T], *arguments: Any) -> T:
        return await asyncio.wrap_future(self._counting_thread.submit(work, *arguments))

    def _sources_up(self) -> dict[str, bool]:
        return {source.name: source.up for source in self._sources}

    def _summary(self) -> str:
        worst = max(self.board.posting.states, key=lambda s: s.damage / s.allowed_damage)
        return (
            f"Greatest damage: {format_number(worst.damage)} at '{worst.rosette}', "
            f"after {format_number(worst.samples)} samples."
        )


async def _sleep_until(due_s: float, stop: asyncio.Event) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(due_s - time.monotonic()):
            await stop.wait()
