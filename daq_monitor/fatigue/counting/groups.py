"""Groups of planes that see nearly the same signal, so that one screening serves them all."""

from typing import Any, NamedTuple

import numpy as np

from daq_monitor.base.arrays import Floats, Ints
from daq_monitor.compiled.jit import kernel
from daq_monitor.compiled.lanes import magnitude, repeat
from daq_monitor.fatigue.planes import Planes

LARGEST_STRESS_MPA = 1e9
"""The largest stress that the sweep takes. No material comes near it, and it cannot overflow."""

_MOST_PLANES = 15  # their cyclograms and a batch then fit the second-level cache
_WIDEST = 0.55  # of the largest weights, which is about 18° of normal stress
# This is several times what rounding can add to a step of the signal, per unit of weight.
_ROUNDING_MPA = 1e-14 * LARGEST_STRESS_MPA


class Groups(NamedTuple):
    """Group g is planes[starts[g] : starts[g + 1]], and `weights` are in the order of `planes`."""

    planes: Ints
    starts: Ints
    weights: Floats


def group_planes(planes: Planes) -> Groups:
    order = planes.tilts_deg.argsort(kind="stable")
    weights = planes.weights[order]
    forms = weights.reshape(len(order), -1)
    steps = np.linalg.norm(forms[1:] - forms[:-1], axis=1) / np.linalg.norm(forms, axis=1).max()
    starts, width = [0], 0.0
    for place, step in enumerate(steps.tolist(), 1):
        width += step
        if width > _WIDEST or place - starts[-1] == _MOST_PLANES:
            starts, width = [*starts, place], 0.0
    return Groups(order, np.array([*starts, len(order)]), weights)


@kernel
def _spread(weights: Floats, component: int) -> tuple[float, float]:
    """Return the middle and the half-width of one component's weights."""
    lowest = highest = weights[0, 0, component]
    for plane in range(len(weights)):
        weight = weights[plane, 0, component]
        lowest, highest = min(lowest, weight), max(highest, weight)
    return (highest + lowest) / 2, (highest - lowest) / 2


@kernel
def envelope(weights: Floats) -> Any:
    """Return what `bound_step` needs to know of a group, each plane of which has one form."""
    (x, x_reach), (y, y_reach) = _spread(weights, 0), _spread(weights, 1)
    xy, xy_reach = _spread(weights, 2)
    size = abs(x) + abs(y) + abs(xy) + x_reach + y_reach + xy_reach
    middles = repeat(x), repeat(y), repeat(xy)
    reaches = repeat(x_reach), repeat(y_reach), repeat(xy_reach)
    return middles, reaches, repeat(_ROUNDING_MPA * size)


@kernel
def bound_step(group: Any, x: Any, y: Any, xy: Any) -> Any:
    """Return the least and the most that a step in σx, σy and τxy is on a plane of the group."""
    middles, reaches, rounding = group
    step = middles[0] * x + middles[1] * y + middles[2] * xy
    margin = reaches[0] * magnitude(x) + reaches[1] * magnitude(y) + reaches[2] * magnitude(xy)
    margin = margin + rounding
    return step - margin, step + margin
