"""A history's damage by hour, day or month."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from typing import Literal

from daq_monitor.base.clock import DAY_S, date_of
from daq_monitor.monitor.history.ageing import middle_s
from daq_monitor.monitor.results.periods import DayLine, Period

Step = Literal["hour", "day", "month"]

_FORMATS: dict[Step, str] = {"hour": "%Y-%m-%d %H:00", "day": "%Y-%m-%d", "month": "%Y-%m"}
_DATE = r"\d{4}-.*"
_LENGTHS_S: dict[Step, int] = {"hour": 3600, "day": 86_400, "month": 31 * 86_400}


@dataclass(slots=True)
class Bin:
    """What was counted in one hour, day or month of the site's time zone."""

    label: str
    samples: int = 0
    damage: float = 0.0
    """The damage of the included periods, suspect ones too."""
    suspect_damage: float = 0.0
    excluded_damage: float = 0.0
    suspect_periods: int = 0
    excluded_periods: int = 0


def damage_by(periods: Sequence[Period], step: Step, zone: tzinfo = UTC) -> list[Bin]:
    """Return the bins that hold samples, oldest first. They always add up to the total.

    Where old periods have merged, a day stands for its hours.
    """
    bins: dict[str, Bin] = {}
    for period in periods:
        for label, line in _labelled_lines(period, step, zone):
            found = bins.setdefault(label, Bin(label))
            is_suspect = period.suspect and (period.days is None or line.suspect_damage > 0)
            if period.excluded:
                found.excluded_damage += line.damage
                found.excluded_periods += 1
                continue
            found.samples += line.samples
            found.damage += line.damage
            found.suspect_damage += min(max(line.suspect_damage, 0.0), max(line.damage, 0.0))
            found.suspect_periods += is_suspect
    # Logs may have come out of order. Bins without a date stay as they came, and lead.
    return sorted(bins.values(), key=lambda each: "".join(re.findall(_DATE, each.label)))


def chart(periods: Sequence[Period], zone: tzinfo = UTC) -> tuple[Step, list[Bin]]:
    """Return the finest step that gives few enough bins to draw, and the bins of that step."""
    days = len({period.day for period in periods if period.days is None} - {None})
    for period in periods:
        if period.days is not None:
            days += len(period.days)
        elif period.day is None:
            days += round((period.end_s - period.start_s) / DAY_S)
    step: Step = "hour" if days <= 2 else "day" if days <= 62 else "month"
    return step, damage_by(periods, step, zone)


def _labelled_lines(period: Period, step: Step, zone: tzinfo) -> list[tuple[str, DayLine]]:
    lines, length_s = period.day_lines(), period.end_s - period.start_s
    if lines and (step != "hour" or lines[1:] or length_s > 1.2 * _LENGTHS_S[step]):
        return [
            (_day_label(line.day, "month" if step == "month" else "day"), line) for line in lines
        ]
    # That of an earlier release may span days or months, and then keeps a bin of its own length.
    steps = list(_FORMATS)[list(_FORMATS).index(step) :]
    fitting = next((each for each in steps if length_s <= 1.2 * _LENGTHS_S[each]), None)
    line = DayLine(0, period.samples, 0.0, 0.0, period.damage, period.suspect_damage)
    return [(_label(period, fitting, zone), line)]


def _day_label(day: int, step: Step) -> str:
    if day < 0:
        return f"{step} {(-1 - day) * DAY_S // _LENGTHS_S[step] + 1}"
    return date_of(day).strftime(_FORMATS[step])


def _label(period: Period, step: Step | None, zone: tzinfo) -> str:
    if period.end_unix_s is None:
        if step is None:
            return f"up to day {period.end_s // DAY_S + 1:.0f}"
        return f"{step} {middle_s(period, False) // _LENGTHS_S[step] + 1:.0f}"
    if step is None:
        return f"up to {datetime.fromtimestamp(period.end_unix_s, zone):%Y-%m-%d}"
    return datetime.fromtimestamp(middle_s(period, True), zone).strftime(_FORMATS[step])
