"""The daemon's MQTT output: it keeps a connection up for as long as the daemon runs."""

import asyncio
import logging
import random
import time
from contextlib import suppress
from dataclasses import replace

from daq_monitor.base.errors import InputError
from daq_monitor.config.broker_access import read_access
from daq_monitor.config.settings import Config
from daq_monitor.outputs.board import Board
from daq_monitor.outputs.mqtt.home_assistant import discovery_messages
from daq_monitor.outputs.mqtt.link import LinkFault, connect
from daq_monitor.outputs.mqtt.messages import Topics
from daq_monitor.outputs.mqtt.session import Session
from daq_monitor.store.outbox import Outbox

log = logging.getLogger(__name__)

_FIRST_RETRY_S = 0.5
_LONGEST_RETRY_S = 10.0
_LONGEST_RETRY_IF_REFUSED_S = 60.0  # a TLS handshake costs kilobytes of a metered link
_STEADY_AFTER_S = 2.0
_SHUTDOWN_S = 3.0
_LAST_DRAIN_S = 1.0  # the rest of the outbox stays on disk for the next start


class MqttOutput:
    """Publishes the board and the outbox. Nothing that the broker does can hold up the daemon.

    Raises InputError for a password or a certificate that cannot be read.
    """

    def __init__(self, config: Config, board: Board, outbox: Outbox | None) -> None:
        if config.mqtt is None:
            raise ValueError("the configuration has no [mqtt] table")
        self._config = config
        self._settings = config.mqtt
        self._board = board
        self._outbox = outbox
        self._topics = Topics(config.site)
        self._access = read_access(config.mqtt)
        self._logged: set[str] = set()

    async def run(self, stop: asyncio.Event) -> None:
        """Publish until `stop`. The last posting and `offline` then get a few seconds to go out."""
        publishing = asyncio.create_task(self._keep_connected(stop))
        stopped = asyncio.create_task(stop.wait())
        try:
            await asyncio.wait([publishing, stopped], return_when=asyncio.FIRST_COMPLETED)
            await asyncio.wait([publishing], timeout=_SHUTDOWN_S)
        finally:
            stopped.cancel()
            publishing.cancel()
            await asyncio.wait([publishing])
        if not publishing.cancelled():
            publishing.result()

    async def _keep_connected(self, stop: asyncio.Event) -> None:
        retry_s = _FIRST_RETRY_S
        while True:
            last_try, began_s = stop.is_set(), time.monotonic()
            try:
                return await self._publish_as_allowed(stop)
            except LinkFault as fault:
                if last_try:
                    return None
                if not self._logged and time.monotonic() - began_s >= _STEADY_AFTER_S:
                    retry_s = _FIRST_RETRY_S
                self._board.broker_up = False
                self._log_fault(fault)
                refused = fault.refused
            await _pause(retry_s, stop)
            retry_s = min(2 * retry_s, _LONGEST_RETRY_IF_REFUSED_S if refused else _LONGEST_RETRY_S)
            if refused:
                with suppress(InputError):  # somebody may have renewed the files
                    self._access = await asyncio.to_thread(read_access, self._settings)

    async def _publish_as_allowed(self, stop: asyncio.Event) -> None:
        # A broker that was only just starting hangs up too, so it gets a second chance.
        for topics in (self._topics, self._topics, replace(self._topics, retain=False)):
            try:
                await self._publish(stop, topics)
                return
            except LinkFault as fault:
                if not (fault.hung_up and topics.retain):
                    raise

    async def _publish(self, stop: asyncio.Event, topics: Topics) -> None:
        settings = self._settings
        client_id = settings.client_id or f"daq-monitor-{topics.site}"
        offline = topics.status(online=False)
        async with connect(settings, self._access, client_id, will=offline) as link:
            log.info("Connected to MQTT broker %s", settings.url)
            if not topics.retain:
                log.warning(
                    "The broker retains no messages, so a new subscriber must wait for the next "
                    "state. To keep the last one, allow retained messages on the broker"
                )
            self._logged.clear()
            self._board.broker_up = True
            await link.send([topics.status(online=True)])
            period_s = self._config.store.commit_interval_s
            session = Session(link, topics, settings, self._board, self._outbox, period_s)
            await session.send_states()
            if settings.home_assistant:
                sensors = discovery_messages(self._config, settings.home_assistant_prefix)
                await link.send([replace(each, retain=topics.retain) for each in sensors])
            await session.run(stop, _LAST_DRAIN_S)
            await link.send([offline])

    def _log_fault(self, fault: LinkFault) -> None:
        """Log one line for an outage, and another only if it turns out to need a person."""
        if not self._logged or (fault.refused and str(fault) not in self._logged):
            log.warning("%s. Counting goes on, and so do attempts to connect", fault)
        self._logged.add(str(fault))


async def _pause(longest_s: float, stop: asyncio.Event) -> None:
    """Wait up to `longest_s`. The jitter keeps a fleet from coming back all at once."""
    with suppress(TimeoutError):
        async with asyncio.timeout(longest_s * random.uniform(0.75, 1)):
            await stop.wait()
