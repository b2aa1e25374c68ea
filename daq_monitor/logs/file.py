"""Reads one file as blocks."""

import json
import zlib
from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.base.block import Block, undated_positions
from daq_monitor.base.block_format import checksum
from daq_monitor.base.clock import CLOCK_SET_S, is_set
from daq_monitor.base.wording import format_number
from daq_monitor.config.settings import Config
from daq_monitor.logs.base.log import PREVIEW_ROWS, Log, LogOptions
from daq_monitor.logs.formats.detect import naming_file, shown_name
from daq_monitor.logs.formats.recording import is_recording, manifest_of
from daq_monitor.logs.mapping.cleaning import ChannelCleaner
from daq_monitor.logs.mapping.columns import Pick, select
from daq_monitor.logs.mapping.local_time import passes_s, start_of_log_s
from daq_monitor.logs.mapping.recorded_sources import recorded_blocks
from daq_monitor.logs.mapping.stamps import Stamped, Stamps, are_set
from daq_monitor.logs.mapping.time_column import Timing, choose_timing, is_date
from daq_monitor.logs.mapping.time_steps import ChunkSteps
from daq_monitor.logs.side_by_side import Bundle, open_bundle
from daq_monitor.logs.text.delimited import TextLog

_MOST_CUTS = 32  # A chunk's further gaps and steps keep their length, but not their exact place.


@dataclass
class LogFile:
    """What was read from one file."""

    name: str
    format: str
    rows: int = 0
    first_s: float | None = None
    last_s: float | None = None
    dated: bool = False
    """Whether the two times are Unix time, rather than the logger's own seconds."""
    step_s: float = 0.0
    pause_s: tuple[float, float] | None = None
    """The least and most time since the file before, if this one follows on from it."""
    zone: str = "UTC"
    """The zone in which its times are shown."""

    def times(self) -> str:
        if self.first_s is None or self.last_s is None:
            return ""
        if not (self.dated and is_date(self.first_s) and is_date(self.last_s)):
            first, last = format_number(self.first_s, digits=6), format_number(self.last_s, "s", 6)
            return f"{first} to {last}"
        zone = UTC if self.zone == "UTC" else ZoneInfo(self.zone)
        start, end = (datetime.fromtimestamp(s, zone) for s in (self.first_s, self.last_s))
        start_zone = f" {start:%Z}" * (start.tzname() != end.tzname())
        return f"{start:%Y-%m-%d %H:%M:%S}{start_zone} to {end:%Y-%m-%d %H:%M:%S %Z}"

    def describe(self) -> str:
        parts = (self.format, f"{format_number(self.rows)} rows", self.times())
        return f"{Path(self.name).name}: {', '.join(filter(None, parts))}"


class NewLines(NamedTuple):
    """The lines of a text file that are new, and how far the lines before them reach."""

    start_byte: int
    stop_byte: int | None
    rows: int
    last_s: float | None
    is_growing: bool = False
    """Whether more lines may come, so that last rows whose time is in doubt should wait."""


class Earlier(NamedTuple):
    """What tells in which pass of a repeated hour a log begins."""

    file: LogFile | None
    starts_s: dict[str, float]
    """When the earlier logs began that began in such an hour. A reader adds to it."""


def gap_between(before: LogFile, file: LogFile) -> tuple[float, str | None]:
    """Return the unmeasured time between two files, and a warning about the second."""
    comparable = before.dated == file.dated
    if before.last_s is None or file.first_s is None or not (file.pause_s and comparable):
        return 0.0, None
    pause_s, (least_s, most_s) = file.first_s - before.last_s, file.pause_s
    is_dated = file.dated and is_set(file.first_s)
    if pause_s < least_s and not (is_dated or (before.dated and is_set(before.last_s))):
        return 0.0, (
            "it overlaps the file before it in time, or is out of order, unless the logger's clock "
            "restarted. Only a copy of a log is skipped, so check that no stretch is given twice"
        )
    if pause_s <= most_s:
        return 0.0, None
    if is_dated:  # The engine reports this gap, since only it knows of copies and late logs.
        return (pause_s - file.step_s) * (pause_s <= CLOCK_SET_S and is_set(before.last_s)), None
    if pause_s > CLOCK_SET_S:
        return 0.0, "the logger's clock seems to have been set before it, which is no gap"
    return (
        pause_s - file.step_s,
        "it begins some time after the file before it ends, which is a gap",
    )


class FileReader:
    """Reads one file. Its `warnings` and `assumptions` are complete once `blocks` has ended."""

    def __init__(
        self,
        paths: Bundle,
        config: Config,
        options: LogOptions,
        earlier: Earlier,
        span: NewLines | None = None,
    ) -> None:
        """With `span`, it reads a part of a text file. Where it cannot skip, it gives all rows."""
        self.warnings: list[str] = []
        self.assumptions: list[str] = []
        self.fraction_read = 0.0
        self.skipped_rows = self.held_rows = 0
        self._earlier = earlier
        self._paths, self._path, self._span = paths, paths[0], span
        self._config, self._options = config, options

    def blocks(self) -> Iterator[tuple[LogFile, Block]]:
        with naming_file(self._path):
            if not is_recording(self._path):
                yield from self._passes()
                return
        yield from self._recording()

    def _recording(self) -> Iterator[tuple[LogFile, Block]]:
        file = LogFile(shown_name(self._path), "recording", dated=True, zone=self._config.time_zone)
        if not (self._config.sources or self._options.unit):
            self.assumptions.append(
                "A recording states no unit, so microstrain is assumed; -c changes that."
            )
        self.fraction_read = 1.0
        key, rows = None, Counter[str]()
        for block in recorded_blocks(self._path, self._config, self._options):
            file.rows += block.rows
            file.first_s = file.first_s or block.part(0, 1).end_unix_s
            file.last_s = block.end_unix_s or file.last_s
            if block.rows:  # Its times jitter, so they cannot tell its rows apart.
                key = key or zlib.crc32(json.dumps(manifest_of(self._path)).encode())
                positions = undated_positions(key, rows[block.source], block.rows)
                block = replace(block, positions=positions)
                rows[block.source] += block.rows
            yield file, block

    def _passes(self) -> Iterator[tuple[LogFile, Block]]:
        """Read the file once for each group of sources that were sampled together."""
        done: set[Hashable] = set()
        stop_byte = self._span.stop_byte if self._span else None
        while True:
            with open_bundle(self._paths, self._options, stop_byte) as log:
                passes: dict[Hashable, dict[str, list[Pick]]] = {}
                for source, picks in select(log, self._config, self._options).items():
                    groups = frozenset(log.columns[pick.column].group for pick in picks)
                    passes.setdefault(groups, {})[source] = picks
                group = next(group for group in passes if group not in done)
                yield from self._pass(log, passes[group])
            self.warnings += log.warnings
            self.assumptions += log.assumptions
            done.add(group)
            if len(done) == len(passes):
                return

    def _pass(self, log: Log, sources: dict[str, list[Pick]]) -> Iterator[tuple[LogFile, Block]]:
        picks = [pick for own in sources.values() for pick in own]
        columns = [pick.column for pick in picks]
        settings = self._config.sources.get(next(iter(sources)))
        configured_hz = (settings.rate_hz or None) if settings else None
        zone, span = self._config.zone, self._span
        timing = choose_timing(log, log.fastest_first(columns), self._options, configured_hz, zone)
        if span and span.is_growing and _may_yet_advance(log, timing):
            self.held_rows = len(log.preview(columns[0]))
            return
        keys = _Keys(log, timing, sources)
        timing, stamps = self._in_zone(log, timing, keys)
        cleaners = [ChannelCleaner(log, pick) for pick in picks]
        file = _describe(shown_name(self._path), log, timing, self._config.time_zone)
        can_skip = span and span.start_byte
        if (
            span
            and can_skip
            and isinstance(log, TextLog)
            and log.skip_to(span.start_byte, span.rows)
        ):
            file.rows = self.skipped_rows = span.rows
            if timing.clock and span.last_s is not None:
                origin_s = timing.origin_unix_s or 0
                timing.clock.first_s = timing.clock.last_s = span.last_s - origin_s
                if stamps:
                    stamps.resume(span.last_s)
        chunks = (chunk for chunk in log.chunks([*columns, *timing.columns]) if chunk.shape[1])
        is_growing = bool(span and span.is_growing)
        for stamped in stamps.of(chunks, is_growing) if stamps else map(Stamped, chunks):
            self.fraction_read = log.fraction_read
            for cleaner, values in zip(cleaners, stamped.chunk, strict=False):
                cleaner.clean(values)
            yield from ((file, block) for block in _blocks(file, timing, stamped, sources, keys))
        self.held_rows = stamps.held_rows if stamps else 0
        log.warnings += [warning for cleaner in cleaners for warning in cleaner.warnings()]
        if timing.clock:
            log.warnings += timing.clock.warnings(stamps.wrong_rows if stamps else 0)
        if tiny := [cleaner.pick.channel for cleaner in cleaners if cleaner.looks_like_strain]:
            log.warnings.append(
                f"the values of {', '.join(tiny)} are so small that they look like strain, but are "
                "read as microstrain. Settle it with --unit strain or --unit microstrain"
            )

    def _in_zone(self, log: Log, timing: Timing, keys: "_Keys") -> tuple[Timing, Stamps | None]:
        """Return the timing with its true origin, and what stamps the rows if they have a clock."""
        if (origin_s := timing.origin_unix_s) is None:
            return timing, None
        zone, start_s = self._config.zone, origin_s
        if timing.local and zone is not UTC:
            if timing.local == "times":
                times_s = timing.preview_s(log)
                start_s += float(times_s[np.isfinite(times_s).argmax()])
            passes, before = passes_s(start_s, zone), self._earlier.file
            start_s = passes[0]
            if passes[0] < passes[1]:
                before_s = (before.first_s or 0.0, before.last_s or 0.0) if before else None
                start_s = start_of_log_s(passes, keys.first(), before_s, self._earlier.starts_s)
            if timing.local == "origin":
                timing = replace(timing, origin_unix_s=start_s)
        if not timing.clock or timing.clock.daily:
            return timing, None
        is_local = timing.local == "times" and zone is not UTC
        return timing, Stamps(timing, timing.clock.usual, zone if is_local else None, start_s)


class _Keys(dict[str, int]):
    """By source, a checksum of how a log begins. Every piece and copy of the log gives the same."""

    def __init__(self, log: Log, timing: Timing, sources: dict[str, list[Pick]]) -> None:
        self._log, self._timing, self._sources = log, timing, sources

    def __missing__(self, source: str) -> int:
        columns = [*(pick.column for pick in self._sources[source]), *self._timing.columns]
        first = [self._log.preview(column)[:1] for column in columns]
        self[source] = checksum(np.concatenate([*first, [self._log.start_unix_s or 0.0]]))
        return self[source]

    def first(self) -> int:
        return self[next(iter(self._sources))]


def _may_yet_advance(log: Log, timing: Timing) -> bool:
    """Return whether a log has too few rows so far for its clock to show."""
    if timing.stalled is None:
        return False
    is_stamp = log.columns[timing.stalled].kind == "stamp"
    return len(log.preview(timing.stalled)) < (PREVIEW_ROWS if is_stamp else 2)


def _describe(name: str, log: Log, timing: Timing, zone: str) -> LogFile:
    step_s = 1 / timing.rate_hz if timing.rate_hz else 0.0
    if timing.clock:
        usual = timing.clock.usual
        pause_s = (0.0 if usual.coarse else step_s / 4, usual.longest_s)
    else:  # a header's start time may be rounded to the second
        pause_s = (-1.0, 1.0 + step_s)
    dated = timing.origin_unix_s is not None
    return LogFile(name, log.format, dated=dated, step_s=step_s, pause_s=pause_s, zone=zone)


def _blocks(
    file: LogFile, timing: Timing, stamped: Stamped, sources: dict[str, list[Pick]], keys: _Keys
) -> Iterator[Block]:
    """Yield a chunk's blocks, which are cut at its gaps and at the steps of its clock."""
    first_row, rows, unix_s = file.rows, stamped.chunk.shape[1], stamped.unix_s
    steps = _advance(file, timing, stamped)
    if timing.origin_unix_s is not None and timing.rate_hz and not timing.clock:
        unix_s = timing.origin_unix_s + np.arange(first_row, file.rows) / timing.rate_hz
    is_dated = np.zeros(rows, bool) if unix_s is None else are_set(unix_s)
    cuts = _cuts(steps, unix_s, rows)
    for block in _by_source(stamped.chunk, sources):
        positions = unix_s
        if not is_dated.all():
            positions = undated_positions(keys[block.source], first_row, rows)
            positions = positions if unix_s is None else np.where(is_dated, unix_s, positions)
        timed = replace(block, rate_hz=timing.rate_hz, steps_s=steps.steps_s, positions=positions)
        for start, stop in pairwise(cuts):
            end_s = None if unix_s is None else float(unix_s[stop - 1])
            yield replace(
                timed.part(start, stop),
                gap_s=0.0 if steps.gaps_s is None else float(steps.gaps_s[start:stop].sum()),
                end_unix_s=end_s if is_date(end_s) else None,
            )


def _advance(file: LogFile, timing: Timing, stamped: Stamped) -> ChunkSteps:
    """Move a file's clock past a chunk, whose last rows are the timing's columns."""
    chunk, times_s, _ = stamped
    file.rows += chunk.shape[1]
    origin_s = timing.origin_unix_s or 0.0
    if timing.clock is None:
        if file.dated and timing.rate_hz:
            file.first_s, file.last_s = origin_s, origin_s + (file.rows - 1) / timing.rate_hz
        return ChunkSteps()
    if times_s is None:
        times_s = timing.times_s(chunk[-len(timing.columns) :])
    steps = timing.clock.advance(times_s, chunk)
    if timing.clock.first_s is not None and timing.clock.last_s is not None:
        file.first_s, file.last_s = origin_s + timing.clock.first_s, origin_s + timing.clock.last_s
    return steps


def _by_source(chunk: Floats, sources: dict[str, list[Pick]]) -> Iterator[Block]:
    for source, picks in sources.items():
        values, chunk = chunk[: len(picks)], chunk[len(picks) :]
        channels, units = zip(*((pick.channel, pick.unit) for pick in picks), strict=True)
        yield Block(source, channels, values, units)


def _cuts(steps: ChunkSteps, unix_s: Floats | None, rows: int) -> list[int]:
    """Return where a chunk's blocks begin and end: at its largest gaps and steps of the clock."""
    if steps.steps_s is None:
        return [0, rows]
    sizes_s = np.zeros(rows) if steps.gaps_s is None else steps.gaps_s
    if unix_s is not None:
        moves_s = np.diff(unix_s, prepend=unix_s[0])
        sizes_s = np.where((moves_s < 0) | (moves_s > CLOCK_SET_S), np.abs(moves_s), sizes_s)
    jumps = np.flatnonzero(sizes_s)
    largest = jumps[np.argsort(sizes_s[jumps])[-_MOST_CUTS:]]
    return sorted({0, *largest.tolist(), rows})
