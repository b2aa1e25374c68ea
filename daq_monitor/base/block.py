"""The one shape in which samples travel, from a device or a log to the monitor and the store."""

from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.base.findings import Finding

Unit = Literal["microstrain", "strain", "mV/V", "counts"]
_NOTHING_BEFORE: dict[str, Any] = {
    **{"lost_rows": 0, "gap_s": 0.0, "withdrawn_gap_s": 0.0, "redated_rows": 0},
    **{"rezero": (), "restart": False, "findings": (), "follows_on": True},
}


@dataclass(frozen=True, slots=True, eq=False)
class Block:
    """Consecutive rows of one source, as measured: nothing is scaled, zeroed or filtered yet.

    A value that could not be read is NaN, and an unreadable line is a whole row of them, so that
    it keeps its place in time. A block may have no rows and carry only a gap, a re-zero or
    a restart.
    """

    source: str
    channels: tuple[str, ...]
    values: Floats
    """Shaped (channels, rows)."""
    units: tuple[Unit | None, ...] | None = None
    """Per channel, where the data states its own unit; otherwise the configuration's applies."""
    rate_hz: float | None = None
    """The nominal rate, where the data knows it; otherwise the configuration's applies."""
    steps_s: Floats | None = None
    """The time each row stands for, never negative, where a log's clock is uneven."""
    lost_rows: int = 0
    """Rows known to be missing just before this block: a counter jumped, or a queue overflowed."""
    gap_s: float = 0.0
    """Further unmeasured time just before this block, whose rows nobody could count."""
    end_unix_s: float | None = None
    """The wall clock at the last row. Only ever a label, since clocks step."""
    rezero: tuple[str, ...] = ()
    """Channels to zero afresh, on the readings that came just before this block."""
    restart: bool = False
    """Whether the daemon was started just before this block."""
    file: str | None = None
    """The path of the log that it comes from."""
    bookmarks: dict[str, str | None] | None = None
    """How far the source has read once this block is counted. None removes a bookmark."""
    positions: Floats | None = None
    """Where rows may come twice, a number for each, by which and by its values it is known.

    That of a dated row is its stamp, in Unix time. `undated_positions` gives those of other logs.
    """
    findings: tuple[Finding, ...] = ()
    """What its source found wrong, such as a file that it set aside. The engine keeps them."""

    # The engine's intake fills in the rest.
    first_row: int | None = None
    """How many rows of its source were counted before it."""
    follows_on: bool = True
    """This is false after a restart, a step of the clock, or a gap of a minute or more."""
    withdrawn_gap_s: float = 0.0
    """Time that was taken for a gap, before its date proved wrong or its rows came."""
    redated_rows: int = 0
    """How many rows before it had a clock that was not set, and get their dates from this one."""

    @property
    def rows(self) -> int:
        rows: int = self.values.shape[1]
        return rows

    def part(self, start: int, stop: int) -> Self:
        """Return rows `start` to `stop`. A gap before the block stays with its first part."""
        stop = min(stop, self.rows)
        end_unix_s = self.end_unix_s
        if end_unix_s is not None and self.steps_s is not None:
            end_unix_s -= float(self.steps_s[stop:].sum())
        elif end_unix_s is not None and self.rate_hz:
            end_unix_s -= (self.rows - stop) / self.rate_hz
        part = replace(
            self,
            values=self.values[:, start:stop],
            steps_s=None if self.steps_s is None else self.steps_s[start:stop],
            end_unix_s=end_unix_s,
            positions=None if self.positions is None else self.positions[start:stop],
            first_row=None if self.first_row is None else self.first_row + start,
        )
        return replace(part, **_NOTHING_BEFORE) if start else part


def undated_positions(log_key: int, first_row: int, rows: int) -> Floats:
    """Return the positions of rows of a log that has no dates. They are all below zero.

    `log_key` is a checksum of how the log begins, which every copy of it shares. Logs that share
    a key by chance are told apart by their values. Positions stay small enough to take a fraction.
    """
    return np.arange(rows, dtype=np.float64) + (first_row - 2**32 * (1 + log_key % 2**18))
