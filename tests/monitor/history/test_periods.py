"""Any cutting, merging, excluding and including equals an independent count."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq_monitor.assessment.calendar import damage_by
from daq_monitor.monitor.engine import Engine
from daq_monitor.monitor.history import ageing
from daq_monitor.monitor.results.periods import period_of
from tests.monitor.feeding import assert_same_state, block, empty, fed, restarted, split
from tests.support import make_config, microstrain, reference_sum
from tools.signals import loads

ROWS = 200
GOODMAN = {"mean_stress": {"type": "goodman", "ultimate_mpa": 2000}}


def keeping(config, *blocks):
    engine = Engine(config, counts={})
    for each in blocks:
        engine.feed(each)
    return engine


def road(rows, seed=0):
    random = np.random.default_rng(seed)
    return loads.measured(random, loads.along(loads.road(random, rows, 100)))


steps = st.lists(st.tuples(st.sampled_from(["merge", "exclude", "include"]), st.integers(0, 99)))


@settings(max_examples=60)
@given(st.integers(0, 2**32), st.lists(st.integers(1, ROWS - 1), max_size=8), steps)
def test_what_remains_equals_an_independent_count_on_every_plane(seed, cuts, actions):
    stress_mpa = 10.0 * np.random.default_rng(seed).integers(-9, 10, (3, ROWS))
    whole = block(microstrain(*stress_mpa), rate_hz=10)
    config = make_config(rosette={"planes": 4})
    engine = keeping(config)
    for part in split(whole, cuts):
        engine.feed(part)
        engine.rosettes["r"].history.cut()
    for action, which in actions:
        history = engine.rosettes["r"].history
        period, *later = history.closed[which % len(history.closed) :]
        if action != "merge":
            engine.set_excluded("r", {period.id}, action == "exclude")
        elif later and later[0].excluded == period.excluded:
            history.merge(history.closed.index(period))
        engine = restarted(engine)
    detail = engine.detail("r")
    kept = np.repeat([not p.excluded for p in detail.periods], [p.samples for p in detail.periods])
    x, y, xy = stress_mpa[:, kept]
    signals = [x, (x + y) / 2 + xy, y, (x + y) / 2 - xy]
    expected = [reference_sum(np.repeat(each, 2)) if kept.sum() > 2 else None for each in signals]
    if None not in expected:
        np.testing.assert_allclose(detail.criterion_sum, expected, rtol=1e-9)
    alone = fed(config, replace(whole, values=whole.values[:, kept])).detail("r")
    assert detail.state.excluded_samples == ROWS - kept.sum()
    of_time = ["coverage", "excluded_samples", "max_range_start_s", "max_range_end_s"]
    assert_same_state(detail.state, alone.state, [*of_time, "gauge_health", "non_proportionality"])
    np.testing.assert_array_equal(detail.cyclogram.cycles, alone.cyclogram.cycles)
    total = sum(period.damage for period in detail.periods if not period.excluded)
    assert total == pytest.approx(detail.state.damage, rel=1e-9)


def test_a_new_zero_makes_no_cycle_whatever_is_excluded():
    config = make_config(GOODMAN, {"planes": 4})
    first, second, third = split(block(road(3000) + 900, rate_hz=100), [1000, 2000])
    zero = empty(("e1", "e2", "e3"), rezero=("e1", "e2", "e3"))
    engine = keeping(config, first, zero, second, replace(third, restart=True))
    assert_same_state(engine.state("r"), fed(config, first, zero, second, third).state("r"))
    engine.set_excluded("r", {engine.detail("r").periods[1].id}, True)
    expected = fed(config, first, zero, third).state("r")
    assert engine.state("r").damage == pytest.approx(expected.damage, rel=1e-9)


def test_a_spike_costs_a_second_and_has_a_waveform_that_names_its_period():
    values = road(130_000)
    values[1, 70_000] += 5000
    values[:, 20_000:20_100] *= 1 + 5 * np.hanning(100)
    engine = keeping(make_config(rosette={"planes": 4}), block(values, rate_hz=100, end_unix_s=2e9))
    detail = engine.detail("r")
    (suspect,) = [period for period in detail.periods if period.suspect]
    assert (suspect.first_sample, suspect.samples) == (70_000, 101)
    assert all(round(p.start_unix_s) % 600 == 0 for p in detail.periods[1:2])
    (spike,) = [each for each in detail.waveforms if each.suspect]
    assert period_of(spike, detail.periods) == suspect
    np.testing.assert_array_equal(spike.readings(), values[:, 69_900:70_100])
    others = [each for each in detail.waveforms if not each.suspect]
    assert len(others) == 20
    assert 20_000 < max(others, key=lambda each: each.range_microstrain).row < 20_100
    engine.set_excluded("r", {suspect.id}, True)
    state = engine.state("r")
    assert (state.level, state.suspect_damage, state.suspect_samples) == ("ok", 0, 0)


def test_years_of_periods_stay_bounded_and_keep_months_exclusions_and_new_spikes(monkeypatch):
    monkeypatch.setattr(ageing, "MOST_PERIODS", 60)
    engine, day = keeping(make_config(rosette={"planes": 1})), road(1000)[:, :300]
    day[0, 100] += 3000
    for number in range(0, 730, 2):
        engine.feed(
            block(day, rate_hz=100, end_unix_s=1_704_100_000 + 86_400 * number, restart=True)
        )
        if number == 10:
            engine.set_excluded("r", {engine.detail("r").periods[-2].id}, True)
    periods = engine.detail("r").periods
    assert len(periods) <= 61 and len(damage_by(periods, "month")) == 24
    assert [p.samples for p in periods if p.excluded] == [101]
    assert [p.samples for p in periods[-3:]] == [100, 101, 99]
    assert sum(each.damage for each in damage_by(periods, "day")) == pytest.approx(
        engine.state("r").damage
    )
