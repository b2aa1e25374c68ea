"""Splits a line of text into cells, and reads a cell as a number."""

import csv
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from daq_monitor.logs.base.dates import stamp_kind
from daq_monitor.logs.base.log import Kind

SPACES = " "
"""The separator that stands for any run of spaces and tabs."""
_COMMENT_STARTS = ("#", "%", "//", "```")

_LONGEST_NUMBER = 400  # the largest float, written out in full
_NO_VALUE = re.compile(
    r"[-+*#?_.–—]*|#[\w/]+[!?]?|[-+]?1[.,]#\w+|[-+<>]?(n/?a|n\.a\.|nan|nat|inf|infinity|null|none"
    r"|err|error|ovf|ovfl|ovr|ovl|o\.?l\.?|over|under|(over|under) ?(flow|range|load)|open"
    r"|burnout|offscale|invalid( date)?|missing)",
    re.IGNORECASE,
)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,. '’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_FAILED_CELL = re.compile(r'#(N/A|NV|[A-Z/0]+[!?]|#+"?[,;\t|][ "]*[-+]?\d)')
_QUOTED_OR_WORD = re.compile(r'"([^"]*)"|(\d\d?:[\d:.,]{2,30} [AP]M\b|\S+)')


def split(line: str, separator: str) -> list[str]:
    """Return a line's cells, unquoted and trimmed."""
    if separator == SPACES:
        if '"' not in line and "M" not in line:
            return line.split()
        return [quoted.strip() or word for quoted, word in _QUOTED_OR_WORD.findall(line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        # An open quote may be a torn line, so its cell keeps the quote and reads as no number.
        cells = [re.sub(r'^\s*"(.*)"\s*$', r"\1", cell) for cell in line.split(separator)]
    if len(cells) == 1 and number(cells[0]) is None:
        # A spreadsheet that took each line for one cell saves it in quotes.
        cells = [cell.strip('"') for cell in cells[0].split(separator)]
    return [cell.strip() for cell in cells]


def is_comment(line: str) -> bool:
    """Return whether a line is a comment. A spreadsheet's "#N/A" or "####" does not begin one."""
    start = line.lstrip(' \t"')
    return start.startswith(_COMMENT_STARTS) and not _FAILED_CELL.match(start)


def number(cell: str, thousands: str = "") -> float | None:
    """Return a cell's value, or None if it is no number.

    Most cells show by themselves whether a point or a comma is decimal. `thousands` settles those
    that do not, such as 1,234.
    """
    if "_" in cell or len(cell) > _LONGEST_NUMBER:
        return None
    if thousands != "." or "." not in cell:
        try:
            return float(cell)
        except ValueError:
            pass
    text = _signed(cell)
    if grouped := _GROUPED.fullmatch(text):
        separator = grouped[1]
        if separator == thousands or not _EITHER_WAY.fullmatch(text):
            text = text.replace(separator, "")
    try:
        return None if text.endswith(",") else float(text.replace(",", "."))
    except ValueError:
        return None


def _signed(cell: str) -> str:
    """Respell typographic, spaced, trailing and accountants' signs, and Fortran's exponent."""
    text = cell if cell.isascii() else re.sub("[−–]", "-", unicodedata.normalize("NFKC", cell))
    if text[:2] in ("+ ", "- "):  # a sign that is set flush left
        return text[0] + text[1:].lstrip()
    if text[-1:] == "-" and text[:1].isdigit():
        return "-" + text[:-1]
    if text[:1] == "(" and text[-1:] == ")":
        return "-" + text[1:-1]
    return re.sub(r"(?<=\d)D(?=[-+]\d)", "e", text) if "D" in text else text


@lru_cache(maxsize=4096)
def kind(cell: str) -> Kind:
    """Return what a cell holds. A word such as NAN or OVER counts as empty."""
    if len(cell) > _LONGEST_NUMBER:
        return "text"
    if _NO_VALUE.fullmatch(cell):
        return "empty"
    return "number" if number(cell) is not None else stamp_kind(cell) or "text"


def either_way(cell: str) -> str:
    """Return the comma or point of a cell like 1,234, which may be read in two ways, or ""."""
    match = _EITHER_WAY.fullmatch(_signed(cell))
    return match[1] if match else ""


def decimal_mark(cells: Iterable[str]) -> str:
    """Return the decimal mark that most of these numbers prove, or "" if none proves one."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        last = max(cell.rfind("."), cell.rfind(","))
        if last >= 0 and not either_way(cell):
            symbol, other = cell[last], "." if cell[last] == "," else ","
            votes[other if cell.count(symbol) > 1 else symbol] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else ""
