"""The findings on whether what was measured can stand for a service life."""

from collections.abc import Iterator

import numpy as np

from daq_monitor.base.findings import Finding, finding
from daq_monitor.base.wording import count, percent, short
from daq_monitor.monitor.figures.levels import holds_safety_factor
from daq_monitor.monitor.history.counter import RosetteCounter
from daq_monitor.monitor.results.detail import Detail, Projection
from daq_monitor.monitor.results.state import State

LEAST_COVERAGE = 0.99
FEWEST_TELLING_CYCLES = 100
"""At least so many cycles should be needed to make nine tenths of G."""
NOISE_MICROSTRAIN = 10
FARTHEST_PROJECTION = 10_000


def of_record(
    rosette: RosetteCounter, state: State, projection: Projection | None, detail: Detail | None
) -> Iterator[Finding]:
    """Yield the findings. Only that on too few cycles needs `detail`, which may be a little old."""
    if state.coverage is not None and state.coverage < LEAST_COVERAGE:
        yield finding("low-coverage", share=percent(state.coverage))
    if not state.cycles:
        return
    if 1e6 * state.max_range_mpa / rosette.material.youngs_modulus_mpa < NOISE_MICROSTRAIN:
        yield finding("only-noise", noise=NOISE_MICROSTRAIN)
    if detail and 0 < (telling := _telling_cycles(detail)) < FEWEST_TELLING_CYCLES:
        yield finding("few-cycles", cycles=f"{count(telling, 'cycle')} make{'s' * (telling == 1)}")
    if projection and projection.factor > FARTHEST_PROJECTION:
        yield finding("far-projection", factor=short(projection.factor))
    is_weak = (state.safety_factor or np.inf) < state.required_safety_factor
    if (
        is_weak
        and not holds_safety_factor(rosette.settings)
        and state.damage < state.allowed_damage
    ):
        yield finding("first-slope")


def _telling_cycles(detail: Detail) -> int:
    """Return how many cycles make nine tenths of G, at a slope of 4: only the order matters."""
    edges_mpa = detail.cyclogram.amplitude_edges_mpa[::-1]
    cycles = detail.cyclogram.cycles.sum(axis=1)[::-1]
    terms = np.append(0, cycles * ((edges_mpa[1:] + edges_mpa[:-1]) / 2) ** 4).cumsum()
    return int(np.ceil(np.interp(0.9 * terms[-1], terms, np.append(0, cycles).cumsum())))
