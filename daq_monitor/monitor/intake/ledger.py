"""Remembers, in bounded space, the rows that a source's logs or messages have brought."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from daq_monitor.base import codec
from daq_monitor.base.arrays import Floats
from daq_monitor.base.block import Block
from daq_monitor.base.clock import DAY_S
from daq_monitor.base.stateful import Stateful
from daq_monitor.monitor.common.records import Records
from daq_monitor.monitor.common.stopwatch import nominal_rate_hz
from daq_monitor.monitor.intake.fingerprints import (
    FIELDS,
    FIRST,
    PLAIN,
    POSITION,
    ROLE,
    ROW,
    TORN,
    ChecksummedRows,
    Checksums,
    checksums,
)

NEW, SAME_TIMES_ONLY, OTHER_VALUES, REPEATED = range(4)
"""What is known of a row. SAME_TIMES_ONLY says that its values could not be compared."""
Verdicts = NDArray[np.int8]

MOST_FINGERPRINTS = 50_000
_WIDEST_STRIDE_ROWS, _FINGERPRINTS_A_BLOCK = 64, 16
_JITTER_S = 2.0  # by so much a log may overlap the one before it, if its header's time is rounded
_LONGEST_BRIDGED_S = 7 * DAY_S
_NO_CHANNELS = [""]


class Ledger(Stateful):
    """Holds stretches of rows without a hole, in the order in which they were counted."""

    rows: int = 0
    total: int = 0
    """The sum of all the rows' checksums."""
    record_id: str
    _channel_lists: list[list[str]]
    derived = ("_records", "_fingerprints", "_is_written")

    def __init__(self, records: Records, record_id: str) -> None:
        self._records, self.record_id, self._channel_lists = records, record_id, []
        self._fingerprints: Floats | None = None
        self._is_written = True

    @property
    def fingerprints(self) -> Floats:
        if self._fingerprints is None:
            record = self._records.data.get(self.record_id)
            self._fingerprints = (
                codec.decode(record)["table"].T if record else np.empty((0, FIELDS))
            )
        return self._fingerprints

    def write_record(self) -> None:
        """Bring its record up to date."""
        if not self._is_written:
            self._records.data[self.record_id] = codec.encode({"table": self.fingerprints.T})
            self._is_written = True

    def judge(self, block: Block, positions: Floats) -> Verdicts:
        """Return what is known of each row, if it has these positions."""
        table, verdicts = self.fingerprints, np.zeros(block.rows, np.int8)
        is_dated, tolerance = positions[0] >= 0, _step(block, positions) / 4
        if not len(table) or (not is_dated and self._goes_on(block, positions)):
            return verdicts
        firsts = np.flatnonzero(table[:, ROLE] >= FIRST)
        stops = np.append(firsts[1:], len(table))
        overlaps = table[firsts, POSITION] <= positions[-1] + tolerance
        overlaps &= table[stops - 1, POSITION] >= positions[0] - tolerance
        comparisons: dict[int, ChecksummedRows | None] = {}
        for first, stop in zip(firsts[overlaps].tolist(), stops[overlaps].tolist(), strict=True):
            if (number := int(table[first, ROLE]) - FIRST) not in comparisons:
                positions, channels = np.maximum.accumulate(positions), self._channel_lists[number]
                comparisons[number] = None
                if set(channels) <= set(block.channels):
                    comparisons[number] = ChecksummedRows(
                        positions, checksums(block, channels), tolerance
                    )
            found = self._compare(table[first:stop], block, positions, comparisons[number])
            np.maximum(verdicts, found, out=verdicts)
        return verdicts

    def add(self, block: Block, positions: Floats) -> Checksums:
        """Take in rows that are counted, and return the running total after each."""
        channels, count, table = sorted(block.channels), block.rows, self.fingerprints
        own = checksums(block, channels)
        totals: Checksums = own.cumsum(dtype=np.uint32) + np.uint32(self.total)
        stride = min(count // _FINGERPRINTS_A_BLOCK + 1, _WIDEST_STRIDE_ROWS)
        rows = np.union1d(np.arange(0, count, stride), [max(count - 2, 0), count - 1])
        roles = np.full(len(rows), PLAIN)
        roles[-2:] = TORN if np.isnan(block.values[:, -1]).any() else PLAIN
        role = self._role_of_first(channels)
        if not (
            self._goes_on(block, positions) and table[table[:, ROLE] >= FIRST][-1, ROLE] == role
        ):
            roles[0] = role
        self._append([positions[rows], self.rows + rows, own[rows], totals[rows], roles])
        self.rows, self.total = self.rows + count, int(totals[-1])
        return totals

    def add_times(self, spans_unix_s: Iterable[tuple[float, float]]) -> None:
        """Take in stretches of which only the first and the last time are known."""
        for span in spans_unix_s:
            roles = self._role_of_first(_NO_CHANNELS), PLAIN
            self._append([np.array(span), *np.zeros((3, 2)), np.array(roles)])

    def _role_of_first(self, channels: list[str]) -> int:
        if channels not in self._channel_lists:
            self._channel_lists.append(channels)
        return FIRST + self._channel_lists.index(channels)

    def _append(self, columns: list[NDArray[np.generic]]) -> None:
        table = np.vstack([self.fingerprints, np.column_stack(columns)])
        self._fingerprints = _thinned(table) if len(table) > MOST_FINGERPRINTS else table
        self._is_written = False

    def _goes_on(self, block: Block, positions: Floats) -> bool:
        """Return whether the block follows straight on from the newest row."""
        if not len(self.fingerprints) or block.gap_s or block.lost_rows:
            return False
        pause, step = positions[0] - self.fingerprints[-1, POSITION], _step(block, positions)
        if positions[0] < 0:
            return bool(pause == 1)
        is_coarse = block.rows > 1 and positions[0] == positions[1]
        return bool((is_coarse and pause == 0) or 0 < pause <= max(2.5 * step, 1.0))

    def _compare(
        self, stretch: Floats, block: Block, positions: Floats, comparison: ChecksummedRows | None
    ) -> Verdicts:
        verdicts, tolerance = np.zeros(block.rows, np.int8), _step(block, positions) / 4
        first, last = stretch[0, POSITION] - tolerance, stretch[-1, POSITION] + tolerance
        start, stop = positions.searchsorted([first, last]).tolist()
        if start == stop or (stop - start > 1 and positions[start] == positions[stop - 1]):
            return verdicts  # within one tick of a coarse clock, equal rows may well be new
        distances = abs(stretch[:, POSITION] - (positions[start] + positions[stop - 1]) / 2)
        inside = stretch[distances <= (positions[stop - 1] - positions[start]) / 2 + tolerance]
        is_dated, is_compared = positions[0] >= 0, bool(comparison and len(inside))
        if comparison and is_compared:
            repeats = comparison.repeats(stretch, inside)
            if is_dated or comparison.is_same_log(stretch, repeats, start, stop):
                verdicts[repeats] = REPEATED
        elif comparison and not is_dated:  # a few more rows of a copy
            verdicts[start:stop] = REPEATED
        others = start + np.flatnonzero(verdicts[start:stop] == NEW)
        is_jitter = len(others) == stop - start and not start and last - positions[0] < _JITTER_S
        if is_dated and len(others) > 1 and not is_jitter:  # one row alone may have been torn
            is_set_back = (
                self._goes_on(block, positions) and first < self.fingerprints[-1, POSITION]
            )
            verdicts[others] = OTHER_VALUES if is_compared or is_set_back else SAME_TIMES_ONLY
        return verdicts


def _step(block: Block, positions: Floats) -> float:
    """Return the usual distance between two rows' positions."""
    return 1.0 if positions[0] < 0 else max(1 / (nominal_rate_hz(block) or 1e3), 4e-6)


def _thinned(table: Floats) -> Floats:
    """Return at most three quarters of the fingerprints: the newest, and an even spread of old.

    The ends of each stretch stay. Of too many stretches, the oldest are joined, or else forgotten.
    """
    quarter = MOST_FINGERPRINTS // 4
    old, newest = table[:-quarter].copy(), table[-quarter:]
    if len(firsts := np.flatnonzero(old[:, ROLE] >= FIRST)) > quarter // 3:
        later = firsts[1 : -(quarter // 4)]
        pauses_s = old[later, POSITION] - old[later - 1, POSITION]
        is_alike = old[later, ROLE] == old[firsts[: len(later)], ROLE]
        is_near = (old[later, POSITION] >= 0) & (pauses_s > 0) & (pauses_s < _LONGEST_BRIDGED_S)
        old[later[is_alike & is_near], ROLE] = PLAIN
        old = old[np.flatnonzero(old[:, ROLE] >= FIRST)[-(quarter // 3) :][0] :]
    is_first = np.append(old[:, ROLE] >= FIRST, [True, True])
    is_kept = is_first[:-2] | is_first[1:-1] | is_first[2:]
    is_kept[np.flatnonzero(old[:, ROLE] == TORN)[-(quarter // 4) :]] = True
    spread = np.linspace(old[0, ROW], old[-1, ROW], 2 * quarter - is_kept.sum())
    is_kept[old[:, ROW].searchsorted(spread)] = True
    return np.vstack([old[is_kept], newest])
