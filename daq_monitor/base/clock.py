"""Which wall-clock times are dates, and on which day they fall."""

from datetime import UTC, date, datetime, time, tzinfo

DAY_S = 86_400
CLOCK_SET_S = 400.0 * DAY_S
"""A clock that leaps further ahead than this was set, since no logger pauses for so long."""
ROUNDING_S = 1e-5
"""A row's time is worked out from its block's, and may be off by so much."""
_YEAR_1990_S, _YEAR_2000_S, _YEAR_9999_S = 631_152_000, 946_684_800, 253_370_764_800
_FIRST_DAY = date(1970, 1, 1).toordinal()


def is_set(unix_s: float | None) -> bool:
    """Return whether a time is a date. A clock that nobody has set starts in 1970, 1980 or 2000."""
    if unix_s is None or _YEAR_2000_S - DAY_S <= unix_s < _YEAR_2000_S + 31 * DAY_S:
        return False
    return _YEAR_1990_S <= unix_s < _YEAR_9999_S


def day_of(unix_s: float, zone: tzinfo = UTC) -> int:
    """Return the day in that zone, counted from 1 January 1970."""
    return datetime.fromtimestamp(unix_s + ROUNDING_S, zone).toordinal() - _FIRST_DAY


def date_of(day: int) -> date:
    return date.fromordinal(_FIRST_DAY + day)


def midnight_unix_s(day: int, zone: tzinfo = UTC) -> float:
    """Return when a day begins in that zone."""
    return datetime.combine(date_of(day), time(), zone).timestamp()
