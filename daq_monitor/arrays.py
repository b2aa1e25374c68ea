"""Names for the array types used throughout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

# What an object must keep to carry on after a restart: nested dicts (with text keys) and lists
# whose leaves are JSON scalars or numeric arrays. It shares no memory with the object.
Snapshot = dict[str, Any]


def largest(values: Floats) -> float:
    """Return `values.max()`, which on a short array takes several times as long as this."""
    return float(values[values.argmax()])
