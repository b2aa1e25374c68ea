"""Subscribes to one topic. It never publishes."""

import ssl
import time
from typing import Any

import numpy as np
from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from daq_monitor.config.broker_access import read_access
from daq_monitor.config.sources import MqttSourceSettings
from daq_monitor.sources.driver import READ_S, Driver, Rows
from daq_monitor.sources.fast_lines import read_plain
from daq_monitor.sources.faults import SourceFault, action_for
from daq_monitor.sources.mqtt.order import MessageOrder
from daq_monitor.sources.mqtt.payloads import PayloadDecoder

_MOST_COMPLAINTS = 10


class MqttDriver(Driver[MqttSourceSettings]):
    def __init__(self, settings: MqttSourceSettings) -> None:
        super().__init__(settings)
        self._access = read_access(settings, table="")
        self._decoder, self._order = PayloadDecoder(settings), MessageOrder(settings)
        self._arrived: list[Rows] = []
        self._refusal: str | None = None
        self._complaint: str | None = None
        self._complaints: set[str] = set()
        read_plain(b"", 1)  # Compile now, rather than while rows wait.

    @property
    def counts_outages(self) -> bool:
        return self._order.is_following

    @property
    def bookmark(self) -> str | None:
        return None if self._order.last is None else repr(self._order.last)

    def resume(self, bookmark: str) -> None:
        self._order.last = float(bookmark)

    def open(self) -> None:
        settings = self.settings
        self._refusal, self._is_subscribed = None, False
        client = self._client = Client(CallbackAPIVersion.VERSION2, settings.client_id or "")
        client.connect_timeout = settings.timeout_s
        client.on_connect, client.on_subscribe = self._connected, self._subscribed
        client.on_message = self._received
        if settings.username:
            client.username_pw_set(settings.username, self._access.password)
        if self._access.tls:
            client.tls_set_context(self._access.tls)
        self._held.callback(client.disconnect)
        try:
            client.connect(settings.host, settings.port, settings.keepalive_s)
        except ssl.SSLError as error:
            raise self._fault(
                f"fails at TLS ({error.reason}). Check ca_file and cert_file"
            ) from error
        except OSError as error:
            reason = f"cannot be reached ({error.strerror or error})"
            raise self._fault(f"{reason}. Check `url`, and that it is running") from error
        deadline_s = time.monotonic() + settings.timeout_s
        while not self._is_subscribed:
            if time.monotonic() > deadline_s:
                raise self._fault("does not answer")
            self._serve("hung up before the login. Check whether it wants TLS (mqtts://)")

    def read(self) -> Rows:
        deadline_s = time.monotonic() + READ_S
        while time.monotonic() < deadline_s:
            self._serve("dropped the connection")
        arrived, self._arrived = self._arrived, []
        lost: dict[int, int] = {}
        start = 0
        for rows in arrived:
            lost |= {start + row: missing for row, missing in rows.lost.items()}
            start += len(rows.values)
        values = [np.empty((0, len(self.settings.channels))), *(rows.values for rows in arrived)]
        return Rows(np.vstack(values), lost, any(rows.interrupted for rows in arrived))

    def diagnosis(self) -> str | None:
        return self._complaint or f"nothing is published on '{self.settings.topic}'. Check `topic`"

    def _serve(self, if_lost: str) -> None:
        if self._client.loop(READ_S) or self._refusal:
            raise self._fault(self._refusal or if_lost)

    def _fault(self, reason: str) -> SourceFault:
        return SourceFault(f"MQTT broker {self.settings.url} {reason}")

    def _connected(self, client: Client, _data: Any, _flags: Any, code: Any, _more: Any) -> None:
        if code.is_failure:
            self._refusal = f"refused the login ({code}). Check `username` and the password"
        else:
            client.subscribe(self.settings.topic, qos=1)

    def _subscribed(self, _client: Client, _data: Any, _id: int, codes: Any, _more: Any) -> None:
        self._is_subscribed = True
        if codes[0].is_failure:
            self._refusal = "does not let this user read `topic`"

    def _received(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        if message.retain or not message.payload:  # it is old, and comes again at each connection
            return
        try:
            self._arrived.append(self._order.take(*self._decoder.decode(bytes(message.payload))))
        except Exception as reason:
            if action_for(reason, "input") != "skip":
                raise
            self._complaint = f"a message is not counted: {reason}"
            if len(self._complaints) < _MOST_COMPLAINTS:
                self._complaints.add(self._complaint)
                self.notes.append(self._complaint)
            if not self.counts_outages:  # or else the next count shows what it held
                self._arrived.append(Rows(np.full((1, len(self.settings.channels)), np.nan)))
