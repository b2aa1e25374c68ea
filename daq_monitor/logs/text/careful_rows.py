"""Reads one line with care. This defines what every line of a text log means."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from daq_monitor.base.encoding import printable
from daq_monitor.base.errors import InputError
from daq_monitor.logs.base import dates
from daq_monitor.logs.base.log import STAMP_KINDS
from daq_monitor.logs.base.units import split_unit, stated_unit
from daq_monitor.logs.text import cells
from daq_monitor.logs.text.dialect import Dialect
from daq_monitor.logs.text.header import Header
from daq_monitor.logs.text.headings import is_unit_row
from daq_monitor.logs.text.serial_lines import is_prose

_SUMMARY = re.compile(
    r"(min|max|minimum|maximum|mean|average|avg|median|sum|total|std|stdev|std\.? ?dev|rms|range"
    r"|count|peak|mittelwert|summe)\W*",
    re.IGNORECASE,
)


@dataclass
class Tally:
    """How often one thing was met, and where first."""

    count: int = 0
    first: str = ""

    def add(self, line_number: int, line: str) -> None:
        self.count += 1
        self.first = self.first or f"line {line_number}: '{printable(line).strip()}'"


def _without_numbers(line: str) -> str:
    """Return what a line of the preamble has in common with its repetition at a later date."""
    start = "0" if line[:1].isdigit() else ""
    return start + re.sub(r'[-+]?\d[\d.,:]*(e[-+]?\d+)?|[\s",;]', "", line.casefold())


class RowReader:
    def __init__(self, dialect: Dialect, header: Header, date_order: str) -> None:
        self.dialect = dialect
        self.date_order = date_order
        self.malformed = Tally()
        self.unreadable = Tally()
        self.summaries = Tally()
        self.nul_lines = Tally()
        self._columns = header.columns
        self._most_fields = max(dialect.fields, len(header.columns))
        self._preamble = {_without_numbers(line) for line in header.lines} - {"", "0"}
        self._header_rows = {tuple(filter(None, self._split(line))) for line in header.lines}
        self._first_names = {split_unit(c.name)[0].casefold() for c in header.columns} - {""}

    def _split(self, line: str) -> list[str]:
        return self.dialect.split(line.lstrip("\ufeff"))

    def fields(self, line: str, line_number: int, finished: bool = True) -> list[str] | None:
        """Return a row's cells, an empty list if it is malformed, or None if the line is no row."""
        row = self._split(line)
        if "\0" in line:
            if not line.strip("\0 \t\ufffd"):
                self.nul_lines.add(line_number, "")
                return None
            self.malformed.add(line_number, line)
            return []
        if not any(row) or (not row[0][:1].isdigit() and self._is_no_row(line, row, line_number)):
            return None
        least = self.dialect.least_fields if finished else self.dialect.fields
        is_misshapen = len(row) < least or any(row[self._most_fields :])
        if is_misshapen or (not row[0][:1].isdigit() and self._is_message(row)):
            if self._repeats_header(row) or self._repeats_preamble(line):
                return None
            self.malformed.add(line_number, line)
            return []
        return row + [""] * (self._most_fields - len(row))

    def _is_message(self, row: list[str]) -> bool:
        numeric = [c for c, kind in zip(row, self.dialect.kinds, strict=False) if kind == "number"]
        misfits = [cell for cell in numeric if cells.kind(cell) == "text"]
        return len(numeric) > 1 and bool(misfits) and is_prose(misfits, len(numeric))

    def _repeats_header(self, row: list[str]) -> bool:
        return tuple(filter(None, row)) in self._header_rows

    def _repeats_preamble(self, line: str) -> bool:
        return _without_numbers(line) in self._preamble

    def _is_no_row(self, line: str, row: list[str], line_number: int) -> bool:
        """Return whether a line is a comment, a summary, or the header again after a restart."""
        expected = zip(row, self.dialect.kinds, strict=False)
        if cells.is_comment(line):
            return True
        misfits = {kind for cell, kind in expected if cells.kind(cell) == "text"} - {"text"}
        if not misfits:
            return False
        if self._repeats_header(row):
            return True
        if misfits == {"empty"}:  # a remark in a spare column
            return self._repeats_preamble(line)
        if self._is_other_header(row):
            raise InputError(
                f"the columns change on line {line_number} ('{printable(line)}'). "
                "Split the file there, and replay the parts as one history"
            )
        if _SUMMARY.fullmatch(row[0]):
            self.summaries.add(line_number, line)
            return True
        return self._repeats_preamble(line)

    def _is_other_header(self, row: list[str]) -> bool:
        if len(row) < self.dialect.least_fields or "number" in map(cells.kind, row):
            return False
        pairs = list(zip(row, self._columns, strict=False))
        if is_unit_row(row) and any(column.unit for column in self._columns):
            return any(stated_unit(cell) != column.unit for cell, column in pairs[1:])
        known = sum(split_unit(cell)[0].casefold() in self._first_names for cell in row)
        same = all(cell.casefold() == column.name.casefold() for cell, column in pairs)
        return 2 * known >= len(row) and (not same or any(row[len(self._columns) :]))

    def converter(self, index: int) -> Callable[[str], float | None]:
        """Return a function that reads a column's cells, and gives None for a senseless one."""
        if self._columns[index].kind in STAMP_KINDS:
            return partial(dates.seconds, order=self.date_order)
        thousands = self.dialect.thousands[min(index, self.dialect.fields - 1)]
        return partial(cells.number, thousands=thousands)

    def reader(self, indices: Sequence[int]) -> Callable[[str, int, bool], list[float] | None]:
        """Return a function that reads these columns from a line, or gives None if it is no row."""
        converters = [(index, self.converter(index)) for index in indices]
        rejected = [math.nan] * len(indices)

        def read(line: str, line_number: int, finished: bool) -> list[float] | None:
            row = self.fields(line, line_number, finished)
            if not row:
                return None if row is None else rejected
            values = []
            for index, convert in converters:
                value = convert(row[index])
                if value is None and cells.kind(row[index]) != "empty":
                    if self._repeats_header(row):
                        return None
                    self.unreadable.add(line_number, row[index])
                values.append(math.nan if value is None else value)
            return values

        return read

    def warnings(self) -> list[str]:
        sentences = (
            (self.malformed, "{} torn or malformed line(s) were rejected; the first is {}"),
            (self.unreadable, "{} cell(s) are not numbers; the first is on {}"),
            (self.summaries, "{} line(s) are taken as a summary and left out; the first is {}"),
        )
        found = [text.format(tally.count, tally.first) for tally, text in sentences if tally.count]
        if self.nul_lines.count:
            where = self.nul_lines.first.partition(":")[0]
            found.append(f"{where} holds only NUL bytes, as a power cut leaves: rows may be lost")
        return found
