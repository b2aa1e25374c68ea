"""The checks skip through plain stretches. Fed one row at a time, they cannot, and must agree."""

import numpy as np
import pytest

from daq_monitor.monitor.checks import held
from daq_monitor.monitor.signals import jumps


def readings(seed):
    """A load that swells and fades, with spikes, rails, gaps and stretches that are held."""
    random = np.random.default_rng(seed)
    rows = np.arange(3000)
    microstrain = 400 * np.sin(rows / 9) * np.sin(rows / 400) ** 4 + random.normal(size=3000)
    for start in random.integers(0, 2800, 3):
        microstrain[start : start + 200] = microstrain[start : start + 200 : 5].repeat(5)
    microstrain[random.integers(0, 3000, 12)] += random.choice([70, 900, np.nan, np.inf, 1e6], 12)
    return (microstrain.round() if seed % 2 else microstrain)[None]


def judged_jumps(microstrain, stops):
    memory, marks = np.zeros((1, jumps.MEMORY_FIELDS)), np.zeros(microstrain.shape, np.int8)
    memory[0, jumps.FINEST] = np.inf
    judged, limits, ahead = np.zeros(1, np.int64), np.array([[-1e4, 1e4]]), np.empty(64)
    for stop in stops:
        final = stop == microstrain.shape[1]
        jumps.judge(microstrain[:, :stop], limits, memory, judged, final, marks[:, :stop], ahead)
    return marks, memory


@pytest.mark.parametrize("seed", range(12))
def test_skipping_plain_stretches_changes_no_verdict_on_a_jump(seed):
    marks, memory = judged_jumps(readings(seed), [3000])
    slow_marks, slow_memory = judged_jumps(readings(seed), range(1, 3001))
    np.testing.assert_array_equal(marks, slow_marks)
    np.testing.assert_allclose(memory, slow_memory, rtol=1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_starting_at_the_last_quick_change_changes_no_verdict_on_held_readings(seed):
    microstrain, size = readings(seed), 100
    verdicts, holds = np.zeros((2, 30, 1), np.int64), np.zeros((2, 30, 1))
    memory = np.zeros((2, 1, held.MEMORY_FIELDS))
    held._judge(microstrain, size, size, memory[0], verdicts[0], holds[0])
    for row in range(3000):
        ended = slice(row // size, (row + 1) // size)
        one = microstrain[:, row : row + 1]
        held._judge(one, size - row % size, size, memory[1], verdicts[1, ended], holds[1, ended])
    assert len(set(verdicts[0].flat)) > 1
    np.testing.assert_array_equal(*verdicts)
    np.testing.assert_array_equal(*holds)
