"""`rainflow`."""

import numpy as np
from numpy.typing import ArrayLike

from daq_monitor.base.errors import InputError
from daq_monitor.fatigue.counting.signal import count_signal
from daq_monitor.monitor.monitor import as_floats
from daq_monitor.monitor.results.tables import CycleTable

_LARGEST = 1e300


def rainflow(signal: ArrayLike) -> CycleTable:
    """Return the cycles of one signal, as ASTM E1049 counts them, exactly and in its own unit."""
    try:
        values = np.require(as_floats(signal), requirements=["C", "W"])
    except (TypeError, ValueError) as error:
        raise InputError(f"the signal must hold numbers: {error}") from error
    if values.ndim != 1:
        raise InputError(f"the signal must be one-dimensional, not shaped {values.shape}")
    if len(values) and not -_LARGEST < values.min() <= values.max() < _LARGEST:
        at = int((~(abs(values) < _LARGEST)).argmax())
        raise InputError(
            f"the signal is {values[at]} at index {at}. Leave such samples out, as with "
            "signal[numpy.isfinite(signal)]"
        )
    return CycleTable(*count_signal(values))
