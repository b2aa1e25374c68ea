"""A bad signal never silently becomes damage, or life."""

from dataclasses import replace

import numpy as np
import pytest

from daq_monitor import Monitor
from tests.monitor.feeding import assert_same_state, block, empty, fed, kinds, restarted, split
from tests.support import make_config, reference_sum
from tools.signals import loads, plants

RATE_HZ, ROWS = 100, 30_000


def healthy(rows=ROWS, seed=0):
    random = np.random.default_rng(seed)
    return loads.measured(random, loads.along(loads.road(random, rows, RATE_HZ)))


def config(rosette=None, **channel):
    return make_config(rosette={"planes": 4} | (rosette or {}), channels={"*": channel})


def counted(values, **channel):
    return fed(config(**channel), block(values, rate_hz=RATE_HZ))


def planted(plant, size, gauge=0):
    values = healthy()
    plant(values, gauge, ROWS // 3, size, np.random.default_rng(1))
    return values


@pytest.mark.parametrize("size", [600, -5000])
@pytest.mark.parametrize("rows", [1, 3])
def test_a_spike_is_counted_as_suspect_or_rejected(size, rows):
    values = healthy()
    values[0, 10_000 : 10_000 + rows] += size
    flagged, without = counted(values), counted(np.delete(values, 10_000 + np.arange(rows), 1))
    state, true = flagged.state("r"), without.state("r")
    assert (state.samples, state.suspect_samples) == (ROWS, rows)
    assert state.suspect_damage > 0.6 * (state.damage - true.damage) > 0
    assert "at 100 s" in flagged.warnings()[0] and kinds(flagged) == ["spike"]
    assert state.level == "warning" or size == 600
    rejecting = counted(values, spikes="reject").state("r")
    assert (rejecting.rejected_samples, rejecting.suspect_samples) == (rows, 0)
    assert rejecting.damage == pytest.approx(true.damage, rel=1e-9)


@pytest.mark.parametrize("kind", loads.KINDS)
@pytest.mark.parametrize("seed", range(5))
def test_healthy_load_is_neither_suspect_nor_rejected(kind, seed):
    state = counted(loads.healthy(kind, seed, ROWS, RATE_HZ), spikes="reject").state("r")
    assert (state.rejected_samples, state.suspect_samples) == (0, 0)


@pytest.mark.parametrize("edge_rows", [3, 12])
def test_the_edges_of_an_open_wire_are_rejected_with_it(edge_rows):
    state = counted(planted(plants.open_wire, edge_rows)).state("r")
    assert state.damage < 1.01 * counted(healthy()).state("r").damage


@pytest.mark.parametrize(
    ("plant", "size", "gauge", "fault"),
    [
        (plants.fading, 0, 0, "fading"),
        (plants.fading, 0, 2, "fading"),
        (plants.fading, 0.2, 0, "fading"),
        (plants.frozen, None, 0, "stuck"),
        (plants.held, 20, 0, "held"),
    ],
)
def test_a_fault_is_named_and_lengthens_no_life(plant, size, gauge, fault):
    values = np.vstack([planted(plant, size, gauge), np.full(ROWS, 72.0)])
    tables = {"distance": {"speed": "v", "unit": "km/h"}}
    whole = block(values, ("e1", "e2", "e3", "v"), rate_hz=RATE_HZ)
    engine = fed(make_config(rosette={"planes": 4}, **tables), whole)
    state, before = engine.state("r"), fed(engine.config, whole.part(0, ROWS // 3)).state("r")
    assert (state.gauge_health, state.level, state.duration_s) == (fault, "warning", 300)
    assert state.faulty_duration_s == pytest.approx(200, abs=10)
    assert state.faulty_distance_km == pytest.approx(state.faulty_duration_s * 0.02)
    assert state.remaining_life_h < 1.1 * before.remaining_life_h
    assert state.remaining_life_km < 1.1 * before.remaining_life_km
    assert fault != "held" or "true rate is 5 Hz" in engine.warnings()[0]
    pieces = fed(engine.config)
    for part in split(whole, range(0, ROWS, 1700)):
        pieces.feed(part)
        pieces = restarted(pieces)
    assert_same_state(pieces.state("r"), state)


@pytest.mark.parametrize("spikes", ["flag", "reject"])
def test_row_by_row_every_state_covers_all_rows_and_the_last_is_the_unbroken_one(spikes):
    values = healthy(1000)[:, :160]
    values[0, 40] += 3000
    values[1, 80:88] = 2500, 7000, 15_000, 32_767, 32_767, 20_000, 8000, 2000
    values[2, -1] += 900
    engine = fed(config(spikes=spikes))
    for rows, part in enumerate(split(block(values, rate_hz=RATE_HZ), range(160)), 1):
        engine.feed(part)
        engine = restarted(engine)
        assert engine.state("r").samples + engine.state("r").rejected_samples == rows
    assert_same_state(engine.state("r"), counted(values, spikes=spikes).state("r"))
    assert engine.state("r").rejected_samples == 8 + (spikes == "reject")


@pytest.mark.parametrize("pause", [{"restart": True}, {"gap_s": 5.0}])
def test_a_step_after_a_gap_is_suspect_or_ignored(pause):
    values = healthy()
    values[:, 15_000] = values[:, 14_999]
    true = counted(values).state("r")
    values[0, 15_000:] += 2000
    first, second = split(block(values, rate_hz=RATE_HZ), [15_000])
    engine = fed(config(), first, empty(("e1", "e2", "e3"), **pause), second)
    state = engine.state("r")
    assert state.suspect_damage > 0.5 * state.damage > 5 * true.damage
    assert "step" in kinds(engine) and state.level == "warning"
    ignoring = fed(config(step_after_gap="ignore"), first, replace(second, **pause))
    assert ignoring.state("r").damage == pytest.approx(true.damage, rel=1e-9)
    assert ignoring.detail("r").gauges[0].zero_microstrain == 2000


def test_a_loggers_marker_is_no_reading():
    monitor = Monitor(make_config({"youngs_modulus_mpa": 1e6}, {"gauges": {"e1": 0}}))
    monitor.feed({"e1": [0, 50, -9999, -20, -9999.9, 10]})
    assert monitor.state("r").criterion_sum == pytest.approx(reference_sum([0, 50, -20, 10]))
    assert "2 readings not counted: a logger's overflow marker" in monitor.warnings()[0]


def arriving(engine, rows_a_second, seconds, start_s):
    for second in range(seconds):
        values = healthy(1000)[:, :rows_a_second]
        engine.feed(block(values, rate_hz=200, end_unix_s=start_s + second))
    return restarted(engine)


def test_a_wrong_rate_is_a_lasting_warning_but_a_step_of_the_clock_is_none():
    engine = arriving(arriving(fed(config()), 200, 20, 1e9), 200, 20, 2e9)
    assert not any("arrive" in warning for warning in engine.warnings())
    engine = arriving(engine, 1000, 20, 2e9 + 20)
    assert "1000 rows arrive each second, not 200" in engine.detail("r").level_reasons
    engine = arriving(engine, 200, 20, 2e9 + 40)
    assert any("earlier" in each and "1000 rows arrived" in each for each in engine.warnings())


def test_an_offset_is_warned_of_until_the_gauges_have_a_zero():
    values = healthy(3000) - 1500
    assert "not zeroed (e1, e2, e3)" in counted(values).warnings()[-1]
    assert not any("zeroed" in each for each in counted(values, zero_microstrain=0).warnings())
    engine = counted(values)
    engine.feed(empty(("e1", "e2", "e3"), rezero=("e1", "e2", "e3")))
    assert not any("zeroed" in warning for warning in engine.warnings())
    assert "the part was moving" in engine.take_events()[-1].message


def test_a_short_remaining_life_sets_the_level():
    whole = block(healthy(), rate_hz=RATE_HZ)
    plain = fed(config(), whole).state("r")
    life_h = plain.remaining_life_h
    for warning_h, alarm_h, level in [(0.5, 0.1, "ok"), (2, 0.5, "warning"), (3, 2, "alarm")]:
        limits = {"warning": warning_h, "alarm": alarm_h}
        rosette = {key: {"remaining_life_h": share * life_h} for key, share in limits.items()}
        state = fed(config(rosette), whole).state("r")
        assert (state.level, state.life_checked, plain.life_checked) == (level, True, False)
