"""The weld criterion against check values, closed forms and an independent count."""

import pytest

from daq_monitor.base.errors import InputError
from tests.fatigue.counts import smooth_stress
from tests.fatigue.criteria.cases import COS, SIN, WELD, configured, on_plane, power, state_of
from tests.support import make_config, reference_sum

INTERACTIONS = ["out-of-phase", "in-phase", "en1993"]
EN_SHEAR = {"type": "en1993", "category": 80, "stress": "shear"}


@pytest.mark.parametrize(
    ("interaction", "shear", "damages"),
    [
        ({"interaction": "in-phase"}, COS, (5.58798e-6, 4.74609e-7, 9.55899e-6)),
        ({}, SIN, (5.58798e-6, 4.18991e-7, 2.96449e-5)),
        ({"interaction": "en1993"}, COS, (5.58798e-6, 4.74609e-7, 5.58798e-6 + 4.74609e-7)),
    ],
)
def test_check_values(interaction, shear, damages):
    state = state_of(configured(WELD | interaction), 50 * COS, 0, 30 * shear)
    assert (state.normal_damage, state.shear_damage, state.damage) == pytest.approx(damages, 2e-6)


@pytest.mark.parametrize("angle_deg", [0, 32.5, -60])
def test_each_stress_is_counted_in_the_welds_own_axes(angle_deg):
    stress_mpa = smooth_stress(1500)
    state = state_of(configured(WELD | {"angle_deg": angle_deg}, notch_factor=1.2), *stress_mpa)
    normal, shear = on_plane(1.2 * stress_mpa, angle_deg)
    assert state.critical_angle_deg == angle_deg % 180
    assert state.normal_damage == pytest.approx(reference_sum(normal / 35.5, 3) / 2e6)
    assert state.shear_damage == pytest.approx(reference_sum(shear / 40, 5) / 2e6)


@pytest.mark.parametrize("interaction", INTERACTIONS)
def test_one_stress_alone_reads_its_own_curve(interaction):
    config = configured(WELD | {"interaction": interaction})
    tension, torsion = state_of(config, 71 * COS), state_of(config, 0, 0, 80 * COS)
    assert tension.damage == pytest.approx(4 * 2**3 / 2e6, rel=1e-4)
    assert torsion.damage == pytest.approx(4 * 2**5 / 2e6, rel=1e-4)
    assert torsion.safety_factor == pytest.approx(torsion.damage ** (-1 / 5), rel=1e-4)


@pytest.mark.parametrize("interaction", INTERACTIONS)
def test_the_safety_factor_is_that_by_which_both_stresses_may_grow(interaction):
    curves = {"interaction": interaction, "shear_curve": power(5, 40, 2e3)}
    config, stress_mpa = configured(WELD | curves, {"curve": power(3, 35, 1e4)}), smooth_stress(900)
    factor = state_of(config, *stress_mpa).safety_factor
    assert state_of(config, *factor * stress_mpa).damage == pytest.approx(1)


def test_the_mean_stress_rule_acts_on_the_normal_stress_alone():
    plain, ruled = (
        state_of(configured(WELD, {"mean_stress": rule}), 50 + 50 * COS, 0, 30 + 30 * COS)
        for rule in ("none", "swt")
    )
    assert ruled.normal_damage == pytest.approx(plain.normal_damage * 2**1.5)
    assert ruled.shear_damage == pytest.approx(plain.shear_damage)


def test_shear_below_its_cutoff_adds_nothing_and_other_criteria_have_no_partial_damage():
    state = state_of(configured(WELD | {"shear_curve": EN_SHEAR}), 50 * COS, 0, 18 * COS)
    assert (state.shear_damage, state.damage) == (0, state.normal_damage)
    other = state_of(make_config(), 50 * COS)
    assert (other.normal_damage, other.shear_damage) == (None, None)


@pytest.mark.parametrize(
    ("criterion", "keys", "message"),
    [
        (WELD, {"gauges": {"e1": 0}}, "rosettes.r.gauges: .*three directions"),
        (WELD, {"gauges": {"e1": 0, "e2": 90}}, "three directions"),
        ({"type": "weld"}, {}, "criterion.shear_curve: is missing. Write"),
        (WELD | {"shear_curve": EN_SHEAR | {"stress": "normal"}}, {}, 'Add stress = "shear"'),
        (WELD, {"material": {"curve": EN_SHEAR}}, "materials.steel.curve.stress: "),
        (WELD | {"interaction": "sum"}, {}, "criterion.interaction: .*in-phase"),
    ],
)
def test_what_it_cannot_use_is_refused(criterion, keys, message):
    with pytest.raises(InputError, match=message):
        configured(criterion, **keys)
