"""Judges from a sample of a text file's lines how its rows are written."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from daq_monitor.base.errors import InputError
from daq_monitor.logs.base.log import Ambiguous, Kind, LogOptions, NoRows
from daq_monitor.logs.base.units import is_unit
from daq_monitor.logs.text import cells
from daq_monitor.logs.text.cells import SPACES

MAX_COLUMNS = 4096
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", SPACES: "spaces"}

_SAMPLE_CHARACTERS = 20_000
_WITH_UNIT = re.compile(r"[-+]?\d[\d.,]{0,30}(?:[eE][-+]?\d+)? ?([^\W\d][^\d]{0,12})")
_LABELLED_ROW_WEIGHT = 0.02  # "Gain,2,2,2" is more likely preamble than data


@dataclass(frozen=True)
class Dialect:
    separator: str
    rows: list[list[str]]
    """The sampled rows of data, which all have the usual number of fields."""
    kinds: tuple[Kind, ...]
    least_fields: int
    """The fields that a row must have. It may leave out mostly empty ones at its end."""
    thousands: tuple[str, ...]
    """By column, the point or the comma if it is known not to be the decimal mark."""
    ambiguous: dict[int, str]
    """By column, a cell like 1,234 that nothing in the file settles."""
    suffixes: dict[int, str]
    """By column, a unit that follows each of its numbers."""

    @property
    def fields(self) -> int:
        return len(self.kinds)

    def split(self, line: str) -> list[str]:
        return _without(self.suffixes, cells.split(line, self.separator))


def _without(suffixes: dict[int, str], row: list[str]) -> list[str]:
    for index, suffix in suffixes.items():
        if index < len(row) and _suffix(row[index]) == suffix:
            row[index] = row[index].removesuffix(suffix).rstrip()
    return row


def _suffix(cell: str) -> str:
    """Return the unit in a cell like "12.5 µε", or ""."""
    match = _WITH_UNIT.fullmatch(cell)
    return match[1] if match and is_unit(match[1]) else ""


@dataclass(frozen=True)
class _Trial:
    """The rows of the commonest width under one separator, and how much of them is numbers."""

    rows: list[list[str]]
    weight: float
    score: float

    @property
    def fields(self) -> int:
        return len(self.rows[0]) if self.rows else 0


def detect_dialect(lines: Sequence[str], options: LogOptions) -> Dialect:
    sample = _sample(lines)
    separators = [options.separator] if options.separator else list(SEPARATORS)
    trials = {separator: _try(sample, separator) for separator in separators}
    separator = options.separator or _choose(trials, lines, options)
    rows = trials[separator].rows
    if not rows:
        raise NoRows("it holds no rows of numbers" if any(lines) else "it is empty")
    if len(rows[0]) > MAX_COLUMNS:
        raise InputError(
            f"it has {len(rows[0])} columns, and the limit is {MAX_COLUMNS}. "
            "A log has one sample to a line, and one channel to a column"
        )
    units = (
        Counter(map(_suffix, column)).most_common(1)[0][0] for column in zip(*rows, strict=True)
    )
    suffixes = {index: unit for index, unit in enumerate(units) if unit}
    columns = list(zip(*(_without(suffixes, row) for row in rows), strict=True))
    filled = [2 * sum(map(bool, column)) > len(column) for column in columns]
    least = max((index + 1 for index, full in enumerate(filled) if full), default=1)
    thousands, ambiguous = _thousands_separators(columns, separator, options.decimal)
    kinds = tuple(map(_column_kind, columns))
    return Dialect(separator, rows, kinds, least, thousands, ambiguous, suffixes)


def _sample(lines: Sequence[str]) -> list[str]:
    """Return lines from all over, so that neither a preamble nor a footer fills the sample."""
    if len(lines) > 20_000:
        lines = lines[:: len(lines) // 1000]
    useful = [line for line in lines if re.search(r"\d", line) and not cells.is_comment(line)]
    step = min(sum(map(len, useful)) // _SAMPLE_CHARACTERS, len(useful) // 8) + 1
    return [line for line in useful[::-step][::-1] if "\0" not in line]


def _try(sample: Sequence[str], separator: str) -> _Trial:
    by_width: dict[int, list[tuple[list[str], float, float]]] = defaultdict(list)
    for line in sample:
        row = cells.split(line, separator)
        kinds = [cells.kind(cell) for cell in row[: MAX_COLUMNS + 1]]
        kinds = ["number" if k == "text" and _suffix(row[n]) else k for n, k in enumerate(kinds)]
        if not {"text", "empty"}.issuperset(kinds):
            words = sum(len(cell) for cell, k in zip(row, kinds, strict=False) if k == "text")
            weight = _LABELLED_ROW_WEIGHT if kinds[0] == "text" and not line[0].isdigit() else 1.0
            by_width[len(row)].append((row, weight, weight * (1 - words / len(line))))
    # Of two widths that are equally common, the narrower is the torn one.
    width = max(by_width, key=lambda w: (sum(entry[1] for entry in by_width[w]), w), default=0)
    entries = by_width[width]
    unlabelled = [row for row, weight, _ in entries if weight == 1]
    rows = unlabelled if len(unlabelled) > len(entries) / 20 else [entry[0] for entry in entries]
    return _Trial(rows, sum(entry[1] for entry in entries), sum(entry[2] for entry in entries))


def _choose(trials: dict[str, _Trial], lines: Sequence[str], options: LogOptions) -> str:
    """Return the first separator, in order of preference, that does about as well as the best."""
    best = max(trials.values(), key=lambda trial: trial.score)
    good = [name for name, trial in trials.items() if trial.score >= 0.7 * best.score]
    chosen = next((name for name in good if trials[name].fields > 1), good[0])
    if chosen == "\t" and _tabs_only_align(trials["\t"], trials[SPACES], lines):
        return SPACES
    if chosen == "," and trials["\t"].score >= 0.98 * best.score and trials[","].fields == 2:
        return "\t" if _is_one_column(trials[","].rows, trials["\t"].rows, lines, options) else ","
    return chosen


def _tabs_only_align(tabs: _Trial, spaces: _Trial, lines: Sequence[str]) -> bool:
    """Return whether repeated tabs are padding rather than empty cells."""
    if spaces.fields < 2 or spaces.weight < tabs.weight:
        return False
    if not any("" in row[1:-1] for row in tabs.rows):
        return spaces.weight > 1.1 * tabs.weight
    if spaces.weight > tabs.weight:
        return True
    filled = [index for index, cell in enumerate(tabs.rows[0]) if cell]
    if filled[0] or any(right - left == 1 for left, right in pairwise(filled)):
        return False
    counts = (sum(map(bool, cells.split(line, "\t"))) for line in lines[:200])
    return all(count <= spaces.fields for count in counts)


def _is_one_column(
    pairs: list[list[str]], whole: list[list[str]], lines: Sequence[str], options: LogOptions
) -> bool:
    """Return whether lines like 12,5 are one number with a decimal comma, not two numbers."""
    if options.decimal:
        return options.decimal == ","
    names = _names_above(lines)
    two_names = len(names) == 2 and not (
        is_unit(names[1]) and not is_unit(names[0]) and names[1] != "strain"
    )
    padded = any(re.search(r",0\d", row[0]) for row in whole)
    if two_names and not padded:
        return False
    if not two_names:
        hinted = any(re.match(r"-0,|.*,\d+[eE][-+]", row[0]) for row in whole)
        if names or padded or hinted or sum("," not in row[0] for row in whole) > 1:
            return True
        firsts = [cells.number(row[0]) or 0.0 for row in pairs]
        if len(firsts) > 4 and all(a < b for a, b in pairwise(firsts)):
            return False
    raise Ambiguous(
        f"'{','.join(pairs[0])}' may be one number with a decimal comma, or two columns. "
        "Say which: --decimal comma or --separator comma"
    )


def _names_above(lines: Sequence[str]) -> list[str]:
    """Return the names on the last line above the numbers, if it has only one or two."""
    above = ""
    for line in lines:
        if cells.kind(line.strip()) == "number":
            break
        above = line if line.strip() else above
    names = cells.split(above, ",")
    return names if above and len(names) < 3 and (names[1:] or not cells.is_comment(above)) else []


def _column_kind(column: Sequence[str]) -> Kind:
    counts = Counter(kind for kind in map(cells.kind, column) if kind != "empty")
    # A spreadsheet drops the time from a stamp at midnight.
    if counts["stamp"]:
        counts["stamp"] += counts.pop("date", 0)
    return max(counts, key=lambda kind: (counts[kind], kind != "text"), default="empty")


def _thousands_separators(
    columns: Sequence[Sequence[str]], separator: str, stated: str | None
) -> tuple[tuple[str, ...], dict[int, str]]:
    """Return each column's thousands separator, and the cells that could be read either way.

    A column's own numbers decide if they can, and otherwise those of the other columns do.
    """
    numbers = [[cell for cell in column if cells.kind(cell) == "number"] for column in columns]
    overall = cells.decimal_mark(cell for column in numbers for cell in column)
    thousands, ambiguous = [], {}
    for index, column in enumerate(numbers):
        own = stated or cells.decimal_mark(column)
        thousands.append({".": ",", ",": ".", "": ""}[own or overall])
        unclear = [cell for cell in column if cells.either_way(cell)]
        if unclear and not own:
            symbol = cells.either_way(unclear[0])
            if overall:
                is_ambiguous = symbol != overall and len(unclear) == len(column)
            else:
                is_ambiguous = symbol == "," or separator == ";"
            if is_ambiguous:
                ambiguous[index] = unclear[0]
    return tuple(thousands), ambiguous
