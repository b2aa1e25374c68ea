"""The flags that say how to read a log, which `replay`, `inspect` and `fleet` share."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import typer

from daq_monitor.base.errors import InputError
from daq_monitor.cli.flags.common import flag

if TYPE_CHECKING:
    from daq_monitor.base.block import Unit as UnitName
    from daq_monitor.logs.base.log import LogOptions

Logs = Annotated[
    list[str],
    typer.Argument(metavar="LOG", help="Files, folders or quoted globs; - is standard input."),
]

_SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "space": " ", "\\t": "\t"}
_TIME_UNITS = ("s", "ms", "us", "ns", "min", "h")
_DATE_ORDERS = ("dmy", "mdy", "ymd")
_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


@dataclass(frozen=True)
class LogFlags:
    """A group of flags, each as the user typed it."""

    unit: Annotated[
        str | None,
        flag(
            "--unit",
            "UNIT",
            "The gauges' unit, whatever the log says: microstrain, strain, mV/V or counts.",
        ),
    ] = None
    rate: Annotated[
        float | None, flag("--rate", "HZ", "The sampling rate, whatever the log's clock says.")
    ] = None
    time_column: Annotated[
        str | None, flag("--time-column", "NAME", "The clock's name or position, or none.")
    ] = None
    time_unit: Annotated[
        str | None, flag("--time-unit", "UNIT", "The clock's unit: s, ms, us, ns, min or h.")
    ] = None
    date_order: Annotated[
        str | None, flag("--date-order", "ORDER", "How to read 01/02/03: dmy, mdy or ymd.")
    ] = None
    separator: Annotated[
        str | None, flag("--separator", "NAME", "comma, semicolon, tab, space, or a character.")
    ] = None
    decimal: Annotated[
        str | None, flag("--decimal", "MARK", "The decimal mark: point or comma.")
    ] = None
    encoding: Annotated[
        str | None, flag("--encoding", "NAME", "The text encoding, such as cp1250 or gbk.")
    ] = None
    header_line: Annotated[
        int | None, flag("--header-line", "N", "The line with the column names; 0 for none.")
    ] = None
    sheet: Annotated[str | None, flag("--sheet", "NAME", "The sheet of a workbook.")] = None
    source: Annotated[
        str | None, flag("--source", "NAME", "Which of the configuration's sources the logs are.")
    ] = None
    where: Annotated[
        str | None, flag("--where", "COLUMN=VALUE", "Only these rows: one sensor of a long table.")
    ] = None
    resample: Annotated[
        bool, flag("--resample", "", "Interpolate slower channels of a binary log to the fastest.")
    ] = False

    def options(self) -> "LogOptions":
        """Check the flags, and return them in the form that the readers take."""
        from daq_monitor.logs.base.log import LogOptions

        if self.rate is not None and not 1e-9 <= self.rate <= 1e12:
            raise InputError(f"--rate must be above 0, in samples a second, not {self.rate:g}")
        if self.header_line is not None and self.header_line < 0:
            raise InputError("--header-line counts from 1, and 0 means that there is no header")
        time_unit = self.time_unit and self.time_unit.replace("µ", "u").replace("μ", "u")
        return LogOptions(
            unit=_unit(self.unit),
            rate_hz=self.rate,
            time_column=self.time_column,
            time_unit=_choose("--time-unit", time_unit, {unit: unit for unit in _TIME_UNITS}),
            date_order=_choose("--date-order", self.date_order, {o: o for o in _DATE_ORDERS}),
            separator=_separator(self.separator),
            decimal=_choose("--decimal", self.decimal, _DECIMAL_MARKS),
            encoding=_encoding(self.encoding),
            header_line=self.header_line,
            sheet=self.sheet,
            source=self.source,
            resample=self.resample,
            where=self.where,
        )


def _choose(name: str, typed: str | None, choices: Mapping[str, str]) -> str | None:
    if typed is not None and typed.lower() not in choices:
        raise InputError(
            f"{name}: '{typed}' is not one of {', '.join(filter(str.isalpha, choices))}"
        )
    return None if typed is None else choices[typed.lower()]


def _unit(typed: str | None) -> "UnitName | None":
    from daq_monitor.logs.base.units import gauge_unit

    if typed is None:
        return None
    unit, factor = gauge_unit(typed) or (None, None)
    if factor != 1:
        raise InputError(f"--unit: '{typed}' is not one of microstrain, strain, mV/V, counts")
    return unit


def _separator(typed: str | None) -> str | None:
    is_symbol = typed and len(typed) == 1 and typed.isascii() and not typed.isalnum()
    if typed and is_symbol and typed not in '".+-\r\n':
        return typed
    return _choose("--separator", typed, _SEPARATORS)


def _encoding(typed: str | None) -> str | None:
    try:
        if typed is not None:
            b"0000".decode(typed, "replace")
    except (LookupError, ValueError) as error:
        raise InputError(
            f"--encoding: '{typed}' is not a known encoding, such as utf-8, cp1252 or gbk"
        ) from error
    return typed and codecs.lookup(typed).name
