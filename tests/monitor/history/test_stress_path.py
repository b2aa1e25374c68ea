"""The spread of a stress path, against LAPACK's singular values of the samples themselves."""

import numpy as np
import pytest

from daq_monitor.monitor.history.stress_path import StressPath

SIZES_MPA = [(50, 20, 5), (30, 30, 30), (30, 30, 0), (80, 1e-3, 0), (80, 0, 0), (0, 0, 0)]


@pytest.mark.parametrize("sizes_mpa", SIZES_MPA)
@pytest.mark.parametrize("seed", range(5))
def test_the_spread_is_that_of_the_two_longest_axes(sizes_mpa, seed):
    random = np.random.default_rng(seed)
    turn = np.linalg.qr(random.normal(size=(3, 3)))[0]
    x, y, xy = stress_mpa = 200 + turn * sizes_mpa @ random.normal(size=(3, 500))
    path = StressPath()
    path.add(stress_mpa)
    in_von_mises = np.array([(x + y) / 2, 3**0.5 * (x - y) / 2, 3**0.5 * xy]).T
    expected = np.linalg.svd(in_von_mises - in_von_mises.mean(axis=0))[1] / 500**0.5
    assert path.spread_mpa() == pytest.approx(expected[:2], rel=1e-9, abs=1e-5)
