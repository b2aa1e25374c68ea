"""Suggests a gate that leaves out the cycles of noise, which take most of the counting time."""

import math
from collections.abc import Sequence

import numpy as np

from daq_monitor.base.wording import percent, short
from daq_monitor.config.settings import Config
from daq_monitor.monitor.results.detail import Detail
from daq_monitor.monitor.signals.layout import gauges_to_stress

_RANGE_OF_NOISE = 8.0  # in standard deviations. Hardly a cycle of noise is larger.
_WORTH_CYCLES, _HARMLESS_DAMAGE = 0.5, 0.01


def gate_for_noise(config: Config, rosette: str, noise_microstrain: Sequence[float]) -> float:
    """Return a round gate in MPa, just above the noise of these gauges on the noisiest plane."""
    forms = config.criterion_of(rosette).planes.weights
    noise_mpa = forms @ (gauges_to_stress(config, rosette) * noise_microstrain)
    range_mpa = _RANGE_OF_NOISE * float(np.linalg.norm(noise_mpa, axis=-1).sum(axis=1).max())
    if not 0 < range_mpa < math.inf:
        return 0.0
    unit = 10.0 ** math.floor(math.log10(range_mpa))
    return float(f"{unit * math.ceil(range_mpa / unit):.2g}")


def suggest_gate(detail: Detail, config: Config) -> str | None:
    """Return a sentence, if a gate would take away most cycles and hardly any damage."""
    name, cyclogram = detail.state.rosette, detail.cyclogram
    noise = [gauge.noise_microstrain or 0.0 for gauge in detail.gauges]
    if config.rosettes[name].gate_mpa or not (gate_mpa := gate_for_noise(config, name, noise)):
        return None
    rows, columns = np.nonzero(cyclogram.cycles)
    cycles, edges_mpa = cyclogram.cycles[rows, columns], cyclogram.amplitude_edges_mpa
    gated = 2 * edges_mpa[rows] < gate_mpa
    if cycles[gated].sum() <= _WORTH_CYCLES * cycles.sum():
        return None
    amplitudes_mpa = (edges_mpa[rows] + edges_mpa[rows + 1]) / 2
    model = config.criterion_of(name).costs[0].model
    damages = cycles * model.per_cycle(amplitudes_mpa, cyclogram.mean_edges_mpa[columns])[1]
    share = float(damages[gated].sum() / (damages.sum() or 1))
    if share > _HARMLESS_DAMAGE:
        return None
    return (
        f"The noise is about {short(max(noise), 'µε')} RMS. A gate of {gate_mpa:g} MPa "
        f"(gate_mpa, or --gate) would count faster. It would leave out "
        f"{percent(float(cycles[gated].sum() / cycles.sum()))} of the cycles, and "
        f"{'under 0.01 %' if share < 1e-4 else percent(share)} of the damage."
    )
