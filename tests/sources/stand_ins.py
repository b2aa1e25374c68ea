"""Loggers that write to a folder or publish to a broker, and are driven like an emulator."""

import json
from contextlib import ExitStack

import numpy as np
from paho.mqtt import publish

from tests.broker import Broker
from tools.emulators.base import Emulator


class FolderLogger(Emulator):
    def __init__(self, settings, folder):
        super().__init__(settings, path=folder)
        self._folder, self._away, self._files = folder, folder.with_name("away"), 0
        folder.mkdir()

    def plug(self):
        self._away.rename(self._folder)

    def unplug(self):
        if self._folder.exists():
            self._folder.rename(self._away)

    def write(self, data):
        self._files += 1
        (unfinished := self._folder.with_name("unfinished")).write_bytes(data)
        unfinished.rename(self._folder / f"{self._files}.csv")

    def _transmit(self, rows):
        lines = [self.settings.channels, *rows.tolist()]
        self.write("".join(",".join(map(str, line)) + "\n" for line in lines).encode())


class MqttLogger(Emulator):
    def __init__(self, settings):
        self._held = ExitStack()
        self._broker = self._held.enter_context(Broker())
        super().__init__(settings, url=self._broker.url)

    def plug(self):
        self._broker.start()

    def unplug(self):
        self._broker.stop()

    def close(self):
        self._held.close()

    def write(self, data):
        publish.single(self.settings.topic, data, 1, hostname="127.0.0.1", port=self._broker.port)

    def _transmit(self, rows):
        columns = dict(zip(self.settings.channels, rows.T.tolist(), strict=True))
        self.write(json.dumps(columns | {"n": (self.count + np.arange(len(rows))).tolist()}))
