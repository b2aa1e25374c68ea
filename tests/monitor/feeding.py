"""Ways to feed an engine, shared by the tests in this folder."""

from itertools import pairwise

import numpy as np
import pytest

from daq_monitor.base.block import Block
from daq_monitor.base.codec import decode, encode
from daq_monitor.monitor.engine import Engine
from tests.support import STEEL, make_config

GAUGES = ("e1", "e2", "e3")
CUBIC = {"curve": STEEL["curve"] | {"slope": 3}}


def one_gauge(material=None, rosette=None, channel=None, **tables):
    """A uniaxial gauge on one plane, on a material in which a microstrain is one MPa."""
    return make_config(
        {"youngs_modulus_mpa": 1e6} | (material or {}),
        {"gauges": {"e1": 0}, "planes": 1} | (rosette or {}),
        **({"channels": {"e1": channel}} if channel else {}) | tables,
    )


def serial(channels, rate_hz=100, **keys):
    return {"type": "serial", "port": "unused", "rate_hz": rate_hz, "channels": channels} | keys


def block(values, channels=None, source="log", **fields):
    values = np.atleast_2d(np.array(values, float))
    return Block(source, channels or GAUGES[: len(values)], values, **fields)


def empty(channels=GAUGES[:1], **fields):
    return block(np.empty((len(channels), 0)), channels, **fields)


def fed(config, *blocks):
    engine = Engine(config)
    for each in blocks:
        engine.feed(each)
    return engine


def counted_stress(config, *blocks):
    """The engine, and all the stress that it counted."""
    engine, heard = Engine(config), []
    engine.stress_listeners.append(lambda stress: heard.append(stress.stress_mpa))
    for each in blocks:
        engine.feed(each)
    return engine, np.hstack(heard)


def split(whole, cuts):
    return [whole.part(*span) for span in pairwise(sorted({0, *cuts, whole.rows}))]


def restarted(engine, config=None, afresh=()):
    """A new engine that carries on from the bytes which the store would keep."""
    later = Engine(config or engine.config, counts=engine.counts)
    later.resume(decode(encode(engine.snapshot())), afresh)
    return later


def sine(amplitude, frequency_hz, duration_s, rate_hz, phase=0.0):
    times_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    return amplitude * np.sin(2 * np.pi * frequency_hz * times_s + phase)


def cubed_ranges(state):
    """Σ n Δσ³, for a curve of slope 3."""
    return 8 * state.criterion_sum


def kinds(engine):
    return [event.kind for event in engine.take_events()]


def assert_same_state(ours, theirs, ignore=()):
    left_out = {"time", *ignore}
    ours, theirs = (
        {k: v for k, v in s.as_dict().items() if k not in left_out} for s in (ours, theirs)
    )
    close = {k: pytest.approx(v, rel=1e-9, abs=0) for k, v in theirs.items() if type(v) is float}
    assert ours == theirs | close, [key for key in ours if ours[key] != (theirs | close)[key]]
