"""The life of a welded joint under a slow wave that carries a fast one."""

from dataclasses import dataclass

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.base.errors import InputError
from daq_monitor.engineering.checks import LARGEST_MPA, check_range, check_stress
from daq_monitor.fatigue import standards
from daq_monitor.fatigue.counting.sweep import Sweep
from daq_monitor.fatigue.criteria.worst_plane import WorstPlane
from daq_monitor.fatigue.damage import DamageModel
from daq_monitor.fatigue.mean_stress import MeanStressRule
from daq_monitor.fatigue.planes import weighted_shear_planes

MAX_FAST_CYCLES = 100_000


@dataclass(frozen=True, kw_only=True)
class TwoFrequencyLife:
    """The life by each of the two methods, in slow cycles."""

    formula_cycles: float
    rainflow_cycles: float


def two_frequency_life(
    *,
    fat: float,
    mean_mpa: float,
    slow_amplitude_mpa: float,
    fast_amplitude_mpa: float,
    fast_cycles: int,
    knee_cycles: float = 5e6,
    stress_relieved: bool = True,
) -> TwoFrequencyLife:
    """Return an IIW class's life by adding the two waves' damage, and by rainflow on their sum.

    Each slow cycle carries `fast_cycles` fast ones. The defaults are those of the formula's paper.
    """
    check_range("the FAT class", fat, 5, 1000, "MPa")
    check_stress("the mean", mean_mpa, -LARGEST_MPA)
    check_stress("the slow amplitude", slow_amplitude_mpa)
    if fast_amplitude_mpa != 0:
        check_stress("the fast amplitude, unless 0,", fast_amplitude_mpa)
    check_range("the fast cycles in each slow one", fast_cycles, 1, MAX_FAST_CYCLES)
    if fast_cycles % 1:
        raise InputError(f"the fast cycles in each slow one must be whole, not {fast_cycles:g}")
    if knee_cycles not in standards.IIW_KNEES_CYCLES:
        raise InputError(f"the knee must be at 5e6 or 1e7 cycles, not {knee_cycles:g}")

    curve = standards.iiw(fat, knee_cycles=knee_cycles)
    model = DamageModel.on(curve, MeanStressRule("iiw" if stress_relieved else "none"))
    phases = 2 * np.pi * np.arange(fast_cycles) / fast_cycles
    _, slow = model.per_cycle(slow_amplitude_mpa, mean_mpa)
    _, fast = model.per_cycle(fast_amplitude_mpa, mean_mpa + slow_amplitude_mpa * np.sin(phases))
    history_mpa = mean_mpa + _reversals(slow_amplitude_mpa, fast_amplitude_mpa, int(fast_cycles))
    return TwoFrequencyLife(
        formula_cycles=float(1 / (slow + fast.sum())),
        rainflow_cycles=1 / _damage_per_repeat(model, history_mpa),
    )


def _reversals(slow_mpa: float, fast_mpa: float, ratio: int) -> Floats:
    """Return the reversals of slow sin t + fast sin(ratio t) in one slow cycle, by bisection."""

    def rising(t: Floats) -> Floats:
        return np.sign(slow_mpa * np.cos(t) + fast_mpa * ratio * np.cos(ratio * t))

    step = 2 * np.pi / (16 * ratio)
    grid = (np.arange(16 * ratio) + 0.37) * step  # offset, since turns favour round phases
    signs = rising(grid)
    turns = signs != np.roll(signs, -1)
    t, before = grid[turns], signs[turns]
    for _ in range(24):
        step /= 2
        t += step * (rising(t + step) == before)
    return np.asarray(slow_mpa * np.sin(t) + fast_mpa * np.sin(ratio * t))


def _damage_per_repeat(model: DamageModel, history_mpa: Floats) -> float:
    """Return the damage of one repeat of the history.

    It is counted from its highest peak round to that peak again, which leaves nothing open.
    """
    from_peak_mpa = np.roll(history_mpa, -history_mpa.argmax())
    stress_mpa = np.zeros((3, len(history_mpa) + 1))
    stress_mpa[0] = np.append(from_peak_mpa, from_peak_mpa[0])
    sweep = Sweep(WorstPlane(weighted_shear_planes(1, 1.0), model))
    sweep.feed(stress_mpa)
    return sweep.totals().rosette_damage
