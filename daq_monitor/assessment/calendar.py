"""A history's damage by hour, day or month."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from daq_monitor.monitor.history.ageing import middle_s
from daq_monitor.monitor.results.periods import Period

Step = Literal["hour", "day", "month"]

_FORMATS: dict[Step, str] = {"hour": "%Y-%m-%d %H:00", "day": "%Y-%m-%d", "month": "%Y-%m"}
_LENGTHS_S: dict[Step, int] = {"hour": 3600, "day": 86_400, "month": 31 * 86_400}


@dataclass(slots=True)
class Bin:
    """The periods whose middle lies in one hour, day or month of UTC."""

    label: str
    samples: int = 0
    damage: float = 0.0
    """The damage of the included periods, suspect ones too."""
    suspect_damage: float = 0.0
    excluded_damage: float = 0.0
    suspect_periods: int = 0
    excluded_periods: int = 0


def damage_by(periods: Sequence[Period], step: Step) -> list[Bin]:
    """Return the bins that hold a period, oldest first.

    Old periods have merged into days and months. Each keeps a bin of its own length, so the bins
    always add up to the total.
    """
    bins: dict[str, Bin] = {}
    steps = list(_FORMATS)[list(_FORMATS).index(step) :]
    for period in periods:
        dated = period.end_unix_s is not None
        length_s = period.end_s - period.start_s
        fits = (each for each in steps if length_s <= 1.2 * _LENGTHS_S[each])
        label = _label(period, next(fits, None), dated)
        found = bins.setdefault(label, Bin(label))
        if period.excluded:
            found.excluded_damage += period.damage
            found.excluded_periods += 1
            continue
        found.samples += period.samples
        found.damage += period.damage
        found.suspect_damage += period.damage * period.suspect
        found.suspect_periods += period.suspect
    return list(bins.values())


def chart(periods: Sequence[Period]) -> tuple[Step, list[Bin]]:
    """Return the step that suits the history's length, and the bins of that step."""
    step = _best_step(periods)
    return step, damage_by(periods, step)


def _best_step(periods: Sequence[Period]) -> Step:
    """Return the finest step that gives few enough bins to draw."""
    if not periods:
        return "hour"
    by_clock_s = (periods[-1].end_unix_s or 0) - (
        periods[0].start_unix_s or periods[-1].end_unix_s or 0
    )
    days = max(by_clock_s, periods[-1].end_s) / _LENGTHS_S["day"]
    return "hour" if days <= 2 else "day" if days <= 62 else "month"


def _label(period: Period, step: Step | None, dated: bool) -> str:
    if step is None:
        end = time.strftime("%Y-%m-%d", time.gmtime(period.end_unix_s)) if dated else None
        return f"up to {end or f'day {period.end_s // 86_400 + 1:.0f}'}"
    if dated:
        return time.strftime(_FORMATS[step], time.gmtime(middle_s(period, dated)))
    return f"{step} {middle_s(period, dated) // _LENGTHS_S[step] + 1:.0f}"
