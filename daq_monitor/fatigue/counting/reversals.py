"""Project the stress on a plane and keep the points where it turns.

A level step counts as a fall. A plateau on a rise thus leaves a peak and a valley of equal value:
a cycle of no range, which closes at once and is never tallied. That spares the loop a branch.
"""

from typing import Any

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.compiled.jit import kernel
from daq_monitor.compiled.lanes import LANES, greater, load, pack, preceding, repeat, square_root


@kernel
def project(stress_mpa: Floats, sample: int, weights: Floats) -> float:
    """Return one plane's signal at one sample. `weights` is shaped (forms, 3), as in `Planes`."""
    x, y, xy = stress_mpa[0, sample], stress_mpa[1, sample], stress_mpa[2, sample]
    signal: float = weights[0, 0] * x + weights[0, 1] * y + weights[0, 2] * xy
    if len(weights) > 1:
        along = weights[1, 0] * x + weights[1, 1] * y + weights[1, 2] * xy
        across = weights[2, 0] * x + weights[2, 1] * y + weights[2, 2] * xy
        signal += np.sqrt(along * along + across * across)
    return signal


@kernel
def repeat_form(form: Floats) -> Any:
    return repeat(form[0]), repeat(form[1]), repeat(form[2])


@kernel
def project_lanes(stress_mpa: Floats, sample: int, first: Any, weights: Floats) -> Any:
    # This must do what `project` does in the same order, or rounding turns plateaus into cycles.
    row = stress_mpa.shape[1]
    x = load(stress_mpa, sample)
    y = load(stress_mpa, row + sample)
    xy = load(stress_mpa, 2 * row + sample)
    signal = first[0] * x + first[1] * y + first[2] * xy
    if len(weights) > 1:
        second, third = repeat_form(weights[1]), repeat_form(weights[2])
        along = second[0] * x + second[1] * y + second[2] * xy
        across = third[0] * x + third[1] * y + third[2] * xy
        signal = signal + square_root(along * along + across * across)
    return signal


@kernel
def find_reversals(
    stress_mpa: Floats, start: int, stop: int, weights: Floats, points: Floats
) -> int:
    """Write the reversals of samples `start` to `stop` to `points`, and return how many.

    They alternate between peaks and valleys, and include the first sample and the last.
    """
    newest = points[0] = project(stress_mpa, start, weights)
    count, rising = 1, 0

    vector_stop = stop - (stop - start) % LANES
    first, earlier = repeat_form(weights[0]), repeat(newest)
    for i in range(start, vector_stop, LANES):
        signal = project_lanes(stress_mpa, i, first, weights)
        before = preceding(earlier, signal)
        rises = greater(signal, before)
        count = pack(points, count, before, rises ^ (2 * rises + rising))
        rising = rises >> (LANES - 1)
        earlier = signal
    if vector_stop > start:
        newest = project(stress_mpa, vector_stop - 1, weights)

    for i in range(vector_stop, stop):
        value = project(stress_mpa, i, weights)
        rises = int(value > newest)
        points[count] = newest
        count += rises ^ rising
        newest, rising = value, rises
    points[count] = newest
    return count + 1


@kernel
def find_sample(stress_mpa: Floats, start: int, weights: Floats, value_mpa: float) -> int:
    """Return the first sample from `start` at which the signal has this value. One must exist."""
    samples = stress_mpa.shape[1]
    first, wanted = repeat_form(weights[0]), repeat(value_mpa)
    while start + LANES <= samples:
        signal = project_lanes(stress_mpa, start, first, weights)
        if greater(signal, wanted) | greater(wanted, signal) != 0xFF:
            break
        start += LANES
    while start < samples - 1 and project(stress_mpa, start, weights) != value_mpa:
        start += 1
    return start
