import numpy as np
import pytest

from daq_monitor.assessment.verdict import Grade, shared_reservations
from daq_monitor.base.block import Block
from daq_monitor.base.findings import finding
from daq_monitor.base.wording import percent
from daq_monitor.config.load import parse_config
from daq_monitor.outputs.report.contents import ReportInput
from daq_monitor.outputs.report.page import judge_report
from tests.outputs.report.support import counted, details, noise, sine
from tests.support import STEEL, make_config

# 200 cycles of 50 MPa in 40 s: damage is 2e-5, and 1.8e-3 an hour.
LOAD = sine(50, 200)


def judged(engine, **more):
    engine.review()
    warnings, events = [*engine.findings(), *more.pop("findings", ())], engine.take_events()
    return judge_report(ReportInput(engine.config, details(engine), warnings, events, **more))


def verdict_of(load=LOAD, material=None, rate_hz=100, **rosette):
    return judged(counted(make_config(material, rosette), load, rate_hz=rate_hz))[0]


def said(verdict):
    return " ".join(verdict.statements + verdict.reservations)


@pytest.mark.parametrize(
    ("rosette", "outcome", "words"),
    [
        ({"design_life_h": 10}, Grade.PASSES, "design life of 10 h, damage is 0.0179"),
        ({}, Grade.SO_FAR, "No design life is set"),
        ({"design_life_h": 1000}, Grade.FALLS_SHORT, "damage is 1.79"),
        ({"design_life_h": 10, "required_safety_factor": 3}, Grade.FALLS_SHORT, "required 3"),
        ({"design_life_h": 200}, Grade.UNPROVEN, "times what was measured"),
        ({"design_life_km": 1e6}, Grade.UNPROVEN, "damage is 2.00e-5"),
        ({"initial_damage": 0.6}, Grade.WARNING, "0.6 from before"),
        ({"alarm": {"peak_stress_mpa": 40}}, Grade.ALARM, "peak stress"),
        ({"allowed_damage": 1e-5}, Grade.FAILS, "2.00e-5 of an allowed 1.00e-5"),
        ({"required_safety_factor": 20}, Grade.FAILS, "already 15"),
    ],
    ids=str,
)
def test_the_outcome_follows_the_limits(rosette, outcome, words):
    tables = {}
    if "design_life_km" in rosette:  # whose speed never arrives
        tables = {"distance": {"speed": "gps.v", "unit": "km/h"}, "sources": two_sources()}
        rosette = rosette | {"source": "rig"}
    [verdict] = judged(counted(make_config(rosette=rosette, **tables), LOAD))
    assert verdict.grade is outcome
    assert words in said(verdict)


def two_sources():
    serial = {"type": "serial", "rate_hz": 100}
    return {
        "rig": serial | {"port": "a", "channels": ["e1", "e2", "e3"]},
        "gps": serial | {"port": "b", "channels": ["v"]},
    }


@pytest.mark.parametrize(("load", "words"), [([], "No sample"), ([7] * 50, "No load cycle")])
def test_nothing_measured_is_no_verdict(load, words):
    verdict = verdict_of(load, design_life_h=10)
    assert verdict.grade is Grade.UNKNOWN
    assert words in said(verdict)


def test_a_few_cycles_prove_nothing_however_much_noise_surrounds_them():
    verdict = verdict_of(np.concatenate([sine(0.2, 500), sine(50, 10)]), design_life_h=1)
    assert verdict.grade is Grade.UNPROVEN
    assert "Too little data" in said(verdict)


def test_a_record_of_mere_noise_proves_nothing():
    verdict = verdict_of(noise(0.1, 20_000), design_life_h=10)
    assert verdict.grade is Grade.UNPROVEN
    assert "only noise" in said(verdict)


@pytest.mark.parametrize(
    ("rosette", "words"),
    [
        ({"initial_damage": 0.9996}, "damage is 0.9996 of an allowed 1"),
        ({"required_safety_factor": 15}, "already 14.95; 15 is required"),  # (1e7 / 200) ** 0.25
    ],
)
def test_a_figure_is_not_rounded_onto_its_limit(rosette, words):
    assert words in said(verdict_of(**rosette))


def test_poor_coverage_rules_out_a_pass():
    engine = counted(make_config(rosette={"design_life_h": 10}), LOAD)
    engine.feed(Block("log", ("e1", "e2", "e3"), np.empty((3, 0)), rate_hz=100, gap_s=40.01))
    [verdict] = judged(engine)
    assert verdict.grade is Grade.UNPROVEN
    assert "Only 50 % of the time" in said(verdict)


def test_one_reading_out_of_range_rules_out_a_pass():
    load = LOAD.copy()
    load[105] = 5000
    verdict = verdict_of(load, design_life_h=10)
    assert verdict.grade is Grade.UNPROVEN
    assert "may have been real overloads" in said(verdict)


def test_a_dead_gauge_rules_out_a_pass():
    engine = counted(make_config(rosette={"design_life_h": 10}), LOAD)
    values = np.array([np.full(2000, np.nan), *np.random.default_rng(0).normal(size=(2, 2000))])
    engine.feed(Block("log", ("e1", "e2", "e3"), values, rate_hz=100))
    [verdict] = judged(engine)
    assert verdict.grade is Grade.WARNING
    assert "Gauge e1 is reported as" in said(verdict)


def test_an_overload_fails_whatever_damage_is_allowed():
    goodman = {"mean_stress": {"type": "goodman", "ultimate_mpa": 400}}
    verdict = verdict_of([0, 450, 0], goodman, allowed_damage=5)
    assert verdict.grade is Grade.FAILS
    assert "1 cycle went beyond" in said(verdict)


def test_an_assumed_material_gives_no_verdict_either_way():
    for rosette in ({"design_life_h": 10}, {"allowed_damage": 1e-9}):
        [verdict] = judged(counted(make_config(rosette=rosette), LOAD), material_assumed=True)
        assert verdict.grade is Grade.UNKNOWN
        assert "assumed" in verdict.reservations[0]


def test_cycles_below_an_endurance_limit_do_not_fail_the_part_unasked():
    curve = {"type": "power", "slope": 4, "amplitude_mpa": 60, "cycles": 10, "below": "ignore"}
    verdict = verdict_of(material={"curve": curve})
    assert (verdict.state.damage, verdict.grade) == (0, Grade.UNPROVEN)
    assert verdict.state.safety_factor < 1
    assert verdict_of(material={"curve": curve}, required_safety_factor=1).grade is Grade.FAILS


def test_without_a_rate_that_is_said():
    assert "sample rate is unknown" in said(verdict_of(rate_hz=None))


def test_the_worst_comes_first_and_a_warning_stays_with_its_rosette():
    rosette = {"material": "s", "gauges": {"e1": 0}, "criterion": "normal", "design_life_h": 10}
    rosettes = {"good": rosette, "doubted": rosette, "worn": rosette | {"allowed_damage": 1e-5}}
    engine = counted(parse_config({"materials": {"s": STEEL}, "rosettes": rosettes}), LOAD)
    verdicts = judged(
        engine, findings=[finding("log", text="the loading is out of phase", rosette="doubted")]
    )
    assert [(v.state.rosette, v.grade) for v in verdicts] == [
        ("worn", Grade.FAILS),
        ("doubted", Grade.UNPROVEN),
        ("good", Grade.PASSES),
    ]


def test_a_bad_gauge_casts_doubt_only_on_the_rosettes_that_use_it():
    rosette = {"material": "s", "criterion": "normal", "design_life_h": 10}
    rosettes = {gauge: rosette | {"gauges": {gauge: 0}} for gauge in ("e1", "e2")}
    engine = counted(parse_config({"materials": {"s": STEEL}, "rosettes": rosettes}), LOAD)
    engine.feed(Block("log", ("e1", "e2"), np.array([[0.0], [50_000.0]]), rate_hz=100))
    outcomes = {verdict.state.rosette: verdict.grade for verdict in judged(engine)}
    assert outcomes == {"e1": Grade.PASSES, "e2": Grade.UNPROVEN}


def test_a_note_on_two_gauges_of_one_rosette_leaves_another_rosette_proven():
    rosette = {"material": "s", "criterion": "normal", "design_life_h": 10}
    rosettes = {
        "A": rosette | {"gauges": {"e1": 0}},
        "B": rosette | {"gauges": {"e2": 0, "e3": 90}},
    }
    engine = counted(parse_config({"materials": {"s": STEEL}, "rosettes": rosettes}), LOAD)
    engine.feed(Block("log", ("e1", "e2", "e3"), np.array([[0], [np.nan], [np.nan]]), rate_hz=100))
    grades = {verdict.state.rosette: verdict.grade for verdict in judged(engine)}
    assert grades == {"A": Grade.PASSES, "B": Grade.UNPROVEN}


def test_a_reservation_names_its_rosettes_unless_it_holds_for_all():
    rosette = {"material": "s", "gauges": {"e1": 0}, "criterion": "normal"}
    rosettes = {"a": rosette, "b": rosette | {"design_life_h": 1}, "c": rosette}
    engine = counted(parse_config({"materials": {"s": STEEL}, "rosettes": rosettes}), sine(50, 9))
    first, second = shared_reservations(judged(engine))
    assert first.startswith("Too little data")
    assert second.startswith("a and c: No design life")


def test_coverage_is_never_rounded_up_to_whole():
    assert [percent(share) for share in (1.0, 0.99999, 0.5)] == ["100 %", "99.9 %", "50 %"]
