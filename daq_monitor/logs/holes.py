"""Finds the rows that are missing from a run of the daemon's recordings."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from daq_monitor.base.block import Block
from daq_monitor.base.stateful import Stateful
from daq_monitor.logs.formats.recording import commits_of, manifest_of

_JITTER_S = 2.0


class _Place(NamedTuple):
    """Where a recording lies in the daemon's history. Rows are by source, lost ones included."""

    first_commit: int
    last_commit: int
    times_s: list[float]
    rows: dict[str, int]
    rows_before: dict[str, int] | None
    """The rows of all earlier recordings. Release 1.0 did not write them."""

    def estimate(self, commits: int) -> Counter[str]:
        """Return the rows of so many commits, at this recording's pace."""
        share = commits / (self.last_commit - self.first_commit + 1)
        return Counter({source: max(round(rows * share), 1) for source, rows in self.rows.items()})


class Holes(Stateful):
    """Follows recordings in order, and turns what is missing between them into lost rows."""

    _last: _Place | None = None
    _damaged_commits: int = 0
    """Those since the last recording that could be read."""
    _newest: dict[str, Block]

    def __init__(self) -> None:
        self._newest = {}

    def damaged(self, path: Path) -> None:
        first, last = commits_of(path) or (0, 0)
        self._damaged_commits += last - first + 1

    def filled(self, path: Path, blocks: Iterable[Block], warnings: list[str]) -> Iterator[Block]:
        """Yield a file's blocks. The first of each source says what is missing before it."""
        missing: Counter[str] | None = None
        begun = set()
        for block in blocks:
            if missing is None:  # only now is the file known to be whole
                missing = self._missing_before(path, warnings)
            self._newest[block.source] = block.part(0, 0)
            if missing and block.source not in begun:
                begun.add(block.source)
                yield _lost(block, missing)
            yield block

    def at_the_end(self) -> list[Block]:
        """Return empty blocks that count the rows of damaged recordings after the last good one."""
        if not (self._last and self._damaged_commits):
            return []
        return [_lost(b, self._last.estimate(self._damaged_commits)) for b in self._newest.values()]

    def _missing_before(self, path: Path, warnings: list[str]) -> Counter[str]:
        last, place, damaged = self._last, _place_of(path), self._damaged_commits
        self._last, self._damaged_commits = place, 0
        if not place:
            return Counter()
        if not last:
            if place.rows_before and not damaged:
                warnings.append(
                    "the recordings begin in mid-history, so earlier damage is left out"
                )
            return Counter(place.rows_before or place.estimate(damaged)) if damaged else Counter()
        commits = place.first_commit - last.last_commit - 1
        if commits <= 0:
            return Counter()
        missing: Counter[str] = Counter()
        if last.rows_before is not None and place.rows_before is not None:
            missing = Counter(place.rows_before) - Counter(last.rows_before) - Counter(last.rows)
        # A commit without rows is not recorded, so only the clock can confirm such a hole.
        elif damaged or min(place.times_s, default=0) - max(last.times_s, default=0) > _JITTER_S:
            missing = last.estimate(commits)
        if missing and commits > damaged:
            warnings.append("a recording is missing before it, whose rows are counted as lost")
        return missing


def _lost(like: Block, missing: Counter[str]) -> Block:
    # A source may have been given the name of the configuration's only one.
    rows = missing[like.source] or max(missing.values(), default=0)
    return replace(like.part(0, 0), lost_rows=rows, gap_s=0.0, rezero=(), restart=False)


def _place_of(path: Path) -> _Place | None:
    if not (commits := commits_of(path)):
        return None
    manifest, rows = manifest_of(path), Counter[str]()
    for kept in manifest["blocks"]:
        rows[kept["source"]] += kept["rows"] + kept["lost_rows"]
    times_s = [kept["end_unix_s"] for kept in manifest["blocks"] if kept["end_unix_s"]]
    before = Counter(manifest["rows_before"]) if "rows_before" in manifest else None
    return _Place(*commits, times_s, rows, before)
