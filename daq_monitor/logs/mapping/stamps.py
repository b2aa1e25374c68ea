"""Gives each row of a dated log its own stamp, however the log is cut into chunks."""

from collections.abc import Iterable, Iterator
from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from daq_monitor.base.arrays import Bools, Floats
from daq_monitor.base.clock import DAY_S, is_set
from daq_monitor.logs.mapping.local_time import as_local_s, offsets_s
from daq_monitor.logs.mapping.time_column import Timing
from daq_monitor.logs.mapping.time_steps import LATEST_S, UsualStep

_MOST_HELD_ROWS = 10_000


class Stamped(NamedTuple):
    """A chunk, with the times of its rows."""

    chunk: Floats
    times_s: Floats | None = None
    """The log's own times, without the zone's offset. One that is not believed is NaN."""
    unix_s: Floats | None = None
    """The stamps, with those that are not believed filled in."""


def are_set(unix_s: Floats) -> Bools:
    """Return `is_set` of each time. It changes only at midnight."""
    low_s, high_s = float(unix_s.min()), float(unix_s.max())
    if high_s - low_s < 30 * DAY_S and is_set(low_s) == is_set(high_s):
        return np.full(len(unix_s), is_set(low_s))
    days, places = np.unique(np.floor(unix_s / DAY_S), return_inverse=True)
    return np.array([is_set(day * DAY_S) for day in days.tolist()])[places]


class Stamps:
    """Judges each stamp by its neighbours, so a doubtful last row waits for the next chunk."""

    def __init__(
        self, timing: Timing, usual: UsualStep, zone: tzinfo | None, start_unix_s: float
    ) -> None:
        """`zone` is given for local times. `start_unix_s` says in which pass they begin."""
        self.wrong_rows = self.held_rows = 0
        self._timing, self._usual, self._zone = timing, usual, zone
        self._origin_s = timing.origin_unix_s or 0.0
        self._last_s: float | None = None
        self._last_unix_s = start_unix_s - usual.step_s

    def resume(self, last_unix_s: float) -> None:
        """Go on after a row with this stamp."""
        written_s = as_local_s(last_unix_s, self._zone) if self._zone else last_unix_s
        self._last_s, self._last_unix_s = written_s - self._origin_s, last_unix_s

    def of(self, chunks: Iterable[Floats], is_growing: bool) -> Iterator[Stamped]:
        """Yield the chunks, whose last rows are the timing's columns, with their times."""
        held = np.empty((0, 0))
        for chunk in chunks:
            chunk = np.hstack([held, chunk]) if held.size else chunk
            stamped = self._stamped(chunk, is_last=False)
            held = chunk[:, stamped.chunk.shape[1] :].copy()
            if stamped.chunk.size:
                yield stamped
        if is_growing:
            self.held_rows = held.shape[1]
        elif held.size:
            yield self._stamped(held, is_last=True)

    def _stamped(self, chunk: Floats, is_last: bool) -> Stamped:
        """Return as many of a chunk's first rows as can be judged."""
        times_s = filled_s = self._timing.times_s(chunk[-len(self._timing.columns) :])
        before_s = [] if self._last_s is None else [self._last_s]
        if not self._are_usual(np.diff(times_s)) or not self._are_usual(
            np.diff([*before_s, *times_s[:2]]), at_least=1
        ):
            times_s = self._believed(times_s, is_last)
            chunk, filled_s = chunk[:, : len(times_s)], self._filled(times_s)
            if not len(times_s) or np.isnan(filled_s[0]):
                return Stamped(chunk, times_s)
        self._last_s = float(filled_s[-1])
        unix_s = filled_s + self._origin_s
        if self._zone:
            ahead_s = offsets_s(unix_s, self._zone, self._last_unix_s, self._usual.step_s)
            times_s, unix_s = times_s - ahead_s, unix_s - ahead_s
        self._last_unix_s = float(unix_s[-1])
        return Stamped(chunk, times_s, unix_s)

    def _are_usual(self, steps_s: Floats, at_least: int = 0) -> bool:
        if not len(steps_s):
            return not at_least
        return bool(steps_s.min() >= 0 and steps_s.max() <= self._usual.longest_s)

    def _believed(self, times_s: Floats, is_last: bool) -> Floats:
        """Return the times that can be judged, with NaN for each single wrong one."""
        rows = np.flatnonzero(np.abs(times_s) < LATEST_S)
        own_s, longest_s = times_s[rows], self._usual.longest_s
        around_s = np.concatenate([[np.nan if self._last_s is None else self._last_s], own_s])
        before_s, after_s = around_s[:-1], np.append(own_s, np.nan)[1:]
        is_usual = (own_s >= before_s) & (own_s <= before_s + longest_s)
        in_order = after_s >= before_s if self._usual.coarse else after_s > before_s
        is_wrong = ~is_usual & in_order & ((own_s < before_s) | (own_s > after_s))
        # A log's first and last rows have one neighbour, so only a wild stamp shows there.
        wild_s = max(DAY_S, longest_s)
        if self._last_s is None and len(rows) > 1:
            is_wrong[0] = not 0 <= own_s[1] - own_s[0] <= wild_s and not is_wrong[1]
        is_good = ~is_wrong
        if len(rows) and not is_usual[-1]:
            if is_last and not np.isnan(before_s[-1]) and not is_wrong[-2:].any():
                is_wrong[-1] = not 0 <= own_s[-1] - before_s[-1] <= wild_s
            is_good[-1] = is_last and not is_wrong[-1]
        if self._last_s is None and not is_last and len(rows) == 2 and not is_usual[1]:
            is_good[:] = False
        believed_s = np.full(len(times_s), np.nan)
        believed_s[rows[is_good]] = own_s[is_good]
        stop = int(rows[is_good].max(initial=-1)) + 1
        if is_last or len(times_s) - stop > _MOST_HELD_ROWS:
            stop = len(times_s)
        self.wrong_rows += int(np.count_nonzero(rows[~is_good] < stop))
        return believed_s[:stop]

    def _filled(self, times_s: Floats) -> Floats:
        """Return the times, with each missing one between its neighbours, or beside one."""
        is_missing, step_s = np.isnan(times_s), 0.0 if self._usual.coarse else self._usual.step_s
        rows, missing = np.flatnonzero(~is_missing), np.flatnonzero(is_missing)
        last_s = np.nan if self._last_s is None else self._last_s
        known_s = np.concatenate([[last_s], times_s[rows], [np.nan]])
        rows = np.concatenate([[-1], rows, [len(times_s)]])
        after = np.searchsorted(rows, missing)
        since, apart = missing - rows[after - 1], rows[after] - rows[after - 1]
        before_s, after_s = known_s[after - 1], known_s[after]
        mean_s = (after_s - before_s) / apart
        is_even = (mean_s >= 0) & (mean_s <= 1.25 * step_s)
        filled_s = times_s.copy()
        filled_s[missing] = np.where(
            np.isnan(before_s),
            after_s - (apart - since) * step_s,
            before_s + since * np.where(is_even, mean_s, step_s),
        )
        return filled_s
