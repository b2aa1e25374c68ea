import numpy as np
import pytest

from daq_monitor.monitor.history.trend import MAX_POINTS, Trend
from daq_monitor.monitor.results.detail import TrendPoint
from tests.monitor.feeding import block, empty, fed, kinds, one_gauge, restarted, serial, sine
from tests.support import make_config, microstrain

SPEED = {"distance": {"speed": "v", "unit": "km/h"}}
ODOMETER = {"distance": {"odometer": "v", "unit": "km"}}
WELD = {"type": "gatts", "endurance_limit_mpa": 88.5, "k": 6.573601e-8, "one_minus_c": 0.654048}


def cycles(amplitude_mpa, count):
    """At 4 Hz, one cycle a second. Each of 50 MPa does a damage of 1e-7."""
    return np.tile([amplitude_mpa, 0.0, -amplitude_mpa, 0.0], count)


def driven(strain, channel, rate_hz=4, **fields):
    return block(np.broadcast_arrays(strain, channel), ("e1", "v"), rate_hz=rate_hz, **fields)


def test_a_constant_amplitude_gives_the_life_on_the_curve():
    config = one_gauge(rosette={"allowed_damage": 0.5, "initial_damage": 0.1}, **SPEED)
    state = fed(config, driven(cycles(50, 7200), -90)).state("r")
    assert (state.duration_s, state.distance_km) == pytest.approx((7200, 180))
    assert state.damage_rate_per_h == pytest.approx(3.6e-4, rel=2e-4)
    assert state.recent_damage_rate_per_h == pytest.approx(3.6e-4, rel=1e-9)
    assert state.remaining_life_h == pytest.approx(4e6 / 3600 - 2, rel=2e-4)
    assert state.remaining_life_km == pytest.approx(90 * state.remaining_life_h)


def test_the_recent_rate_follows_the_load_and_warns_of_a_steep_rise():
    values = np.concatenate([cycles(25, 3000), cycles(100, 100)])
    engine = fed(one_gauge(rosette={"recent_window_s": 60}), block(values, rate_hz=4))
    assert engine.state("r").recent_damage_rate_per_h == pytest.approx(16 * 3.6e-4, rel=1 / 60)
    assert any("At that rate, the remaining life is" in text for text in engine.warnings())
    engine.feed(block(np.zeros(4 * 70), rate_hz=4))
    assert engine.state("r").recent_damage_rate_per_h == 0


def test_a_spent_life_is_zero():
    config = one_gauge(rosette={"initial_damage": 1.5}, **SPEED)
    state = fed(config, driven(cycles(50, 3), 60)).state("r")
    assert (state.remaining_life_h, state.remaining_life_km, state.level) == (0, 0, "alarm")


def test_a_spent_life_needs_no_warning_that_it_may_be_shorter():
    config = one_gauge(rosette={"initial_damage": 1.5, "design_life_h": 10})
    assert fed(config, block([0, 2, 1, 1000], rate_hz=1)).warnings() == []


def test_remaining_life_is_that_of_the_plane_which_will_fail_first():
    across = np.concatenate([[0, 300], np.zeros(4000)])  # one-off, and most of the damage
    along = np.concatenate([[0, 0], cycles(20, 1000)])
    values = block(microstrain(along, across, 0), rate_hz=4)
    state = fed(make_config(rosette={"planes": 2}), values).state("r")
    assert state.critical_angle_deg == 90
    assert state.remaining_life_h == pytest.approx(1e7 * 2.5**4 / 3600, rel=3e-3)


def test_the_wagon_check_value():
    # 1000 × 20, 100 × 40 and 10 × 60 MPa in 100 km, after a lead-in that leaves the same residue.
    spectrum = np.concatenate([cycles(20, 1000), cycles(40, 100), cycles(60, 10)])
    values = np.concatenate([[60, -60], spectrum, [60]])
    config = one_gauge(rosette={"design_life_km": 3e6, "required_safety_factor": 1.5}, **ODOMETER)
    detail = fed(config, driven(values, np.linspace(5, 105, len(values)))).detail("r")
    state = detail.state
    assert state.projected_equivalent_stress_mpa == pytest.approx(35.768, abs=5e-4)
    assert state.projected_safety_factor == pytest.approx(50 / 35.768, rel=2e-5)
    assert detail.projection.factor == pytest.approx(30_000)
    assert state.level == "alarm"
    assert detail.level_reasons == ("safety factor at the design life is 1.398 (alarm below 1.5)",)


def test_the_residue_is_not_multiplied_up():
    values = np.concatenate([[0], 400 + cycles(10, 3600)])
    engine = fed(one_gauge(rosette={"design_life_h": 1000}), block(values, rate_hz=4))
    state, once = engine.state("r"), 0.5 * 205**4
    assert state.open_damage > 0.9 * state.damage
    assert state.damage_rate_per_h == pytest.approx(3600 * 0.2**4 / 1e7, rel=1e-3)
    expected_mpa = ((once + 3.6e6 * 10**4) / 1e7) ** 0.25
    assert state.projected_equivalent_stress_mpa == pytest.approx(expected_mpa, rel=2e-4)
    assert any("counts them only once" in text for text in engine.warnings())


def test_the_projection_takes_the_harder_design_life_and_never_scales_down():
    values = driven(cycles(50, 3600), 100)
    both = one_gauge(rosette={"design_life_h": 10, "design_life_km": 5000}, **SPEED)
    projection = fed(both, values).detail("r").projection
    assert (projection.unit, projection.factor) == ("km", pytest.approx(50))
    past = fed(one_gauge(rosette={"design_life_h": 0.1}), values).state("r")
    assert past.projected_safety_factor == past.safety_factor


def test_earlier_damage_counts_against_the_design_life():
    config = one_gauge(rosette={"design_life_h": 10, "initial_damage": 1 / 16})
    assert fed(config, block([0, 0], rate_hz=1)).state("r").projected_safety_factor == 2


def test_a_design_life_that_cannot_be_checked_says_so():
    engine = fed(one_gauge(rosette={"design_life_h": 10}), block([0, 5]))
    assert "design life is unchecked" in engine.warnings()[0]


def test_a_design_life_in_km_is_not_taken_as_checked_by_one_in_hours():
    config = one_gauge(rosette={"design_life_h": 10, "design_life_km": 1e6}, **SPEED)
    engine = fed(config, driven(cycles(50, 10), 0))
    assert engine.warnings() == [
        "r: the design life is unchecked (design_life_km): no distance has been measured"
    ]


@pytest.mark.parametrize("initial_damage", [0, 0.5])
def test_a_life_from_a_mostly_open_record_comes_with_the_life_if_that_recurs(initial_damage):
    # Half a cycle of 500 MPa does 5e-4 in 10 s, and the one closed cycle next to nothing.
    values = block([0, 2, 1, 1000, 1000], rate_hz=0.5)
    (warning,) = fed(one_gauge(rosette={"initial_damage": initial_damage}), values).warnings()
    assert f"the remaining life is {(1 - initial_damage - 5e-4) / 5e-4 / 360:.3g} h" in warning


@pytest.mark.parametrize(
    ("material", "rosette", "amplitude_mpa", "design_cycles"),
    [
        ({}, {"allowed_damage": 0.3}, 50, 4e6),
        # 67 393 cycles at 160 MPa, where the slope of G gives a million.
        ({"curve": WELD}, {}, 160, 2e5),
    ],
    ids=["a lower allowed sum", "a curve steeper than G"],
)
def test_a_part_that_will_not_last_is_an_alarm_whatever_its_safety_factor(
    material, rosette, amplitude_mpa, design_cycles
):
    config = one_gauge(material, rosette | {"design_life_h": design_cycles / 3600})
    detail = fed(config, block(cycles(amplitude_mpa, 500), rate_hz=4)).detail("r")
    assert detail.state.projected_safety_factor > 1.2
    assert detail.state.level == "alarm"
    assert detail.level_reasons[0].startswith("damage at the design life is")


def distance_km(config, *blocks):
    return fed(config, *blocks).state("r").distance_km


def test_distance_covers_only_the_counted_rows():
    config = one_gauge(distance={"speed": "v", "unit": "m/s"})
    assert distance_km(config, driven([0, np.nan, 0], 10, rate_hz=1)) == pytest.approx(0.02)
    assert distance_km(config, driven([0, 0], np.nan)) is None
    assert distance_km(config, driven([0, 0], 10, rate_hz=None)) is None


def test_a_speed_is_held_only_so_long():
    config = one_gauge(channels={"v": {"hold_s": 4}}, **SPEED)
    engine = fed(config, driven(0, [360, 9999] + [np.nan] * 8, rate_hz=1))
    assert engine.state("r").distance_km == pytest.approx(0.5)
    assert "lives in km read short (5 rows so far)" in engine.warnings()[0]


def test_an_odometer_that_resets_glitches_or_runs_on_in_a_gap_adds_nothing():
    readings = driven(0, [5000, 5001, 0, 5002, 5003, 0, 1])
    after_gap = driven(0, [np.nan, 6, 7], gap_s=300)
    assert distance_km(one_gauge(**ODOMETER), readings, after_gap) == 4


def test_a_speed_may_come_from_a_slower_source():
    sources = {"fast": serial(["e1"], 100), "gps": serial(["v"], 1)}
    config = one_gauge(rosette={"source": "fast"}, sources=sources, **SPEED)
    second = block(np.zeros(100), source="fast")
    blocks = [second, block([36], ("v",), "gps"), second, block([72], ("v",), "gps"), second]
    assert distance_km(config, *blocks) == pytest.approx(0.03)
    logged = block([np.zeros(200), np.repeat([36, 72], 100)], ("e1", "gps.v"), "fast")
    assert distance_km(config, logged) == pytest.approx(0.03)


def test_damage_from_before_the_speed_was_wired_is_not_charged_to_the_distance():
    engine = restarted(fed(one_gauge(), block(cycles(50, 1000), rate_hz=4)), one_gauge(**SPEED))
    engine.feed(driven(cycles(50, 100), 36))
    assert engine.state("r").remaining_life_km == pytest.approx((1e7 - 1100) / 100, rel=1e-6)


def test_the_projection_says_what_share_of_the_cycles_it_repeats():
    later = one_gauge(rosette={"design_life_km": 1e6}, **SPEED)
    engine = restarted(fed(one_gauge(), block(cycles(50, 3000), rate_hz=4)), later)
    engine.feed(driven(cycles(50, 1000), 36))
    assert engine.detail("r").projection.repeated_share == pytest.approx(0.25, rel=1e-3)


def test_the_level_follows_the_figures_without_a_review():
    engine = fed(one_gauge(rosette={"allowed_damage": 1e-5}))
    levels = []
    for _ in range(3):
        engine.feed(block(cycles(50, 40)))
        levels.append(engine.state("r").level)
    assert levels == ["ok", "warning", "alarm"]
    engine.review()
    engine.review()
    (event,) = engine.take_events()
    assert (event.kind, event.severity, event.rosette) == ("level", "alarm", "r")
    assert event.message.startswith("r: level alarm, from ok: damage is 1.19")


@pytest.mark.parametrize("restart", [False, True])
def test_levels_have_hysteresis_and_one_event_for_each_change(restart):
    thresholds = {"warning": {"damage_rate_per_h": 1.8e-4}, "alarm": {"damage_rate_per_h": 3.6e-4}}
    engine = fed(one_gauge(rosette={"recent_window_s": 80} | thresholds))
    levels, severities = [], []
    for share in (0.3, 0.95, 1.05, 0.95, 1.05, 0.85, 0.47, 0.4, 0.47):  # of the alarm's rate
        engine.feed(block(sine(50 * share**0.25, 1, 100, 12), rate_hz=12))
        engine.review()
        severities += [event.severity for event in engine.take_events()]
        engine = restarted(engine) if restart else engine
        levels.append(engine.state("r").level[0])
    assert "".join(levels) == "owaaawwoo"
    assert severities == ["warning", "alarm", "warning", "info"]


def test_a_peak_stress_keeps_its_level_until_the_threshold_is_raised():
    def config(limit_mpa):
        return one_gauge(rosette={"alarm": {"peak_stress_mpa": limit_mpa}})

    engine = fed(config(200), block([0, -210, 0]), block(np.zeros(100)))
    engine.review()
    assert engine.state("r").level == "alarm"
    engine = restarted(engine, config(300))
    engine.review()
    assert (engine.state("r").level, kinds(engine)) == ("ok", ["level"])


def test_a_required_safety_factor_applies_to_the_history_so_far():
    values = block(cycles(500, 100))  # a damage of 0.1, and a safety factor of 1.78
    for required, level in ((1.7, "ok"), (1.8, "alarm")):
        config = one_gauge(rosette={"required_safety_factor": required})
        assert fed(config, values).state("r").level == level


def test_a_gap_changes_no_rate():
    steady = [block(cycles(50, 100), rate_hz=4)] * 2
    ours, theirs = (
        fed(one_gauge(), steady[0], empty(gap_s=1e6), steady[1]),
        fed(one_gauge(), *steady),
    )
    assert ours.state("r").remaining_life_h == theirs.state("r").remaining_life_h


def test_one_block_gives_a_history_worth_plotting():
    engine = fed(one_gauge(), block(sine(50, 25, 10, 1000), rate_hz=1000, end_unix_s=1e9))
    history = restarted(engine).detail("r").history
    assert history == engine.detail("r").history
    assert 64 <= len(history) <= 129
    assert (history[-1].samples, history[-1].unix_s) == (10_000, 1e9)
    for point in history:
        assert point.damage == pytest.approx(25e-7 * point.duration_s, abs=2e-7)


def test_short_blocks_give_a_history_too():
    engine = fed(one_gauge(), *(block(sine(50, 4, 0.5, 100), rate_hz=100) for _ in range(20)))
    durations_s = [point.duration_s for point in engine.detail("r").history]
    assert durations_s[-20:] == [0.5 * n for n in range(1, 21)]


def test_ten_years_of_history_stay_small_even_and_fine_at_the_end():
    history, day = Trend(), 86_400_000
    hourly, each_second = np.arange(1, 87_660) * (day // 24), np.arange(1000) * 1000 + 3653 * day
    for samples in [*hourly.tolist(), *each_second.tolist()]:
        history.add(TrendPoint(samples, None, None, None, 0.0, 0.0))
    samples = np.array([point.samples for point in history.points])
    assert len(samples) <= MAX_POINTS
    assert np.diff(samples).max() <= samples[-1] / 128
    assert np.count_nonzero(samples > samples[-1] - 30 * day) > 30
    assert samples[0] == hourly[0]
