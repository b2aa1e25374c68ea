"""The integral criterion against check values, closed forms, and its formulas written out."""

import numpy as np
import pytest

from daq_monitor.base.errors import InputError
from daq_monitor.config.channels import ChannelSettings
from daq_monitor.monitor.identity import identity
from tests.fatigue.counts import smooth_stress
from tests.fatigue.criteria.cases import COS, INTEGRAL, SIN, configured, on_plane, power, state_of
from tests.support import reference_cycles

IRREGULAR = (
    [0, 200, -100, 150, -250, 100, -50, 300, 0],
    [0, 50, 0, -80, 40, 0, 60, -20, 0],
    [0, -60, 120, 30, -90, 140, -120, 20, 0],
)


@pytest.mark.parametrize(
    ("stress_mpa", "q_mpa"),
    [
        ((200 * COS, 0, 0), 237.8414),
        ((0, 0, 100 * COS), 190.2731),
        ((200 * COS, 0, 100 * COS), 304.5856),
        ((200 * COS, 0, 100 * SIN), 302.0863),
        ((100 + 200 * COS, 0, 0), 262.7044),
        ((200 * COS, 0, 80 + 100 * COS), 321.7801),
        ((200 * COS, 200 * COS, 0), 285.4097),
        (IRREGULAR, 338.4497),
    ],
)
def test_check_values(stress_mpa, q_mpa):
    state = state_of(configured(INTEGRAL), *stress_mpa)
    assert state.criterion_sum ** (1 / 8) == pytest.approx(q_mpa, abs=1e-4)
    assert state.damage == pytest.approx(state.criterion_sum / 250**8 / 1e6)


def written_out(stress_mpa, weight, sensitivity, planes, factor):
    """G at a slope of 8, and the angle of the largest F, from the `rainflow` package's cycles."""
    k, mu = max(weight**2, 4 / 3), (1 + sensitivity) ** 2 - 1
    c_shear = 2 * k * ((1 + sensitivity / 2) ** 2 - 1)

    def root(signal, of_amplitude, of_mean, acting=np.positive):
        ranges, means, counts = np.transpose(reference_cycles(signal))
        a = factor * ranges / 2
        squares = a * (of_amplitude * a + of_mean * acting(means.clip(-10 * a, 10 * a)))
        return (counts @ squares.clip(0) ** 4) ** (1 / 4)

    angles_deg = np.arange(planes) * 180 / planes
    signals = [on_plane(stress_mpa, angle) for angle in angles_deg]
    e = [root(normal, 4 - k, (8 * mu - c_shear) / 3) for normal, _ in signals]
    h = [root(shear, 3 * k - 4, c_shear, abs) for _, shear in signals]
    f = [root(normal, 1, mu) for normal, _ in signals]
    return max(np.mean(e) + np.mean(h), max(f)) ** 4, angles_deg[np.argmax(f)]


@pytest.mark.parametrize(
    ("weight", "sensitivity", "planes", "factor"),
    [(1.6, 0.2, 36, 1), (1, 0.5, 9, 1.7), (2, 0, 12, 1), (2, 0.9, 10, 2.5)],
)
def test_a_random_load_follows_the_formulas(weight, sensitivity, planes, factor):
    stress_mpa = smooth_stress(1500) + np.array([[90], [-150], [-70]])
    criterion = {"type": "integral", "weight": weight, "sensitivity": sensitivity}
    state = state_of(configured(criterion, planes=planes, notch_factor=factor), *stress_mpa)
    expected, angle_deg = written_out(stress_mpa, weight, sensitivity, planes, factor)
    assert state.criterion_sum == pytest.approx(expected, rel=1e-9)
    assert state.critical_angle_deg == angle_deg


def test_the_result_hardly_depends_on_the_axes():
    stress_mpa = np.array(IRREGULAR, float)
    (sx, txy), (sy, _) = on_plane(stress_mpa, 17), on_plane(stress_mpa, 107)
    state = state_of(configured(INTEGRAL), sx, sy, txy)
    assert state.criterion_sum ** (1 / 8) == pytest.approx(338.4497, rel=0.004)


def test_noise_on_a_static_load_is_harmless():
    noise_mpa = np.random.default_rng(1).normal(0, 0.2, (3, 5000))
    assert state_of(configured(INTEGRAL), *(noise_mpa + 200)).damage < 1e-15


@pytest.mark.parametrize("stress_mpa", [(1, 0, 0), (0, 0, 1 / 1.6)], ids=["tension", "torsion"])
def test_the_curve_holds_up_to_its_end_and_an_overload_is_told(stress_mpa):
    config = configured(INTEGRAL, {"curve": power(8, 100, 256)})  # 200 MPa lasts one cycle
    below, above = (state_of(config, *np.outer(stress_mpa, [a, -a, a])) for a in (199, 250))
    assert (below.damage, below.overloads) == (pytest.approx(0.995**8), 0)
    assert above.damage >= 1
    assert above.overloads == 1


def test_life_is_found_from_the_sums_since_damage_does_not_add_up_over_time():
    """Repeating the closed cycles for the remaining life must bring the damage to 1."""
    config = configured(INTEGRAL, {"curve": power(8, 250, 100)})
    config = config.model_copy(update={"channels": {"*": ChannelSettings(stuck_after_s=1e9)}})
    swings = np.tile([1.0, -1.0], 5)

    def history(cycles):
        torsion = np.r_[0, np.tile(swings[:2], cycles + 1), 0]
        return np.r_[0, 300, -300, 0 * torsion], 0, np.r_[0, 0, 0, 120 * torsion]

    state = state_of(config, *history(50), rate_hz=1)
    repeats = state.remaining_life_h * 3600 / state.duration_s
    assert state_of(config, *history(round(50 * (1 + repeats)))).damage == pytest.approx(1, 0.01)


def test_it_counts_36_planes_unless_told_and_the_history_knows_how_many():
    usual, fine = configured(INTEGRAL), configured(INTEGRAL, planes=180)
    assert (usual.rosettes["r"].planes, fine.rosettes["r"].planes) == (36, 180)
    assert identity(usual) != identity(fine)
    assert identity(usual) == identity(configured(INTEGRAL, planes=36))


@pytest.mark.parametrize(
    ("material", "rosette", "message"),
    [
        ({"curve": {"type": "iiw", "fat": 90}}, {}, "materials.steel.curve: .*one slope"),
        ({"curve": power(8, 250, 1e6) | {"below": "haibach"}}, {}, "without `below`"),
        ({"mean_stress": "swt"}, {}, "materials.steel.mean_stress: .*sensitivity"),
        ({}, {"planes": 2}, "rosettes.r.planes: .*at least 4"),
    ],
)
def test_what_it_cannot_use_is_refused(material, rosette, message):
    with pytest.raises(InputError, match=message):
        configured(INTEGRAL, material, **rosette)
