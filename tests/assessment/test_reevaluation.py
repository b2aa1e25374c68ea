import numpy as np
import pytest

from daq_monitor.assessment.charts import cyclogram
from daq_monitor.assessment.reevaluation import reevaluate
from daq_monitor.base.block import Block
from daq_monitor.base.errors import InputError
from daq_monitor.cli.flags.material import other_materials
from daq_monitor.config.load import parse_config
from daq_monitor.monitor.engine import Engine
from daq_monitor.outputs.report.comparison import comparisons
from tests.outputs.report.support import counted, details, noise, sine
from tests.support import STEEL, make_config, microstrain, reference_cycles

POWER = STEEL["curve"]
CURVES = [
    POWER | {"slope": 6.5, "below": "haibach"},
    POWER | {"below": "ignore"},
    {"type": "gatts", "endurance_limit_mpa": 88.5, "k": 6.57e-8, "one_minus_c": 0.654},
    {"type": "exponential", "endurance_limit_mpa": 88.5, "a": 145_799, "b": 178_817},
    {"type": "hyperbolic", "endurance_limit_mpa": 88.1, "a": 1.3e7, "b": 1e5},
    {"type": "en1993", "category": 71},
    {"type": "iiw", "fat": 90},
    {"type": "dnv-2016", "class": "D"},
    {"type": "bs7608", "class": "F"},
]
RULES = [
    *("swt", "iiw"),
    {"type": "psi", "psi": 0.2},
    {"type": "fkm", "sensitivity": 0.3},
    {"type": "walker", "gamma": 0.6},
    {"type": "goodman", "ultimate_mpa": 500, "compression_credit": True},
    {"type": "goodman", "ultimate_mpa": 170},  # so low that some cycles are overloads
    {"type": "gerber", "ultimate_mpa": 500},
    {"type": "arccos", "ultimate_mpa": 500, "exponent": 1.1},
    {"type": "cosine", "ultimate_mpa": 500, "exponent": 1.14},
]
LOAD = noise(45, 6000, 1) + 30, noise(30, 6000, 2) - 40, noise(20, 6000, 3)


def under(change, load=LOAD, **rosette):
    """The stored count re-evaluated, and the same samples counted afresh."""
    rosette = {"planes": 18} | rosette
    other = make_config(change, rosette)
    stored = counted(make_config(rosette=rosette), *load, rows=10**6)
    return reevaluate(stored, "r", other.materials["steel"]), counted(other, *load, rows=10**6)


def within(bounds, exact):
    return bounds.low * (1 - 1e-9) <= exact <= bounds.high * (1 + 1e-9)


def assert_bounded(result, recount):
    state, now = recount.states()[0], result.so_far
    assert state.damage > 0
    assert now.damage.low <= now.damage.estimate <= now.damage.high
    assert within(now.damage, state.damage)
    assert within(now.equivalent_stress_mpa, state.equivalent_stress_mpa)
    assert within(now.safety_factor, state.safety_factor)
    assert within(result.overloads, state.overloads)
    assert state.critical_angle_deg in result.possible_angles_deg


@pytest.mark.parametrize(
    "change",
    [{"curve": curve} for curve in CURVES] + [{"mean_stress": rule} for rule in RULES],
    ids=str,
)
def test_an_exact_recount_lies_within_the_bounds(change):
    assert_bounded(*under(change))


@pytest.mark.parametrize(
    "rosette",
    [
        {"gate_mpa": 90},
        {"notch_factor": 1.8, "initial_damage": 0.001},
        {"criterion": "shear"},
        {"criterion": {"type": "gusev", "tilt_step_deg": 30}},
    ],
    ids=str,
)
def test_the_bounds_hold_with_the_rosettes_own_settings(rosette):
    assert_bounded(*under({"curve": CURVES[6], "mean_stress": "iiw"}, **rosette))


@pytest.mark.parametrize("rule", ["none", *RULES], ids=str)
def test_cost_never_falls_with_amplitude_or_mean(rule):
    """The premise of the bounds."""
    model = make_config({"mean_stress": rule}).materials["steel"].damage_model(1.3)
    for terms in model.per_cycle(np.geomspace(0.01, 5000, 300)[:, None], np.arange(-600.0, 600, 7)):
        assert (terms[1:] >= terms[:-1] * (1 - 1e-6)).all()
        assert (terms[:, 1:] >= terms[:, :-1] * (1 - 1e-6)).all()


def test_an_independent_count_lies_within_the_bounds_and_near_the_estimate():
    signal = noise(40, 20_000) + 60
    result, _ = under({"mean_stress": {"type": "goodman", "ultimate_mpa": 400}}, [signal])
    exact = sum(
        count * (size / 2 / (1 - max(mean, 0) / 400) / 50) ** 4 / 1e7
        for size, mean, count in reference_cycles(signal)
    )
    assert within(result.so_far.damage, exact)
    assert result.so_far.damage.estimate == pytest.approx(exact, rel=0.03)


def test_the_bounds_are_those_of_the_class_and_the_residue_is_exact():
    """An amplitude of 100 MPa is in the class from 96 to 104; one cycle of 50 stays open."""
    result, _ = under({"curve": POWER | {"slope": 5}}, [sine(100, 50)])
    expected = [(49 * (edge / 50) ** 5 + 2**5) / 1e7 for edge in (96, 100, 104)]
    assert result.so_far.damage == pytest.approx(expected, rel=1e-5)


def test_the_critical_plane_moves_with_the_rule():
    load = sine(60, 50) - 100, sine(50, 50) + 100
    result, _ = under({"mean_stress": "swt"}, load)
    [row] = [
        row
        for row in comparisons(
            details(counted(make_config(rosette={"planes": 18}), *load)), {"r": result}
        )[0].rows
        if row[0] == "Critical plane"
    ]
    assert row[1:3] == ("normal at 0°", "normal at 90°")


def test_the_projection_is_bounded_too():
    result, recount = under({"curve": CURVES[6]}, design_life_h=100)
    exact = recount.detail("r").projection
    assert within(result.at_design_life.damage, exact.damage)
    assert within(result.at_design_life.safety_factor, exact.safety_factor)


def test_cycles_from_before_the_distance_was_measured_do_not_recur():
    """300 cycles of 100 MPa, then 100 more in 0.2 km of a life of 200 km."""
    rosette = {"planes": 2, "design_life_km": 200}
    engine = Engine(make_config(rosette=rosette, distance={"speed": "v", "unit": "km/h"}))
    engine.resume(counted(make_config(rosette={"planes": 2}), sine(100, 300)).snapshot())
    values = np.vstack([microstrain(sine(100, 100)[1:], 0, 0), np.full(2000, 36)])
    engine.feed(Block("log", ("e1", "e2", "e3", "v"), values, rate_hz=100))
    cycles = 300 + 1000 * 100
    assert cyclogram(engine.detail("r")).projected.sum() == pytest.approx(cycles, rel=0.02)
    damage = reevaluate(engine, "r", engine.config.materials["steel"]).at_design_life.damage
    assert within(damage, cycles * 2**4 / 1e7)
    assert damage.estimate == pytest.approx(cycles * 2**4 / 1e7, rel=0.02)


@pytest.mark.parametrize(
    ("allowed", "words"),
    [(1, "within its limits"), (8e-5, "between the bounds"), (1e-5, "outside its limits")],
)
def test_a_conclusion_needs_both_bounds(allowed, words):
    engine = counted(make_config(rosette={"allowed_damage": allowed}), sine(100, 50))
    result = reevaluate(engine, "r", engine.config.materials["steel"])
    [comparison] = comparisons(details(engine), {"r": result})
    assert words in comparison.conclusion
    # 6.8188e-5 and 9.3318e-5, rounded outwards
    assert comparison.rows[0] == ("Damage", "8.00e-5", "8.00e-5", "6.81e-5 to 9.34e-5")
    assert comparison.rows[1][3].startswith("16")  # the run of planes passes through 180°


def test_no_samples_give_no_conclusion():
    engine = counted(make_config())
    result = reevaluate(engine, "r", engine.config.materials["steel"])
    assert result.so_far.damage == (0, 0, 0)
    assert "no cycles" in comparisons(details(engine), {"r": result})[0].conclusion


@pytest.mark.parametrize(
    "text",
    [
        '{ type = "iiw", fat = 90 }',
        'curve = {type="iiw", fat=90}',
        "type=iiw,fat=90",
        "IIW, fat = 90",
        "iiw fat=90",
        "iiw:fat=9e1,",
    ],
)
def test_a_curve_is_read_as_people_type_it(text):
    config = make_config({"mean_stress": "swt"})
    material = other_materials(config, ["r"], curve=text)["r"]
    assert (material.curve.fat, material.mean_stress.type) == (90, "swt")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"curve": "iiw"}, "--curve fat: missing"),
        ({"curve": "iiv, fat=90"}, "--curve: unknown type 'iiv'. Did you mean 'iiw'"),
        ({"curve": "iiw, fat=90,5"}, "--curve: cannot read"),
        ({"curve": ""}, "--curve: the table needs a `type`"),
        ({"mean_stress": "goodman, ultimate=5"}, "--mean-stress ultimate: .*'ultimate_mpa'"),
        ({"material": "wled"}, "Did you mean 'weld'"),
        ({"material": "alloy"}, "another modulus"),
    ],
)
def test_a_bad_request_is_explained(flags, message):
    materials = {"steel": STEEL, "weld": STEEL, "alloy": STEEL | {"youngs_modulus_mpa": 68_000}}
    rosette = {"material": "steel", "gauges": {"e1": 0}, "criterion": "normal"}
    config = parse_config({"materials": materials, "rosettes": {"r": rosette}})
    with pytest.raises(InputError, match=message):
        other_materials(config, ["r"], **flags)
