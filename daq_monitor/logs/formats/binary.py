"""The base of the binary logs, in which each channel is an array of its own."""

import logging
from abc import abstractmethod
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.base.encoding import printable
from daq_monitor.base.errors import DaqMonitorError, InputError
from daq_monitor.logs.base.log import CHUNK_ROWS, PREVIEW_ROWS, Log, LogOptions, NoRows

_CHUNK_VALUES = 1 << 21


@contextmanager
def refusing_damage(kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into one message."""
    try:
        yield
    except DaqMonitorError:
        raise
    except BaseException as error:
        # A library that is written in Rust raises a panic, which does not derive from Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        reason = printable(str(error), 120) or type(error).__name__
        raise InputError(
            f"it is damaged, or a kind of {kind} file that cannot be read ({reason}). "
            "Copy it again, or export it as CSV"
        ) from error


class _WarningCollector(logging.Handler):
    def __init__(self, texts: list[str]) -> None:
        super().__init__(logging.WARNING)
        self._texts = texts

    def emit(self, record: logging.LogRecord) -> None:
        if (text := f"its reader says: {printable(record.getMessage(), 200)}") not in self._texts:
            self._texts.append(text)


@contextmanager
def logged_to(library: str, warnings: list[str]) -> Iterator[None]:
    """Add what a library logs to `warnings`, and keep it from printing that by itself."""
    names = [n for n in [library, *logging.root.manager.loggerDict] if n.split(".")[0] == library]
    before = {
        each: (each.handlers, each.propagate, each.level) for each in map(logging.getLogger, names)
    }
    for logger in before:
        logger.handlers, logger.propagate = [_WarningCollector(warnings)], False
        logger.setLevel(logging.WARNING)
    try:
        yield
    finally:
        for logger, (handlers, propagates, level) in before.items():
            logger.handlers, logger.propagate = handlers, propagates
            logger.setLevel(level)


def rate_of(step_s: Any, digits: int = 12) -> float | None:
    """Return a stated step as a rate, without the noise of its last digits."""
    step_s = float(step_s or 0.0)
    return float(f"{1 / step_s:.{digits}g}") if 1e-12 < step_s < 1e9 else None


class ChannelLog(Log):
    exact_rates = True
    can_resample = True
    short_name = ""
    """What a file that does not open is called, if not by its `format`."""
    library = "none"
    """The name under which the reading library logs its warnings."""
    lengths: Sequence[int]
    starts_s: Sequence[float] = ()
    """The time at which each channel began, if they differ."""

    def __init__(self, path: Path, options: LogOptions, stack: ExitStack) -> None:
        super().__init__()
        self._options, self._stack = options, stack
        with refusing_damage(self.short_name or self.format):
            self._open(path)
        if not any(self.lengths):
            raise NoRows("it holds no samples")

    @abstractmethod
    def _open(self, path: Path) -> None:
        """Set `columns` and `lengths`, and put whatever stays open on `_stack`."""

    @abstractmethod
    def _read(self, index: int, start: int, stop: int) -> Any:
        """Return a range of a channel's samples, all of which exist, in any numeric type."""

    def _set_starts(self, starts_unix_s: Sequence[float]) -> None:
        """Start the log's clock with the earliest channel. A start of 0 is an unknown one."""
        self.start_unix_s = min(filter(None, starts_unix_s), default=None)
        self.starts_s = [start and start - (self.start_unix_s or 0.0) for start in starts_unix_s]

    def read(self, index: int, start: int, stop: int) -> Floats:
        """Return a range of a channel's samples, with NaN beyond its end."""
        values = np.full(stop - start, np.nan)
        stop = min(stop, self.lengths[index])
        if start < stop and self.columns[index].kind != "text":
            with (
                refusing_damage(self.format),
                logged_to(self.library, self.warnings),
                np.errstate(invalid="ignore"),
            ):
                samples = self._read(index, start, stop)
                values[: len(samples)] = samples
        return values

    def preview(self, index: int, rows: int = PREVIEW_ROWS) -> Floats:
        return self.read(index, 0, min(rows, self.lengths[index]))

    def fastest_first(self, indices: Sequence[int]) -> list[int]:
        return sorted(
            indices, key=lambda i: (self.columns[i].rate_hz or 0, self.lengths[i]), reverse=True
        )

    def chunks(self, indices: Sequence[int]) -> Iterator[Floats]:
        fastest = self.fastest_first(indices)[0]
        together = {i for i in indices if self.columns[i].group == self.columns[fastest].group}
        rows = max(self.lengths[index] for index in together)
        step = min(CHUNK_ROWS, max(1024, _CHUNK_VALUES // len(indices)))
        for start in range(0, rows, step):
            stop = min(start + step, rows)
            self.fraction_read = stop / rows
            yield np.array(
                [
                    self.read(index, start, stop)
                    if index in together
                    else self._interpolated(index, self._times_s(fastest, start, stop))
                    for index in indices
                ]
            )

    def _times_s(self, index: int, start: int, stop: int) -> Floats:
        column = self.columns[index]
        if column.rate_hz:
            start_s = self.starts_s[index] if self.starts_s else 0.0
            return start_s + np.arange(start, stop) / column.rate_hz
        if column.clock is None:
            raise InputError(
                f"{self.label(index)} has no rate and no times, so --resample cannot place it"
            )
        return self.read(column.clock, start, stop)

    def _interpolated(self, index: int, times_s: Floats) -> Floats:
        """Return a channel's values at these times, with NaN outside the time that it covers."""
        rows = range(self.lengths[index])
        if not rows:
            return np.full(len(times_s), np.nan)
        first, last = (
            bisect_left(rows, time_s, key=lambda row: self._times_s(index, row, row + 1)[0])
            for time_s in (times_s.min(), times_s.max())
        )
        start, stop = max(first - 1, 0), min(last + 1, len(rows))
        own_s, values = self._times_s(index, start, stop), self.read(index, start, stop)
        return np.asarray(np.interp(times_s, own_s, values, left=np.nan, right=np.nan))
