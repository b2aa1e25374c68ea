"""A gated count against an ungated one by the `rainflow` package, with small cycles left out."""

from itertools import product

import numpy as np
import pytest
import rainflow

from daq_monitor.fatigue.counting.groups import group_planes
from daq_monitor.fatigue.counting.quiet import mark_records, new_bounds
from daq_monitor.fatigue.counting.rainflow import peel_once
from daq_monitor.fatigue.counting.sweep import Sweep
from daq_monitor.fatigue.planes import shear_planes, weighted_shear_planes
from tests.support import make_config

GATE_MPA = 6


def stress(seed, samples):
    """Whole numbers, so that there are plateaus and ties at the gate: noise on rare steps."""
    random = np.random.default_rng(seed)
    steps = random.integers(-9, 10, samples) * (random.random(samples) < 0.002)
    noise = random.normal(0, 0.4 + 0.2 * (seed % 5), samples)
    noise = noise.round() if seed % 2 else noise
    return np.array([steps.cumsum() + noise, np.zeros(samples), np.zeros(samples)])


def swept(parts, gate_mpa):
    sweep = Sweep(make_config({}, {"criterion": "normal", "planes": 4}).criterion_of("r"), gate_mpa)
    for part in parts:
        sweep.feed(part)
    return sweep


def assert_is_the_gated_count(sweep, stress_mpa):
    cycles = np.array([(r, n) for r, _, n, *_ in rainflow.extract_cycles(stress_mpa[0])])
    ranges, counts = cycles[cycles[:, 0] >= GATE_MPA].T
    assert sweep.totals().cycles[0] == counts.sum() == sweep.cyclogram(0).cycles.sum()
    assert sweep.totals().criterion_sum[0] == pytest.approx(counts @ (ranges / 2) ** 4, rel=1e-12)
    ungated = swept([stress_mpa], 0)
    for plane in range(4):
        np.testing.assert_array_equal(sweep.residue_mpa(plane), ungated.residue_mpa(plane))
    np.testing.assert_array_equal(sweep.extreme_samples, ungated.extreme_samples)


@pytest.mark.parametrize("seed", range(20))
def test_a_gated_count_lacks_only_the_small_cycles(seed):
    stress_mpa = stress(seed, 20_011)
    assert_is_the_gated_count(swept([stress_mpa], GATE_MPA), stress_mpa)


def test_a_split_or_a_join_at_any_sample_changes_nothing():
    stress_mpa = stress(2, 900)
    stress_mpa[0, 700:] += 20
    for cut in range(1, 900):
        parts = np.split(stress_mpa, [cut], axis=1)
        sweep = swept(parts[: 1 + cut % 2], GATE_MPA)
        if not cut % 2:
            sweep.extend(swept(parts[1:], GATE_MPA))
        assert_is_the_gated_count(sweep, stress_mpa)


def tensor(seed, samples):
    """Noise in all three stresses, on a level that drifts, steps and sometimes swings."""
    random = np.random.default_rng(seed)
    steps = random.normal(0, 5, (3, samples)) * (random.random(samples) < 0.001)
    swings = 10 * np.sin(np.arange(samples) / 9) * (np.arange(samples) % 5000 < 400)
    stress_mpa = (steps + random.normal(0, 0.01, (3, samples))).cumsum(axis=1) + swings
    stress_mpa += random.normal(300, 0.2 + 0.1 * (seed % 4), (3, samples))
    return (4 * stress_mpa).round() / 4 if seed % 2 else stress_mpa


@pytest.mark.parametrize("criterion", ["normal", "shear"])
@pytest.mark.parametrize("seed", range(4))
def test_the_count_is_exact_on_every_plane_of_a_close_group(criterion, seed):
    stress_mpa = tensor(seed, 12_345)
    config = make_config({}, {"criterion": criterion, "planes": 90})
    gated, ungated = (Sweep(config.criterion_of("r"), gate_mpa) for gate_mpa in (GATE_MPA, 0))
    for sweep in (gated, ungated):
        sweep.feed(stress_mpa)
    for plane in range(len(gated.planes.weights)):
        np.testing.assert_array_equal(gated.residue_mpa(plane), ungated.residue_mpa(plane))
        if plane % 7 == 0:
            found = rainflow.extract_cycles(gated.planes.signal_mpa(plane, stress_mpa))
            expected = sum(count for size, _, count, *_ in found if size >= GATE_MPA)
            assert gated.totals().cycles[plane] == expected


def test_every_record_of_a_quiet_run_is_kept_and_little_else():
    planes, samples = weighted_shear_planes(180, 1.0), 8000
    stress_mpa = np.random.default_rng(0).normal(100, 0.2, (3, samples))
    marks = np.empty(samples // 64 + 1, np.int64)
    weights, bounds = planes.weights[30:45], new_bounds(samples)
    marked = mark_records(stress_mpa, 0, samples, weights, 5.0, bounds, marks)
    is_kept = np.unpackbits(marks.view(np.uint8), bitorder="little").astype(bool)
    assert marked == is_kept.sum() < samples / 10
    for plane, sign, way in product(range(30, 45), (1, -1), (1, -1)):
        signal = sign * planes.signal_mpa(plane, stress_mpa)[::way]
        assert is_kept[:samples][::way][signal == np.maximum.accumulate(signal)].all()


@pytest.mark.parametrize("lead", range(0, 16, 2))
def test_peeling_keeps_a_cycle_of_exactly_the_gate_at_any_place(lead):
    points = np.array([*[-50, 50] * (lead // 2), -60, 20, 14, 30, 25, 70, 0, 0], float)
    count, ends = len(points) - 2, np.empty(32)
    _, closed = peel_once(np.append(points, np.zeros(16)), count, ends, 0, 6.0)
    assert [end for end in ends[:closed] if abs(end) != 50] == [20, 14]


def test_groups_hold_each_plane_once_and_do_not_mix_tilts():
    planes = shear_planes(180, 1.7)
    groups = group_planes(planes)
    assert sorted(groups.planes) == list(range(360))
    members = np.split(groups.planes, groups.starts[1:-1])
    assert {len(set(planes.tilts_deg[each])) for each in members} == {1}
    assert len(members) <= 30
