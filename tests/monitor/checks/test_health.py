import numpy as np
import pytest

from daq_monitor.logs.sequence import LogOptions, LogSequence
from tests.monitor.feeding import (
    block,
    empty,
    fed,
    kinds,
    one_gauge,
    restarted,
    sine,
    split,
)
from tests.support import make_config, microstrain, public_file, reference_sum

RATE_HZ = 200
FOUR = {"e1": 0, "e2": 45, "e3": 90, "e4": 135}


def loaded(duration_s, angles_deg=(0, 45, 90)):
    """Healthy gauges, with a little noise."""
    bending, torsion = sine(150, 3.1, duration_s, RATE_HZ), sine(30, 4.3, duration_s, RATE_HZ)
    strain = microstrain(bending, 0, torsion, angles_deg)
    return strain + np.random.default_rng(0).normal(size=strain.shape)


def faults(values, config=None, rate_hz=RATE_HZ):
    """Each gauge's faults at the end, after checking that no split changes them or their events."""
    values = np.atleast_2d(values)
    config = config or (make_config(rosette={"planes": 2}) if len(values) == 3 else one_gauge())
    whole = block(values, tuple(config.rosettes["r"].gauges), rate_hz=rate_hz, end_unix_s=1e9)
    unbroken, pieces, events = fed(config, whole), fed(config), []
    for part in split(whole, np.random.default_rng(1).integers(whole.rows, size=6)):
        pieces.feed(part)
        events += pieces.take_events()
        pieces = restarted(pieces)
    assert sorted((e.time, e.message) for e in events) == sorted(
        (e.time, e.message) for e in unbroken.take_events()
    )
    assert pieces.detail("r").gauges == unbroken.detail("r").gauges
    assert pieces.warnings() == unbroken.warnings()
    return [gauge.faults for gauge in unbroken.detail("r").gauges]


def test_healthy_gauges_have_no_fault():
    assert faults(loaded(30)) == [(), (), ()]


def test_a_gauge_that_stands_still_beside_moving_ones_is_stuck():
    values = loaded(14)
    values[1, 2 * RATE_HZ :] = 12.5
    assert faults(values) == [(), ("stuck",), ()]
    assert faults(values[:, : 11 * RATE_HZ]) == [(), (), ()]


def test_a_frozen_amplifier_is_stuck_but_a_coarse_one_at_rest_is_not():
    values = loaded(70)
    values[:, 5 * RATE_HZ :] = 40
    assert faults(values) == [("stuck",)] * 3
    assert faults(5 * np.round(values / 5)) == [()] * 3


@pytest.mark.parametrize(
    ("reading", "fault"), [(np.inf, "open"), (-32_768, "open"), (np.nan, "unreadable")]
)
def test_a_gauge_with_no_valid_readings_is_open_or_unreadable(reading, fault):
    values = loaded(4)
    values[2, 2 * RATE_HZ :] = reading
    assert faults(values) == [(), (), (fault,)]
    state = fed(make_config(), block(values, rate_hz=RATE_HZ)).state("r")
    assert (state.gauge_health, state.level, state.coverage) == (fault, "warning", 0.5)


def test_saturation_that_the_device_reports_is_a_fault():
    values = loaded(3)
    values[0, 500] = np.inf
    assert faults(values) == [("saturated",), (), ()]


@pytest.mark.parametrize(("frequency_hz", "limit"), [(0.9, 1500), (11.3, 1700), (3, -1200)])
def test_peaks_cut_flat_are_saturation(frequency_hz, limit):
    values = sine(2000, frequency_hz, 3, 1000)
    values = np.minimum(values, limit) if limit > 0 else np.maximum(values, limit)
    assert faults(values, rate_hz=1000) == [("saturated",)]


@pytest.mark.parametrize("step", [0.01, 1, 5])
@pytest.mark.parametrize("frequency_hz", [0.5, 3, 10, 25])
def test_rounded_peaks_are_not_saturation(frequency_hz, step):
    values = step * np.round(sine(1000, frequency_hz, 5, 1000) / step)
    assert "gauge-fault" not in kinds(fed(one_gauge(), block(values, rate_hz=1000)))


def test_a_logger_that_repeats_each_reading_is_not_saturated():
    values = np.repeat(sine(1000, 2.1, 5, 250), 4)
    assert "saturated" not in faults(values, rate_hz=1000)[0]


def test_slow_drift_is_flagged_and_still_counted():
    hours = np.linspace(0, 5, 3 * 3600)
    config = one_gauge(channel={"drift_limit_microstrain": 2})
    assert faults(hours, config, rate_hz=1) == [("drifting",)]
    state = fed(config, block(hours, rate_hz=1)).state("r")
    assert (state.cycles, state.max_range_mpa) == pytest.approx((0.5, 5))


def test_drift_over_weeks_is_found_beneath_the_load():
    rows = 30 * 8640
    load = sine(150, 0.0043, rows * 10, 0.1) + np.random.default_rng(0).normal(size=rows)
    assert faults(load + np.linspace(0, 400, rows), rate_hz=0.1) == [("drifting",)]


def test_loading_and_unloading_is_not_drift():
    rng = np.random.default_rng(0)
    payloads = np.repeat(rng.uniform(0, 800, 48), 3600)
    engine = fed(one_gauge(), block(payloads + rng.normal(size=len(payloads)), rate_hz=1))
    assert "gauge-fault" not in kinds(engine)


def test_a_rezero_ends_a_drift():
    engine = fed(one_gauge(), block(np.linspace(0, 900, 3600), rate_hz=1), empty(rezero=("e1",)))
    assert engine.state("r").gauge_health == "drifting"
    engine.feed(block(900 + np.random.default_rng(0).normal(size=60), rate_hz=1))
    assert engine.state("r").gauge_health == "ok"


def test_a_spare_gauge_shows_that_one_is_wrong():
    config = make_config(rosette={"gauges": FOUR, "planes": 2})
    values = loaded(5, list(FOUR.values())) + np.c_[[900, -300, 0, 50]]
    assert faults(values, config) == [()] * 4
    values[0] *= 0.7
    assert faults(values, config) == [("disagreeing",)] * 4


def test_two_spare_gauges_show_which_is_wrong():
    gauges = {f"e{n}": 36 * n for n in range(5)}
    values = loaded(5, list(gauges.values()))
    values[1] *= 0.5
    found = faults(values, make_config(rosette={"gauges": gauges, "planes": 2}))
    assert found == [(), ("disagreeing",), (), (), ()]


@pytest.mark.parametrize(
    ("amplitude", "samples_a_cycle", "expected"),
    [(300, 4.3, ("undersampled",)), (300, 7, ("undersampled",)), (300, 9, ()), (10, 3.3, ())],
)
def test_too_few_samples_to_a_cycle_are_flagged(amplitude, samples_a_cycle, expected):
    assert faults(sine(amplitude, RATE_HZ / samples_a_cycle, 6, RATE_HZ)) == [expected]


def test_a_fault_comes_and_goes_with_one_event_each_and_changes_no_count():
    values = np.concatenate([sine(300, 47, 6, RATE_HZ), sine(300, 5, 6, RATE_HZ)])
    engine = fed(one_gauge(), block(values, rate_hz=RATE_HZ))
    assert kinds(engine) == ["gauge-fault", "gauge-recovered"]
    assert engine.state("r").gauge_health == "ok"
    assert "undersampled earlier" in engine.warnings()[0]
    assert engine.state("r").criterion_sum == pytest.approx(reference_sum(values))


def test_a_gauge_that_starts_late_in_a_window_is_not_unreadable():
    first, second = split(block(loaded(2), rate_hz=RATE_HZ), [RATE_HZ - 5])
    engine = fed(make_config(), first)
    engine = restarted(engine, afresh=["r"])
    engine.feed(second)
    assert kinds(engine) == []


def test_a_loose_contact_raises_few_events():
    values = sine(100, 0.2, 3600, 10)
    values.reshape(-1, 100)[:, :20] = np.nan  # for 2 s in every 10
    assert len(fed(one_gauge(), block(values, rate_hz=10)).take_events()) < 10


@pytest.mark.parametrize(
    ("name", "gauges", "unit"),
    [
        ("rosette-cantilever-load.csv", {"eA": 0, "eB": 45, "eC": 90}, None),
        ("railbridge-ni9235.txt", {"2": 0, "3": 45, "4": 90}, "strain"),
        ("catman-8gauge.asc", {"FTG1": 0, "FTG2": 45, "FTG3": 90}, None),
        ("catman-8gauge.asc", {"FTG4": 0, "FTG5": 45, "FTG8": 90}, None),
        ("lvm-battery-strain.lvm", {"Untitled 4": 0}, "strain"),
        ("arduino-hx711-strain.txt", {"1": 0}, None),
        ("rfcnt-long-series.csv", {"1": 0}, None),
    ],
)
def test_real_recordings_raise_no_false_alarm(name, gauges, unit):
    config = make_config(rosette={"gauges": gauges, "planes": 2})
    engine = fed(config, *LogSequence([public_file(name)], config, LogOptions(unit=unit)).blocks())
    assert engine.state("r").samples > 300
    assert "gauge-fault" not in kinds(engine)
