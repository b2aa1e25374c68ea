"""Reads what well-known loggers add to a plain table: their rates, clocks and start times."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from daq_monitor.logs.base import dates
from daq_monitor.logs.base.log import Column
from daq_monitor.logs.base.units import seconds_per
from daq_monitor.logs.text import cells

_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|sampled at|scan rate|abtastrate|messrate"
    r"|^\W*(?:rate|fs))[\s_]*[(\[]?(k?hz)?[])]?[\s:=,;\"]+(\d+(?:[.,]\d+)?)\s*(k?hz|k?s/s|sps)?"
    r"[\s,;\"]*$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Vendor:
    format: str = "text"
    header_line: int | None = None
    unit_line: int | None = None
    overflow_codes: tuple[float, ...] = ()


LABVIEW = "LabVIEW LVM"
CATMAN = "HBM catman ASCII"


def recognise(lines: Sequence[str]) -> Vendor:
    first = lines[0].lstrip('"') if lines else ""
    if first.startswith("TOA5"):
        return Vendor("Campbell TOA5", 2, 3, overflow_codes=(7999.0, -7999.0, -6999.0))
    if first.startswith("LabVIEW Measurement"):
        names = _line_starting(lines, "X_Value")
        return Vendor(LABVIEW, names, _line_starting(lines[:names], "Y_Unit_Label"))
    if first.startswith("HBM_CATMAN_DATAFILE") and (last := _line_starting(lines, "MAXLINES")):
        return Vendor(CATMAN, last + 2, last + 3, overflow_codes=(-1e6,))
    return Vendor()


def _line_starting(lines: Sequence[str], word: str) -> int | None:
    return next((n for n, line in enumerate(lines[:500], 1) if line.startswith(word)), None)


def annotate(
    vendor: Vendor, above: Sequence[str], separator: str, columns: list[Column]
) -> tuple[list[Column], float | None]:
    """Return the columns with the preamble's rates and clocks, and the start as Unix time."""
    rows = [cells.split(line, separator) for line in above[:500]]
    if vendor.format == LABVIEW:
        return _labview({row[0]: row for row in rows if row}, columns)
    if vendor.format == CATMAN:
        return _catman(rows, columns)
    rate_hz = next(filter(None, map(_stated_rate_hz, above)), None)
    return [replace(column, rate_hz=rate_hz) for column in columns], None


def _stated_rate_hz(line: str) -> float | None:
    match = _RATE.search(line) if len(line) < 300 else None
    if not match or cells.either_way(match[2]):
        return None
    kilo = (match[1] or match[3] or "").lower().startswith("k")
    return (cells.number(match[2]) or 0.0) * (1000 if kilo else 1)


def _cell(row: Sequence[str], index: int) -> str:
    return row[index] if index < len(row) else ""


def _rate_hz(step: str, unit_s: float | None) -> float | None:
    step_s = (cells.number(step) or 0.0) * (unit_s or 0.0)
    return float(f"{1 / step_s:.7g}") if 1e-12 < step_s < math.inf else None


def _moment(stamp: str) -> float | None:
    return dates.seconds(stamp, "dmy") if dates.stamp_kind(stamp) == "stamp" else None


def _labview(
    rows: dict[str, list[str]], columns: list[Column]
) -> tuple[list[Column], float | None]:
    annotated, clock = [], None
    for index, column in enumerate(columns):
        if column.name == "X_Value":
            clock = index if column.kind == "number" else None
            annotated.append(replace(column, unit="s", aliases=()))
        else:
            rate_hz = _rate_hz(_cell(rows.get("Delta_X", []), index), 1.0)
            annotated.append(
                replace(column, rate_hz=rate_hz, clock=clock, group=rate_hz, aliases=())
            )
    date, time = (_cell(rows.get(key, []), 1) for key in ("Date", "Time"))
    # With an absolute time preference the first row is at that moment, wherever its clock stands.
    start_unix_s, first_s = _moment(f"{date} {time}"), cells.number(_cell(rows.get("X0", []), 1))
    return annotated, start_unix_s and start_unix_s - (first_s or 0.0)


def _catman(rows: list[list[str]], columns: list[Column]) -> tuple[list[Column], float | None]:
    steps = next((row for row in rows if row and row[0].startswith("dt")), [])
    starts = next((row for row in rows if row and row[0].startswith("T0")), [""])
    annotated, clocks = [], {}
    for index, column in enumerate(columns):
        step, _, unit = _cell(steps, index).partition("=")[2].strip().partition(" ")
        rate_hz = _rate_hz(step, seconds_per(unit))
        if seconds_per(column.unit):
            clocks[rate_hz] = index
        clock = clocks.get(rate_hz)
        annotated.append(replace(column, rate_hz=rate_hz, clock=clock, group=rate_hz, aliases=()))
    return annotated, _moment(starts[0].partition("=")[2].strip())
