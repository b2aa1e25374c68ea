"""Stress over time in bounded memory, with every peak kept."""

from dataclasses import dataclass

import numpy as np

from daq_monitor.base.arrays import Floats, Ints
from daq_monitor.monitor.results.detail import StressBlock


@dataclass(frozen=True, eq=False)
class Trace:
    """The lowest and highest stress in each bucket of consecutive samples, oldest first."""

    samples: Ints
    """Each bucket's first and last sample, shaped (2, buckets)."""
    times_s: Floats
    """The times of those samples. NaN without a rate."""
    low_mpa: Floats
    """σx, σy and τxy, shaped (3, buckets)."""
    high_mpa: Floats

    def __len__(self) -> int:
        return int(self.samples.shape[1])

    def __getitem__(self, buckets: slice) -> "Trace":
        return Trace(*(array[:, buckets] for array in vars(self).values()))

    def before(self, sample: int) -> "Trace":
        """Return the buckets that hold only earlier samples."""
        return self[: int(np.searchsorted(self.samples[1], sample))]


_EMPTY = Trace(np.empty((2, 0), np.int64), np.empty((2, 0)), np.empty((3, 0)), np.empty((3, 0)))


class Envelope:
    """One rosette's trace, in at most `buckets` buckets.

    By default it spans the whole history, and its buckets merge in pairs as that grows. Given
    `bucket_samples`, it is a moving window, and the oldest drop out. One thread may `add` while
    others read `trace`, which is replaced and never changed.
    """

    def __init__(self, buckets: int = 1024, bucket_samples: int | None = None) -> None:
        self.trace = _EMPTY
        self._buckets = buckets
        self._moving = bucket_samples is not None
        self._width = bucket_samples or 1

    def add(self, block: StressBlock) -> None:
        count = block.stress_mpa.shape[1]
        if not count:
            return
        held = self.trace.before(block.first_sample)  # a rosette may have started afresh
        if not self._moving:
            first = int(held.samples[0, 0]) if len(held) else block.first_sample
            last = block.first_sample + count - 1
            while last // self._width - first // self._width >= self._buckets:
                self._width *= 2
        parts = zip(vars(held).values(), vars(self._reduce(block)).values(), strict=True)
        joined = Trace(*(np.concatenate(pair, axis=1) for pair in parts))
        self.trace = self._merge(joined)[-self._buckets :]

    def _reduce(self, block: StressBlock) -> Trace:
        count = block.stress_mpa.shape[1]
        starts = np.arange(-(block.first_sample % self._width), count, self._width)
        ends = np.stack([starts, starts + self._width - 1]).clip(0, count - 1)
        return Trace(
            ends + block.first_sample,
            np.full(ends.shape, np.nan) if block.times_s is None else block.times_s[ends],
            np.minimum.reduceat(block.stress_mpa, ends[0], axis=1),
            np.maximum.reduceat(block.stress_mpa, ends[0], axis=1),
        )

    def _merge(self, trace: Trace) -> Trace:
        """Join the neighbours that fall in one bucket."""
        firsts = np.flatnonzero(np.diff(trace.samples[0] // self._width, prepend=-1))
        if len(firsts) == len(trace):
            return trace
        lasts = np.append(firsts[1:], len(trace)) - 1
        return Trace(
            np.stack([trace.samples[0, firsts], trace.samples[1, lasts]]),
            np.stack([trace.times_s[0, firsts], trace.times_s[1, lasts]]),
            np.minimum.reduceat(trace.low_mpa, firsts, axis=1),
            np.maximum.reduceat(trace.high_mpa, firsts, axis=1),
        )


class TraceCollector:
    """An `Engine.stress_listeners` entry that keeps every rosette's whole history."""

    def __init__(self) -> None:
        self._envelopes: dict[str, Envelope] = {}

    def __call__(self, block: StressBlock) -> None:
        self._envelopes.setdefault(block.rosette, Envelope()).add(block)

    def traces(self) -> dict[str, Trace]:
        return {name: envelope.trace for name, envelope in self._envelopes.items()}
