"""Chooses where a log's time comes from: a flag, a column, its header or the configuration."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from itertools import pairwise
from typing import Literal

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.base.clock import DAY_S
from daq_monitor.base.errors import InputError
from daq_monitor.base.wording import format_number
from daq_monitor.logs.base.log import LONG_PREVIEW_ROWS, PREVIEW_ROWS, STAMP_KINDS, Log, LogOptions
from daq_monitor.logs.base.names import find_column, is_time_name
from daq_monitor.logs.base.units import seconds_per
from daq_monitor.logs.mapping.time_steps import TimeSteps, UsualStep, known_steps

_UNITS_S = {"seconds": 1.0, "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
_UNIX_SPAN_S = (6.3e8, 4.2e9)  # 1990 to 2103
_SPREADSHEET_ORIGIN_S = -25_569.0 * DAY_S  # 30 December 1899


@dataclass(frozen=True)
class Timing:
    rate_hz: float | None = None
    columns: tuple[int, ...] = ()
    """The columns whose sum, times `unit_s`, is the time: one, or a date and a time of day."""
    unit_s: float = 1.0
    clock: TimeSteps | None = None
    origin_unix_s: float | None = None
    """The Unix time at which the log's time was zero, if that is known."""

    last_unit_s: float = 1.0
    """The unit of the last of several `columns`, which may hold the milliseconds of a stamp."""
    local: Literal["origin", "times"] | None = None
    """What states no zone, and so was read as if in UTC."""
    stalled: int | None = None
    """The column that would be the clock, if it advanced."""

    def times_s(self, values: Floats) -> Floats:
        """Return the rows' times, given the values of `columns`."""
        times = values[0]
        if len(values) > 1:
            times = values[:-1].sum(axis=0) + values[-1] * self.last_unit_s
        return np.asarray(times if self.unit_s == 1 else times * self.unit_s)

    def preview_s(self, log: Log, rows: int = PREVIEW_ROWS) -> Floats:
        """Return the times of a log's first rows."""
        return self.times_s(np.array([log.preview(column, rows) for column in self.columns]))


def is_date(unix_s: float | None) -> bool:
    """Return whether a time is one that a calendar can show."""
    return unix_s is not None and 0 < unix_s < 2e11


def choose_timing(
    log: Log,
    channels: Sequence[int],
    options: LogOptions,
    configured_hz: float | None = None,
    zone: tzinfo = UTC,
) -> Timing:
    """Return the timing of these columns, and add to the log's assumptions and warnings."""
    timing = _chosen(log, channels, options, configured_hz)
    if timing.local:
        how = "shown as UTC" if zone is UTC else f"read as local time in {zone}"
        log.assumptions.append(f"Time stamps have no zone, and are {how}.")
    return timing


def _from_header(log: Log, rate_hz: float | None) -> Timing:
    is_local = log.start_is_local and log.start_unix_s is not None
    return Timing(rate_hz, origin_unix_s=log.start_unix_s, local="origin" if is_local else None)


def _chosen(
    log: Log, channels: Sequence[int], options: LogOptions, configured_hz: float | None
) -> Timing:
    if options.rate_hz:
        return _from_header(log, options.rate_hz)
    stated_hz = log.columns[channels[0]].rate_hz if channels else None
    expected_hz = stated_hz or configured_hz
    if options.time_column:
        none = options.time_column.lower() == "none"
        choices = [] if none else [find_column(options.time_column, log.columns, "--time-column")]
    else:
        choices = [] if stated_hz and log.exact_rates else _time_columns(log, channels)
    for index in choices:
        if timing := _from_column(log, index, options, expected_hz):
            timing = _steadier(log, timing, choices) or timing
            break
    else:
        timing = replace(_from_header(log, expected_hz), stalled=next(iter(choices), None))
        _explain_absence(log, choices, expected_hz)
        if stated_hz and not log.exact_rates:
            log.assumptions.append(f"The rate is the header's {format_number(stated_hz, 'Hz', 6)}.")
    if configured_hz and timing.rate_hz and abs(timing.rate_hz / configured_hz - 1) > 0.02:
        log.warnings.append(
            f"it was sampled at {format_number(timing.rate_hz, 'Hz')}, not the configuration's "
            f"{format_number(configured_hz, 'Hz')}. The log is believed; --rate HZ overrides it"
        )
    return timing


def _explain_absence(log: Log, tried: Sequence[int], rate_hz: float | None) -> None:
    if tried and log.columns[tried[0]].name and len(log.preview(tried[0])) > 1:
        outcome = (
            f"{format_number(rate_hz, 'Hz')} is used" if rate_hz else "the duration is unknown"
        )
        log.warnings.append(
            f"the time in {log.label(tried[0])} does not advance, so {outcome}. "
            "Every row is counted; give --rate HZ or --time-column"
        )
    elif not rate_hz:
        log.assumptions.append("No clock was found, so the duration is unknown; give --rate HZ.")


def _time_columns(log: Log, channels: Sequence[int]) -> list[int]:
    """Return the columns that may be the clock, the likeliest first."""
    first = log.columns[channels[0]] if channels else None
    if first and first.clock is not None:
        return [first.clock]
    ranks = {}
    fraction = _fraction_column(log)
    first_number = next((i for i, c in enumerate(log.columns) if c.kind == "number"), 0)
    for index, column in enumerate(log.columns):
        if index in channels or index == fraction or column.kind in ("text", "empty"):
            continue
        if first and column.group not in (None, first.group):
            continue
        named = is_time_name(column.name)
        timed = column.kind in STAMP_KINDS or bool(_stated_unit_s(log, index))
        at_edge = not column.name and index in (0, 1, first_number, len(log.columns) - 1)
        if named or timed or (at_edge and runs_like_a_clock(log, index)):
            ranks[index] = (column.kind == "date", not (named and timed), not timed)
    ranked = sorted(ranks, key=ranks.__getitem__)[:8]
    # Of two clocks, the better neither repeats its stamps nor merely counts.
    usuals = {index: UsualStep.of(log.preview(index)) for index in ranked}
    poor = {i: usual is None or usual.coarse or usual.step_s == 1 for i, usual in usuals.items()}
    return sorted(ranked, key=lambda index: (ranks[index][2], poor[index]))


def _fraction_column(log: Log) -> int | None:
    """Return the column that holds the milliseconds of the whole seconds in the stamp before it."""
    for index, (stamp, column) in enumerate(pairwise(log.columns), 1):
        follows_stamp = stamp.kind in STAMP_KINDS and column.kind == "number"
        if follows_stamp and _stated_unit_s(log, index) == 1e-3:
            parts, wholes_s = log.preview(index), log.preview(index - 1)
            if not ((parts < 0) | (parts >= 1000) | (wholes_s % 1 > 0)).any():
                return index
    return None


def _unevenness(log: Log, index: int) -> float:
    """Return the spread of a clock's steps over their mean."""
    steps = known_steps(log.preview(index))
    if len(steps) < 4 or steps.mean() <= 0:
        return np.inf
    return float(np.ptp(np.quantile(steps, [0.1, 0.9])) / steps.mean())


def _steadier(log: Log, timing: Timing, choices: Sequence[int]) -> Timing | None:
    """Return the board's own even clock, if `timing` rests on stamps taken as the rows arrived."""
    has_another = timing.columns and timing.rate_hz and choices[1:]
    if not has_another or _unevenness(log, timing.columns[0]) < 0.2:
        return None
    stamps_s = timing.preview_s(log)
    for index in choices:
        if log.columns[index].kind != "number" or not _unevenness(log, index) < 0.05:
            continue
        ticks = log.preview(index)
        measured_s = (stamps_s[-1] - stamps_s[0]) / (ticks[-1] - ticks[0])
        for unit_s in _UNITS_S.values():
            usual = UsualStep.of(ticks * unit_s)
            if usual and abs(measured_s / unit_s - 1) < 0.1:
                log.assumptions.append(f"The clock is {log.label(index)}, the more even of two.")
                origin_s = timing.origin_unix_s
                origin_s = None if origin_s is None else origin_s + stamps_s[0] - ticks[0] * unit_s
                steady = Timing(usual.rate_hz, (index,), unit_s, TimeSteps(usual), origin_s)
                return replace(steady, local="origin" if timing.local else None)
    return None


def _stated_unit_s(log: Log, index: int) -> float | None:
    column = log.columns[index]
    unit_s = seconds_per(column.unit) or (len(column.name) > 1 and seconds_per(column.name)) or None
    # "Load_Min" is a minimum, and a channel in hours is seldom the clock.
    return unit_s if unit_s and (unit_s <= 1 or is_time_name(column.name)) else None


def runs_like_a_clock(log: Log, index: int) -> bool:
    """Return whether a column of numbers rises steadily from row to row."""
    steps = known_steps(log.preview(index))
    if len(steps) < 4 or not (usual := np.median(steps)) > 0:
        return False
    return bool((steps > 0).mean() > 0.98 and (abs(steps / usual - 1) < 0.5).mean() >= 0.75)


def _from_column(
    log: Log, index: int, options: LogOptions, expected_hz: float | None
) -> Timing | None:
    kind = log.columns[index].kind
    dates = [i for i, column in enumerate(log.columns) if column.kind == "date"]
    columns = (index, dates[0]) if kind == "time of day" and dates else (index,)
    has_fraction = _fraction_column(log) == index + 1
    joined = Timing(
        columns=columns + (index + 1,) * has_fraction, last_unit_s=1e-3 if has_fraction else 1
    )
    times = joined.preview_s(log)
    if np.count_nonzero(np.diff(times)) < 4:  # stamps to the minute, say
        times = joined.preview_s(log, LONG_PREVIEW_ROWS)
    daily = kind == "time of day" and not dates
    usual = UsualStep.of(times)
    if usual is None:
        return None
    unit_s = 1.0 if kind in STAMP_KINDS else _unit_s(log, index, usual, options, expected_hz)
    if not unit_s or not (usual := UsualStep.of(times * unit_s)):
        return _from_header(log, expected_hz)
    if expected_hz and usual.coarse and abs(usual.step_s * expected_hz - 1) < 0.02:
        usual = UsualStep(1 / expected_hz, usual.longest_s, coarse=True)
    start_s = float(times[np.isfinite(times)][0]) * unit_s
    dated = kind in STAMP_KINDS and not daily
    timing = replace(
        _from_header(log, usual.rate_hz),
        columns=joined.columns,
        unit_s=unit_s,
        clock=TimeSteps(usual, daily),
        last_unit_s=joined.last_unit_s,
    )
    if unit_s == DAY_S and 3e4 < start_s / DAY_S < 7e4:
        return replace(timing, origin_unix_s=_SPREADSHEET_ORIGIN_S, local="times")
    if dated or _UNIX_SPAN_S[0] < start_s < _UNIX_SPAN_S[1]:
        local: Literal["times"] | None = "times" if log.columns[index].is_local else None
        return replace(timing, origin_unix_s=0.0, local=local)
    return timing


def _is_round(step: float) -> bool:
    """Return whether a step, or its rate, has two significant digits at most."""
    return any(abs(float(f"{value:.2g}") / value - 1) < 1e-4 for value in (step, 1 / step))


def _unit_s(
    log: Log, index: int, usual: UsualStep, options: LogOptions, expected_hz: float | None
) -> float | None:
    """Return the seconds in one unit of a column of numbers, or None if it only counts rows."""
    if options.time_unit:
        if not (unit_s := seconds_per(options.time_unit)):
            raise InputError(f"--time-unit '{options.time_unit}': choose s, ms, us, ns, min or h")
        return unit_s
    if stated_s := _stated_unit_s(log, index):
        return stated_s
    times, label = log.preview(index), log.label(index)
    times = times[np.isfinite(times)]
    for name, unit_s in _UNITS_S.items():
        is_unix = _UNIX_SPAN_S[0] < times[0] * unit_s < _UNIX_SPAN_S[1]
        # A board's microseconds since its start pass through the same numbers as Unix seconds.
        if is_unix and (unit_s < 1 or usual.step_s < 20 or usual.step_s % 60 == 0):
            log.assumptions.append(f"The clock is {label}, as Unix time in {name}.")
            return unit_s
        if expected_hz and abs(usual.step_s * unit_s * expected_hz - 1) < 0.1:
            log.assumptions.append(f"The clock is {label}, in {name}.")
            return unit_s
    in_days = _is_round(86_400 * usual.step_s) and not _is_round(usual.step_s)
    if 3e4 < times[0] < 7e4 and (in_days or re.search("(?i)date|datum", log.columns[index].name)):
        log.assumptions.append(f"The clock is {label}, as a spreadsheet's days.")
        return 86_400.0
    if usual.step_s < 1 and not (usual.coarse and usual.longest_s > 2):
        log.assumptions.append(f"The clock is {label}, in seconds; --time-unit changes that.")
        return 1.0
    if expected_hz:
        return None
    if not log.columns[index].name:
        log.assumptions.append(
            f"The duration is unknown; if {label} is the clock, give --time-unit, or else --rate."
        )
        return None
    log.warnings.append(
        f"the time in {label} has no unit and moves by {format_number(usual.step_s)} a row. It is "
        "taken as seconds; settle it with --time-unit s, ms or us, or with --rate HZ"
    )
    return 1.0
