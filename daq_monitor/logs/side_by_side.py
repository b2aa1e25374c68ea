"""Reads files that cover the same time with different channels as one log."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from datetime import UTC, tzinfo
from pathlib import Path
from typing import NamedTuple

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.base.clock import is_set
from daq_monitor.base.errors import InputError
from daq_monitor.config.settings import Config
from daq_monitor.logs.base.log import PREVIEW_ROWS, Column, Log, LogOptions
from daq_monitor.logs.base.names import candidates
from daq_monitor.logs.formats.detect import naming_file, open_log
from daq_monitor.logs.mapping.local_time import passes_s
from daq_monitor.logs.mapping.time_column import Timing, choose_timing

SIDE_BY_SIDE = "files side by side"
_UNEVEN = "the files side by side differ in length, so rows may be rejected or out of step"

Bundle = tuple[Path, ...]
"""Files that make one log. Most logs are one file."""


class Part(NamedTuple):
    """What a file holds of the channels that are wanted, and when it begins."""

    channels: frozenset[str]
    start_s: float | None
    step_s: float


def wanted_channels(config: Config, options: LogOptions) -> list[frozenset[str]]:
    """Return the channels of each source, which one log must hold together."""
    needed = config.needed_channels()
    sources = [source for source in config.gauge_channels() if options.source in (None, source)]
    return [frozenset(needed[source]) for source in sources]


def part_of(path: Path, wanted: Collection[frozenset[str]], options: LogOptions) -> Part | None:
    """Return what a file holds, or None if it is a whole log, or cannot be told to be a part."""
    names = [name for each in wanted for name in each]
    if not path.is_file() or any(map(str.isdigit, names)):
        return None
    with suppress(InputError, OSError), open_log(path, options) as log:
        columns = _named_by_file(log, path)
        found = {name: at[0] for name in names if (at := candidates(name, columns))}
        if any(each <= found.keys() for each in wanted) or not any(c.name for c in columns):
            return None
        timing = choose_timing(log, [*found.values()][:1], options)
        return Part(frozenset(found), _start_s(log, timing), 1 / (timing.rate_hz or np.inf))
    return None


def start_unix_s(path: Path, options: LogOptions, zone: tzinfo) -> float | None:
    """Return the date of a log's first row, to sort by, or None if it states none.

    Logs that begin in a repeated hour all get the start of that hour, since their order is open.
    """
    with open_log(path, options) as log:
        timing = choose_timing(log, [len(log.columns) - 1], options)
        start_s = None if timing.origin_unix_s is None else _start_s(log, timing)
    if start_s is None or not is_set(start_s):
        return None
    first_s, second_s = passes_s(start_s, zone if timing.local else UTC)
    return first_s if first_s == second_s else first_s - start_s % (second_s - first_s)


def _start_s(log: Log, timing: Timing) -> float | None:
    if not timing.columns:
        return timing.origin_unix_s
    return (timing.origin_unix_s or 0.0) + float(timing.preview_s(log)[0])


def bundles(parts: dict[Path, Part | None]) -> list[Bundle]:
    """Return the files in groups that begin together and share no wanted channel, in time order.

    Where there are such groups, a file with none of the wanted channels is left out.
    """
    groups: list[tuple[Part | None, list[Path]]] = []
    for path, part in parts.items():
        if part and not part.channels:
            continue
        for index, (known, paths) in enumerate(groups):
            if part and known and _fits(known, part):
                joined = known._replace(channels=known.channels | part.channels)
                groups[index] = joined, [*paths, path]
                break
        else:
            groups.append((part, [path]))
    if all(len(paths) == 1 for _, paths in groups):
        return [(path,) for path in parts]
    groups.sort(key=lambda group: (group[0] and group[0].start_s) or 0.0)
    return [tuple(paths) for _, paths in groups]


def _fits(known: Part, part: Part) -> bool:
    apart_s = abs((known.start_s or 0.0) - (part.start_s or 0.0))
    return (
        known.channels.isdisjoint(part.channels) and apart_s <= min(known.step_s, part.step_s) / 2
    )


def _named_by_file(log: Log, path: Path) -> list[Column]:
    """Return the columns. The only channel of a file also answers to the file's name."""
    *others, last = log.columns
    if len(others) > 1:
        return list(log.columns)
    return [*others, replace(last, aliases=(*last.aliases, path.name.partition(".")[0]))]


@contextmanager
def open_bundle(paths: Bundle, options: LogOptions, stop_byte: int | None) -> Iterator[Log]:
    with ExitStack() as stack:
        if paths[1:]:
            yield SideBySideLog(paths, options, stack)
        else:
            yield stack.enter_context(open_log(paths[0], options, stop_byte))


class SideBySideLog(Log):
    """Its clock is that of the first file. A file that ends early gives NaN from there on."""

    def __init__(self, paths: Bundle, options: LogOptions, stack: ExitStack) -> None:
        super().__init__()
        self._places: list[tuple[int, int]] = []
        self._logs: list[Log] = []
        columns: list[Column] = []
        for number, path in enumerate(paths):
            with naming_file(path):
                self._logs.append(log := stack.enter_context(open_log(path, options)))
            timing, offset = choose_timing(log, [len(log.columns) - 1], options), len(columns)
            group = timing.rate_hz and float(f"{timing.rate_hz:.4g}")
            for index, column in enumerate(_named_by_file(log, path)):
                is_spare_clock = number and index in timing.columns
                clock = None if column.clock is None else offset + column.clock
                kind = "text" if is_spare_clock else column.kind
                columns.append(replace(column, kind=kind, clock=clock, group=group))
                self._places.append((number, index))
        first = self._logs[0]
        self.columns, self.start_unix_s = columns, first.start_unix_s
        self.start_is_local = first.start_is_local
        self.overflow_codes, self.exact_rates = first.overflow_codes, first.exact_rates
        self.format = f"{len(paths)} {SIDE_BY_SIDE}, {first.format}"

    def preview(self, index: int, rows: int = PREVIEW_ROWS) -> Floats:
        number, own = self._places[index]
        return self._logs[number].preview(own, rows)

    def chunks(self, indices: Sequence[int]) -> Iterator[Floats]:
        rows_of: dict[int, list[int]] = {}
        for row, index in enumerate(indices):
            rows_of.setdefault(self._places[index][0], []).append(row)
        streams = {
            number: self._logs[number].chunks([self._places[indices[row]][1] for row in rows])
            for number, rows in rows_of.items()
        }
        held = {number: np.empty((len(rows), 0)) for number, rows in rows_of.items()}
        while True:
            for number, stream in streams.items():
                while not held[number].shape[1] and (more := next(stream, None)) is not None:
                    held[number] = more
            if not (lengths := [each.shape[1] for each in held.values() if each.shape[1]]):
                break
            chunk = np.full((len(indices), min(lengths)), np.nan)
            for number, values in held.items():
                if values.shape[1]:
                    chunk[rows_of[number]], held[number] = np.split(values, [min(lengths)], axis=1)
                elif _UNEVEN not in self.warnings:
                    self.warnings.append(_UNEVEN)
            self.fraction_read = self._logs[0].fraction_read
            yield chunk
        self.warnings += [warning for log in self._logs for warning in log.warnings]
