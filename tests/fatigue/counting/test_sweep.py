"""The whole sweep against the independent `rainflow` package, however the history is cut."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq_monitor.fatigue.counting.sweep import (
    LARGEST_STRESS_MPA,
    MAX_RESIDUE,
    Sweep,
    critical_plane,
)
from daq_monitor.fatigue.criteria.worst_plane import WorstPlane
from daq_monitor.fatigue.planes import gusev_planes, shear_planes, weighted_shear_planes
from tests.fatigue.counts import along_x, count, power_law, smooth_stress, split
from tests.support import reference_cycles, reference_sum

runs = st.tuples(st.integers(-6, 6), st.integers(1, 3))
tied_signals = st.lists(runs, min_size=1, max_size=120).map(
    lambda runs: np.array([1.5 * value for value, length in runs for _ in range(length)])
)
# Single precision, so that the package's rounded differences are exact.
wide_signals = st.lists(st.floats(1, 4096, width=32), min_size=1, max_size=200).map(np.array)
signals = tied_signals | wide_signals
cuts = st.lists(st.integers(0, 400), max_size=6)


def assert_counts(sweep, plane, signal, gate_mpa=0.0):
    cycles = np.array([c for c in reference_cycles(signal) if c[0] >= gate_mpa]).reshape(-1, 3)
    ranges, _, counts = cycles.T
    totals, cyclogram = sweep.totals(), sweep.cyclogram(plane)
    assert totals.cycles[plane] == cyclogram.cycles.sum() == counts.sum()
    assert totals.criterion_sum[plane] == pytest.approx(
        counts @ (ranges / 2) ** 4, rel=1e-12, abs=0
    )
    assert totals.max_range_mpa[plane] == ranges.max(initial=0)
    if len(cycles):
        assert_classes(cyclogram, cycles)


def assert_classes(cyclogram, cycles):
    ranges, means, counts = np.transpose(cycles)
    edges = [cyclogram.amplitude_edges_mpa, cyclogram.mean_edges_mpa]
    assert cyclogram.cycles.sum() == counts.sum()
    assert (cyclogram.cycles == np.histogram2d(ranges / 2, means, edges, weights=counts)[0]).all()


@given(signals, cuts, st.sampled_from([0.0, 3.0, 500.0]))
def test_any_split_equals_an_astm_count(signal, cuts, gate_mpa):
    assert_counts(count(*split(signal, cuts), gate_mpa=gate_mpa), 0, signal, gate_mpa)


@given(tied_signals, cuts)
def test_figures_are_current_after_every_block_and_reading_consumes_nothing(signal, cuts):
    sweep = count()
    for part in split(signal, cuts):
        sweep.feed(along_x(part))
        assert_counts(sweep, 0, signal[: sweep.samples])


@given(signals, cuts)
def test_parts_counted_apart_join_to_the_whole(signal, cuts):
    sweep = count()
    for part in split(signal, cuts):
        sweep.extend(count(part))
    assert_counts(sweep, 0, signal)
    assert sweep.samples == len(signal)
    assert list(sweep.extreme_samples[0]) == [signal.argmin(), signal.argmax()]


@given(signals, cuts)
def test_a_restored_snapshot_carries_on(signal, cuts):
    sweep = count()
    for part in split(signal, cuts):
        sweep.feed(along_x(part))
        snapshot, sweep = sweep.snapshot(), count()
        sweep.restore(snapshot)
    assert_counts(sweep, 0, signal)
    assert list(sweep.extreme_samples[0]) == [signal.argmin(), signal.argmax()]


@pytest.mark.parametrize(
    "planes",
    [
        weighted_shear_planes(180, 1 / 0.6),
        shear_planes(40, 1 / 0.6),
        gusev_planes(12, 1 / 0.6, 30),
    ],
    ids=["weighted-shear", "shear", "gusev"],
)
@pytest.mark.parametrize("threads", [1, 3])
def test_a_long_history_on_many_planes(planes, threads):
    stress_mpa = np.hstack([smooth_stress(17_000), smooth_stress(3000)[:, ::9] + 400])
    sweep = Sweep(WorstPlane(planes, power_law()))
    with ThreadPoolExecutor(2) as helpers:
        for part in split(stress_mpa, [1, 101, 16_900]):
            sweep.feed(part, helpers, threads)
    for plane in range(0, len(planes.weights), 7):
        signal = planes.signal_mpa(plane, stress_mpa)
        assert_counts(sweep, plane, signal)
        assert list(sweep.extreme_samples[plane]) == [signal.argmin(), signal.argmax()]


def test_noise_whose_cycles_crowd_into_a_few_classes():
    signal = 300 + np.random.default_rng(2).normal(0, 0.08, 20_000)
    assert_counts(count(signal), 0, signal)


def test_classes_hold_the_smallest_and_the_largest_cycle():
    signal = [0, 1e-60, 0, LARGEST_STRESS_MPA, -LARGEST_STRESS_MPA, 5, 4, 6]
    assert_classes(count(signal).cyclogram(0), reference_cycles(signal))


def ring_down(reversals):
    return np.arange(reversals, 0, -1.0) / 256 * (-1) ** np.arange(reversals)


def test_residues_grow_in_the_middle_of_a_block_shared_by_threads():
    planes = weighted_shear_planes(40, 1.0)
    stress_mpa = np.hstack([smooth_stress(9000), np.outer([3, 1, 1], ring_down(20_000))])
    sweep = Sweep(WorstPlane(planes, power_law()))
    with ThreadPoolExecutor(1) as helpers:
        sweep.feed(stress_mpa, helpers, 2)
    assert len(sweep.residue_mpa(0)) >= 20_000
    assert sweep.forced_cycles == 0
    for plane in (0, 19, 20, 39):
        assert_counts(sweep, plane, planes.signal_mpa(plane, stress_mpa))


def test_an_endless_ring_down_is_bounded_at_almost_no_cost():
    signal = ring_down(3 * MAX_RESIDUE)
    sweep = count(signal)
    assert len(sweep.residue_mpa(0)) <= MAX_RESIDUE
    assert sweep.forced_cycles >= MAX_RESIDUE
    assert sweep.totals().cycles[0] == (len(signal) - 1) / 2
    assert sweep.totals().criterion_sum[0] == pytest.approx(reference_sum(signal), rel=1e-4)


def test_a_shift_makes_no_cycle():
    sweep = count([100, 110, 102, 108])
    sweep.shift(np.array([108.0, 0, 0]), np.array([8.0, 0, 0]))
    sweep.feed(along_x([8, 0, 12]))
    assert sweep.totals().criterion_sum[0] == pytest.approx(reference_sum([0, 10, 2, 8, 0, 12]))


@pytest.mark.parametrize(
    ("damage", "criterion_sum", "plane"),
    [
        ([1, 2, 1], [9, 1, 9], 1),
        ([0, 0, 0], [1, 3, 2], 1),
        ([1, 1 + 1e-12, 1], [5, 5 + 1e-12, 5], 0),
    ],
)
def test_the_critical_plane_has_most_damage_then_largest_sum_then_lowest_angle(
    damage, criterion_sum, plane
):
    assert critical_plane(np.array(damage), np.array(criterion_sum)) == plane


@pytest.mark.parametrize("threads", [1, 2])
def test_a_class_takes_more_cycles_than_a_cell_of_the_kernel_holds(threads):
    """All fall in one amplitude class, and a far mean at the end merges the mean classes."""
    zigzag = np.tile([-10.0, 10.0], 100_000) + np.repeat([0.0, 1.0, 2.0, 3.0], 50_000)
    stress_mpa = along_x([*zigzag, 900, 880, 910])
    sweep = Sweep(WorstPlane(weighted_shear_planes(4, 1.0), power_law()))
    with ThreadPoolExecutor(1) as helpers:
        sweep.feed(stress_mpa, helpers, threads)
    expected = sum(cycles for *_, cycles in reference_cycles(stress_mpa[0]))
    assert sweep.cyclogram(0).cycles.sum() == expected
    assert sweep.cyclogram(0).cycles.max() > 2**16
