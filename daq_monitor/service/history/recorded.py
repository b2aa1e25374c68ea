"""Finds the rows of each period in the recordings, and counts them again."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from daq_monitor.base.block import Block
from daq_monitor.base.block_format import outline
from daq_monitor.logs.formats.recording import (
    DamagedRecording,
    commits_of,
    manifest_of,
    read_recording,
)
from daq_monitor.monitor.engine import Engine
from daq_monitor.monitor.history.count import Count
from daq_monitor.monitor.results.periods import Period
from daq_monitor.store.folder import Folder, recordings_in
from daq_monitor.store.journal import decode_entry
from daq_monitor.store.recovery import Found

_ROUNDING_S = 2e-6


class _Piece(NamedTuple):
    """A recording, or the part of the journal that is not yet recorded."""

    outlines: list[dict[str, Any]]
    read: Callable[[], Sequence[Block]]


class Span(NamedTuple):
    """The rows of a period, counted through all the recorded rows of its source."""

    start: int
    stop: int
    rosette: str
    period: Period


class Recorded:
    """All the raw rows that a state folder still has."""

    def __init__(self, folder: Folder, found: Found, names: Mapping[str, str]) -> None:
        """`names` gives the present name of each source that has ever had another."""
        self._names = names
        self.damaged: list[str] = []
        """The names of the recordings that cannot be read."""
        self._pieces, last_commit = [], 0
        for path in recordings_in(folder.recordings):
            last_commit = (commits_of(path) or (0, 0))[1]
            try:
                outlines = manifest_of(path)["blocks"]
                for _ in read_recording(path):  # so that none fails half-way through the count
                    pass
            except DamagedRecording:
                self.damaged.append(path.name)
            else:
                self._pieces.append(_Piece(outlines, partial(lambda p: [*read_recording(p)], path)))
        entries = [
            entry for commit, entry in found.contents.journal.items() if commit > last_commit
        ]
        blocks = [block for entry in entries for block in decode_entry(entry)]
        self._pieces.append(_Piece([outline(b) | {"rows": b.rows} for b in blocks], lambda: blocks))

    def spans(self, engine: Engine, rosette: str, periods: Sequence[Period]) -> list[Span]:
        """Return the periods whose every row is recorded, with the channels that `engine` needs.

        Rows go by their numbers. Earlier releases gave them none, so a period's first and last row
        are then found by their times, and the rows between must add up.
        """
        source = engine.config.source_of(rosette)
        needed = engine.config.needed_channels()[source]
        rate_hz = engine.config.sources[source].rate_hz
        kept = [
            o
            for p in self._pieces
            for o in p.outlines
            if self._source_of(o) == source and {*needed} <= {*o["channels"]} and o["rows"]
        ]
        if not kept:
            return []
        rows, end_s, rates_hz = np.array(
            [(o["rows"], o["end_unix_s"] or np.nan, o["rate_hz"] or rate_hz) for o in kept]
        ).T
        stops, runs = rows.cumsum(), _runs(kept)
        unnumbered_rows = sum(o["rows"] for o in kept if o.get("first_row") is None)

        def rows_at(unix_s: float | None) -> list[int]:
            back = (end_s - (unix_s or np.nan)) * rates_hz
            whole = np.rint(back)
            hits = (abs(back - whole) <= _ROUNDING_S * rates_hz) & (whole >= 0) & (whole < rows)
            return [int(row) for row in (stops - 1 - whole)[hits]]

        spans: list[Span] = []
        for period in periods:
            # Release 1.0 kept no time of the first row.
            firsts = rows_at(period.start_unix_s) + [0] * (period.first_row == 0)
            starts = {last + 1 - period.rows for last in rows_at(period.end_unix_s)} & {*firsts}
            if period.source_row is not None:
                starts = _numbered(runs, period.source_row, period.rows)
            elif unnumbered_rows == sum(p.rows for p in periods if p.source_row is None):
                starts = starts or {period.first_row}
            if starts := {start for start in starts if not spans or start >= spans[-1].stop}:
                spans.append(Span(min(starts), min(starts) + period.rows, rosette, period))
        return spans

    def count(
        self,
        engine: Engine,
        spans: Sequence[Span],
        on_start: Callable[[Span], None],
        on_progress: Callable[[float], None],
    ) -> Iterator[tuple[Span, Count]]:
        """Feed the engine every row, and yield each span with its count."""
        needed, fed_rows = engine.config.needed_channels(), Counter[str]()
        starts: dict[tuple[str, int], list[Span]] = {}
        stops: dict[tuple[str, int], list[Span]] = {}
        for span in spans:
            source = engine.config.source_of(span.rosette)
            starts.setdefault((source, span.start), []).append(span)
            stops.setdefault((source, span.stop), []).append(span)
        edges = {s: np.unique([row for at, row in (*starts, *stops) if at == s]) for s in needed}
        for index, piece in enumerate(self._pieces if spans else ()):
            for block in piece.read():
                block = replace(block, source=self._source_of(outline(block)))
                if block.source not in needed or not {*needed[block.source]} <= {*block.channels}:
                    continue
                first, rows = fed_rows[block.source], edges[block.source]
                within = rows[slice(*rows.searchsorted([first + 1, first + block.rows]))] - first
                for part in _cut(block, within.tolist()):
                    if part.rows and (begun := starts.get((part.source, fed_rows[part.source]))):
                        engine.settle()
                        for span in begun:
                            on_start(span)
                    engine.feed(part)
                    fed_rows[part.source] += part.rows
                    if part.rows and (ended := stops.get((part.source, fed_rows[part.source]))):
                        engine.settle()
                        yield from ((s, engine.rosettes[s.rosette].take_count()) for s in ended)
            engine.take_events()
            on_progress((index + 1) / len(self._pieces))

    def _source_of(self, kept: dict[str, Any]) -> str:
        return self._names.get(kept["source"], str(kept["source"]))


def _runs(outlines: Sequence[dict[str, Any]]) -> list[list[int]]:
    """Return each run of rows whose numbers follow on: its first number, its end, and its place.

    After a loss in the store, numbers are given again, and the later rows are the ones that count.
    """
    runs: list[list[int]] = []
    place = 0
    for kept in outlines:
        if (first := kept.get("first_row")) is not None:
            if not (runs and runs[-1][1] == first and runs[-1][2] + first - runs[-1][0] == place):
                runs = [[start, min(stop, first), at] for start, stop, at in runs if start < first]
                runs.append([first, first, place])
            runs[-1][1] += kept["rows"]
        place += kept["rows"]
    return runs


def _numbered(runs: Sequence[list[int]], first: int, rows: int) -> set[int]:
    """Return the place of the rows that have these numbers, if all of them are recorded."""
    return {at + first - start for start, stop, at in runs if start <= first <= stop - rows}


def _cut(block: Block, rows: list[int]) -> list[Block]:
    return [block.part(a, b) for a, b in zip([0, *rows], [*rows, block.rows], strict=True)]
