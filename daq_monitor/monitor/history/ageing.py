"""How long a period is, and which periods merge as they age, so that a history stays bounded."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.base.clock import DAY_S, date_of
from daq_monitor.monitor.results.periods import Period

MOST_PERIODS = 400
MOST_BYTES = 32_000_000

_PERIOD_S, _SHORTEST_PERIOD_S = 600.0, 5.0
_FEWEST_PERIOD_ROWS, _UNTIMED_PERIOD_ROWS = 60, 600_000
_HOUR_S = 3600
# Periods of one hour merge after the first age, those of one day after the second, and those of
# one month after the third. So do those that a gap or a step of the clock divides.
_AGES_S = (3 * _HOUR_S, 2 * DAY_S, 62 * DAY_S)
_HOUR, _DAY, _MONTH, _YEAR, _ANY, _APART = range(6)


def period_rows(start_s: float, rate_hz: float | None) -> int:
    """Return the rows up to the next full ten minutes, so that periods fit into hours."""
    if not rate_hz:
        return _UNTIMED_PERIOD_ROWS
    left_s = _PERIOD_S - (start_s + _SHORTEST_PERIOD_S) % _PERIOD_S + _SHORTEST_PERIOD_S
    return max(math.ceil(left_s * rate_hz - 1e-3), _FEWEST_PERIOD_ROWS)


def next_to_merge(periods: Sequence[Period]) -> int | None:
    """Return the index of a period that should now merge with the one after it, if there is one."""
    is_full = len(periods) > MOST_PERIODS or sum(p.count_bytes for p in periods) > MOST_BYTES
    costs = []
    for index, ((first, second), age_s) in enumerate(
        zip(pairwise(periods), _ages_s(periods), strict=False)
    ):
        is_special = first.suspect != second.suspect or second.new_zero
        if first.excluded != second.excluded or (is_special and not is_full):
            continue
        if (span := _shared_span(first, second)) == _APART:
            continue
        due = span if second.follows_on else max(span, _MONTH)
        if not is_special and due <= _MONTH and age_s >= _AGES_S[due]:
            return index
        youth = (age_s < _AGES_S[_MONTH]) + (age_s < _AGES_S[_DAY])
        costs.append((max(span, _MONTH), youth, is_special, span if not is_special else 0, index))
    return min(costs)[-1] if is_full and costs else None


def _ages_s(periods: Sequence[Period]) -> list[float]:
    """Return the age of each period but the first. A pause counts as a day at most.

    So no wrong date can age a history.
    """
    ages_s = [0.0]
    for later, earlier in pairwise(periods[:0:-1]):
        pause_s = later.start_s - earlier.end_s
        if later.start_unix_s and earlier.end_unix_s:
            pause_s = later.start_unix_s - earlier.end_unix_s
        ages_s.append(ages_s[-1] + later.end_s - later.start_s + min(max(pause_s, 0.0), DAY_S))
    return ages_s[::-1]


def _shared_span(first: Period, second: Period) -> int:
    """Return the shortest part of the calendar that holds both periods."""
    if (first.day is None) != (second.day is None):
        return _APART  # the one from an earlier release has no lines for its days
    one, other = _day(first), _day(second)
    if one == other and first.days is None and second.days is None:
        hours = {middle_s(period, one >= 0) // _HOUR_S for period in (first, second)}
        return _HOUR if len(hours) == 1 else _DAY
    if (one < 0) != (other < 0) or (dates := (date_of(abs(one)), date_of(abs(other))))[
        0
    ].year != dates[1].year:
        return _ANY
    return _MONTH if dates[0].month == dates[1].month else _YEAR


def _day(period: Period) -> int:
    if period.day is not None:
        return period.day
    whole_days = int(middle_s(period, True) // DAY_S)
    return whole_days if period.end_unix_s else -1 - whole_days


def merged(first: Period, second: Period) -> Period:
    """Return the line of a period and the next as one, with the id of the first."""
    damage, days = first.damage + second.damage, dict[int, Floats]()
    estimated = first.damage * first.estimated_share + second.damage * second.estimated_share
    for day, *figures in (*first.day_lines(), *second.day_lines()):
        days[day] = np.add(days.get(day, 0.0), figures)
    return replace(
        first,
        rows=second.first_row + second.rows - first.first_row,
        samples=first.samples + second.samples,
        end_unix_s=second.end_unix_s,
        end_s=second.end_s,
        damage=damage,
        estimated_share=min(estimated / damage, 1.0) if damage > 0 else 0.0,
        suspect=first.suspect or second.suspect,
        duration_s=first.duration_s + second.duration_s,
        distance_km=first.distance_km + second.distance_km,
        suspect_damage=first.suspect_damage + second.suspect_damage,
        days=np.column_stack([[*days], [*days.values()]]) if len(days) > 1 else None,
    )


def with_damage(period: Period, damage: float, suspect_damage: float) -> Period:
    """Return a period's line with another damage, which its days share as they did the old."""
    if (days := period.days) is not None:
        weights = np.where(days[:, -2:].sum(axis=0), days[:, -2:], days[:, 1:2] + 1)
        shares = weights / weights.sum(axis=0)
        days = np.hstack([days[:, :-2], shares * [damage, suspect_damage]])
    return replace(period, damage=damage, suspect_damage=suspect_damage, days=days)


def middle_s(period: Period, dated: bool) -> float:
    """Return the middle of a period: by the wall clock if `dated`, or since the history began."""
    if dated and period.end_unix_s:
        return ((period.start_unix_s or period.end_unix_s) + period.end_unix_s) / 2
    return (period.start_s + period.end_s) / 2
