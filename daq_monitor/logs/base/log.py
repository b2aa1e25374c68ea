"""Defines what every format's reader offers: columns, and their values a chunk at a time."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from daq_monitor.base.arrays import Floats
from daq_monitor.base.block import Unit
from daq_monitor.base.errors import InputError

PREVIEW_ROWS = 2000
LONG_PREVIEW_ROWS = 40_000
CHUNK_ROWS = 131_072

Kind = Literal["number", "stamp", "date", "time of day", "text", "empty"]
"""A stamp is a date with a time. It and a date read as Unix seconds; a time of day as seconds."""

STAMP_KINDS = ("stamp", "date", "time of day")


class NoRows(InputError):
    """A file without a single row of numbers, as a logger leaves when it has only just begun."""


class Ambiguous(InputError):
    """A layout that can be read in two ways. The message's second sentence names the flag."""


@dataclass(frozen=True, kw_only=True)
class LogOptions:
    """What the user says of a log, each through the flag of that name. None means detect it."""

    unit: Unit | None = None
    rate_hz: float | None = None
    time_column: str | None = None
    time_unit: str | None = None
    date_order: str | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header_line: int | None = None
    sheet: str | None = None
    source: str | None = None
    resample: bool = False
    where: str | None = None
    """This is "COLUMN=VALUE" for one sensor's rows of a long table, or "all" for every row."""


@dataclass(frozen=True)
class Column:
    name: str
    """The name as the file spells it, or "" if it has none."""
    unit: str = ""
    kind: Kind = "number"
    rate_hz: float | None = None
    """The sampling rate, if the file states it."""
    clock: int | None = None
    """The column that holds this one's times, where the format says which."""
    aliases: tuple[str, ...] = ()
    group: Hashable = None
    """Columns are sampled at the same instants if, and only if, this is equal."""
    problem: str = ""
    """Why the column cannot be read, and what to do about it."""
    is_local: bool = False
    """Whether it holds stamps, dates or times of day that state no zone."""


class Log(ABC):
    """One open file. Its messages leave out the file's name, which the caller adds."""

    format: str
    columns: Sequence[Column]
    start_unix_s: float | None = None
    """The Unix time at which the log's clock read zero, if the file states it."""
    start_is_local: bool = False
    """Whether the file states that time without a zone, so that it was read as if in UTC."""
    header_hint: str = ""
    """The reason why a line that looked like a header was not taken as one."""
    overflow_codes: tuple[float, ...] = ()
    """Numbers that this format writes for a failed reading."""
    exact_rates: bool = False
    """Whether a stated rate is better than a column of times, which may be rounded."""
    can_resample: bool = False
    """Whether `chunks` takes columns of different groups, giving them at the fastest's times."""
    fraction_read: float = 0.0

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self.assumptions: list[str] = []

    @abstractmethod
    def preview(self, index: int, rows: int = PREVIEW_ROWS) -> Floats:
        """Return a column's first values, or as many as are at hand."""

    @abstractmethod
    def chunks(self, indices: Sequence[int]) -> Iterator[Floats]:
        """Yield these columns, shaped (columns, rows), with NaN where unreadable. Call it once."""

    def fastest_first(self, indices: Sequence[int]) -> list[int]:
        return list(indices)

    def label(self, index: int) -> str:
        """Return the words by which a message refers to a column."""
        name = self.columns[index].name
        return f"column {index + 1}" + (f" ('{name}')" if name else "")
