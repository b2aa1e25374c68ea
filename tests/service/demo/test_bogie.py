"""The simulated bogie's story, counted without the daemon."""

from pathlib import Path

import numpy as np
import pytest

from daq_monitor.base.block import Block
from daq_monitor.monitor.engine import Engine
from daq_monitor.service.demo.bogie import Bogie, demo_config

CONFIG = demo_config(Path(), 1, 1, 1)
CHANNELS = CONFIG.sources["amplifier"].channels


def readings(lines):
    return np.ascontiguousarray(np.loadtxt(lines.decode().splitlines(), delimiter=",").T)


@pytest.mark.parametrize("duration_s", [5, 20, 60])
def test_damage_grows_the_plane_turns_and_a_warning_precedes_the_alarm(duration_s):
    bogie, engine, seen = Bogie(CONFIG, duration_s), Engine(CONFIG), []
    for time_s in np.linspace(0, duration_s, 41)[1:]:
        engine.feed(Block("amplifier", CHANNELS, readings(bogie.lines_until(time_s))))
        engine.review()
        seen.append(engine.detail("side-frame").state)
    levels = [state.level for state in seen]
    assert list(dict.fromkeys(levels)) == ["ok", "warning", "alarm"]
    assert levels[-1] == "alarm"
    assert seen[-1].damage > 10 * seen[15].damage > 0
    # Bending alone peaks on the plane at 0°, and torsion alone at 45°.
    assert seen[5].critical_angle_deg < 10 and 35 < seen[-1].critical_angle_deg < 45
    assert 60 < seen[-1].distance_km / duration_s * 3600 < 90
    assert engine.detail("bolster").state.level == "ok"
    assert {state.gauge_health for state in engine.states()} == {"ok"}
    assert {event.kind for event in engine.take_events()} == {"level"}


def test_every_sample_is_sent_once():
    bogie = Bogie(CONFIG, 1)
    lines = b"".join(bogie.lines_until(time_s) for time_s in (0, 0.0004, 0.33, 0.33, 1))
    assert readings(lines).shape == (len(CHANNELS), 1000)
