"""Derived channels, the scatter of life, and damage by operating condition."""

import numpy as np
import pytest

from daq_monitor import InputError, fit_curve, replay
from daq_monitor.config.derived import hot_spot_weights
from daq_monitor.fatigue.scatter import CurveScatter, Scatter
from tests.monitor.feeding import assert_same_state, block, fed, one_gauge, restarted, sine, split
from tests.monitor.history.test_periods import keeping
from tests.support import ROOT, STEEL, make_config, reference_sum
from tools.signals import loads

UNIT_MODULUS = {"youngs_modulus_mpa": 1e6}


@pytest.mark.parametrize(
    ("distances_mm", "weights"),
    [([4, 10], [5 / 3, -2 / 3]), ([4, 9, 14], [2.52, -2.24, 0.72]), ([4, 8, 12], [3, -3, 1])],
)
def test_the_weights_of_a_hot_spot(distances_mm, weights):
    found = hot_spot_weights(dict(zip("abc", distances_mm, strict=False)))
    assert list(found.values()) == pytest.approx(weights)


def test_a_derived_channel_is_counted_sample_by_sample_and_shares_its_gauges_faults():
    channels = {"toe": {"hot_spot_mm": {"e1": 4, "e2": 10}}, "net": {"sum": {"toe": 2, "e3": -1}}}
    config = make_config(UNIT_MODULUS, {"gauges": {"net": 0}, "planes": 1}, channels=channels)
    values = np.random.default_rng(0).normal(0, 50, (3, 3000))
    values[1, 7] = np.nan
    state = fed(config, block(values, rate_hz=100)).state("r")
    signal = np.delete([10 / 3, -4 / 3, -1] @ values, 7)
    assert (state.criterion_sum, state.rejected_samples) == (
        pytest.approx(reference_sum(signal)),
        1,
    )
    values[1, 1000:] = 3
    assert fed(config, block(values, rate_hz=100)).state("r").gauge_health == "stuck"


@pytest.mark.parametrize(
    ("channels", "message"),
    [
        ({"d": {"sum": {"x": 1}}, "x": {"sum": {"d": 1}}}, "loop: d needs x needs d"),
        ({"d": {"sum": {"a": 1, "c": 1}}}, "must be of one source"),
        ({"d": {"sum": {"a": 1}, "scale": 2}}, "no other key"),
        ({"d": {"hot_spot_mm": {"a": 4, "b": 4}}}, "one distance"),
        ({"d": {"sum": {"a": 1}}, "b": {"sum": {"a": 1}}}, "name of its own"),
    ],
)
def test_a_derived_channel_that_cannot_work_is_refused(channels, message):
    serial = {"type": "serial", "port": "unused", "rate_hz": 10}
    sources = {"s": serial | {"channels": ["a", "b"]}, "t": serial | {"channels": ["c"]}}
    with pytest.raises(InputError, match=message):
        make_config(rosette={"source": "s", "gauges": {"d": 0}}, channels=channels, sources=sources)


def test_the_check_values_of_the_scatter():
    design = Scatter.of(CurveScatter(0.2, 0.4), 3, 1)
    assert design.deviation_lg == pytest.approx(0.245952, abs=1e-6)
    assert design.damage_at(0.95) / design.damage_at(0.5) == pytest.approx(2.5386, rel=1e-3)
    assert design.probability(1) == pytest.approx(0.051940, abs=1e-6)
    assert Scatter.of(CurveScatter(0.2, 0.4), 3, 0.5).probability(1) == pytest.approx(
        0.343697, abs=1e-6
    )


def test_the_band_lies_about_the_median_life_and_is_unknown_without_a_scatter():
    load = block(sine(100, 1, 100, 20), rate_hz=20)
    assert fed(one_gauge(), load).state("r").remaining_life_p05_h is None
    state = fed(one_gauge({"curve": {"type": "iiw", "fat": 90}}), load).state("r")
    median_h = 10**0.4 * state.remaining_life_h
    assert (state.life_basis, state.failure_probability < 1e-9) == ("design", True)
    assert state.remaining_life_p05_h == pytest.approx(median_h / 2.5386, rel=2e-3)
    assert state.remaining_life_p95_h == pytest.approx(median_h * 2.5386, rel=2e-3)


def test_a_fitted_curve_carries_its_scatter():
    stress = np.repeat([100.0, 150, 200], 4)
    fit = fit_curve(stress, 1e12 / stress**3 * np.tile([0.5, 1, 1, 2], 3), curve="power")
    load = block(sine(100, 1, 10, 20), rate_hz=20)
    assert fed(one_gauge({"curve": fit.curve}), load).state("r").life_basis == "median"
    design = make_config({"curve": fit.design_curve(0.95).curve}).scatter_of("r")
    assert design.median_lg == pytest.approx(1.645 * fit.scatter_lg, rel=1e-3)


def by_load(**shares):
    ranges = {"empty": [0, 5], "loaded": [5, 99]}
    conditions = {name: {"when": {"t": ranges[name]}} | shares.get(name, {}) for name in ranges}
    return one_gauge(conditions=conditions)


def wagon():
    """An hour with an amplitude of 40 MPa, and a quarter of an hour with 80, at 1 Hz."""
    loaded = np.repeat([0, 0, 1, 0, 0], 900 * 20)
    return block([sine(40, 1, 4500, 20) * (1 + loaded), 20.0 * loaded], ("e1", "t"), rate_hz=20)


def test_the_life_is_projected_to_the_mix_in_service():
    config = by_load(empty={"time_share": 0.25}, loaded={"time_share": 0.75})
    detail = fed(config, wagon()).detail("r")
    empty, loaded, other = detail.conditions
    assert (empty.duration_s, loaded.duration_s, other.damage) == (3600, 900, 0)
    assert empty.damage + loaded.damage == pytest.approx(detail.state.damage)
    per_s = (0.25 * 40**4 + 0.75 * 80**4) / STEEL["curve"]["amplitude_mpa"] ** 4 / 1e7
    assert detail.state.remaining_life_h == pytest.approx(1 / per_s / 3600, rel=0.005)
    engine = keeping(config)
    for part in split(wagon(), [7, 36_011, 60_000]):
        engine.feed(part)
        engine = restarted(engine)
    assert_same_state(engine.state("r"), detail.state)


def test_a_condition_that_is_measured_briefly_or_never_is_named():
    config = by_load(empty={"time_share": 0.25}, loaded={"time_share": 0.75})
    never = restarted(fed(config, wagon().part(0, 36_000)))
    assert never.state("r").remaining_life_h is None
    assert "'loaded' is 75 % of service, but no time" in never.warnings()[-1]
    assert "only 60 s" in fed(config, wagon().part(0, 37_200)).warnings()[-1]


def test_an_excluded_spike_leaves_nothing_in_the_conditions():
    config, spiky = by_load(empty={"time_share": 0.5}, loaded={"time_share": 0.5}), wagon()
    spiky.values[0, 10_000] = 3000
    engine = keeping(config, spiky)
    engine.set_excluded("r", {p.id for p in engine.detail("r").periods if p.suspect}, True)
    expected_h = fed(config, wagon()).state("r").remaining_life_h
    assert engine.state("r").remaining_life_h == pytest.approx(expected_h, rel=0.01)


def test_conditions_by_files(tmp_path):
    for name, amplitude in (("a-empty", 40), ("b-loaded", 80)):
        np.savetxt(tmp_path / f"{name}.csv", sine(amplitude, 1, 50, 20), header="e1", comments="")
    conditions = {"empty": {"files": "*-empty.csv"}, "loaded": {"files": "B-*"}}
    table = replay(tmp_path, one_gauge(conditions=conditions), rate_hz=20).conditions("r")
    assert table.duration_s.tolist() == [50, 50, 0]
    assert table.damage[1] / table.damage[0] == pytest.approx(16, rel=0.03)


def test_the_welded_bogie_replays(tmp_path):
    random, rows = np.random.default_rng(0), 210_000
    speed, payload = np.repeat([[90, 50, 90], [0, 40, 40]], rows // 3, axis=1)
    load = loads.road(random, rows, 100) * (0.5 + payload / 40) * speed / 90
    columns = [1.2 * load, load, 0.6 * load + loads.road(random, rows, 100, 20), -0.3 * load]
    table = np.column_stack([np.arange(rows) / 100, *columns, speed, payload])
    header = "time,near,far,diagonal,along,speed,payload"
    np.savetxt(tmp_path / "run.csv", table, "%.2f", ",", header=header, comments="")
    monitor = replay(tmp_path / "run.csv", ROOT / "configs" / "welded-bogie.toml")
    state, conditions = monitor.state("bracket"), monitor.conditions("bracket")
    assert conditions.distance_km == pytest.approx([17.5, 35 / 3.6, 17.5, 0])
    assert state.life_is_for_duty and state.normal_damage > state.shear_damage >= 0
    per_km = conditions.damage[:3] / conditions.distance_km[:3] @ [0.4, 0.15, 0.45]
    assert state.remaining_life_km == pytest.approx(1 / per_km, rel=0.1)
