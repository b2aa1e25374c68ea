"""Finds where the preamble of a text file ends and its rows begin."""

import re
from collections.abc import Sequence
from itertools import groupby, takewhile

from daq_monitor.base.errors import InputError
from daq_monitor.logs.base.log import NoRows
from daq_monitor.logs.base.names import is_time_name
from daq_monitor.logs.base.units import is_unit
from daq_monitor.logs.text import cells
from daq_monitor.logs.text.dialect import Dialect
from daq_monitor.logs.text.headings import column_cells, is_unit_row

MAX_PREAMBLE_LINES = 10_000
MAX_PREAMBLE_BYTES = 1_000_000

# Above the header may stand a small table of settings, or one with a row for each channel.
_SETTINGS_TABLE_ROWS = 8
_CHANNEL_TABLE_ROWS = 64


def preamble_too_long() -> InputError:
    return InputError(
        f"no rows of numbers begin within the limit of {MAX_PREAMBLE_LINES} lines or "
        f"{MAX_PREAMBLE_BYTES // 10**6} MB. Delete what stands above the table"
    )


def first_row(lines: Sequence[str], dialect: Dialect, header_line: int | None) -> tuple[int, int]:
    """Return the index of the first row, and how many lines above it looked like rows too."""
    run: list[int] = []
    passed = 0
    seen: set[str] = set()
    for index in range(header_line or 0, len(lines)):
        line = lines[index]
        if _is_row(line, dialect):
            run.append(index)
            if len(run) > _CHANNEL_TABLE_ROWS:
                break
        elif run and header_line is None and _heads(line, dialect, seen, len(run)):
            passed += len(run)
            run.clear()
        if not run and line.strip():
            seen.add(line)
            if index >= MAX_PREAMBLE_LINES:
                raise preamble_too_long()
    if not run:
        raise NoRows("it holds no rows of numbers")
    start = _with_unstamped_rows(lines, run[0], dialect)
    while start > (header_line or 0) and _is_damaged_row(lines[start - 1], dialect, start > 1):
        start -= 1
    if sum(map(len, lines[:start])) > MAX_PREAMBLE_BYTES:
        raise preamble_too_long()
    return start, passed


def _is_row(line: str, dialect: Dialect) -> bool:
    """Return whether a line is a row, though perhaps one with a bad cell."""
    row = dialect.split(line)
    if cells.is_comment(line) or not dialect.least_fields <= len(row) <= dialect.fields + 2:
        return False
    pairs = list(zip(row, dialect.kinds, strict=False))
    if dialect.kinds[0] not in ("text", "empty") and cells.kind(row[0]) == "text":
        return False
    expected = [cell for cell, kind in pairs if kind not in ("text", "empty")]
    words = [cell for cell in expected if cells.kind(cell) == "text"]
    values = sum(cells.kind(cell) == kind for cell, kind in pairs if kind not in ("text", "empty"))
    if words:
        return values >= len(set(words)) and not any(is_time_name(w) or is_unit(w) for w in words)
    return values > 0 or any(cell[-1:].isalpha() for cell in expected)


def _heads(line: str, dialect: Dialect, seen: set[str], rows_above: int) -> bool:
    """Return whether a line that follows a few rows of numbers heads the real table."""
    row = None if line in seen or dialect.fields == 1 else column_cells(line, dialect)
    if not row or cells.is_comment(line) or any(cells.kind(c) != "text" for c in row if c):
        return False
    earlier = [cells.split(other, dialect.separator) for other in seen]
    if any(set(row) & set(other) - {""} for other in earlier):
        return False
    if rows_above > _SETTINGS_TABLE_ROWS and not (seen and any(map(is_time_name, row))):
        return False
    return is_unit_row(row) or len(set(row)) == len(row)


def is_labelled_row(line: str, dialect: Dialect) -> bool:
    """Return whether a line would be a row but for a word in the place of its first value."""
    kinds = tuple(map(cells.kind, dialect.split(line)))
    return (
        kinds == ("text", *dialect.kinds[1:]) and "number" in kinds and not cells.is_comment(line)
    )


def _with_unstamped_rows(lines: Sequence[str], start: int, dialect: Dialect) -> int:
    """Move the start up over rows that have a word such as "no fix" in the place of their time."""
    labelled = takewhile(lambda line: is_labelled_row(line, dialect), reversed(lines[:start]))
    _, alike = next(groupby(dialect.split(line)[0] for line in labelled), ("", ()))
    count = len(list(alike))
    return start - count if count > 2 else start


def _is_damaged_row(line: str, dialect: Dialect, below_header: bool) -> bool:
    """Return whether a line is a torn or garbled row, rather than settings like "Gain,2,2,2"."""
    row = cells.split(line, dialect.separator)
    kinds = [cells.kind(cell) for cell in row]
    if "number" not in kinds or "text" in kinds[1:] or cells.is_comment(line):
        return False
    garbled = below_header and len(row) == dialect.fields and bool(re.search(r"\d", row[0]))
    return kinds[0] != "text" or garbled
