"""A weighted sum of channels, which is how strain becomes stress."""

from daq_monitor.base.arrays import Floats, Ints
from daq_monitor.compiled.jit import kernel

_STRETCH_SAMPLES = 512  # so that the readings stay in the first-level cache


@kernel
def combine(matrix: Floats, offsets: Floats, values: Floats, members: Ints, out: Floats) -> None:
    """Set out = offsets + matrix @ values[members]. Rounding does not depend on the position."""
    last = len(members) - 1
    for start in range(0, values.shape[1], _STRETCH_SAMPLES):
        stop = start + _STRETCH_SAMPLES
        # Most rosettes have three gauges, which take one pass. A missing one has no weight.
        a = values[members[0]][start:stop]
        b = values[members[min(1, last)]][start:stop]
        c = values[members[min(2, last)]][start:stop]
        for row in range(len(matrix)):
            sums, offset, wa = out[row][start:stop], offsets[row], matrix[row, 0]
            wb, wc = matrix[row, 1] if last > 0 else 0.0, matrix[row, 2] if last > 1 else 0.0
            for i in range(len(sums)):
                sums[i] = offset + wa * a[i] + wb * b[i] + wc * c[i]
            for member in range(3, len(members)):
                further, weight = values[members[member]][start:stop], matrix[row, member]
                for i in range(len(sums)):
                    sums[i] += weight * further[i]
