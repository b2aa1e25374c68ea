"""What a log holds, for someone who has yet to choose the gauges."""

import math
import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.logs.base.log import STAMP_KINDS, Log, LogOptions
from daq_monitor.logs.base.names import candidates, is_time_name
from daq_monitor.logs.base.units import gauge_unit, seconds_per, split_unit
from daq_monitor.logs.formats.detect import naming_file, open_log, shown_name, unpacked
from daq_monitor.logs.mapping.cleaning import LARGEST_STRAIN, blank_overflows
from daq_monitor.logs.mapping.time_column import choose_timing

_NOT_A_GAUGE = re.compile(
    r"temp|speed|load|force|volt|current|acc|disp|stroke|lvdt|index|record|count|sample|^n$|^no\b|^#",
    re.IGNORECASE,
)
_A_GAUGE = re.compile(
    r"strain|gau?ge|gage|dms|dehnung|deform|^sg|^eps|^[eε][ _]?[\dabcxy]", re.IGNORECASE
)
Keep = Callable[[int, Floats], None]
"""It takes a column's index, and its next values."""


@dataclass
class Channel:
    position: int
    name: str
    unit: str | None
    kind: str
    """"number", "time", "text" or "empty"."""
    rate_hz: float | None = None
    samples: int = 0
    minimum: float | None = None
    maximum: float | None = None
    handle: str = ""
    """The shortest name that means this column, or else its position."""

    def take(self, values: Floats) -> None:
        known = values[~np.isnan(values)]
        if len(known):
            self.samples += len(known)
            self.kind = "number" if self.kind == "empty" else self.kind
            low, high = float(known.min()), float(known.max())
            self.minimum = low if self.minimum is None else min(low, self.minimum)
            self.maximum = high if self.maximum is None else max(high, self.maximum)


@dataclass
class Survey:
    file: str
    format: str
    channels: list[Channel]
    rows: int = 0
    rate_hz: float | None = None
    """With `rows` and `duration_s`, of the channels that have the most rows."""
    duration_s: float | None = None
    start_unix_s: float | None = None
    flags: list[str] = field(default_factory=list)
    """Those of a replay to start from, or none if no channel could be a gauge."""
    warnings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)


def survey_log(
    path: Path, options: LogOptions, whole: bool = True, keep: Keep | None = None
) -> Survey:
    """Return what a log holds: without `whole`, its first rows only. `keep` gets every value."""
    with unpacked(path) as (path, *others), naming_file(path), open_log(path, options) as log:
        if others:
            log.warnings.append(f"the archive holds {len(others)} more logs, which are not shown")
        log.warnings += [
            f"{log.label(i)}: {c.problem}" for i, c in enumerate(log.columns) if c.problem
        ]
        survey = Survey(
            shown_name(path), log.format, [_channel(log, i) for i in range(len(log.columns))]
        )
        groups: dict[Hashable, list[int]] = {}
        for index, column in enumerate(log.columns):
            if column.kind != "text":
                groups.setdefault(column.group if log.can_resample else None, []).append(index)
        for indices in groups.values():
            if len(groups) > 1 and all(log.columns[index].kind == "empty" for index in indices):
                continue
            _measure(survey, log, indices, options, whole, keep)
        for channel in survey.channels:
            channel.handle = _shortest_name(channel, log)
        survey.flags = _flags(survey.channels, log)
    survey.warnings = list(dict.fromkeys(filter(None, [*log.warnings, log.header_hint])))
    survey.assumptions = list(dict.fromkeys(log.assumptions))
    return survey


def _channel(log: Log, index: int) -> Channel:
    column = log.columns[index]
    timed = is_time_name(column.name) or seconds_per(column.unit) == 1
    is_time = column.kind in STAMP_KINDS or (column.kind == "number" and timed)
    kind = "time" if is_time else column.kind
    return Channel(index + 1, column.name, column.unit or None, kind)


def _measure(
    survey: Survey,
    log: Log,
    indices: list[int],
    options: LogOptions,
    whole: bool,
    keep: Keep | None,
) -> None:
    signals = [index for index in indices if survey.channels[index].kind == "number"]
    timing = choose_timing(
        log, signals[-1:] or [i for i in indices if log.columns[i].rate_hz][:1], options
    )
    # Of the stamps, only the clock's are worth the time that they take to read.
    read = [i for i in indices if log.columns[i].kind in ("number", "empty") or i in timing.columns]
    read += [index for index in timing.columns if index not in read]
    rows, duration_s = 0, 0.0
    for chunk in log.chunks(read) if read else ():
        if not chunk.shape[1]:
            continue
        rows += chunk.shape[1]
        steps_s = None
        if timing.clock:
            times_s = timing.times_s(chunk[[read.index(index) for index in timing.columns]])
            steps_s = timing.clock.advance(times_s, chunk).steps_s
        even_s = chunk.shape[1] / (timing.rate_hz or math.inf)
        duration_s += even_s if steps_s is None else float(steps_s.sum())
        for index, values in zip(read, chunk, strict=True):
            blank_overflows(values, log.overflow_codes)
            survey.channels[index].take(values)
            if keep:
                keep(index, values)
        if not whole:
            break
    signal_groups = {log.columns[index].group for index in signals}
    for index in read:
        channel, column = survey.channels[index], log.columns[index]
        channel.kind = "time" if index in timing.columns else channel.kind
        if channel.samples:
            channel.rate_hz = column.rate_hz if len(signal_groups) > 1 else timing.rate_hz
        if column.kind not in ("number", "empty"):
            channel.minimum = channel.maximum = None
    log.warnings += timing.clock.warnings() if timing.clock else []
    if rows > survey.rows:
        survey.rows, survey.rate_hz, survey.duration_s = rows, timing.rate_hz, duration_s or None
        if timing.origin_unix_s is not None:
            first_s = timing.clock.first_s if timing.clock else None
            survey.start_unix_s = timing.origin_unix_s + (first_s or 0.0)


def _size(channel: Channel) -> float:
    return max(abs(channel.minimum or 0.0), abs(channel.maximum or 0.0))


def _flags(channels: Sequence[Channel], log: Log) -> list[str]:
    """Return flags for the likeliest gauges: by unit, else by name, else by size."""
    varying = [c for c in channels if c.kind == "number" and c.minimum != c.maximum]
    unitless = [c for c in varying if not c.unit and _size(c) < 1e5 and not _counts_rows(c, log)]
    plausible = [c for c in unitless if not _NOT_A_GAUGE.search(c.name)]
    gauges = (
        [c for c in varying if c.unit and c.unit != "%" and gauge_unit(c.unit)]
        or [c for c in unitless if _A_GAUGE.search(c.name)]
        or [c for c in plausible if _size(c) < LARGEST_STRAIN]
        or plausible
    )
    if not gauges:
        return []
    group = log.columns[gauges[0].position - 1].group
    gauges = [c for c in gauges if log.columns[c.position - 1].group == group]
    angles = (0, 45, 90) if len(gauges) % 3 == 0 else (0,)
    named = ",".join(f"{c.handle}={angle}" for c, angle in zip(gauges, angles, strict=False))
    tiny = all(not c.unit and _size(c) < LARGEST_STRAIN for c in gauges[: len(angles)])
    return ["--gauges", named, *["--unit", "strain"] * tiny]


def _counts_rows(channel: Channel, log: Log) -> bool:
    steps = np.diff(log.preview(channel.position - 1))
    return bool(len(steps) > 3 and (steps > 0).all() and np.ptp(steps) < 1e-6 * steps[0])


def _shortest_name(channel: Channel, log: Log) -> str:
    """Return the shortest way to name a column on the command line."""
    index, bare = channel.position - 1, split_unit(channel.name)[0]
    for name in (bare.partition(" CH=")[0], channel.name, *log.columns[index].aliases[:1]):
        fits_a_flag = name and not set(name) & set(",=;") and name[0] != "-"
        if fits_a_flag and candidates(name, log.columns) == [index]:
            return name
    return str(channel.position)
