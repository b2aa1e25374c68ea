"""How long a period is, and which periods merge as they age, so that a history stays bounded."""

import math
import time
from collections.abc import Sequence
from itertools import pairwise

from daq_monitor.monitor.results.periods import Period

MOST_PERIODS = 400
MOST_BYTES = 32_000_000

_PERIOD_S, _SHORTEST_PERIOD_S = 600.0, 5.0
_FEWEST_PERIOD_ROWS, _UNTIMED_PERIOD_ROWS = 60, 600_000
_HOUR_S, _DAY_S = 3600, 86_400
# Periods of one hour merge after the first age, those of one day after the second, and those of
# one month after the third. The calendar is that of UTC.
_AGES_S = (3 * _HOUR_S, 2 * _DAY_S, 62 * _DAY_S)
_HOUR, _DAY, _MONTH, _YEAR, _ANY = range(5)


def period_rows(start_s: float, rate_hz: float | None) -> int:
    """Return the rows up to the next full ten minutes, so that periods fit into hours."""
    if not rate_hz:
        return _UNTIMED_PERIOD_ROWS
    left_s = _PERIOD_S - (start_s + _SHORTEST_PERIOD_S) % _PERIOD_S + _SHORTEST_PERIOD_S
    return max(math.ceil(left_s * rate_hz - 1e-3), _FEWEST_PERIOD_ROWS)


def next_to_merge(periods: Sequence[Period]) -> int | None:
    """Return the index of a period that should now merge with the one after it, if there is one."""
    if len(periods) < 2:
        return None
    is_full = len(periods) > MOST_PERIODS or sum(p.count_bytes for p in periods) > MOST_BYTES
    newest, costs = periods[-1], []
    for index, (first, second) in enumerate(pairwise(periods)):
        if first.excluded != second.excluded:
            continue
        special = first.suspect != second.suspect or second.new_zero
        if special and not is_full:
            continue
        span = _shared_span(first, second)
        is_old = span <= _MONTH and _age_s(second, newest) >= _AGES_S[span]
        if is_old and not special:
            return index
        # Suspect periods merge last, but for the months and for the last two days.
        is_recent = _age_s(second, newest) < _AGES_S[_DAY]
        costs.append((max(span, _MONTH), is_recent, special, span if not special else 0, index))
    return min(costs)[-1] if is_full and costs else None


def _age_s(period: Period, newest: Period) -> float:
    by_clock_s = (newest.end_unix_s or 0.0) - (period.end_unix_s or newest.end_unix_s or 0.0)
    return max(by_clock_s, newest.end_s - period.end_s)


def _shared_span(first: Period, second: Period) -> int:
    """Return the shortest part of the calendar that holds the middle of both periods."""
    dated = bool(first.end_unix_s and second.end_unix_s)
    one_s, other_s = (middle_s(period, dated) for period in (first, second))
    if one_s // _HOUR_S == other_s // _HOUR_S:
        return _HOUR
    if one_s // _DAY_S == other_s // _DAY_S:
        return _DAY
    one, other = time.gmtime(one_s), time.gmtime(other_s)
    if one.tm_year != other.tm_year:
        return _ANY
    return _MONTH if one.tm_mon == other.tm_mon else _YEAR


def middle_s(period: Period, dated: bool) -> float:
    """Return the middle of a period: by the wall clock if `dated`, or since the history began."""
    if dated and period.end_unix_s:
        return ((period.start_unix_s or period.end_unix_s) + period.end_unix_s) / 2
    return (period.start_s + period.end_s) / 2
