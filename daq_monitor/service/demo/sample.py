"""A simulated log to try the commands on: one rosette, in bending with some torsion."""

import numpy as np

from daq_monitor.base.arrays import Floats

PARTS = 3
SPIKY_PART = 2

_RATE_HZ, _PART_ROWS = 200, 60_000
_START = np.datetime64("2026-03-02T09:00:00.000")
_SPIKE_ROW, _SPIKE_MICROSTRAIN = 24_000, 4000.0


def sample_log(part: int) -> str:
    """Return five minutes of one run as CSV. Parts count from 1, and the second has a spike."""
    random, rows = np.random.default_rng(0), slice((part - 1) * _PART_ROWS, part * _PART_ROWS)
    bending, torsion = _load(random), _load(random)
    e1 = 110 * bending
    readings = np.array([e1, 0.35 * e1 + 60 * bending + 15 * torsion, -0.3 * e1])
    readings = (readings + random.normal(0, 0.5, readings.shape))[:, rows]
    readings[0, _SPIKE_ROW] += _SPIKE_MICROSTRAIN * (part == SPIKY_PART)
    times = _START + np.arange(PARTS * _PART_ROWS)[rows] * np.timedelta64(1000 // _RATE_HZ, "ms")
    lines = (
        f"{time}Z,{a:.1f},{b:.1f},{c:.1f}\n"
        for time, (a, b, c) in zip(times.astype(str), readings.T.tolist(), strict=True)
    )
    return "time,e1 [microstrain],e2 [microstrain],e3 [microstrain]\n" + "".join(lines)


def _load(random: np.random.Generator) -> Floats:
    """Return a random load between 1 and 8 Hz, with a standard deviation of 1."""
    hz = np.fft.rfftfreq(PARTS * _PART_ROWS, 1 / _RATE_HZ)
    load = np.fft.irfft(np.fft.rfft(random.normal(size=PARTS * _PART_ROWS)) * (hz > 1) * (hz < 8))
    return np.asarray(load / load.std())
