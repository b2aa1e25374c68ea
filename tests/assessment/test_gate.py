"""The suggested gate, against the closed form of noise and against counting with it."""

import numpy as np
import pytest

from daq_monitor.assessment.gate import gate_for_noise, suggest_gate
from tests.monitor.feeding import block, fed, one_gauge, sine

NOISE = np.random.default_rng(0).normal(scale=0.7, size=20_000)


def counted(microstrain, gate_mpa=0):
    config = one_gauge(rosette={"gate_mpa": gate_mpa})
    return fed(config, block(microstrain, rate_hz=1000)).detail("r"), config


@pytest.mark.parametrize(("noise_microstrain", "gate_mpa"), [(0.7, 6), (3, 30), (0, 0)])
def test_the_gate_is_eight_deviations_rounded_up(noise_microstrain, gate_mpa):
    assert gate_for_noise(one_gauge(), "r", [noise_microstrain]) == gate_mpa


def test_a_suggested_gate_takes_as_little_damage_as_it_says():
    microstrain = NOISE + sine(80, 3, 20, 1000) * (np.arange(20_000) < 4000)
    ungated, config = counted(microstrain)
    text = suggest_gate(ungated, config)
    assert "A gate of 6 MPa" in text
    assert "under 0.01 % of the damage" in text
    gated, config = counted(microstrain, 6)
    assert gated.state.damage == pytest.approx(ungated.state.damage, rel=1e-4)
    assert gated.state.cycles < ungated.state.cycles / 2
    assert suggest_gate(gated, config) is None


def test_no_gate_is_suggested_where_it_would_take_the_damage():
    assert suggest_gate(*counted(NOISE)) is None
