"""A real engine, board and web server, with the test standing in for the daemon's loop."""

import asyncio
import json
import threading
import time
from contextlib import contextmanager
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import numpy as np

from daq_monitor.base.block import Block
from daq_monitor.monitor.engine import Engine
from daq_monitor.outputs.board import Board, Posting
from daq_monitor.outputs.web.output import WebOutput
from tests.support import make_config, microstrain

CHANNELS = ("e1", "e2", "e3")
RATE_HZ = 1000.0


def config_of(rosettes=None, material=None, **tables):
    """`rosettes` maps each name to the keys laid over a steel 0/45/90 rosette."""
    gauges = {"e1": 0, "e2": 45, "e3": 90}
    usual = {"material": "steel", "gauges": gauges, "criterion": "normal"}
    rosettes = {name: usual | keys for name, keys in (rosettes or {"r": {}}).items()}
    # The long interval keeps a rosette from counting as silent while a slow browser starts.
    tables = {"site": "rig", "web": {"listen": 0}, "store": {"commit_interval_s": 10}} | tables
    return make_config(material, rosettes=rosettes, **tables)


def sine(amplitude_mpa, cycles=100, period=40):
    """Whole cycles from peak to peak, so that rainflow counts exactly `cycles` of them."""
    return amplitude_mpa * np.cos(2 * np.pi * np.arange(cycles * period + 1) / period)


def uniaxial(stress_mpa, angle_deg):
    """σx, σy and τxy for a stress along that direction."""
    cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    return stress_mpa * cos**2, stress_mpa * sin**2, stress_mpa * sin * cos


def get(url, method="GET", **headers):
    """The status, headers and text of the answer."""
    request = Request(url, headers=headers, method=method)
    try:
        response = build_opener(ProxyHandler({})).open(request, timeout=120)
    except HTTPError as error:
        response = error
    with response:
        return response.status, response.headers, response.read().decode()


class Rig:
    def __init__(self, config, loop):
        self.engine = Engine(config)
        self.events = []
        self.url = None
        self._loop = loop
        self.board = Board(self._posting())
        self.web = WebOutput(config, self.board)
        self.engine.stress_listeners.append(self.web.on_stress)

    def start(self):
        self._serving = self.web.serving()
        self.url = self._run(self._serving.__aenter__())

    def stop(self):
        if self.url:
            self._run(self._serving.__aexit__(None, None, None))
            self.url = None

    @contextmanager
    def hung(self):
        """Hold the event loop, so that requests are taken and never answered."""
        released = threading.Event()
        self._loop.call_soon_threadsafe(released.wait)
        try:
            yield
        finally:
            released.set()

    def feed(self, sx, sy=0, txy=0, rate_hz=RATE_HZ, **block):
        self.engine.feed(Block("log", CHANNELS, microstrain(sx, sy, txy), rate_hz=rate_hz, **block))

    def post(self, **fields):
        self.engine.review()
        self.events += self.engine.take_events()
        self.board.post(self._posting(**fields))

    def get(self, path, method="GET", **headers):
        return get(self.url + path, method, **headers)

    def json(self, path):
        return json.loads(self.get(path)[2])

    def _posting(self, **fields):
        usual = {
            "states": tuple(self.engine.states()),
            "details": {name: self.engine.detail(name) for name in self.engine.rosettes},
            "findings": tuple(self.engine.findings()),
            "events": tuple(self.events[-100:]),
            "sources_up": {"log": True},
            "posted_monotonic_s": time.monotonic() + 600,  # however slow the test, not stale
        }
        return Posting(**usual | fields)

    def _run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(120)


@contextmanager
def serving(config):
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    rig = Rig(config, loop)
    try:
        rig.start()
        yield rig
    finally:
        rig.stop()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
