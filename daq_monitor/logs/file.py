"""Reads one file as blocks."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.base.block import Block
from daq_monitor.base.wording import format_number
from daq_monitor.config.settings import Config
from daq_monitor.logs.base.log import Log, LogOptions
from daq_monitor.logs.formats.detect import naming_file, shown_name
from daq_monitor.logs.formats.recording import is_recording
from daq_monitor.logs.mapping.cleaning import ChannelCleaner
from daq_monitor.logs.mapping.columns import Pick, select
from daq_monitor.logs.mapping.recorded_sources import recorded_blocks
from daq_monitor.logs.mapping.time_column import Timing, choose_timing, is_date
from daq_monitor.logs.mapping.time_steps import CLOCK_SET_S, ChunkSteps
from daq_monitor.logs.side_by_side import Bundle, open_bundle
from daq_monitor.logs.text.delimited import TextLog

FIRST_SET_CLOCK_S = 1e9  # A clock that nobody has set starts in 1970, 1980 or 2000.
_MOST_CUTS = 32  # A chunk's further gaps keep their length, but not their exact place.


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

    def times(self) -> str:
        if self.first_s is None or self.last_s is None:
            return ""
        if not (self.dated and is_date(self.first_s) and is_date(self.last_s)):
            first, last = format_number(self.first_s, digits=6), format_number(self.last_s, "s", 6)
            return f"{first} to {last}"
        ends = (datetime.fromtimestamp(time_s, UTC) for time_s in (self.first_s, self.last_s))
        return " to ".join(f"{end:%Y-%m-%d %H:%M:%S}" for end in ends)

    def describe(self) -> str:
        parts = (self.format, f"{format_number(self.rows)} rows", self.times())
        return f"{Path(self.name).name}: {', '.join(filter(None, parts))}"


class NewLines(NamedTuple):
    """The lines of a text file that are new, and how far the lines before them reach."""

    start_byte: int
    stop_byte: int | None
    rows: int
    last_s: float | None


def gap_between(before: LogFile, file: LogFile) -> tuple[float, str | None]:
    """Return the unmeasured time between two files, and a warning about the second."""
    comparable = before.dated == file.dated
    if before.last_s is None or file.first_s is None or not (file.pause_s and comparable):
        return 0.0, None
    pause_s, (least_s, most_s) = file.first_s - before.last_s, file.pause_s
    if pause_s < least_s:
        cause = "" if file.dated else ", unless the logger's clock restarted"
        return 0.0, (
            f"it overlaps the file before it in time, or is out of order{cause}. "
            "Both are counted whole, so check that no stretch is given twice"
        )
    if pause_s <= most_s:
        return 0.0, None
    if pause_s > CLOCK_SET_S and before.last_s < FIRST_SET_CLOCK_S:
        return 0.0, "the logger's clock seems to have been set before it, which is no gap"
    return (
        pause_s - file.step_s,
        "it begins some time after the file before it ends, which is a gap",
    )


class FileReader:
    """Reads one file. Its `warnings` and `assumptions` are complete once `blocks` has ended."""

    def __init__(
        self, paths: Bundle, config: Config, options: LogOptions, span: NewLines | None = None
    ) -> None:
        """With `span`, it reads a part of a text file. Where it cannot skip, it gives all rows."""
        self.warnings: list[str] = []
        self.assumptions: list[str] = []
        self.fraction_read = 0.0
        self.skipped_rows = 0
        self._paths, self._path, self._span = paths, paths[0], span
        self._config, self._options = config, options

    def blocks(self) -> Iterator[tuple[LogFile, Block]]:
        with naming_file(self._path):
            if not is_recording(self._path):
                yield from self._passes()
                return
        yield from self._recording()

    def _recording(self) -> Iterator[tuple[LogFile, Block]]:
        file = LogFile(shown_name(self._path), "recording", dated=True)
        if not (self._config.sources or self._options.unit):
            self.assumptions.append(
                "A recording states no unit, so microstrain is assumed; -c changes that."
            )
        self.fraction_read = 1.0
        for block in recorded_blocks(self._path, self._config, self._options):
            file.rows += block.rows
            file.first_s = file.first_s or block.part(0, 1).end_unix_s
            file.last_s = block.end_unix_s or file.last_s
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
        timing = choose_timing(log, log.fastest_first(columns), self._options, configured_hz)
        cleaners = [ChannelCleaner(log, pick) for pick in picks]
        file = _describe(shown_name(self._path), log, timing)
        span = self._span
        if span and span.start_byte and isinstance(log, TextLog) and log.skip_to(span.start_byte):
            file.rows = self.skipped_rows = span.rows
            if timing.clock and span.last_s is not None:
                origin_s = timing.origin_unix_s or 0
                timing.clock.first_s = timing.clock.last_s = span.last_s - origin_s
        for chunk in log.chunks([*columns, *timing.columns]):
            self.fraction_read = log.fraction_read
            if not chunk.shape[1]:
                continue
            for cleaner, values in zip(cleaners, chunk, strict=False):
                cleaner.clean(values)
            steps = _advance(file, timing, chunk)
            for block in _by_source(chunk, sources):
                timed = replace(
                    block,
                    rate_hz=timing.rate_hz,
                    steps_s=steps.steps_s,
                    end_unix_s=file.last_s if file.dated and is_date(file.last_s) else None,
                )
                yield from ((file, part) for part in _cut_at_gaps(timed, steps.gaps_s))
        log.warnings += [warning for cleaner in cleaners for warning in cleaner.warnings()]
        log.warnings += timing.clock.warnings() if timing.clock else []
        if tiny := [cleaner.pick.channel for cleaner in cleaners if cleaner.looks_like_strain]:
            log.warnings.append(
                f"the values of {', '.join(tiny)} are so small that they look like strain, but are "
                "read as microstrain. Settle it with --unit strain or --unit microstrain"
            )


def _describe(name: str, log: Log, timing: Timing) -> LogFile:
    step_s = 1 / timing.rate_hz if timing.rate_hz else 0.0
    if timing.clock:
        usual = timing.clock.usual
        pause_s = (0.0 if usual.coarse else step_s / 4, usual.longest_s)
    else:  # a header's start time may be rounded to the second
        pause_s = (-1.0, 1.0 + step_s)
    return LogFile(
        name, log.format, dated=timing.origin_unix_s is not None, step_s=step_s, pause_s=pause_s
    )


def _advance(file: LogFile, timing: Timing, chunk: Floats) -> ChunkSteps:
    """Move a file's clock past a chunk, whose last rows are the timing's columns."""
    file.rows += chunk.shape[1]
    origin_s = timing.origin_unix_s or 0.0
    if timing.clock is None:
        if file.dated and timing.rate_hz:
            file.first_s, file.last_s = origin_s, origin_s + (file.rows - 1) / timing.rate_hz
        return ChunkSteps()
    steps = timing.clock.advance(timing.times_s(chunk[-len(timing.columns) :]), chunk)
    if timing.clock.first_s is not None and timing.clock.last_s is not None:
        file.first_s, file.last_s = origin_s + timing.clock.first_s, origin_s + timing.clock.last_s
    return steps


def _by_source(chunk: Floats, sources: dict[str, list[Pick]]) -> Iterator[Block]:
    for source, picks in sources.items():
        values, chunk = chunk[: len(picks)], chunk[len(picks) :]
        channels, units = zip(*((pick.channel, pick.unit) for pick in picks), strict=True)
        yield Block(source, channels, values, units)


def _cut_at_gaps(block: Block, gaps_s: Floats | None) -> Iterator[Block]:
    if gaps_s is None:
        yield block
        return
    gaps = np.flatnonzero(gaps_s)
    longest = gaps[np.argsort(gaps_s[gaps])[-_MOST_CUTS:]]
    for start, stop in pairwise(np.union1d(longest, [0, block.rows]).tolist()):
        part = block.part(start, stop)
        end_unix_s = part.end_unix_s and part.end_unix_s - float(gaps_s[stop:].sum())
        yield replace(part, gap_s=float(gaps_s[start:stop].sum()), end_unix_s=end_unix_s)
