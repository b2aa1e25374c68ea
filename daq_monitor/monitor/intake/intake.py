"""Lets each row of a source count once, on its own day."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, tzinfo
from itertools import pairwise
from pathlib import PurePosixPath
from zoneinfo import ZoneInfo

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.base.block import Block
from daq_monitor.base.findings import Finding, finding
from daq_monitor.base.stateful import Stateful
from daq_monitor.base.wording import count, utc_stamp
from daq_monitor.monitor.common.stopwatch import wall_time
from daq_monitor.monitor.intake.dates import Dates
from daq_monitor.monitor.intake.ledger import (
    NEW,
    OTHER_VALUES,
    REPEATED,
    SAME_TIMES_ONLY,
    Ledger,
    Verdicts,
)

_KINDS = {REPEATED: "repeated", SAME_TIMES_ONLY: "repeated-times", OTHER_VALUES: "same-times"}
_UNDATED_KIND = "repeated-log"
_MOST_SET_ASIDE = 2000


class Intake(Stateful):
    """`admit` decides and changes nothing. `take` takes in each block that is then counted.

    The journal holds the admitted blocks, so a recovery needs only `take`. An intake outlives the
    histories of its rosettes, or a log would count again after a reset.
    """

    rows: int = 0
    ledger: Ledger
    former_names: list[str]
    """The names that its source has had, under which older recordings hold its rows."""
    awaited: tuple[int, int] | None = None
    """After a loss of stored rows, the ledger's `rows` and `total` once all have come again."""
    set_aside: list[str]
    """The names of the files that were not counted. Each is tried again at the next start."""
    _dates: Dates
    _zones: list[str]
    """Each time zone in which its stamps have been read, the present one last."""
    derived = ("_zone",)

    def __init__(self, ledger: Ledger, zone: str) -> None:
        self.ledger, self._dates, self._zone = ledger, Dates(), zone
        self.former_names, self.set_aside, self._zones = [], [], [zone]

    def admit(self, block: Block) -> Iterator[Block]:
        """Yield the parts of a block that count. Each must be taken before the next is asked for.

        Rows that were counted before leave a block that holds only a finding.
        """
        if block.positions is None or not block.rows:
            yield self._placed(block)
            return
        verdicts = self._judge(block, block.positions)
        edges = [0, *(np.flatnonzero(np.diff(verdicts)) + 1).tolist(), block.rows]
        for start, stop in pairwise(edges):
            part, verdict = block.part(start, stop), int(verdicts[start])
            part = replace(part, bookmarks=block.bookmarks if stop == block.rows else None)
            if verdict != NEW:
                kind = _KINDS[verdict] if block.positions[start] >= 0 else _UNDATED_KIND
                found = _about(finding(kind, rows=count(part.rows, "row")), part)
                part = replace(part, findings=(*part.findings, replace(found, count=part.rows)))
            if verdict in (REPEATED, SAME_TIMES_ONLY):
                kept = {"findings": part.findings, "bookmarks": part.bookmarks}
                part = Block(block.source, block.channels, block.values[:, :0], **kept)  # type: ignore[arg-type]
            yield self._placed(part)

    def take(self, block: Block) -> bool | None:
        """Take in an admitted block. If it ends a wait for lost rows, return whether all came."""
        self._dates.follow(block)
        self.rows += block.rows
        if block.findings or self.set_aside:
            self._follow_set_aside(block)
        if block.positions is None or not block.rows:
            return None
        rows_before = self.ledger.rows
        totals = self.ledger.add(block, block.positions)
        if not (self.awaited and self.awaited[0] <= self.ledger.rows):
            return None
        (rows, total), self.awaited = self.awaited, None
        return bool(totals[rows - rows_before - 1] == total)

    def _follow_set_aside(self, block: Block) -> None:
        read = {f.file for f in block.findings if f.kind in (*_KINDS.values(), _UNDATED_KIND)}
        read |= {block.file and PurePosixPath(block.file).name} if block.rows else set()
        new = [
            PurePosixPath(f.file).name for f in block.findings if f.kind == "set-aside" and f.file
        ]
        names = [name for name in self.set_aside if name not in read and name not in new]
        self.set_aside = [*names, *new][-_MOST_SET_ASIDE:]

    def _derive(self) -> None:
        self._zones = [*(zone for zone in self._zones if zone != self._zone), self._zone]

    def _placed(self, block: Block) -> Block:
        """Return the block with its rows' numbers, and with what its dates mean."""
        if not block.rows:
            return block
        if block.restart:
            block = replace(block, follows_on=False)
        elif block.first_row is None:  # or else it is from a recording, which says what they meant
            known, block = len(block.findings), self._dates.judged(block)
            if new := [_about(each, block.part(0, 1)) for each in block.findings[known:]]:
                block = replace(block, findings=(*block.findings[:known], *new))
        return replace(block, first_row=self.rows)

    def _judge(self, block: Block, positions: Floats) -> Verdicts:
        """Return what is known of each row, even if its stamp was once read in another zone."""
        verdicts = self.ledger.judge(block, positions)
        for zone in self._zones[:-1] if positions[0] >= 0 else ():
            first_s = float(positions[0])
            shift_s = _offset_s(first_s, ZoneInfo(self._zone)) - _offset_s(first_s, ZoneInfo(zone))
            verdicts[self.ledger.judge(block, positions + shift_s) == REPEATED] = REPEATED
        return verdicts


def _offset_s(unix_s: float, zone: tzinfo) -> float:
    offset = datetime.fromtimestamp(unix_s, zone).utcoffset()
    return offset.total_seconds() if offset else 0.0


def _about(found: Finding, block: Block) -> Finding:
    """Return a finding with the file and the times of these rows."""
    first, last = (
        s and utc_stamp(s) for s in (wall_time(block, 0), wall_time(block, block.rows - 1))
    )
    file = block.file and PurePosixPath(block.file).name
    return replace(found, file=file, names_source=not file, first=first or None, last=last or None)
