"""Reads one line above a table as a cell for each column."""

import re
from collections.abc import Sequence

from daq_monitor.base.encoding import printable
from daq_monitor.logs.base.names import is_time_name
from daq_monitor.logs.base.units import gauge_unit, is_surely_unit, is_unit, stated_unit
from daq_monitor.logs.text import cells
from daq_monitor.logs.text.cells import SPACES
from daq_monitor.logs.text.dialect import SEPARATORS, Dialect

_MOST_WRAPPED_LINES = 500
UNIT_LABEL = re.compile(r"\W*(y_)?(units?|einheit|unité|unidade?)(_label|s)?\W*", re.IGNORECASE)


def is_unit_row(row: Sequence[str]) -> bool:
    if UNIT_LABEL.fullmatch(row[0]) and len(row) > 1:
        return True
    units = [unit for unit in map(stated_unit, row) if unit]
    if units in (["strain"], ["Strain"]) and len(row) == 1:
        return False
    bracketed = bool(units) and all(cell[0] + cell[-1] in ("[]", "()") for cell in row if cell)
    known = [unit for unit in units if is_surely_unit(unit)]
    if row[0] in ("t", "T") or (is_time_name(row[0]) and not is_unit(row[0])):
        return False
    if any(gauge_unit(unit) == ("microstrain", 1.0) for unit in known):
        return True
    letters = all(len(unit) == 1 for unit in units) and "s" not in units
    return bracketed or (2 * len(known) > len(units) and not letters)


def unwrapped(lines: list[str]) -> list[str]:
    """Join each heading that a spreadsheet broke within its quotes, keeping the line count."""
    opened = None
    for index, line in enumerate(lines[:_MOST_WRAPPED_LINES]):
        if line.count('"') % 2 == 0:
            continue
        if opened is None:
            opened = index
            continue
        joined = " ".join(lines[opened : index + 1])
        if "number" not in (cells.kind(cell.strip()) for cell in re.split(r"[,;\t]", joined)):
            lines[opened : index + 1] = [""] * (index - opened) + [joined]
        opened = None
    return lines


def bare_cells(line: str, separator: str) -> list[str]:
    """Return a header line's cells, without a comment sign in front or empty cells behind."""
    bare = re.sub(r"^\s*(#+|%+|//) *", "", line) if not line.startswith("#" + separator) else line
    row = cells.split(bare.removeprefix("# "), separator)
    while row and not row[-1]:
        row.pop()
    return [printable(cell, 200).strip() for cell in row]


def column_cells(line: str, dialect: Dialect) -> list[str] | None:
    """Return a line of the preamble as one cell for each column, if it can be read so."""
    spare = 0 if dialect.separator == SPACES or dialect.fields == 1 else 2
    splits = [bare_cells(line, dialect.separator)]
    if dialect.separator == SPACES:
        splits.append(bare_cells(re.sub(r"\s*\t\s*|\s{2,}", "\t", line.strip()), "\t"))
        splits.append(bare_cells(re.sub(r"\s+(?=[(\[])", "", line), SPACES))
    for row in splits:
        if dialect.separator == SPACES and len(row) == dialect.fields - 1:
            row = _with_time_of_day(row, dialect)
        wordy = all(re.search(r"[\w%°‰#]|^-*$", cell) for cell in row) and any(map(_word, row))
        short = (
            dialect.separator != SPACES and len(row) > 1 and all(map(is_unit, filter(None, row)))
        )
        if wordy and (short or dialect.least_fields <= len(row) <= dialect.fields + spare):
            return row
    others = (bare_cells(line, separator) for separator in SEPARATORS if separator != SPACES)
    return next(
        (row for row in others if len(row) == dialect.fields > 1 and all(map(_word, row))), None
    )


def _word(cell: str) -> bool:
    return any(map(str.isalnum, cell))


def _with_time_of_day(row: list[str], dialect: Dialect) -> list[str]:
    """Add an empty name for the time of day, where spaces have split a stamp in two."""
    for index in range(len(row)):
        if dialect.kinds[index : index + 2] == ("date", "time of day"):
            return [*row[: index + 1], "", *row[index + 1 :]]
    return row
