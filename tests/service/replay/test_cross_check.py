import numpy as np
import pytest

from daq_monitor.base.block import Block
from daq_monitor.monitor.engine import Engine
from daq_monitor.service.replay import cross_check
from tests.support import make_config, microstrain, reference_cycles

CHANNELS = ("e1", "e2", "e3")


def recount(engine, signal_mpa):
    with cross_check.CrossCheck(engine) as check:
        engine.feed(Block("log", CHANNELS, microstrain(signal_mpa, 0, 0)))
        return check.recounts()[0]


@pytest.mark.parametrize("gate_mpa", [0, 25])
def test_the_recount_is_an_astm_count_across_its_chunks(gate_mpa, monkeypatch):
    monkeypatch.setattr(cross_check, "_CHUNK_ROWS", 97)
    signal_mpa = np.repeat(np.random.default_rng(4).integers(-9, 9, 1000) * 10.0, 2)
    result = recount(Engine(make_config(rosette={"gate_mpa": gate_mpa})), signal_mpa)
    cycles = [cycle for cycle in reference_cycles(signal_mpa) if cycle[0] >= gate_mpa]
    assert result.cycles == sum(count for *_, count in cycles)
    assert result.criterion_sum == pytest.approx(sum(n * (r / 2) ** 4 for r, _, n in cycles))
    assert result.relative_difference < 1e-12


@pytest.mark.parametrize(
    ("signal_mpa", "cycles"), [([], 0), ([3], 0), ([3, 3, 3], 0), ([0, 100, 40, 60, 20], 2)]
)
def test_inputs_that_trouble_fatpack(signal_mpa, cycles):
    result = recount(Engine(make_config()), signal_mpa)
    assert result.cycles == cycles and result.relative_difference < 1e-12


def test_a_cycle_that_only_one_side_saw_shows_as_a_difference():
    engine = Engine(make_config())
    engine.feed(Block("log", CHANNELS, microstrain([0, 100], 0, 0)))
    assert recount(engine, [0, 100]).relative_difference == pytest.approx(2 / 3)


def test_a_new_zero_is_no_cycle_in_the_recount_either():
    engine = Engine(make_config())
    with cross_check.CrossCheck(engine) as check:
        for rezero in ((), CHANNELS):
            values = microstrain([100] * 50 + [130] + [100] * 50, 0, 0)
            engine.feed(Block("log", CHANNELS, values, rate_hz=10, rezero=rezero))
        (result,) = check.recounts()
    assert result.criterion_sum == pytest.approx(2 * 15**4)
    assert result.relative_difference < 1e-12
