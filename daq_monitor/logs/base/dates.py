"""Reads dates and times of day as seconds."""

import math
import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache

from daq_monitor.logs.base.log import Kind

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = (
    r"(?P<a>\d{4}|\d\d?)(?P<divider>[-/. ])(?P<b>\d\d?|[a-z]{3,9})(?P=divider)(?P<c>\d{4}|\d\d?)"
    r"|(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})"
)
_TIME = (
    r"(?P<h>\d{1,3}):(?P<m>\d\d)(?::(?P<s>\d\d))?(?:(?P<point>[.,:])(?P<part>\d{1,24}))?"
    r"(?:\s?(?P<half>[ap])\.?m\.?)?"
    r"(?P<zone>\s?(?:z|utc|gmt)?(?:(?P<sign>[-+])(?P<zh>\d\d):?(?P<zm>\d\d)?)?)"
)
_STAMP = re.compile(
    rf"(?:{_DATE})?(?P<joint>(?<=\d)(?:[t_-]|,?\s+))?(?:(?<!\d){_TIME})?", re.IGNORECASE | re.ASCII
)
_RESPELT = (
    (re.compile(r"(\d{4})(\d\d)(\d\d)[T _-](\d\d):?(\d\d):?(\d\d.*)"), r"\1-\2-\3 \4:\5:\6"),
    (re.compile(r"[A-Z][a-z]{2} (\w{3}) +(\d\d?) ([\d:.]+) (\d{4})"), r"\2 \1 \4 \3"),  # C's ctime
    (re.compile(r"(.*:\d\d(?:[.,]\d+)?) [A-Z]{2,3}T"), r"\1"),  # a zone's name gives no offset
)
_EPOCH = date(1970, 1, 1).toordinal()


def _match(cell: str) -> re.Match[str] | None:
    match = _STAMP.fullmatch(cell.replace("\u202f", " ")) if cell else None
    for form, usual in _RESPELT if not match else ():
        if unusual := form.fullmatch(cell):
            match = _STAMP.fullmatch(unusual.expand(usual))
    if match and match["divider"] == " " and match["b"].isdigit():
        return None
    return match


def stamp_kind(cell: str) -> Kind | None:
    match = _match(cell)
    if not match:
        return None
    if not (match["a"] or match["month"]):
        return "time of day"
    if all(math.isnan(seconds(cell, order)) for order in ("dmy", "mdy")):
        return None
    return "stamp" if match["h"] else "date"


def has_zone(cell: str) -> bool:
    match = _match(cell)
    return bool(match and (match["zone"] or "").strip())


def seconds(cell: str, order: str) -> float:
    """Return Unix time, or the seconds since midnight if there is no date, or else NaN.

    `order` is "dmy", "mdy" or "ymd", for dates that do not begin with a year in four digits.
    """
    match = _match(cell)
    if not match:
        return math.nan
    whole = 0.0
    if match["a"]:
        whole = _midnight(match["a"], match["b"], match["c"], order)
    elif match["month"]:
        whole = _midnight(match["day"], match["month"], match["year"], "dmy")
    if not match["h"]:
        return whole
    part = float("0." + match["part"]) if match["part"] else 0.0
    hours, minutes = int(match["h"]), int(match["m"])
    if match["part"] and not match["s"]:  # a spreadsheet's mm:ss.0
        return whole + 60 * hours + minutes + part
    if match["half"]:
        hours = hours % 12 + 12 * (match["half"] in "pP")
    if match["sign"]:
        minutes -= int(match["sign"] + "1") * (60 * int(match["zh"]) + int(match["zm"] or 0))
    return whole + 3600 * hours + 60 * minutes + int(match["s"] or 0) + part


@lru_cache(maxsize=64)
def _midnight(first: str, second: str, third: str, order: str) -> float:
    if len(first) == 4 or (order == "ymd" and len(third) < 4):
        year, month, day = first, second, third
    elif order == "mdy" and second.isdigit():
        month, day, year = first, second, third
    else:
        day, month, year = first, second, third
    try:
        month_number = int(month) if month.isdigit() else _MONTHS.index(month[:3].lower()) + 1
        century = 0 if len(year) == 4 else 1900 if int(year) >= 70 else 2000
        return 86_400.0 * (date(century + int(year), month_number, int(day)).toordinal() - _EPOCH)
    except ValueError:
        return math.nan


def date_order(cells: Sequence[str]) -> tuple[str, bool]:
    """Return the order of day and month in a column's dates, and whether the dates prove it."""
    matches = [match for match in map(_match, cells) if match and match["a"]]
    unclear = [m for m in matches if len(m["a"]) < 4 and m["b"].isdigit()]
    if not unclear:
        return "dmy", True
    times = {order: [seconds(m.string, order) for m in unclear] for order in ("dmy", "mdy")}
    faults = {order: sum(map(math.isnan, values)) for order, values in times.items()}
    if faults["dmy"] != faults["mdy"]:
        return min(faults, key=faults.__getitem__), True
    if unclear[0]["divider"] == "." or times["dmy"] == times["mdy"]:
        return "dmy", True
    # A log runs on from day to day, rather than leaping a month each midnight.
    likelier = ("mdy", "dmy") if unclear[0]["half"] else ("dmy", "mdy")
    return min(likelier, key=lambda order: max(times[order]) - min(times[order])), False


def pattern(cell: str, order: str) -> str | None:
    """Return the strftime pattern with which polars can read such stamps, if there is one."""
    match = _match(cell)
    if not match or not match["a"] or not match["b"].isdigit():
        return None
    if len(match["a"]) == 4:
        parts = ["%Y", "%m", "%d"]
    elif len(match["c"]) == 4:
        parts = ["%m", "%d", "%Y"] if order == "mdy" else ["%d", "%m", "%Y"]
    else:
        return None
    if not match["h"]:
        return match["divider"].join(parts)
    if not match["s"] or match["half"]:
        return None
    zone = "%#z" if match["sign"] else match["zone"]
    return f"{match['divider'].join(parts)}{match['joint']}%H:%M:%S%.f{zone}"
