"""Turns what is new in one log into blocks, each with the bookmark that follows it."""

from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from pathlib import Path

import numpy as np

from daq_monitor.base.block import Block
from daq_monitor.config.settings import Config
from daq_monitor.config.sources import FolderSettings
from daq_monitor.logs.base.log import LogOptions
from daq_monitor.logs.file import NewLines, gap_between
from daq_monitor.logs.paths import natural_key
from daq_monitor.logs.sequence import LogSequence
from daq_monitor.sources.folder.ledger import FileBookmark, Ledger, digest, ends_of
from daq_monitor.sources.folder.listing import Stamp

FIRST_SET_CLOCK_S = 1e9
_LONGEST_LINE_BYTES = 1 << 20


def log_options(source: str, settings: FolderSettings) -> LogOptions:
    """Return the options of `replay` that a folder's keys stand for."""
    shared = {field.name for field in fields(LogOptions)} - {"unit", "rate_hz", "source"}
    return LogOptions(source=source, **{name: getattr(settings, name) for name in shared})


def last_line_end(path: Path, size_bytes: int) -> int:
    """Return the length of a text file without its unfinished last line."""
    with path.open("rb") as file:
        start = file.seek(max(size_bytes - _LONGEST_LINE_BYTES, 0))
        tail = file.read(size_bytes - start)
    return start + (tail.rfind(b"\n") + 1 or tail.rfind(b"\r") + 1)


class LogReading:
    """One pass over one log, which is one file or several side by side."""

    def __init__(
        self,
        config: Config,
        options: LogOptions,
        ledger: Ledger,
        warn: Callable[[str, str], None],
        root: Path,
        stamps: dict[str, Stamp],
    ) -> None:
        """`stamps` names the log's files, and `warn` takes a file's name and a sentence."""
        self._sequence = LogSequence([], config, options)
        self._ledger, self._warn, self._root, self._stamps = ledger, warn, root, stamps
        self._name = next(iter(stamps))
        self._entry = ledger.get(self._name) or FileBookmark()
        self._is_late = self._is_new = False

    def blocks(self, line_end: int | None, is_complete: bool) -> Iterator[Block]:
        """Yield the rows that are not counted yet. `line_end` is given for a plain text file."""
        paths, was = [self._root / name for name in self._stamps], self._entry
        size_bytes = self._stamps[self._name].size_bytes
        known_bytes = size_bytes if line_end is None else line_end
        ends = ends_of(paths[0], known_bytes)
        is_same = self._ledger.is_known_as(self._name, paths[0])
        span = None
        if line_end is not None:
            at = was if is_same else FileBookmark()
            stop_byte = size_bytes if is_complete else line_end
            span = NewLines(at.resume_byte, stop_byte, at.resume_rows, at.resume_s)
        self._entry = (was if is_same else FileBookmark())._replace(
            size_bytes=-1, known_bytes=known_bytes, head=ends[0], tail=ends[1]
        )
        blocks = self._sequence.read(*paths, span=span)
        row, counted, counted_to_s = None, self._entry.rows, self._entry.counted_to_s
        for block in blocks:
            if row is None:
                self._check_identity()
                row = self._sequence.skipped_rows
                if not (is_same and was.rows):
                    counted, counted_to_s = self._begin(block, was, line_end is not None)
                    self._entry = self._entry._replace(counted_to_s=counted_to_s)
                    self._is_new = not (counted or counted_to_s)
                    if self._is_new:
                        block = replace(block, gap_s=block.gap_s + self._gap_before_s())
            first = max(counted - row, _rows_until(block, counted_to_s))
            row += block.rows
            if first < block.rows:
                yield self._with_bookmark(block.part(first, block.rows), row)
        if row is None:
            self._check_identity()
        self._finish(max(row or 0, counted), line_end, is_complete)

    def _check_identity(self) -> None:
        """Raise FileNotFoundError if another file took the name while this one was being opened."""
        entry = self._entry
        if ends_of(self._root / self._name, entry.known_bytes) != (entry.head, entry.tail):
            raise FileNotFoundError(self._name)

    def _begin(self, block: Block, was: FileBookmark, is_text: bool) -> tuple[int, float | None]:
        """Return how many rows of a new or rewritten file are counted, or up to what time."""
        file, first_row = self._sequence.files[0], digest(block.values[:, :1].tobytes())
        self._entry = self._entry._replace(first_row=first_row)
        if not was.rows:
            return 0, None
        is_dated = file.dated and (file.first_s or 0) > FIRST_SET_CLOCK_S
        overlaps = is_dated and (file.first_s or 0) <= (was.last_s or 0)
        if not overlaps and (is_dated or first_row != was.first_row):
            self._warn(self._name, "another log has taken this name, and is counted from its start")
            return 0, None
        if is_text or first_row != was.first_row:  # a binary file's header changes as it grows
            self._warn(
                self._name, "it was rewritten. Only rows after those counted before are taken"
            )
        return (0, max(was.last_s or 0, was.counted_to_s or 0)) if overlaps else (was.rows, None)

    def _gap_before_s(self) -> float:
        """Return the gap before a new file."""
        before, file = self._ledger.newest, self._sequence.files[0]
        if not before:
            return 0.0
        if file.dated and before.dated and (file.first_s or 0) > FIRST_SET_CLOCK_S:
            self._is_late = (file.last_s or 0) < (before.first_s or 0)
        elif not file.dated:
            self._is_late = natural_key(Path(self._name)) < natural_key(Path(before.name))
        if self._is_late:
            self._warn(self._name, "it came after a later log, and is counted out of order")
            return 0.0
        gap_s, warning = gap_between(before, file)
        if warning:
            self._warn(self._name, warning)
        return gap_s

    def _with_bookmark(self, block: Block, rows: int) -> Block:
        file, newest = self._sequence.files[-1], self._ledger.newest
        self._entry = self._entry._replace(rows=rows, last_s=file.last_s)
        self._ledger.put(self._name, self._entry)
        is_behind = (
            newest and file.dated and FIRST_SET_CLOCK_S < (file.last_s or 0) < (newest.first_s or 0)
        )
        if not (self._is_late or is_behind):
            name = newest.name if newest and not self._is_new else self._name
            self._ledger.set_newest(replace(file, name=name))
        return replace(block, bookmarks=self._ledger.take_changes())

    def _finish(self, rows: int, line_end: int | None, is_complete: bool) -> None:
        entry, stamp = self._entry._replace(rows=rows), self._stamps[self._name]
        files = self._sequence.files
        if files:
            entry = entry._replace(last_s=files[-1].last_s)
        took_torn_line = is_complete and line_end != stamp.size_bytes
        if files and line_end is not None and not took_torn_line:
            entry = entry._replace(
                resume_byte=line_end, resume_rows=files[-1].rows, resume_s=entry.last_s
            )
        if is_complete or line_end == stamp.size_bytes:
            entry = entry._replace(**stamp._asdict())
        self._ledger.put(self._name, entry)
        for name in list(self._stamps)[1:]:
            self._ledger.pass_over(name, self._stamps[name])
        for each in self._sequence.findings:
            self._warn(self._name, each.sentence)


def _rows_until(block: Block, unix_s: float | None) -> int:
    """Return how many of a block's rows lie at or before a time."""
    if unix_s is None or block.end_unix_s is None:
        return 0
    steps_s = (
        np.full(block.rows, 1 / (block.rate_hz or 1)) if block.steps_s is None else block.steps_s
    )
    times_s = block.end_unix_s - steps_s.sum() + steps_s.cumsum()
    return int(np.count_nonzero(times_s - steps_s / 2 <= unix_s))
