"""The real output on a thread of its own, driven from a plain test."""

import asyncio
import json
import logging
import threading

import numpy as np

from daq_monitor.base.block import Block
from daq_monitor.monitor.engine import Engine
from daq_monitor.outputs.board import Board, Posting
from daq_monitor.outputs.mqtt import MqttOutput
from daq_monitor.store.outbox import StoredOutbox
from tests.support import make_config, microstrain, wait_for

STATUS = "daq-monitor/rig/status"
STATE = "daq-monitor/rig/r/state"

RIG = """
site = "rig"
store = {{ commit_interval_s = 0.1 }}
mqtt = {{ url = "{url}", interval_s = 0.1 }}

[sources.amplifier]
type = "serial"
port = "{port}"
rate_hz = 100
channels = ["e1", "e2", "e3"]

[materials.steel]
youngs_modulus_mpa = 210000
poisson_ratio = 0.3
curve = {{ type = "power", slope = 4, amplitude_mpa = 50, cycles = 1e7 }}

[rosettes.r]
material = "steel"
gauges = {{ e1 = 0, e2 = 45, e3 = 90 }}
criterion = "normal"
"""


def stress_block(sx, sy=0, txy=0, **options):
    return Block("log", ("e1", "e2", "e3"), microstrain(sx, sy, txy), **options)


def complaints(caplog):
    """Whatever any logger said at WARNING or above, asyncio's tracebacks included."""
    return [record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING]


class Publishing:
    def __init__(self, url, **settings):
        settings = {"url": url, "interval_s": 0.01, "timeout_s": 120} | settings
        self.config = make_config(site="rig", mqtt=settings)
        self.engine = Engine(self.config)
        self.outbox = StoredOutbox((), 100_000)
        self.board = Board(self._posting())
        self._output = MqttOutput(self.config, self.board, self.outbox)
        self._stop = asyncio.Event()
        self._started = threading.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._run()), daemon=True)
        self._ended_well = False

    def __enter__(self):
        self._thread.start()
        self._started.wait()
        return self

    def __exit__(self, *_):
        self._loop.call_soon_threadsafe(self._stop.set)
        self._thread.join(60)
        assert self._ended_well and not self._thread.is_alive()

    def swing(self):
        """Count and post four more samples: one full cycle along x."""
        self.engine.feed(stress_block(np.array([0, 50, -50, 0])))
        self._loop.call_soon_threadsafe(self.board.post, self._posting())

    def queue(self, topic, numbers):
        self.outbox.add([self.outbox.number(topic, json.dumps({"n": n})) for n in numbers])

    def wait_until_up(self, up=True):
        wait_for(lambda: self.board.broker_up is up, what=f"broker_up to be {up}")

    def _posting(self):
        return Posting(tuple(self.engine.states()), {"r": self.engine.detail("r")})

    async def _run(self):
        self._loop = asyncio.get_running_loop()
        self._started.set()
        await self._output.run(self._stop)
        self._ended_well = True
