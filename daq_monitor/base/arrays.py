"""Names for the array types used throughout, and quicker forms of two common calls."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

# What an object must keep to carry on after a restart: nested dicts (with text keys) and lists
# whose leaves are JSON scalars or numeric arrays. It shares no memory with the object.
Snapshot = dict[str, Any]


def largest(values: Floats | Ints) -> float:
    """Return `values.max()`, which on a short array takes several times as long as this."""
    return float(values.item(values.argmax()))


def shallow_copy(original: T) -> T:
    """Return `copy.copy(original)` of a plain object, in a fraction of the time."""
    made = object.__new__(type(original))
    made.__dict__.update(original.__dict__)
    return made
