"""A source and its emulator, wired together."""

from itertools import pairwise

import numpy as np

from daq_monitor.monitor.engine import Engine
from daq_monitor.sources.factory import make_source
from tests.support import ROOT, make_config, wait_for

DBC = ROOT / "configs" / "source-can.dbc"
CHANNELS = ["e1", "e2", "e3"]
_PORT = {"port": "emulated", "channels": CHANNELS}
_SERIAL = _PORT | {"type": "serial", "columns": ["n", *CHANNELS], "counter": "n"}

TABLES = {
    "serial": _SERIAL,
    "socket": _SERIAL | {"port": "socket://127.0.0.1:1"},
    "frames": _PORT
    | {
        "type": "frames",
        "sync": "AA 55",
        "fields": {"n": "u16", "e1": "i24", "e2": "i16", "e3": "f32"},
        "byte_order": "big",
        "counter": "n",
        "crc": "crc16-modbus",
    },
    "gsv": _PORT | {"type": "gsv"},
    "nidaqmx": {
        "type": "nidaqmx",
        "channels": CHANNELS,
        "inputs": ["Mod1/ai0", "Mod1/ai1", "Mod1/ai2"],
        "gauge_factor": 2.1,
    },
    "labjack": {
        "type": "labjack",
        "channels": CHANNELS,
        "inputs": ["AIN0", "AIN2", "AIN4"],
        "excitation_v": 2.5,
        "range_v": 0.01,
    },
    "can": {
        "type": "can",
        "bus": "emulated",
        "dbc": str(DBC),
        "channels": CHANNELS,
        "signals": {"e1": "Gauge1", "e2": "Rosette.Gauge2", "e3": "Gauge3"},
        "counter": "Count",
    },
}
OTHER_TABLES = {
    "folder": {"type": "folder", "path": "in", "channels": CHANNELS, "settle_s": 0},
    "mqtt": {
        "type": "mqtt",
        "url": "mqtt://127.0.0.1:1",
        "topic": "t",
        "channels": CHANNELS,
        "counter": "n",
    },
}
"""The kinds whose stand-ins are in stand_ins.py, since they are no devices."""


def config_of(kind, **keys):
    """A configuration whose one source, "s", is of this kind. A key set to None is left out."""
    table = {"rate_hz": 2000, "silent_after_s": 200} | (TABLES | OTHER_TABLES)[kind] | keys
    table = {key: value for key, value in table.items() if value is not None}
    in_mv_per_v = table.get("unit", "mV/V") == "mV/V" and kind in ("gsv", "labjack")
    channels = {"*": {"gauge_factor": 2.0}} if in_mv_per_v else {}
    rosette = {"gauges": dict(zip(table.get("channels", CHANNELS), (0, 45, 90), strict=False))}
    return make_config(rosette=rosette, sources={"s": table}, channels=channels)


def settings_of(kind, **keys):
    return config_of(kind, **keys).sources["s"]


def samples(settings, rows=600, seed=0):
    """Noise of some hundred µε, shaped (rows, channels), that every device can carry exactly."""
    whole = np.random.default_rng(seed).integers(-900, 900, (rows, len(settings.channels)))
    return whole / (2048 if settings.unit == "mV/V" else 1)


def state_after(config, blocks):
    engine = Engine(config)
    for block in blocks:
        engine.feed(block)
    return engine.states()[0]


def fed_in_pieces(decoder, stream, cuts):
    """The rows of a stream that arrives cut at these places, and then pauses."""
    edges = [0, *sorted(cuts), len(stream)]
    pieces = [stream[start:stop] for start, stop in pairwise(edges)]
    return np.concatenate([*map(decoder.feed, pieces), decoder.flush()])


class Rig:
    def __init__(self, config, device):
        self.config, self.device, self.settings = config, device, device.settings
        self.blocks, self.notices, self.openings = [], [], 0
        self.source = make_source(config.model_copy(update={"sources": {"s": self.settings}}), "s")
        if self.settings.is_live:
            self._count_openings(self.source._driver)

    def _count_openings(self, driver):
        really_open = driver.open

        def open_and_count():
            really_open()
            self.openings += 1

        driver.open = open_and_count

    def start_source(self, bookmarks=None):
        self.source.start(self.blocks.append, self.notices.append, bookmarks or {})

    def start(self):
        self.start_source()
        self.wait_until_open(1)
        return self

    def wait_until_open(self, openings):
        if not self.settings.is_live:
            return
        wait_for(lambda: self.openings >= openings, what="the source to open")
        wait_for(lambda: getattr(self.device, "streaming", True), what="the start command")

    def pass_on(self, rows):
        """Have the device send these rows, and wait for them."""
        expected = len(self.rows) + len(rows)
        self.device.send(rows)
        self.wait_for_rows(expected)

    def wait_for_rows(self, count):
        wait_for(lambda: len(self.rows) >= count, what=f"{count} rows")

    @property
    def rows(self):
        empty = np.empty((len(self.settings.channels), 0))
        return np.hstack([empty, *(block.values for block in self.blocks)]).T

    @property
    def lost_rows(self):
        return sum(block.lost_rows for block in self.blocks)

    @property
    def gap_s(self):
        return sum(block.gap_s for block in self.blocks)

    @property
    def kinds(self):
        return [notice.kind for notice in self.notices]

    def first_message(self):
        return wait_for(lambda: self.notices, what="a notice")[0].message
