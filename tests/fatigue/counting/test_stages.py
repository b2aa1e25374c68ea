"""Each stage of the kernel against a plain reference."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq_monitor.fatigue.counting.candidates import gather, mark_candidates
from daq_monitor.fatigue.counting.rainflow import peel_once, push, trim
from daq_monitor.fatigue.counting.reversals import find_reversals, find_sample
from daq_monitor.fatigue.counting.tally import accumulate, measure
from daq_monitor.fatigue.planes import gusev_planes, weighted_shear_planes
from tests.fatigue.counts import (
    along_x,
    plain_four_point,
    plain_reversals,
    smooth_stress,
    written_cycles,
)

SPARE = 24
X = np.array([[1.0, 0.0, 0.0]])
tied_signals = st.lists(st.integers(-5, 5).map(float), min_size=1, max_size=150)


def reversals(stress_mpa, weights):
    points = np.empty(stress_mpa.shape[1] + SPARE)
    return points, find_reversals(stress_mpa, 0, stress_mpa.shape[1], weights, points)


def screened(stress_mpa, weights):
    samples = stress_mpa.shape[1]
    marks, kept = np.empty(samples // 64 + 1, np.int64), np.empty_like(stress_mpa)
    marked = mark_candidates(stress_mpa, 0, samples, weights, marks)
    gather(stress_mpa, 0, samples, marks, kept)
    return kept[:, :marked]


@pytest.mark.parametrize("samples", [1, 2, 8, 9, 63, 64, 65, 72, 73, 128, 1000])
@pytest.mark.parametrize("step_mpa", [None, 5.0])
def test_screening_loses_no_reversal_on_any_plane_of_the_group(samples, step_mpa):
    planes = weighted_shear_planes(180, 1.6)
    stress_mpa = smooth_stress(samples, step_mpa=step_mpa)
    for first in range(0, 180, 15):
        kept = screened(stress_mpa, planes.weights[first : first + 15])
        for plane in range(first, first + 15):
            whole, part = (planes.signal_mpa(plane, s) for s in (stress_mpa, kept))
            assert plain_reversals(part) == plain_reversals(whole)


def test_screening_drops_most_of_a_smooth_signal():
    weights = weighted_shear_planes(180, 1.0).weights[30:45]
    assert screened(smooth_stress(5000), weights).shape[1] < 2000


def test_screening_keeps_steps_that_rounding_can_reverse():
    planes = weighted_shear_planes(3600, 1.0)
    creep = np.arange(500) * np.array([[3e-7], [-2e-7], [1e-7]])
    stress_mpa = creep + np.array([[9e8], [-7e8], [8e8]])
    kept = screened(stress_mpa, planes.weights[1150:1165])
    for plane in range(1150, 1165):
        whole, part = (planes.signal_mpa(plane, s) for s in (stress_mpa, kept))
        assert plain_reversals(part) == plain_reversals(whole)
    assert len(plain_reversals(whole)) > 2


@given(tied_signals)
def test_reversals_alternate_and_are_those_of_the_signal(signal):
    points, found = reversals(along_x(signal), X)
    rises = np.diff(points[:found]) > 0
    assert (rises[1:] != rises[:-1]).all()
    assert plain_four_point(points[:found]) == plain_four_point(signal)


@pytest.mark.parametrize("planes", [weighted_shear_planes(7, 1.3), gusev_planes(7, 1.3, 40)])
def test_vector_loop_and_its_tail_give_the_same_bits(planes):
    stress_mpa = np.repeat(smooth_stress(300)[:, ::11], 5, axis=1)
    for plane, weights in enumerate(planes.weights):
        points, found = reversals(stress_mpa, weights)
        signal = planes.signal_mpa(plane, stress_mpa)
        assert plain_four_point(points[:found]) == plain_four_point(signal)
        assert find_sample(stress_mpa, 0, weights, signal.max()) == signal.argmax()


@given(tied_signals)
def test_peeling_closes_only_cycles_that_the_stack_would(signal):
    points, found = reversals(along_x(signal), X)
    ends = np.empty(found + SPARE)
    left, closed = peel_once(points, found, ends, 0, 0.0)
    later, residue = plain_four_point(points[:left])
    assert left + closed == found
    assert (written_cycles(ends[:closed]) + later, residue) == plain_four_point(signal)


def test_peeling_closes_equal_ranges():
    points, found = reversals(along_x([0, 5] * 50), X)
    left, _ = peel_once(points, found, np.empty(found + SPARE), 0, 0.0)
    assert left < found / 10


@given(tied_signals)
def test_the_stack_is_the_four_point_rule(signal):
    residue, ends = np.empty(len(signal)), np.empty(len(signal))
    depth, closed = push(np.array(signal), len(signal), residue, 0, ends, 0)
    assert (written_cycles(ends[:closed]), list(residue[:depth])) == plain_four_point(signal)


def test_trimming_closes_the_smallest_ranges_at_either_end():
    residue, ends = np.array([0.0, 1, -2, 30, -40, 20, -4, 3, -0.5]), np.empty(9)
    depth, closed = trim(residue, 9, 5, ends)
    assert list(residue[:depth]) == [0, 30, -40, 20, -0.5]
    assert list(ends[:closed]) == [1, -2, -4, 3]


def test_the_gate_keeps_a_range_equal_to_it():
    amplitudes_mpa, means_mpa = np.empty(4), np.empty(4)
    kept = measure(np.array([0.0, 4, 9, 6, 5, 5, 1, -9]), 4.0, amplitudes_mpa, means_mpa)
    assert (list(amplitudes_mpa[:kept]), list(means_mpa[:kept])) == ([2, 5], [2, -4])


def test_terms_below_the_last_digit_of_a_sum_still_count():
    sums = np.array([[2.0**60], [0.0]])
    for _ in range(1024):
        accumulate(sums, 0, 1.0)
    assert sums.sum() == 2.0**60 + 1024
