"""However the samples are split (blocks, restarts, workers), the figures are the same."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.monitor.feeding import assert_same_state, block, empty, fed, restarted, split
from tests.support import make_config

CHANNELS = ("e1", "e2", "e3", "t", "v")
ROWS = 120
ROSETTE = {"planes": 6, "design_life_h": 1e4, "design_life_km": 1e6, "recent_window_s": 4}
GOODMAN = {"mean_stress": {"type": "goodman", "ultimate_mpa": 2000}}

conditioning = st.fixed_dictionaries(
    {},
    optional={
        "spike_microstrain": st.just(250),
        "low_pass_hz": st.just(2),
        "temperature": st.just({"channel": "t", "microstrain_per_c": [1.5, 0.01]}),
    },
).flatmap(
    lambda keys: st.sampled_from([keys, keys | {"zero_first_s": 3}, keys | {"drift_removal_s": 4}])
)
distances = st.sampled_from([{"speed": "v", "unit": "km/h"}, {"odometer": "v", "unit": "m"}])
cuts = st.lists(st.integers(0, ROWS), max_size=5)
seeds = st.integers(0, 2**32)


def recording(seed, uneven):
    """Coarse readings, so that there are ties and plateaus, with every kind of bad one."""
    rng = np.random.default_rng(seed)
    strain = 40 * rng.integers(-2, 3, (3, ROWS)).cumsum(axis=1) + 0.1
    values = np.vstack([strain, rng.uniform(15, 25, ROWS), rng.uniform(0, 3, ROWS).cumsum()])
    spoilt = rng.random(values.shape) < np.c_[[0.05, 0.05, 0.05, 0.5, 0.5]]
    values[spoilt] = rng.choice([np.nan, np.inf, -1e13], spoilt.sum())
    values[:3][rng.random((3, ROWS)) < 0.02] += 900
    steps_s = rng.integers(1, 4, ROWS) / 16 if uneven else None
    return block(values, CHANNELS, rate_hz=8, steps_s=steps_s, end_unix_s=1e9, lost_rows=2)


@settings(max_examples=40)
@given(conditioning, distances, seeds, st.booleans(), cuts, st.integers(1, ROWS - 1))
def test_splits_and_restarts_change_nothing(channel, distance, seed, uneven, cuts, rezero_at):
    config = make_config(GOODMAN, ROSETTE, channels={"*": channel}, distance=distance)
    whole = recording(seed, uneven)

    def run(cuts, restart):
        engine, stresses, events, fed_rows = fed(config), [], [], 0
        for part in split(whole, [*cuts, rezero_at]):
            engine.stress_listeners[:] = [lambda heard: stresses.append(heard.stress_mpa)]
            engine.feed(replace(part, rezero=("e1", "e3")) if fed_rows == rezero_at else part)
            fed_rows += part.rows
            events += [(event.time, event.message) for event in engine.take_events()]
            engine = restarted(engine) if restart else engine
        return engine, np.hstack(stresses), sorted(events)

    (ours, our_stress, our_events), (theirs, stress, events) = run(cuts, True), run([], False)
    np.testing.assert_array_equal(our_stress, stress)
    assert_same_state(ours.state("r"), theirs.state("r"), ["recent_damage_rate_per_h"] * uneven)
    assert ours.detail("r").gauges == theirs.detail("r").gauges
    assert our_events == events


@settings(max_examples=40)
@given(distances, seeds, st.booleans(), cuts, st.booleans(), st.sampled_from([0, 2.0]))
@example({"speed": "v", "unit": "km/h"}, 0, False, [20], False, 0)  # an edge just after the joint
def test_counts_made_apart_join_to_the_unbroken_one(distance, seed, uneven, cuts, backwards, gap_s):
    config = make_config(GOODMAN, ROSETTE, distance=distance)
    parts = split(recording(seed, uneven), cuts)
    parts.insert(len(parts) // 2, empty(CHANNELS, gap_s=gap_s))
    engines = [(restarted(fed(config, part)), [part]) for part in parts]
    assert all(engine.joinable for engine, _ in engines)
    while len(engines) > 1:
        at = len(engines) - 2 if backwards else 0
        (earlier, run), (later, its_run) = engines[at], engines.pop(at + 1)
        if earlier.accepts(later):
            earlier.extend(later)
        else:  # as `fleet` does where a fault may lie at the joint
            for part in its_run:
                earlier.feed(part)
        run += its_run
    joined, unbroken = engines[0][0].detail("r"), fed(config, *parts).detail("r")
    assert_same_state(joined.state, unbroken.state, ["recent_damage_rate_per_h", "gauge_health"])
    assert [g.rejected_samples for g in joined.gauges] == [
        g.rejected_samples for g in unbroken.gauges
    ]
    assert joined.history[-1].damage == pytest.approx(unbroken.state.damage)
    assert np.all(np.diff([point.samples for point in joined.history]) > 0)


def test_joined_counts_give_nearly_the_same_recent_rate_and_history():
    config = make_config(rosette={"planes": 6, "recent_window_s": 100})
    noise = np.random.default_rng(0).normal(size=(3, 30_000)) * np.linspace(50, 100, 30_000)
    first, *others = (
        fed(config, part) for part in split(block(noise, rate_hz=100), [9000, 26_000])
    )
    for later in others:
        first.extend(later)
    joined, unbroken = first.detail("r"), fed(config, block(noise, rate_hz=100)).detail("r")
    expected = unbroken.state.recent_damage_rate_per_h
    assert joined.state.recent_damage_rate_per_h == pytest.approx(expected, rel=0.05)
    ours, theirs = (
        np.array([(p.duration_s, p.damage) for p in d.history]).T for d in (joined, unbroken)
    )
    np.testing.assert_allclose(ours[1], np.interp(ours[0], *theirs), atol=0.01 * theirs[1, -1])


@pytest.mark.parametrize(
    "channel",
    [{"zero_first_s": 1}, {"low_pass_hz": 1}, {"drift_removal_s": 9}, {"spike_microstrain": 9}],
)
def test_settings_that_remember_the_past_cannot_be_joined(channel):
    assert not fed(make_config(channels={"e2": channel})).joinable
