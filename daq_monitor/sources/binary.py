"""Read numbers from bytes, and count the rows that unreadable bytes stand for."""

import numpy as np
from numpy.typing import NDArray

from daq_monitor.base.arrays import Floats, Ints
from daq_monitor.config.source_frames import ByteOrder

Octets = NDArray[np.uint8]

_MOST_SPOILT_ROWS = 4096


def integers(octets: Octets, order: ByteOrder, signed: bool = False) -> Ints:
    """Return the integers whose bytes lie along the last axis."""
    size = octets.shape[-1]
    values = np.zeros(octets.shape[:-1], np.int64)
    for place in range(size) if order == "big" else reversed(range(size)):
        values = values << 8 | octets[..., place]
    return values - ((values >> (8 * size - 1)) << (8 * size)) if signed else values


def floats(octets: Octets, order: ByteOrder) -> Floats:
    """Return the IEEE floats whose bytes lie along the last axis."""
    dtype = f"{'>' if order == 'big' else '<'}f{octets.shape[-1]}"
    with np.errstate(invalid="ignore"):  # Noise can spell a signalling NaN.
        return np.ascontiguousarray(octets).view(dtype)[..., 0].astype(np.float64)


def saturate(values: Floats | Ints, low: float | Floats, high: float | Floats) -> Floats:
    """Return the values, with ±inf for those at or past a limit, whose true size is unknown."""
    return np.where(values >= high, np.inf, np.where(values <= low, -np.inf, values))


def spoilt_rows(skipped_bytes: int, frame_bytes: int) -> int:
    """Return how many unreadable rows stand for the bytes between two good frames."""
    if not skipped_bytes:
        return 0
    return min(max(round(skipped_bytes / frame_bytes), 1), _MOST_SPOILT_ROWS)
