"""Notices a table in which a column says which sensor each row belongs to."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise

from daq_monitor.base.encoding import printable
from daq_monitor.base.errors import InputError
from daq_monitor.logs.base import dates
from daq_monitor.logs.base.log import STAMP_KINDS, Ambiguous, Column
from daq_monitor.logs.base.names import find_column, is_time_name
from daq_monitor.logs.text import cells

EVERY_ROW = "all"

_NAMES_A_SENSOR = re.compile(
    r"(sensor|channel|chan|ch|gau?ge|gage|kanal|device|node|tag|signal|variable|field|topic)"
    r"[ _-]?(id|name|no|nr|number)?\W*|id|name|_field",
    re.IGNORECASE,
)
_MOST_SENSORS = 256
_PROBED_BYTES = 4096

Row = list[str]


def chooser(where: str, columns: Sequence[Column]) -> Callable[[Row], bool]:
    """Return a function that says whether a row is one that `--where` asks for."""
    name, equals, value = (part.strip() for part in where.partition("="))
    if not equals:
        raise InputError(f"--where: write COLUMN=VALUE, or {EVERY_ROW} for every row")
    index = find_column(name, columns, "--where")
    return lambda row: row[index : index + 1] == [value]


class OneSensorCheck:
    """Refuses rows of several sensors, whether they take turns or follow one another."""

    def __init__(self, columns: Sequence[Column], first_rows: Sequence[Row]) -> None:
        self._columns = columns
        clocks = (i for i, c in enumerate(columns) if c.kind in STAMP_KINDS or is_time_name(c.name))
        self._clock = next(clocks, None)
        rows = [row for row in first_rows if row]
        self.watched = [index for index in range(len(columns)) if self._may_name(index, rows)]
        self._turns = [index for index in self.watched if self._takes_turns(index, rows)]
        self._rows = rows
        self._last: Row | None = None

    def watch(self, chunk: bytes, split: Callable[[bytes], Row], read: Sequence[int]) -> None:
        """Look at a line here and there, and closely where a label changes between two of them."""
        for index in [index for index in self._turns if index not in read]:
            raise self._refusal(index, [row[index] for row in self._rows])
        start = 0
        while self.watched and start < len(chunk):
            stop = chunk.find(b"\n", start + _PROBED_BYTES) + 1 or len(chunk)
            last = split(chunk[chunk.rfind(b"\n", 0, stop - 1) + 1 : stop].rstrip(b"\n"))
            if self._last and self._is_row(last) and self._labels(last) == self._labels(self._last):
                self._last = last
            else:
                self._look_closely(list(map(split, chunk[start:stop].split(b"\n"))), read)
            start = stop

    def _look_closely(self, rows: list[Row], read: Sequence[int]) -> None:
        for row in filter(self._is_row, rows):
            before, self._last = self._last or row, row
            for index in self.watched:
                changes = index not in read and row[index] != before[index]
                if changes and (self._is_named(index) or self._steps_back(before, row)):
                    raise self._refusal(index, [before[index], row[index]])

    def _labels(self, row: Row) -> Row:
        return [row[index] for index in self.watched]

    def _is_row(self, row: Row) -> bool:
        if len(row) <= max(*self.watched, self._clock or 0) or not all(self._labels(row)):
            return False
        return any(cells.kind(cell) == "number" for cell in row)

    def _is_named(self, index: int) -> bool:
        return bool(_NAMES_A_SENSOR.fullmatch(self._columns[index].name))

    def _may_name(self, index: int, rows: Sequence[Row]) -> bool:
        labels = {row[index] for row in rows}
        is_id = self._is_named(index) and all(label.isdigit() for label in labels)
        is_label = self._columns[index].kind == "text" or is_id
        return is_label and "" not in labels and len(labels) <= min(_MOST_SENSORS, len(rows) / 2)

    def _takes_turns(self, index: int, rows: Sequence[Row]) -> bool:
        changes = sum(row[index] != later[index] for row, later in pairwise(rows))
        return changes > 0.8 * len(rows) or (changes > 0 and self._is_named(index))

    def _steps_back(self, row: Row, later: Row) -> bool:
        if self._clock is None:
            return False
        first, second = (
            cells.number(cell) if cells.kind(cell) == "number" else dates.seconds(cell, "dmy")
            for cell in (row[self._clock], later[self._clock])
        )
        return first is not None and second is not None and second < first

    def _refusal(self, index: int, labels: list[str]) -> Ambiguous:
        name, seen = self._columns[index].name or str(index + 1), list(dict.fromkeys(labels))
        return Ambiguous(
            f"the column '{name}' seems to say which sensor a row belongs to "
            f"({printable(', '.join(seen[:5]), 100)}). Choose one with --where "
            f"'{name}={printable(seen[0])}', or for one signal give --where {EVERY_ROW}"
        )
