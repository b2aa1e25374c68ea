"""Finds the column that a name means."""

import re
import unicodedata
from collections.abc import Callable, Sequence

from daq_monitor.base.errors import InputError, suggest
from daq_monitor.logs.base.log import Column
from daq_monitor.logs.base.units import seconds_per, split_unit

_TIME_WORDS = re.compile(
    r"(?:^| )(time|timestamps?|datetime|elapsed|epoch|unixtime|uptime|zeit|messzeit|zeitstempel"
    r"|temps|tempo|tiempo|tijd|tid|czas|время|час)(?: |$)|^(t|ts|x value|date|datum)$"
)


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", _folded(name)))


def _letters(name: str) -> str:
    """Drop spaces and punctuation, except between digits, since SG1_1 is not SG11."""
    return re.sub(r"(?<!\d) | (?!\d)", "", _words(name))


def is_time_name(name: str) -> bool:
    bare = split_unit(name)[0]
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare)
    return bool(_TIME_WORDS.search(_words(spaced)) or (len(name) > 1 and seconds_per(name)))


def _has_suffix(name: str, wanted: str) -> bool:
    """Return whether a name is `wanted` with a suffix, as "e1_Avg" is for e1, but not "e10"."""
    if not wanted or not name.startswith(wanted):
        return False
    rest = name[len(wanted) :]
    return bool(re.match(r"[\W_]", rest)) and not re.match(r"[.,]\d", rest)


def _numbered(columns: Sequence[Column]) -> bool:
    """Return whether the channels are named by numbers.

    A title such as "Bogie test run 3", if it is taken for a header, has only one such name.
    """
    names = [column.name for column in columns if not is_time_name(column.name)]
    return sum(map(str.isdigit, names)) >= min(2, len(names))


def candidates(wanted: str, columns: Sequence[Column]) -> list[int]:
    """Return the columns that match by the strictest rule. A number may be a position."""
    folded, letters = _folded(wanted), _letters(wanted)
    exact = [index for index, column in enumerate(columns) if column.name == wanted]
    if re.fullmatch(r"[0-9]{1,6}", wanted):
        position = [int(wanted) - 1] if 1 <= int(wanted) <= len(columns) else []
        is_clock = any(
            is_time_name(columns[i].name) or seconds_per(columns[i].unit) for i in position
        )
        by_name = _numbered(columns) or not position or is_clock
        return exact if len(exact) == 1 and by_name else position
    rules: list[Callable[[Column], bool]] = [
        lambda column: _folded(column.name) == folded,
        lambda column: _folded(split_unit(column.name)[0]) == folded,
        lambda column: _letters(split_unit(column.name)[0]) == letters != "",
        lambda column: _letters(column.name) == letters != "",
        lambda column: letters != "" and letters in map(_letters, column.aliases),
        lambda column: _has_suffix(_folded(column.name), folded),
        lambda column: any(_folded(split_unit(column.name)[0]).endswith(m + folded) for m in "/.:"),
    ]
    found = exact
    for rule in rules:
        found = found or [index for index, column in enumerate(columns) if rule(column)]
    return found


def full_name(index: int, columns: Sequence[Column]) -> str:
    """Return a column's name, or an alias such as "group/name" if only that tells it apart."""
    names = (columns[index].name, *columns[index].aliases)
    return next((name for name in names if candidates(name, columns) == [index]), names[0])


def find_column(
    wanted: str, columns: Sequence[Column], flag: str = "--gauges or the configuration"
) -> int:
    found = candidates(wanted, columns)
    if len(found) == 1:
        return found[0]
    if found:
        listed = ", ".join(f"{index + 1} ('{full_name(index, columns)}')" for index in found[:6])
        raise InputError(
            f"'{wanted}' matches columns {listed}. "
            f"Give the full name, or the position, in {flag}: {found[0] + 1} for the first"
        )
    names = [column.name for column in columns if column.name]
    if not names or wanted.isdigit():
        header = "" if names else " and no header"
        raise InputError(
            f"no column '{wanted}': it has {len(columns)} column(s){header}"
            f". Give positions from 1 to {len(columns)} in {flag}"
        )
    listed = ", ".join(names[:20]) + ", …" * (len(names) > 20)
    hint = suggest(wanted, names)
    nearest = f" {hint}" if hint.startswith("Did") else ""
    raise InputError(f"no column '{wanted}'.{nearest} The columns are: {listed}")


def spelt_alike(wanted: str, column: Column) -> bool:
    """Return whether a column has this name, apart from case, spaces and brackets."""
    bare = split_unit(column.name)[0]
    spellings = (column.name, bare + column.unit, bare if not split_unit(wanted)[1] else "")
    return _letters(wanted) in map(_letters, spellings)
