"""The numbers behind the plots, against closed forms."""

import numpy as np
import pytest

from tests.outputs.web.rig import sine, uniaxial

KNEE = {"type": "power", "slope": 4, "amplitude_mpa": 50, "cycles": 1e7, "below": "ignore"}


def view(rig, window_s=30):
    rig.post()
    return rig.json(f"internal/rosette?site=rig&name=r&window_s={window_s}")


def test_damage_by_angle_follows_the_cosine_and_leaves_out_earlier_damage(start):
    rig = start({"r": {"initial_damage": 0.25}})
    rig.feed(*uniaxial(sine(100), 30))
    polar = view(rig)["polar"]
    expected = 1.6e-4 * np.cos(np.radians(np.arange(180) - 30)) ** 8
    assert polar["angles_deg"] == list(range(180))
    assert polar["values"] == pytest.approx(expected, rel=1e-5, abs=1e-12)
    assert (polar["critical_angle_deg"], polar["earlier_damage"]) == (30, 0.25)


@pytest.mark.parametrize("keys", [{"planes": 1000}, {"planes": 37, "criterion": "gusev"}])
def test_thinning_the_planes_keeps_the_critical_one(start, keys):
    rig = start({"r": keys})
    rig.feed(*uniaxial(sine(100, cycles=3), 31.14))
    polar, state = view(rig)["polar"], rig.board.posting.states[0]
    worst = np.argmax(polar["values"])
    assert len(set(polar["angles_deg"])) == len(polar["angles_deg"]) <= 360
    assert polar["values"][worst] == pytest.approx(state.damage, rel=1e-5)
    assert polar["angles_deg"][worst] == pytest.approx(state.critical_angle_deg, rel=1e-5)


def test_below_the_endurance_limit_the_criterion_sum_is_drawn(start):
    rig = start(material={"curve": KNEE})
    rig.feed(sine(10))
    polar = view(rig)["polar"]
    assert not polar["is_damage"]
    assert max(polar["values"]) == pytest.approx(100 * 10**4)


def test_the_curve_is_the_parts_and_ends_level_at_its_limit(start):
    rig = start({"r": {"notch_factor": 2}}, material={"curve": KNEE})
    (longest, limit_mpa), *points = view(rig)["sn_curve"]
    lives, amplitudes = np.transpose(points)
    assert lives == pytest.approx(1e7 * (25 / amplitudes) ** 4, rel=1e-4)
    assert longest > 1e12
    assert limit_mpa == pytest.approx(25, rel=0.015)


def test_the_matrix_places_cycles_and_shares_out_the_damage(rig):
    rig.feed(21 + sine(100))
    matrix = view(rig)["matrix"]
    ((row, column, cycles, share),) = matrix["cells"]
    assert matrix["amplitude_edges_mpa"][row : row + 2] == [96, 104]
    assert matrix["mean_edges_mpa"][column] <= 21 < matrix["mean_edges_mpa"][column + 1]
    assert (cycles, share) == (100, 1)


def test_the_projection_scales_closed_cycles_and_not_the_first_loading(start):
    rig = start({"r": {"design_life_h": 4.002}})  # 3600 times what is measured
    rig.feed(np.append(-500, sine(100)))
    projected = view(rig)["cyclogram"]["projected"]
    assert (projected[0], projected[-1]) == (pytest.approx(3600 * 100, rel=0.011), 0.5)


def test_the_history_ends_on_the_state_though_the_detail_is_older(rig):
    rig.feed(sine(100))
    rig.post()
    older = rig.board.posting.details
    rig.feed(sine(100))
    rig.post(details=older)
    history = rig.json("internal/rosette?site=rig&name=r&window_s=5")["history"]
    assert [point["damage"] for point in history[-2:]] == pytest.approx([1.6e-4, 3.2e-4])


def test_a_trace_is_broken_at_a_gap_and_nowhere_else(rig):
    rig.feed(np.zeros(4000))
    rig.feed(np.ones(4000), gap_s=10)
    stress = view(rig)["stress"]
    (after,) = stress["after_gaps"]
    assert stress["positions"][after - 1 : after + 1] == pytest.approx([-14, -4], abs=0.05)


def test_without_a_rate_a_trace_runs_in_samples(rig):
    rig.feed(np.zeros(20_000), rate_hz=None)
    stress = view(rig, window_s=5)["stress"]
    assert (stress["timed"], stress["span"], stress["after_gaps"]) == (False, 5000, [])
    assert stress["positions"][0] == pytest.approx(-5000, abs=10)


def test_the_worst_is_first_by_level_and_then_by_the_share_used(start):
    rig = start(
        {
            "light": {},
            "tight": {"allowed_damage": 0.001},
            "heavy": {"initial_damage": 0.1},
            "tripped": {"alarm": {"peak_stress_mpa": 90}},
        }
    )
    rig.feed(sine(100))
    rig.post()
    order = [tile["state"]["rosette"] for tile in rig.json("internal/overview")["rosettes"]]
    assert order == ["tripped", "tight", "heavy", "light"]
