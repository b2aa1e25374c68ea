"""Keeps a rosette's raw readings around its largest events, and around the suspect ones."""

from collections import deque
from copy import copy
from dataclasses import replace
from typing import Annotated

import numpy as np

from daq_monitor.base import codec
from daq_monitor.base.arrays import Floats, Ints
from daq_monitor.base.stateful import Stateful, StoredAs
from daq_monitor.compiled.packing import pack, unpack
from daq_monitor.monitor.checks import windows as w
from daq_monitor.monitor.common.records import Records
from daq_monitor.monitor.common.stopwatch import nominal_rate_hz, wall_time
from daq_monitor.monitor.results.periods import Waveform
from daq_monitor.monitor.signals.strain import Strain

MOST_OF_A_KIND = 20
_NO_ROW = -1
_PACKED = StoredAs(lambda parts: pack(np.hstack(parts)), lambda kept: deque([unpack(kept)]))


class Waveforms(Stateful):
    """An event is a window of the health checks whose range is larger than its neighbours'.

    It is kept once the next window has ended, with the second before it and the second after it.
    """

    _kept: list[Waveform]
    """They are without their readings, which lie in the records."""
    _recent: Annotated[deque[Floats], _PACKED]
    """The readings of the last few windows."""
    _ranges_microstrain: list[float]
    """Those of the last two windows."""
    _suspect_rows: list[int]
    """The first of each of those windows, and of the open one."""
    _end: int = 0
    """The row at which the last window ended."""
    _rows: int = 0
    _size: int = 1
    _newest: Waveform
    """What a waveform at the newest row would say of its time and units."""
    derived = ("_members", "_units", "_records", "_recent_rows")

    def __init__(self, members: Ints, units: dict[str, str], records: Records) -> None:
        self._members, self._units, self._records = members, units, records
        self._kept, self._newest = [], Waveform(units=units)
        self._recent, self._recent_rows = deque([np.empty((len(members), 0))]), 0
        self._ranges_microstrain, self._suspect_rows = [0.0, 0.0], [_NO_ROW] * 3

    def feed(self, strain: Strain, ends: range, stats: Ints, rows: int, elapsed_s: float) -> None:
        """Take in a block, whose windows end at `ends` and have these statistics.

        `rows` and `elapsed_s` are the history's totals, this block included.
        """
        block, first = strain.block, rows - strain.block.rows
        columns = [block.channels.index(gauge) for gauge in self._units]
        units = self._units
        if block.units:
            units = {g: block.units[c] or units[g] for g, c in zip(units, columns, strict=True)}
        self._rows, self._size, rate_hz = rows, ends.step, nominal_rate_hz(block)
        self._newest = replace(
            self._newest,
            row=rows - 1,
            elapsed_s=elapsed_s - 1 / (rate_hz or np.inf),
            unix_s=wall_time(block, block.rows - 1),
            rate_hz=rate_hz,
            units=units,
        )
        self._recent.append(block.values[columns])
        self._recent_rows += block.rows
        suspects = (first + row for row in self._doubtful_rows(strain))
        suspect = next(suspects, None)
        for end, range_microstrain in zip([*ends, None], [*self._ranges(stats), 0.0], strict=True):
            while suspect is not None and (end is None or suspect < first + end):
                if self._suspect_rows[2] == _NO_ROW:
                    self._suspect_rows[2] = suspect
                suspect = next(suspects, None)
            if end is not None:
                self._end_window(first + end, range_microstrain)
        self._forget_old_readings()

    def listed(self, open_window: Ints) -> tuple[Waveform, ...]:
        """Return the waveforms, oldest first, with those whose second after is still to come."""
        ahead, stored = copy(self), self._records.data
        ahead._kept, ahead._records = list(self._kept), Records()
        ahead._records.last_id = -3  # they are not stored under these ids
        ahead._records.data = data = {str(e.id): stored[str(e.id)] for e in self._kept}
        ahead._end_window(self._end + self._size, self._ranges(open_window)[0])
        ahead._end_window(self._end + 2 * self._size, 0.0)
        in_order = sorted(ahead._kept, key=lambda each: each.row)
        return tuple(replace(each, data=data[str(each.id)]) for each in in_order)

    def redate(self, row: int, zero_unix_s: float) -> None:
        """Date the waveforms from that row on, given the wall clock when no time had elapsed."""
        self._kept = [
            replace(each, unix_s=zero_unix_s + each.elapsed_s) if each.row >= row else each
            for each in self._kept
        ]

    @property
    def record_ids(self) -> list[str]:
        return [str(each.id) for each in self._kept]

    def _derive(self) -> None:
        if list(self._newest.units) != list(self._units):  # the readings are of other gauges
            self._recent = deque([np.empty((len(self._members), 0))])
            self._newest = replace(self._newest, units=self._units)
        self._recent_rows = self._recent[0].shape[1]

    def _forget_old_readings(self) -> None:
        """Keep the open window, the last one, which may be an event, and the one before that."""
        needed = min(self._rows - self._end, self._size) + 2 * self._size
        while (spare := self._recent_rows - needed) > 0:
            oldest = self._recent.popleft()
            if spare < oldest.shape[1]:
                self._recent.appendleft(oldest[:, spare:].copy())
            self._recent_rows -= min(spare, oldest.shape[1])

    def _ranges(self, stats: Ints) -> list[float]:
        ticks = (stats[..., w.HIGH] - stats[..., w.LOW]).take(self._members, axis=1)
        return [max(0, *window) / w.TICKS for window in ticks.tolist()]

    def _doubtful_rows(self, strain: Strain) -> list[int]:
        """Return the rows of spikes, steps, readings at the rail, and the finding of faults."""
        rows = [
            each.row - 1
            for each in strain.faultiness
            if each.doubt[self._members].any() and each.row
        ]
        if strain.is_all_valid and strain.suspect is None:
            return rows
        doubtful = np.isinf(strain.microstrain[self._members])
        if strain.suspect is not None:
            doubtful |= strain.suspect[self._members]
        return sorted({*np.flatnonzero(doubtful.any(axis=0)).tolist(), *rows})

    def _end_window(self, end: int, range_microstrain: float) -> None:
        """Note the end of a window, and keep the window before it if that was an event."""
        (before, size), (earlier, suspect_row, later) = self._ranges_microstrain, self._suspect_rows
        if suspect_row != _NO_ROW:
            if earlier == _NO_ROW:
                self._capture(suspect_row, size)
        elif before < size >= range_microstrain and earlier == later == _NO_ROW:
            rivals = [each.range_microstrain for each in self._kept if not each.suspect]
            if len(rivals) < MOST_OF_A_KIND or size > min(rivals):
                self._capture(None, size)
        self._ranges_microstrain, self._end = [size, range_microstrain], end
        self._suspect_rows = [suspect_row, later, _NO_ROW]

    def _capture(self, suspect_row: int | None, range_microstrain: float) -> None:
        if len(self._recent) > 1:
            self._recent = deque([np.hstack(self._recent)])
        [recent], size, newest = self._recent, self._size, self._newest
        first = self._rows - self._recent_rows
        start = max(self._end - size - first, 0)
        window = recent[:, start : max(self._end - first, 0)]
        if not window.size:
            return
        place = start + _peak(window) if suspect_row is None else max(suspect_row - first, 0)
        readings = recent[:, max(place - size, 0) : place + size]
        age_s = (newest.row - first - place) / (newest.rate_hz or np.inf)
        new = replace(
            newest,
            id=self._records.new_id(),
            suspect=suspect_row is not None,
            range_microstrain=range_microstrain,
            row=first + place,
            elapsed_s=newest.elapsed_s - age_s,
            unix_s=newest.unix_s and newest.unix_s - age_s,
            rows_before=min(place, size),
        )
        self._records.data[str(new.id)] = codec.encode(pack(readings))
        self._keep(new)

    def _keep(self, new: Waveform) -> None:
        """Keep a waveform. The smallest of its kind makes room, but new suspect ones stay."""
        alike = [each for each in self._kept if each.suspect == new.suspect]
        self._kept.append(new)
        if len(alike) >= MOST_OF_A_KIND:
            alike = alike[: MOST_OF_A_KIND // 2 + 1] if new.suspect else [*alike, new]
            self._kept.remove(smallest := min(alike, key=lambda each: each.range_microstrain))
            del self._records.data[str(smallest.id)]


def _peak(readings: Floats) -> int:
    """Return the row in which a reading is furthest from its gauge's mean."""
    finite = np.isfinite(readings)
    values = np.where(finite, readings, 0.0)
    means = values.sum(axis=1, keepdims=True) / np.maximum(finite.sum(axis=1, keepdims=True), 1)
    return int((abs(values - means) * finite).max(axis=0).argmax())
