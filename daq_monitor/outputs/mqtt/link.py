"""One connection to the broker, and its faults in plain words."""

import asyncio
import socket
import ssl
from collections.abc import AsyncIterator, Iterable, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager, suppress
from typing import Any

import aiomqtt

from daq_monitor.base.errors import DaqMonitorError
from daq_monitor.config.broker_access import Access
from daq_monitor.config.mqtt import MqttSettings
from daq_monitor.outputs.mqtt.client import Client
from daq_monitor.outputs.mqtt.messages import Message

WINDOW = 20
"""How many messages may await their acknowledgement at once."""

_BAD_LOGIN = (134, 135)  # reason codes: a bad name or password, and not authorised
_DROPPED = "dropped the connection or stopped answering"


class LinkFault(DaqMonitorError):
    """The broker cannot be used just now."""

    def __init__(
        self, settings: MqttSettings, reason: str, *, refused: bool = False, hung_up: bool = False
    ) -> None:
        super().__init__(f"MQTT broker {settings.url} {reason}")
        self.refused = refused
        """It is the login or a certificate, which waiting will not mend."""
        self.hung_up = hung_up
        """The broker ended the login without a reason, as it does if it retains no messages."""


class Link:
    """Sends with QoS 1. Every method raises LinkFault as soon as the connection is lost."""

    def __init__(self, settings: MqttSettings, client: Client) -> None:
        self._settings = settings
        self._client = client
        self.received: asyncio.Queue[aiomqtt.Message] = asyncio.Queue(1000)
        self.lost = asyncio.create_task(self._listen())
        """Done once the connection is gone."""

    async def send(self, messages: Sequence[Message]) -> None:
        """Send in order, and return when the broker has acknowledged every one."""
        for start in range(0, len(messages), WINDOW):
            await self._confirm(
                asyncio.create_task(self._client.publish(m.topic, m.payload, 1, m.retain))
                for m in messages[start : start + WINDOW]
            )

    async def subscribe(self, topics: str) -> None:
        """Have messages put in `received`."""
        await self._confirm([asyncio.create_task(self._client.subscribe(topics, 1))])

    async def wait(self, *wakers: asyncio.Future[Any], timeout_s: float | None = None) -> None:
        """Wait until one of `wakers` is done, or the time is up."""
        await asyncio.wait(
            [self.lost, *wakers], timeout=timeout_s, return_when=asyncio.FIRST_COMPLETED
        )
        if self.lost.done():
            raise LinkFault(self._settings, _DROPPED)

    async def _confirm(self, requests: Iterable[asyncio.Task[Any]]) -> None:
        # The limit is on each answer, not on all, so that a slow link is not taken for a dead one.
        requests = list(requests)
        try:
            for request in requests:
                if not request.done():
                    await self.wait(request, timeout_s=self._settings.timeout_s)
                if not request.done():
                    raise _no_answer(self._settings)
                with _in_plain_words(self._settings, self._client):
                    request.result()
        finally:
            for request in requests:
                if not request.cancel() and not request.cancelled():
                    request.exception()

    async def _listen(self) -> None:
        # Even with no subscription, this is what notices a lost connection first.
        with suppress(aiomqtt.MqttError):
            async for message in self._client.messages:
                await self.received.put(message)


@asynccontextmanager
async def connect(
    settings: MqttSettings, access: Access, client_id: str, will: Message | None = None
) -> AsyncIterator[Link]:
    """Connect, or raise LinkFault. Unless the block ends normally, the broker sends the will."""
    client = Client(
        settings.host,
        settings.port,
        identifier=client_id,
        username=settings.username,
        password=access.password,
        tls_context=access.tls,
        keepalive=settings.keepalive_s,
        will=will and aiomqtt.Will(will.topic, will.payload, 1, will.retain),
        max_inflight_messages=WINDOW,
        max_queued_incoming_messages=1000,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
    )
    try:
        with _in_plain_words(settings, client):
            async with asyncio.timeout(settings.timeout_s):
                await client.__aenter__()
        link = Link(settings, client)
        try:
            yield link
        finally:
            link.lost.cancel()
        with suppress(aiomqtt.MqttError, TimeoutError):
            async with asyncio.timeout(1):
                await client.__aexit__(None, None, None)
    finally:
        client.drop()


@contextmanager
def _in_plain_words(settings: MqttSettings, client: Client) -> Iterator[None]:
    try:
        yield
    except TimeoutError as error:
        raise _no_answer(settings) from error
    except aiomqtt.MqttError as error:
        raise _explain(settings, error, client.last_error.text) from error


def _no_answer(settings: MqttSettings) -> LinkFault:
    return LinkFault(settings, "does not answer")


def _explain(settings: MqttSettings, error: aiomqtt.MqttError, logged: str) -> LinkFault:
    cause = error.__context__
    if isinstance(error, aiomqtt.exceptions.MqttConnectError):
        if error.rc in _BAD_LOGIN:
            reason = "refused the login. Check mqtt.username and the password"
            return LinkFault(settings, reason, refused=True)
        return LinkFault(settings, f"refused the connection ({error.rc})")
    if isinstance(cause, ssl.SSLCertVerificationError):
        reason = (
            f"has a certificate that is not trusted ({cause.verify_message.rstrip('.')}). "
            "Check mqtt.ca_file, the host in mqtt.url, and this computer's clock"
        )
        return LinkFault(settings, reason, refused=True)
    if any(alert in f"{logged} {cause}" for alert in ("ALERT_CERTIFICATE", "_CA]", "BAD_CERT")):
        reason = "wants a client certificate that it trusts. Check mqtt.cert_file"
        return LinkFault(settings, reason, refused=True)
    if isinstance(cause, TimeoutError):
        return _no_answer(settings)
    if isinstance(cause, OSError) and not isinstance(cause, ssl.SSLError | ConnectionResetError):
        reason = f"cannot be reached ({cause.strerror or cause})"
        return LinkFault(settings, f"{reason}. Check mqtt.url, and that the broker is running")
    if isinstance(error, aiomqtt.MqttCodeError):
        return LinkFault(settings, _DROPPED)
    hint = (
        "that this port speaks TLS, and whether it wants a client certificate (mqtt.cert_file)"
        if settings.tls
        else "that this port speaks MQTT, and whether it wants TLS (mqtts://)"
    )
    return LinkFault(settings, f"hung up before the login. Check {hint}", hung_up=True)
