"""However the samples are split (blocks, restarts, workers), the figures are the same."""

from dataclasses import replace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.monitor.feeding import assert_same_state, block, fed, restarted, split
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
    assert ours.findings() == theirs.findings() or uneven  # whose recent rate differs
