"""Reads a small table that someone typed, such as test results, in any layout of a log."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.base.encoding import printable
from daq_monitor.base.errors import InputError
from daq_monitor.logs.base.log import Ambiguous, LogOptions
from daq_monitor.logs.base.names import spelt_alike
from daq_monitor.logs.formats.detect import naming_file, open_log, unpacked
from daq_monitor.logs.text import cells
from daq_monitor.logs.text.delimited import TextTable

MAX_ROWS = 100_000

_ANSWERS = dict.fromkeys(("yes", "y", "true", "x", "ja", "wahr", "oui", "да"), 1.0)
_ANSWERS |= dict.fromkeys(("no", "n", "false", "nein", "falsch", "non", "нет"), 0.0)
# A column of outcomes says whether a specimen ran out, whatever it is called.
_OUTCOMES = dict.fromkeys(
    (
        "runout",
        "runouts",
        "ro",
        "survived",
        "suspended",
        "censored",
        "unbroken",
        "nofailure",
        "durchläufer",
    ),
    1.0,
)
_OUTCOMES |= dict.fromkeys(
    ("failed", "failure", "fail", "broken", "fracture", "fractured", "crack", "cracked", "bruch"),
    0.0,
)


def read_table(
    path: Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    ignored: list[str] | None = None,
) -> dict[str, Floats]:
    """Return the columns by name. An optional one that is absent is left out.

    The names of all other columns are added to `ignored`.

    Yes and true read as 1, no and false as 0, and an empty cell as NaN. Unlike in a log, whatever
    cannot be read is an InputError, since every row of such a table matters.
    """
    with unpacked(path) as (path, *_), naming_file(path):
        try:
            with open_log(path, LogOptions()) as table:
                if not isinstance(table, TextTable):
                    raise InputError("it is not a table. Give a CSV or an xlsx file")
                found = _find(table, required, optional)
                if ignored is not None:
                    others = (c for i, c in enumerate(table.columns) if i not in found.values())
                    ignored += [column.name for column in others if column.name]
                rows = list(_rows(table, found, least=1 + max(found[name] for name in required)))
        except Ambiguous as error:
            raise InputError(
                f"{str(error).partition('. ')[0]}. The header must name {' and '.join(required)}, "
                "and numbers between commas need a decimal point"
            ) from error
    return dict(zip(found, np.array(rows).reshape(-1, len(found)).T, strict=True))


def _rows(table: TextTable, found: dict[str, int], least: int) -> Iterator[list[float]]:
    """Yield the values of each row, which may stop after its first `least` fields."""
    width = len(table.columns)
    for number, line in table.lines():
        if number > MAX_ROWS:
            raise InputError(f"it has more than the limit of {MAX_ROWS} rows")
        row = table.dialect.split(line)
        if not any(row) or cells.is_comment(line):
            continue
        if len(row) < least or any(row[width:]):
            raise InputError(
                f"line {number} ('{printable(line)}') does not have the {width} fields of the "
                "header. Check its separators and decimal marks, or begin a remark with #"
            )
        row += [""] * (width - len(row))
        if any(row[index] != table.columns[index].name for index in found.values()):
            yield [_value(table, index, row[index], number) for index in found.values()]


def _find(table: TextTable, required: Sequence[str], optional: Sequence[str]) -> dict[str, int]:
    names = [column.name for column in table.columns]
    found = {}
    for name in (*required, *optional):
        matches = [index for index, column in enumerate(table.columns) if spelt_alike(name, column)]
        if len(matches) > 1:
            raise InputError(
                f"columns {matches[0] + 1} and {matches[1] + 1} are both '{name}'. Rename one"
            )
        if matches:
            found[name] = matches[0]
        elif name in required:
            has = (
                f"its header has {', '.join(filter(None, names))}"
                if any(names)
                else "no header fits its rows"
            )
            raise InputError(
                f"no column '{name}': {has}. The header must name {' and '.join(required)}"
            )
        elif near := [other for other in names if name in re.sub(r"[\W_]", "", other.casefold())]:
            # Passed over, a column of "runouts" would turn them into failures.
            raise InputError(f"is column '{near[0]}' meant as '{name}'? Call it that, or rename it")
    if "runout" in optional and "runout" not in found:
        for index in range(table.dialect.fields):
            if any(_outcome(row[index]) for row in table.dialect.rows):
                found["runout"] = index
    for index in found.values():
        if cell := table.dialect.ambiguous.get(index):
            raise InputError(
                f"'{cell}' in {table.label(index)} may have decimals or thousands. "
                "Write the numbers with a decimal point and no thousands separator"
            )
    return found


def _value(table: TextTable, index: int, cell: str, line_number: int) -> float:
    if cell in ("", "-", "–"):
        return math.nan
    thousands = table.dialect.thousands[index] if index < table.dialect.fields else ""
    value = _ANSWERS.get(cell.casefold(), cells.number(cell, thousands))
    value = _outcome(cell) if value is None and table.columns[index].kind != "number" else value
    if value is None or not math.isfinite(value):
        raise InputError(
            f"line {line_number}, {table.label(index)}: '{printable(cell)}' is not a number. "
            "Correct it, or delete the row"
        )
    return value


def _outcome(cell: str) -> float | None:
    return _OUTCOMES.get(re.sub(r"[\W_]", "", cell.casefold()))
