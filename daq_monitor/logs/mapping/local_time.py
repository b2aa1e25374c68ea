"""Turns local times into Unix time. Both count seconds from 1970, each on its own calendar."""

from datetime import UTC, datetime, timedelta, tzinfo
from functools import lru_cache

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.base.clock import is_set

_QUARTER_S = 900  # Every zone changes its offset at a whole quarter of an hour.
_SLACK_S = 60.0  # A smaller step back corrects the clock, and is not the end of summer time.
_MOST_REMEMBERED = 500


@lru_cache(maxsize=1024)
def _offsets_s(quarter: float, zone: tzinfo) -> tuple[float, float]:
    if not is_set(quarter * _QUARTER_S):
        return 0.0, 0.0
    moment = datetime.fromtimestamp(quarter * _QUARTER_S, UTC).replace(tzinfo=zone)
    first, second = (moment.replace(fold=fold).utcoffset() or timedelta() for fold in (0, 1))
    return first.total_seconds(), min(first, second).total_seconds()


def passes_s(local_s: float, zone: tzinfo) -> tuple[float, float]:
    """Return the Unix times of the first and the second pass. They differ in a repeated hour."""
    first_s, second_s = _offsets_s(local_s // _QUARTER_S, zone)
    return local_s - first_s, local_s - second_s


def as_local_s(unix_s: float, zone: tzinfo) -> float:
    offset = datetime.fromtimestamp(unix_s, zone).utcoffset() if is_set(unix_s) else None
    return unix_s + (offset.total_seconds() if offset else 0.0)


def offsets_s(local_s: Floats, zone: tzinfo, previous_unix_s: float, step_s: float) -> Floats:
    """Return how far consecutive local times are ahead of Unix time.

    The second pass of a repeated hour begins where the first would mean a step back.
    """
    quarters = np.floor(local_s / _QUARTER_S)
    starts = np.append(0, np.flatnonzero(np.diff(quarters)) + 1).tolist()
    offsets = np.empty(len(local_s))
    for start, stop in zip(starts, [*starts[1:], len(local_s)], strict=True):
        first_s, second_s = _offsets_s(float(quarters[start]), zone)
        offsets[start:stop] = first_s
        if first_s != second_s:
            steps_s = np.diff(local_s[start:stop] - first_s, prepend=previous_unix_s)
            if len(back := np.flatnonzero(steps_s < step_s / 2 - _SLACK_S)):
                offsets[start + back[0] : stop] = second_s
        previous_unix_s = local_s[stop - 1] - offsets[stop - 1]
    return offsets


def start_of_log_s(
    passes: tuple[float, float],
    log_key: int,
    before_s: tuple[float, float] | None,
    known: dict[str, float],
) -> float:
    """Return in which of its two passes a log begins that begins in a repeated hour.

    `before_s` is the first and the last time of the log before. The answer is kept in `known`,
    so that a copy of the log gets the same one.
    """
    (first_s, second_s), key = passes, f"{log_key}@{passes[0]}"
    if key not in known:
        follows = False
        if before_s and before_s[1] < second_s + _SLACK_S:
            # A small overlap with the log before is likelier than a pause of nearly an hour.
            follows = first_s < max(before_s[0], before_s[1] - (second_s - first_s) / 2)
        known[key] = second_s if follows else first_s
        for oldest in list(known)[:-_MOST_REMEMBERED]:
            del known[oldest]
    return known[key]
