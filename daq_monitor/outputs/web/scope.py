"""The last minutes of one rosette's stress, in fixed memory and with every peak kept."""

import threading
import time
from dataclasses import replace
from math import ceil

import numpy as np

from daq_monitor.monitor.results.detail import StressBlock
from daq_monitor.outputs.traces import Envelope, Trace
from daq_monitor.outputs.web.sites import WINDOWS_S, Json

BUCKETS = 750
NOMINAL_RATE_HZ = 1000.0
"""Turns the windows into numbers of samples where the rate is unknown."""

_KEPT_BUCKETS = 3 * BUCKETS  # a window, and what is counted but not yet on disk
_BATCH_ROWS = 16_384
_BATCH_BLOCKS = 200


class Scope:
    """The sweep thread adds, and any other may read."""

    def __init__(self) -> None:
        self.rate_hz: float | None = None
        self._fed_monotonic_s = time.monotonic()
        self._lock = threading.Lock()
        self._waiting: list[StressBlock] = []
        self._waiting_rows = 0
        self._envelopes: dict[int, Envelope] = {}

    @property
    def overdue_s(self) -> float:
        """How long ago the next sample should have come."""
        return time.monotonic() - self._fed_monotonic_s - 1 / (self.rate_hz or 1.0)

    def add(self, block: StressBlock) -> None:
        """Usually only keeps a reference: numpy's cost is per call, so blocks go in batches."""
        rows = block.stress_mpa.shape[1]
        if not rows:
            return
        self._fed_monotonic_s = time.monotonic()
        with self._lock:
            self._waiting.append(block)
            self._waiting_rows += rows
            if self._waiting_rows >= _BATCH_ROWS or len(self._waiting) >= _BATCH_BLOCKS:
                self._add_waiting()

    def window(self, window_s: int, samples: int) -> Trace:
        """Return the last `window_s` of the first `samples` samples."""
        with self._lock:
            self._add_waiting()
            trace = self._envelopes.get(window_s, Envelope()).trace.before(samples)
        if not len(trace):
            return trace
        ends_s = trace.times_s[1] if self.rate_hz else trace.samples[1] / NOMINAL_RATE_HZ
        return trace[int(np.searchsorted(ends_s, ends_s[-1] - window_s)) :]

    def chart(self, window_s: int, samples: int) -> Json:
        """Return a window to draw. Positions end at 0: in seconds, or in samples without a rate."""
        trace = self.window(window_s, samples)
        ends = trace.times_s[1] if self.rate_hz else trace.samples[1].astype(float)
        # Time that passed beyond the samples' own was not measured, and is not drawn over.
        counted = np.diff(trace.samples[1]) / (self.rate_hz or 1.0)
        return {
            "timed": self.rate_hz is not None,
            "span": window_s if self.rate_hz else window_s * NOMINAL_RATE_HZ,
            "positions": (ends - ends[-1:]).round(5),
            "after_gaps": np.flatnonzero(np.diff(ends) > 2 * counted) + 1,
            "low_mpa": trace.low_mpa.round(3),
            "high_mpa": trace.high_mpa.round(3),
        }

    def _add_waiting(self) -> None:
        if self._waiting_rows < 2:  # it takes two to tell the rate
            return
        batch = _joined(self._waiting)
        self._waiting, self._waiting_rows = [], 0
        if not self._envelopes:
            self.rate_hz = _rate_hz(batch)
            per_s = (self.rate_hz or NOMINAL_RATE_HZ) / BUCKETS
            self._envelopes = {s: Envelope(_KEPT_BUCKETS, ceil(s * per_s)) for s in WINDOWS_S}
        for envelope in self._envelopes.values():
            envelope.add(batch)


def _joined(blocks: list[StressBlock]) -> StressBlock:
    times_s = [block.times_s for block in blocks if block.times_s is not None]
    return replace(
        blocks[0],
        stress_mpa=np.concatenate([block.stress_mpa for block in blocks], axis=1),
        times_s=np.concatenate(times_s) if len(times_s) == len(blocks) else None,
    )


def _rate_hz(block: StressBlock) -> float | None:
    step_s = 0.0 if block.times_s is None else float(np.median(np.diff(block.times_s)))
    return 1 / step_s if step_s > 0 else None
