"""Reads the names and units that stand above a text file's rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from daq_monitor.base.encoding import printable
from daq_monitor.logs.base.log import Ambiguous, Column
from daq_monitor.logs.base.names import is_time_name
from daq_monitor.logs.base.units import (
    gauge_unit,
    is_surely_unit,
    seconds_per,
    split_unit,
    stated_unit,
)
from daq_monitor.logs.text import cells
from daq_monitor.logs.text.cells import SPACES
from daq_monitor.logs.text.dialect import Dialect
from daq_monitor.logs.text.headings import UNIT_LABEL, bare_cells, column_cells, is_unit_row
from daq_monitor.logs.text.preamble import first_row, is_labelled_row

_SETTING = re.compile(
    r"gain|fa[ck]tor|offset|zero|tare|angle|resist|scale|range|rate|cal|chan|sens|min|max|mean",
    re.IGNORECASE,
)
_UNIT_LINE = re.compile(r"\W*(?:strain )?units?\s*[:=,;\t]\W*?([^\s,;\"]+)[\s,;\"]*", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    lines: Sequence[str]
    """The lines that precede the first row."""
    columns: list[Column]
    names_line: int = 0
    hint: str = ""
    """The reason why a line that looked like a header was not taken as one."""
    warning: str = ""


def read_header(
    lines: Sequence[str], dialect: Dialect, header_line: int | None, unit_line: int | None = None
) -> Header:
    """Read the header. The user or the format may give its two line numbers, counted from 1."""
    start, passed = first_row(lines, dialect, header_line)
    above = lines[:start]
    rows = {
        index: row
        for index, line in enumerate(above)
        if line.strip() and (row := column_cells(line, dialect))
    }
    if unit_line:
        unit_row = (
            cells.split(above[unit_line - 1], dialect.separator) if unit_line <= start else []
        )
        unit_index: int | None = unit_line - 1
    else:
        # A row of a table of channels names a unit too, but among numbers.
        wordy = [i for i in rows if sum(cells.kind(cell) == "number" for cell in rows[i]) < 2]
        unit_index = next((i for i in wordy if _holds_units(rows[i], rows.get(i - 1, []))), None)
        unit_row = [] if unit_index is None else rows[unit_index]
    titles = {i: row for i, row in rows.items() if i != unit_index and not is_unit_row(row)}
    if header_line is not None:
        index = header_line - 1
        names = (
            (rows.get(index) or bare_cells(above[index], dialect.separator)) if header_line else []
        )
    else:
        index = _names_row(titles, unit_index)
        names = titles.get(index, [])
    if not names and header_line is None:
        # Alone, "time, strain" is the header, and says nothing of the unit.
        names = unit_row
        unit_row = [
            name if name.lower() != "strain" and is_surely_unit(name) else "" for name in names
        ]
    others = [row for i, row in rows.items() if i != index][-8:] if names else []
    columns = _columns(names, unit_row, others, dialect, _overall_unit(above))
    hint = "" if names or header_line == 0 else _why_no_header(above, dialect)
    warning = _warning(lines, start, passed, names, dialect) if header_line is None else ""
    return Header(above, columns, index + 1, hint, warning)


def _holds_units(row: Sequence[str], above: Sequence[str]) -> bool:
    """Return whether a row holds units. Seconds below "time" prove it, whatever the rest are."""
    pairs = zip(row, above, strict=False)
    return is_unit_row(row) or any(seconds_per(unit) and is_time_name(name) for unit, name in pairs)


def _names_row(rows: dict[int, list[str]], unit_index: int | None) -> int:
    """Return the row most like names; of equals, the one above the units, or else the last."""

    def likeness(index: int) -> tuple[bool, ...]:
        row = rows[index]
        words = [cell for cell in row if cells.kind(cell) == "text"]
        return (
            2 * len(words) > len(row),
            unit_index is not None and index == unit_index - 1 and len(words) == len(row),
            any(map(is_time_name, words)),
            4 * len(set(words)) >= 3 * len(row),
            unit_index is not None and index < unit_index,
        )

    return max(rows, key=lambda index: (likeness(index), index), default=-1)


def _overall_unit(above: Sequence[str]) -> str:
    """Return the unit from a line such as "Units: microstrain", or ""."""
    matches = (_UNIT_LINE.fullmatch(line) for line in above if len(line) < 200)
    return next((match[1] for match in matches if match and gauge_unit(match[1])), "")


def _columns(
    names: list[str], units: list[str], others: list[list[str]], dialect: Dialect, overall_unit: str
) -> list[Column]:
    if units and UNIT_LABEL.fullmatch(units[0]):
        units = ["", *units[1:]]
    groups = [_spread(row) for row in others]
    columns = []
    for index in range(max(dialect.fields, len(names))):
        name = names[index] if index < len(names) else ""
        unit = stated_unit(units[index]) if index < len(units) else ""
        unit = dialect.suffixes.get(index) or unit or split_unit(name)[1]
        unit = unit or ("" if is_time_name(name) else overall_unit)
        aliases = [row[index] for row in others if index < len(row) and row[index]]
        aliases += [f"{group[min(index, len(group) - 1)]} {name}" for group in groups]
        kind = dialect.kinds[index] if index < dialect.fields else "empty"
        columns.append(Column(name, printable(unit), kind, aliases=tuple(aliases)))
    while columns[-1].kind == "empty" and not columns[-1].name:
        columns.pop()
    return columns


def _spread(row: list[str]) -> list[str]:
    """Repeat each group's name, which stands over its first column only, over the others."""
    spread = row[:1]
    for cell in row[1:]:
        spread.append(cell or spread[-1])
    return spread


def _why_no_header(above: Sequence[str], dialect: Dialect) -> str:
    number = max((index + 1 for index, line in enumerate(above) if line.strip()), default=0)
    if not number or cells.is_comment(above[number - 1]):
        return ""
    count = len(bare_cells(above[number - 1], dialect.separator))
    is_title = dialect.separator == SPACES and number < len(above)
    if count < 2 or dialect.fields < 2 or is_title:
        return ""
    whole_numbers = all(re.fullmatch(r"[-+]?\d*", cell) for row in dialect.rows for cell in row)
    unsigned_pairs = all(cell.isdigit() for row in dialect.rows for cell in row[-1:])
    if dialect.separator == "," and dialect.fields > count + 1 and whole_numbers and unsigned_pairs:
        raise Ambiguous(
            f"line {number} has {count} names, but the rows have {dialect.fields} fields: commas "
            "seem to be both the separator and the decimal mark. Export it with semicolons, "
            "or if they are not, give --header-line 0"
        )
    return (
        f"line {number} is not taken as the header, since it has {count} names and the rows have "
        f"{dialect.fields} fields. If it names the first columns, give --header-line {number}"
    )


def _may_be_a_row(line: str, names: list[str], dialect: Dialect) -> bool:
    """Return whether a line may be a row from before the clock was set: "no fix,12.5,-3.1"."""
    if not (is_time_name(names[0]) and is_labelled_row(line, dialect)):
        return False
    label, *values = dialect.split(line)
    return len(set(values)) > 1 and label != names[0] and not _SETTING.search(label)


def _warning(
    lines: Sequence[str], start: int, passed: int, names: list[str], dialect: Dialect
) -> str:
    if passed:
        return (
            f"the table is taken to begin on line {start + 1}, though {passed} line(s) above it "
            "look like rows too. If they are, give --header-line"
        )
    if names and _may_be_a_row(lines[start - 1], names, dialect):
        return (
            f"line {start} ('{printable(lines[start - 1])}') is taken as settings, and left out. "
            "If it is a row, mend its first cell"
        )
    first = " ".join(cells.split(lines[start], dialect.separator)).strip()
    counting = (" ".join(map(str, range(n, n + dialect.fields))) for n in (0, 1))
    labels = ("0 45 90", "0 90 45", "0 60 120", *counting)
    decimals = any(not cell.lstrip("+-").isdigit() for cell in dialect.rows[-1])
    if not names and dialect.fields > 2 and first in labels and decimals:
        return (
            f"line {start + 1} ('{first}') is counted as a row. "
            f"If it is the header, give --header-line {start + 1}"
        )
    if names and len(names) > dialect.fields and not re.match("(?i)comment|note|remark", names[-1]):
        return (
            f"the header has {len(names)} names but the rows have {dialect.fields} fields, so the "
            "last names are taken to have no values. If not, give --header-line 0 and positions"
        )
    return ""
