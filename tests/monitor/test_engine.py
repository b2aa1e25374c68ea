import json
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq_monitor.base.errors import DaqMonitorError, InputError
from daq_monitor.monitor.engine import Engine
from daq_monitor.monitor.results.events import MAX_WAITING_EVENTS, EventQueue
from tests.monitor.feeding import (
    CUBIC,
    block,
    counted_stress,
    cubed_ranges,
    empty,
    fed,
    kinds,
    one_gauge,
    restarted,
    serial,
    sine,
)
from tests.support import make_config, microstrain, reference_sum

NEW_YEAR_UNIX_S = 1_704_067_200  # 2024-01-01


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 10_001, -1e300])
def test_a_bad_reading_beside_a_peak_costs_only_its_row(bad):
    engine = fed(one_gauge(CUBIC), block([0, 9, bad, 1, 6, 0]))
    state = engine.state("r")
    assert (state.samples, state.rejected_samples, state.cycles) == (5, 1, 2)
    assert cubed_ranges(state) == pytest.approx(854)
    assert state.coverage == pytest.approx(5 / 6)
    assert "gauge e1: 1 reading not counted" in engine.warnings()[0]


def test_a_bad_gauge_costs_rows_only_to_the_rosettes_that_use_it():
    rosettes = {
        name: {"material": "steel", "criterion": "normal", "gauges": gauges}
        for name, gauges in {"tee": {"e1": 0, "e2": 90}, "single": {"e1": 0}}.items()
    }
    engine = fed(make_config(rosettes=rosettes), block([[0, 5, 0], [0, np.nan, 0]]))
    assert [(s.samples, s.rejected_samples) for s in engine.states()] == [(2, 1), (3, 0)]
    assert [gauge.rejected_samples for gauge in engine.detail("tee").gauges] == [0, 1]


def test_strain_outside_the_valid_range_raises_an_event_with_its_value_and_time():
    values = block([0, 12_345, 0, 0], rate_hz=1, end_unix_s=NEW_YEAR_UNIX_S + 3)
    (event,) = fed(one_gauge(), values).take_events()
    assert (event.kind, event.severity, event.channel) == ("out-of-range", "warning", "e1")
    assert "12 345 µε" in event.message
    assert event.time == "2024-01-01T00:00:01.000Z"


def test_a_lasting_fault_raises_ever_fewer_events():
    day = fed(one_gauge(), block(np.full(864_000, 20_000), rate_hz=10))
    # Pauses of 10 s that double up to an hour: 9 in the first 5110 s, then one an hour.
    assert kinds(day).count("out-of-range") == 9 + 23


def test_the_channels_valid_range_overrides_the_sources():
    sources = {"rig": serial(["e1"], valid_range=[-5, 5])}
    values = block([0, 7, 12], source="rig")
    assert fed(one_gauge(sources=sources), values).state("r").samples == 1
    config = one_gauge(channel={"valid_range": [-10, 10]}, sources=sources)
    assert fed(config, values).state("r").samples == 2


def test_waiting_events_are_bounded_and_alarms_go_last():
    queue = EventQueue("site")
    queue.add("level", "alarm", "first")
    for _ in range(MAX_WAITING_EVENTS + 9):
        queue.add("gap", "warning", "another")
    events = queue.take()
    assert len(events) == MAX_WAITING_EVENTS + 1
    assert events[0].message == "first"
    assert (events[-1].kind, events[-1].message[:3]) == ("events-dropped", "10 ")
    assert queue.take() == []


@given(st.lists(st.floats(), max_size=30), st.none() | st.floats(1e-3, 1e6), st.floats())
def test_no_figure_is_ever_nan_infinite_or_negative(values, rate_hz, unix_s):
    config = one_gauge(rosette={"design_life_h": 1e5}, channel={"valid_range": [-1e308, 1e308]})
    engine = fed(config, block([values], rate_hz=rate_hz, end_unix_s=unix_s))
    engine.review()
    state = engine.detail("r").state
    assert state.samples + state.rejected_samples == len(values)
    assert all(0 <= v < math.inf for v in state.as_dict().values() if isinstance(v, float))
    json.dumps(state.as_dict(), allow_nan=False)


def test_no_damage_means_an_unknown_life_and_safety_factor():
    state = fed(one_gauge(), block([3, 3, 3], rate_hz=1)).state("r")
    assert (state.damage, state.damage_rate_per_h) == (0, 0)
    assert state.remaining_life_h is state.safety_factor is state.non_proportionality is None


def test_with_nothing_counted_nothing_looks_fine():
    engine = fed(one_gauge(rosette={"design_life_h": 10}), block([np.nan], rate_hz=1))
    engine.review()
    state = engine.state("r")
    assert (state.level, state.gauge_health, state.coverage) == ("warning", "unknown", 0)
    assert state.remaining_life_h is state.projected_safety_factor is state.safety_factor is None
    assert any("no sample has been counted" in text for text in engine.warnings())
    assert kinds(engine) == []


def test_without_a_rate_every_time_is_unknown():
    state = fed(one_gauge(), block([0, 10, 2, 8, 0])).state("r")
    assert state.duration_s is state.max_range_start_s is state.remaining_life_h is None
    assert state.damage_rate_per_h is state.recent_damage_rate_per_h is None


def test_a_duration_that_covers_only_some_samples_is_not_reported():
    engine = fed(one_gauge(), block([0, 10], rate_hz=1), block([2, 8, 0]))
    assert engine.state("r").duration_s is None
    assert "no rate" in engine.warnings()[0]


def test_lost_rows_and_gaps_lower_the_coverage_and_keep_the_residue():
    engine = fed(
        one_gauge(CUBIC),
        block([0, 6, 2, 8], rate_hz=2),
        empty(gap_s=1.0),
        empty(gap_s=1.5),
        block([10, 3, np.nan, 7, 0], rate_hz=2, lost_rows=2),
    )
    state = engine.state("r")
    assert cubed_ranges(state) == pytest.approx(1128)
    assert (state.duration_s, state.lost_samples, state.coverage) == (4, 2, 4 / 8)
    assert (state.max_range_start_s, state.max_range_end_s) == (0, 5.5)
    assert [e.message for e in engine.take_events()] == ["log: 3.5 s went unmeasured (2 rows lost)"]


def test_uneven_steps_give_the_duration_of_the_counted_rows():
    steps_s = np.array([1.0, 0.5, 3.0, 1.5, 1.0])
    state = fed(one_gauge(), block([1, 0, np.nan, 9, 4], rate_hz=1, steps_s=steps_s)).state("r")
    assert (state.duration_s, state.coverage) == (4, 4 / 7)
    assert (state.max_range_start_s, state.max_range_end_s) == (0.5, 5.0)


def test_a_wall_clock_that_steps_back_changes_nothing_but_labels():
    def run(stamps):
        rows = zip([0, 9, 1, 6, 0], stamps, strict=True)
        return fed(one_gauge(), *(block([v], rate_hz=1, end_unix_s=t) for v, t in rows)).state("r")

    stepped, steady = run([100, 101, 40, 41, 42]), run([100, 101, 102, 103, 104])
    assert replace(stepped, time="") == replace(steady, time="")
    assert stepped.duration_s == 5


def test_the_ends_of_the_largest_cycle_are_timed():
    values = block([3, np.nan, 0, 6, 2, 10, 4], rate_hz=2, end_unix_s=NEW_YEAR_UNIX_S + 3)
    state = fed(one_gauge(), values.part(0, 4), values.part(4, 7)).state("r")
    assert state.max_range_mpa == pytest.approx(10)
    assert (state.max_range_start_s, state.max_range_end_s) == (1.0, 2.5)
    assert state.max_range_time == "2024-01-01T00:00:02.500Z"


def test_listeners_get_the_counted_stress_and_its_times():
    engine, heard = Engine(make_config()), []
    engine.stress_listeners.append(heard.append)
    strain = microstrain([10, np.nan, 30], 5, -7)
    engine.feed(block(strain, rate_hz=10))
    engine.feed(block(2 * strain, rate_hz=10, gap_s=1))
    assert [each.first_sample for each in heard] == [0, 2]
    np.testing.assert_allclose(heard[0].stress_mpa, [[10, 30], [5, 5], [-7, -7]])
    np.testing.assert_allclose(heard[1].times_s, [1.3, 1.5])


def test_a_block_longer_than_the_engine_takes_at_once_is_counted_whole():
    values = np.random.default_rng(1).normal(size=70_000).cumsum()
    state = fed(one_gauge(), block(values, rate_hz=100, lost_rows=3)).state("r")
    assert (state.samples, state.lost_samples) == (70_000, 3)
    assert state.criterion_sum == pytest.approx(reference_sum(values), rel=1e-9)


def test_a_trimmed_residue_raises_an_event_and_a_warning():
    ring_down = np.linspace(5000, 1, 70_000) * np.resize([1, -1], 70_000)
    engine = fed(one_gauge(), block(ring_down))
    assert kinds(engine).count("residue-trimmed") == 1
    assert any("closed by force" in text for text in engine.warnings())


def test_an_overload_is_counted_announced_once_and_an_alarm():
    material = {"mean_stress": {"type": "goodman", "ultimate_mpa": 500}}
    engine = fed(one_gauge(material, {"allowed_damage": 10}), block([550, 650, 550], rate_hz=1))
    engine.review()
    state = engine.state("r")
    assert (state.overloads, state.damage, state.level) == (1, 1, "alarm")
    assert kinds(engine) == ["overload", "level"]
    engine = restarted(engine)
    engine.feed(block(np.full(100, 550), rate_hz=1))
    engine.review()
    assert kinds(engine) == []
    assert "overload: 1 cycle" in engine.warnings()[0]


def test_peak_stress_is_von_mises():
    for strain, expected_mpa in (((0, 650, 0), 173.205), ((350, 350, 350), 100)):
        engine = fed(make_config({"youngs_modulus_mpa": 200_000}), block(np.c_[[0, 0, 0], strain]))
        assert engine.state("r").peak_stress_mpa == pytest.approx(expected_mpa, rel=1e-5)


@pytest.mark.parametrize("turned_deg", [0, 30])
@pytest.mark.parametrize(
    ("shear_mpa", "phase_deg", "expected"),
    [(50, 0, 0), (100 / 3**0.5, 90, 1), (20, 90, 0.2 * 3**0.5), (100 / 3**0.5, 60, 3**-0.5)],
)
def test_non_proportionality_is_the_aspect_of_the_stress_path(
    shear_mpa, phase_deg, expected, turned_deg
):
    bending, torsion = sine(100, 1, 2, 100), sine(shear_mpa, 1, 2, 100, np.radians(phase_deg))
    strain = microstrain(bending + 300, -80, torsion + 40, np.array([0, 45, 90]) + turned_deg)
    engine = fed(make_config(), block(strain))
    assert engine.state("r").non_proportionality == pytest.approx(expected, abs=1e-4)
    assert any("51 % low" in text for text in engine.warnings()) == (expected > 0.4)


def test_noise_alone_is_not_called_out_of_phase():
    assert (
        fed(make_config(), block(np.random.default_rng(0).normal(size=(3, 500)))).warnings() == []
    )


def test_gusev_reports_its_tilt_and_comes_with_a_warning():
    config = make_config(rosette={"criterion": "gusev", "planes": 4})
    engine = fed(config, block(microstrain([0, 100, 0], 100 * np.array([0, 1, 0]), 0)))
    # Under equal biaxial stress, (2 − λ) cos²φ + (λ − 1) sinφ cosφ peaks at tan 2φ = 2.
    assert engine.state("r").critical_tilt_deg == 30
    assert "for comparison only" in engine.warnings()[0]


def test_earlier_damage_lies_on_every_plane_and_survives_a_restart():
    engine = fed(one_gauge(rosette={"initial_damage": 0.25, "planes": 2}), block([-50, 50, -50]))
    engine.carry_damage("r", 0.5)
    detail = restarted(engine).detail("r")
    assert detail.earlier_damage == 0.75
    assert detail.state.damage == detail.history[-1].damage == pytest.approx(0.75 + 1e-7, abs=1e-15)
    assert detail.damage[1] == pytest.approx(0.75, abs=1e-15)
    assert detail.state.level == "warning"


def test_forgetting_a_rosette_keeps_the_zero_of_a_shared_gauge():
    rosettes = {
        name: {"material": "steel", "criterion": "normal", "gauges": gauges}
        for name, gauges in {"tee": {"e1": 0, "e2": 90}, "single": {"e1": 0}}.items()
    }
    config = make_config(rosettes=rosettes, channels={"*": {"zero_first_s": 1}})
    engine = fed(config, block([[10, 10, 20], [30, 30, 40]], rate_hz=2))
    engine = restarted(engine, afresh=["tee"])
    engine.feed(block([[70, 70], [80, 80]], rate_hz=2))
    assert [state.samples for state in engine.states()] == [2, 5]
    assert [gauge.zero_microstrain for gauge in engine.detail("tee").gauges] == [10, 80]


def test_a_snapshot_fits_settings_that_gained_a_rosette_and_reordered_the_gauges():
    def config(**rosettes):
        common = {"material": "steel", "criterion": "normal"}
        rosettes = {name: common | {"gauges": gauges} for name, gauges in rosettes.items()}
        return make_config(rosettes=rosettes, channels={"*": {"zero_first_s": 1}})

    values = block([[10, 10, 90, 20, 50], [30, 30, 0, 60, 5], [7, 7, 7, 1, 1]], rate_hz=2)
    before = config(r={"e1": 0, "e2": 90})
    engine = restarted(fed(before, values.part(0, 3)), config(new={"e3": 0}, r={"e2": 90, "e1": 0}))
    engine.feed(values.part(3, 5))
    unbroken = fed(before, values).state("r")
    assert engine.state("r").criterion_sum == pytest.approx(unbroken.criterion_sum)
    assert engine.state("r").peak_stress_mpa == pytest.approx(unbroken.peak_stress_mpa)
    assert engine.detail("new").gauges[0].zero_microstrain == 1


def test_a_snapshot_from_a_newer_release_is_refused():
    engine = Engine(one_gauge())
    with pytest.raises(DaqMonitorError, match="newer"):
        engine.resume(engine.snapshot() | {"version": 99})


def test_a_block_that_lacks_a_gauge_is_refused_by_name():
    with pytest.raises(InputError, match="no channel 'e3'"):
        fed(make_config(), block([[1], [2]]))


def test_read_only_and_integer_values_are_taken():
    values = np.array([[0.0, 4.0]])
    values.flags.writeable = False
    blocks = [replace(empty(), values=each) for each in (values, np.array([[1, 2]]))]
    np.testing.assert_allclose(counted_stress(one_gauge(), *blocks)[1][0], [0, 4, 1, 2])
