"""Subscribes to one topic. It never publishes."""

import ssl
import time
from datetime import UTC, tzinfo
from typing import Any

import numpy as np
from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from daq_monitor.base.findings import finding
from daq_monitor.config.broker_access import read_access
from daq_monitor.config.sources import MqttSourceSettings
from daq_monitor.sources.driver import READ_S, Driver, Rows
from daq_monitor.sources.fast_lines import read_plain
from daq_monitor.sources.faults import SourceFault, action_for
from daq_monitor.sources.mqtt.order import MessageOrder
from daq_monitor.sources.mqtt.payloads import BadMessage, PayloadDecoder

_MOST_COMPLAINTS = 10


class MqttDriver(Driver[MqttSourceSettings]):
    def __init__(self, settings: MqttSourceSettings, zone: tzinfo = UTC) -> None:
        super().__init__(settings)
        self._access = read_access(settings, table="")
        self._decoder, self._order = PayloadDecoder(settings, zone), MessageOrder(settings)
        self._refusal: str | None = None
        self._complaint: str | None = None
        self._complaints: set[str] = set()
        read_plain(b"", 1)  # Compile now, rather than while rows wait.

    @property
    def counts_outages(self) -> bool:
        return self._order.is_following

    @property
    def holds_rows(self) -> bool:
        return self._order.holds_rows

    def resume(self, bookmark: str) -> None:
        self._order.memory.resume(bookmark)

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
        if not self._order.ready:
            deadline_s = time.monotonic() + READ_S
            while (asked_s := time.monotonic()) < deadline_s:
                self._serve("dropped the connection")
            self._order.expire(asked_s)
            self._report_late()
        return self._order.ready.pop() or self._no_rows()

    def held_rows(self) -> list[Rows]:
        self._order.flush(time.monotonic())
        self._report_late()
        return [*iter(self._order.ready.pop, None), self._no_rows()]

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
            values, counts = self._decoder.decode(bytes(message.payload))
        except Exception as error:
            if action_for(error, "input") != "skip":
                raise
            reason = error.reason if isinstance(error, BadMessage) else "it cannot be read"
            self._set_aside(reason, str(error))
            if self._order.has_counts:  # The next count shows what it held.
                return
            values, counts = np.full((1, len(self.settings.channels)), np.nan), np.empty(0)
        self._order.take(values, counts, time.monotonic())

    def _no_rows(self) -> Rows:
        return Rows(np.empty((0, len(self.settings.channels))))

    def _report_late(self) -> None:
        for reason in self._order.set_aside:
            self._set_aside(reason, reason)
        self._order.set_aside.clear()

    def _set_aside(self, reason: str, in_detail: str) -> None:
        self.findings.append(finding("set-aside", text=f"a message is not counted: {reason}"))
        self._complaint = f"a message is not counted: {in_detail}"
        if len(self._complaints) < _MOST_COMPLAINTS:
            self._complaints.add(self._complaint)
            self.notes.append(self._complaint)
