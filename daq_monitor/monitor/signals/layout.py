"""From a rosette's measured gauges to stress, in one matrix."""

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.config.settings import Config
from daq_monitor.fatigue.rosette import stress_matrix


def gauges_to_stress(config: Config, rosette: str) -> Floats:
    """Return the matrix that turns the strain of `Config.gauges_of` into σx, σy and τxy.

    A derived channel is linear in its gauges, so it needs no step of its own. A reading that is
    rejected in any of them rejects the row.
    """
    settings, source = config.rosettes[rosette], config.source_of(rosette)
    material, weights = config.materials[settings.material], config.weights_of(rosette).values()
    transverse = [config.channel(source, next(iter(own))).transverse_sensitivity for own in weights]
    matrix = stress_matrix(
        list(settings.gauges.values()),
        material.youngs_modulus_mpa,
        material.poisson_ratio,
        transverse,
    )
    mixing = [[own.get(gauge, 0.0) for gauge in config.gauges_of(rosette)] for own in weights]
    return np.asarray(matrix @ np.array(mixing))
