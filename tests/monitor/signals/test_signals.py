import numpy as np
import pytest
from scipy.signal import butter, sosfilt, sosfilt_zi

from daq_monitor.base.errors import InputError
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
from tests.support import make_config, reference_sum

BRIDGE = {"unit": "mV/V", "gauge_factor": 2.1}


def strain_of(channel, values, **fields):
    return counted_stress(one_gauge(channel=channel), block(values, **fields))[1][0]


@pytest.mark.parametrize(
    ("channel", "readings", "expected"),
    [
        ({"scale": 2, "offset": -10}, [5, 105], [0, 200]),
        ({"unit": "strain", "zero_microstrain": 100}, [1e-3], [900]),
        ({"unit": "counts", "scale": 0.5}, [2000], [1000]),
        (BRIDGE, [0.524449, -0.525552], [1000, -1000]),
        (BRIDGE | {"polarity": -1}, [-0.524449, 0.525552], [1000, -1000]),
        (BRIDGE | {"offset": -0.3}, [0.824449], [1000]),
        (BRIDGE | {"bridge": "half"}, [1.05], [1000]),
        (BRIDGE | {"bridge": "full"}, [2.1], [1000]),
        (BRIDGE | {"unit": "counts", "mv_per_v_per_count": 1e-6}, [524_449], [1000]),
        (BRIDGE | {"gauge_ohm": 120, "lead_ohm": 1.2}, [0.524449], [1010]),
        (BRIDGE | {"gauge_ohm": 120, "lead_ohm": 1.2, "lead_wires": 2}, [0.524449], [1020]),
        (
            # This shunt simulates −1000 µε.
            {"gauge_factor": 2, "gauge_ohm": 350, "shunt_ohm": 174_650}
            | {"shunt_reading_microstrain": -980},
            [490],
            [500],
        ),
    ],
)
def test_readings_become_strain(channel, readings, expected):
    np.testing.assert_allclose(strain_of(channel, readings), expected, rtol=2e-6)


def test_data_that_is_strain_already_bypasses_a_calibration_for_counts():
    config = one_gauge(channel={"unit": "counts", "scale": 0.01})
    engine, stress = counted_stress(config, block([1e-4], units=("strain",)))
    assert stress[0] == pytest.approx([100])
    assert "calibration for counts is unused" in engine.warnings()[0]


def test_an_offset_stays_in_the_configured_unit():
    assert strain_of({"offset": -30}, [1e-4], units=("strain",)) == pytest.approx([70])


def test_a_calibration_for_counts_is_not_applied_to_a_bridges_output():
    with pytest.raises(InputError, match="is counts, but the data is in mV/V"):
        strain_of({"unit": "counts", "scale": 0.01}, [1], units=("mV/V",))


@pytest.mark.parametrize(("unit", "key"), [("mV/V", "gauge_factor"), ("counts", "scale")])
def test_data_in_a_unit_with_no_calibration_is_refused(unit, key):
    with pytest.raises(InputError, match=rf"channels\.e1\.{key}: missing"):
        fed(one_gauge(), block([1], units=(unit,)))


def test_transverse_sensitivity_is_corrected_as_for_a_rectangular_rosette():
    k, (m1, m2, m3) = 0.03, (400, 150, -250)
    c = (1 - 0.285 * k) / (1 - k**2)
    true = [[c * (m1 - k * m3)], [c * (m2 - k * (m1 + m3 - m2))], [c * (m3 - k * m1)]]
    config = make_config(channels={"*": {"transverse_sensitivity_percent": 3}})
    _, corrected = counted_stress(config, block([[m1], [m2], [m3]]))
    np.testing.assert_allclose(corrected, counted_stress(make_config(), block(true))[1])


def test_a_preload_moves_the_means_and_not_the_ranges():
    material = {"mean_stress": {"type": "goodman", "ultimate_mpa": 500}}
    config = one_gauge(material, {"preload_mpa": {"x": 250}})
    state = fed(config, block([-50, 50, -50])).state("r")
    assert (state.max_range_mpa, state.peak_stress_mpa) == pytest.approx((100, 300))
    assert state.criterion_sum == pytest.approx(100**4)


def test_thermal_output_is_taken_off():
    thermal = {"channel": "t", "microstrain_per_c": [2, 0.1], "reference_c": 10}
    values = block([[5, 35, 35, 35], [10, 20, np.nan, -999]], ("e1", "t"))
    _, stress = counted_stress(one_gauge(channel={"temperature": thermal}), values)
    np.testing.assert_allclose(stress[0], 5)


def test_a_temperature_from_a_slower_source_is_held_and_awaited():
    config = one_gauge(
        rosette={"source": "fast"},
        sources={"fast": serial(["e1"], 1), "slow": serial(["t"], 0.1)},
        channels={
            "e1": {"temperature": {"channel": "slow.t", "microstrain_per_c": 2}},
            "t": {"scale": 0.1, "hold_s": 5},
        },
    )
    engine, stress = counted_stress(
        config,
        block([99, 99], source="fast"),
        block([0, 250], ("t",), "slow"),
        block([11, 12], source="fast"),
        block([300], ("t",), "slow"),
        block(np.full(9, 23), source="fast"),
    )
    np.testing.assert_allclose(stress[0], [1, 2] + [3] * 9)
    assert engine.state("r").rejected_samples == 2
    assert kinds(engine) == ["stale-channel"]
    waited, stale = engine.warnings()
    assert "before the first temperature" in waited
    assert "no valid reading for over 5 s" in stale


def test_the_first_seconds_set_the_zero_without_making_a_cycle():
    values = [503, 497, 501, 499, 600, 400, 500]
    config = one_gauge(channel={"zero_first_s": 2})
    engine, stress = counted_stress(config, block(values, rate_hz=2))
    np.testing.assert_allclose(stress[0, 4:], [100, -100, 0], atol=1e-9)
    assert engine.state("r").criterion_sum == pytest.approx(reference_sum(values))
    assert [event.message for event in engine.take_events()] == [
        "gauge e1: zeroed at 500 µε, from 0 µε"
    ]


def test_a_restart_does_not_zero_again():
    engine = restarted(fed(one_gauge(channel={"zero_first_s": 1}), block([500, 500], rate_hz=2)))
    engine.feed(block([800, 800, 800], rate_hz=2))
    assert engine.detail("r").gauges[0].zero_microstrain == 500
    assert engine.state("r").peak_stress_mpa == pytest.approx(300)


def test_a_rezero_makes_no_cycle_and_survives_a_restart():
    rng = np.random.default_rng(0)
    loaded, resting = rng.normal(size=(3, 50)) * 100, np.tile([[300.0], [-70.0], [40.0]], 25)
    before, after = block(np.hstack([loaded, resting]), rate_hz=10), block(resting, rate_hz=10)
    engine = restarted(fed(make_config(), before, empty(rezero=("e1", "e2", "e3"))))
    heard = []
    engine.stress_listeners.append(heard.append)
    engine.feed(after)
    state, untouched = engine.state("r"), fed(make_config(), before, after).state("r")
    np.testing.assert_allclose(heard[0].stress_mpa, 0, atol=1e-9)
    assert (state.cycles, state.non_proportionality) == (
        untouched.cycles,
        untouched.non_proportionality,
    )
    assert state.damage == pytest.approx(untouched.damage, rel=1e-12)


@pytest.mark.parametrize(
    "blocks", [[], [block([np.nan] * 30, rate_hz=10)], [block([5], rate_hz=10), empty(gap_s=60)]]
)
def test_a_rezero_needs_recent_readings(blocks):
    engine = fed(one_gauge(), *blocks, empty(rezero=("e1",)))
    event = engine.take_events()[-1]
    assert (event.kind, event.severity) == ("zero", "warning")
    assert engine.detail("r").gauges[0].zero_microstrain == 0


def test_a_spike_is_counted_unless_rejection_is_asked_for():
    values = block([0, 2, 0, 2, 0, 200, 0, 2, 0])
    assert cubed_ranges(fed(one_gauge(CUBIC), values).state("r")) == pytest.approx(8_000_024)
    engine = fed(one_gauge(CUBIC, channel={"spike_microstrain": 50}), values)
    state = engine.state("r")
    assert (cubed_ranges(state), state.rejected_samples) == pytest.approx((24, 1))
    assert "200 µε was removed as a spike" in engine.take_events()[0].message
    assert "removed as spikes (up to 200 µε)" in engine.warnings()[0]


def test_a_jump_that_lasts_is_believed():
    kept = strain_of({"spike_microstrain": 50, "spike_samples": 2}, [0, 90, 91, 92, 93, 0, 94])
    np.testing.assert_allclose(kept, [0, 92, 93, 94])


def test_the_low_pass_is_scipys_and_steps_over_bad_readings():
    values = 700 + 50 * np.random.default_rng(0).normal(size=300)
    sections = butter(5, 40, fs=500, output="sos")
    expected, _ = sosfilt(sections, values, zi=sosfilt_zi(sections) * values[0])
    spoilt = np.insert(values, [0, 100, 100], [np.nan, np.inf, 1e6])
    filtered = strain_of({"low_pass_hz": 40, "low_pass_order": 5}, spoilt, rate_hz=500)
    np.testing.assert_allclose(filtered, expected, rtol=1e-10)


@pytest.mark.parametrize("channel", [{"low_pass_hz": 10}, {"drift_removal_s": 5}])
def test_a_filter_makes_no_cycle_of_a_static_load_even_if_the_rate_changes(channel):
    blocks = [block(np.full(200, 3000), rate_hz=rate_hz) for rate_hz in (100, 250)]
    assert fed(one_gauge(channel=channel), *blocks).state("r").cycles == 0


def test_drift_removal_takes_out_a_ramp_and_leaves_the_cycles():
    cycles = sine(100, 1, 600, 20)
    drifting = block(cycles + np.linspace(0, 300, len(cycles)), rate_hz=20)
    assert fed(one_gauge(), drifting).state("r").max_range_mpa > 490
    engine, stress = counted_stress(one_gauge(channel={"drift_removal_s": 20}), drifting)
    # A ramp of 0.5 µε/s leaves its slope times the time constant.
    np.testing.assert_allclose(stress[0, -100:], cycles[-100:] + 10, atol=1)
    assert engine.warnings() == []


@pytest.mark.parametrize(
    ("channel", "rate_hz", "message"),
    [
        ({"low_pass_hz": 10}, None, "needs the sampling rate"),
        ({"zero_first_s": 1}, None, "needs the sampling rate"),
        ({"low_pass_hz": 10}, 20, "below 10"),
    ],
)
def test_a_rate_that_does_not_suit_the_settings_is_refused(channel, rate_hz, message):
    with pytest.raises(InputError, match=message):
        fed(one_gauge(channel=channel), block([1], rate_hz=rate_hz))


def test_a_device_that_strays_to_an_unsuitable_rate_loses_its_rows_and_stops_nothing():
    config = one_gauge(channel={"low_pass_hz": 20}, sources={"log": serial(["e1"], 100)})
    engine = fed(config, block([1, 2]), block(np.arange(30), rate_hz=10))
    state = engine.state("r")
    assert (state.samples, state.rejected_samples, state.level) == (2, 30, "warning")
    assert "low_pass_hz: at 10 samples a second" in engine.take_events()[0].message
    engine.feed(block([3, 4]))
    assert engine.state("r").samples == 4
