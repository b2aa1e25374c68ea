"""Turns what is new in one log into blocks, each with the bookmark that follows it."""

from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from pathlib import Path

from daq_monitor.base.block import Block
from daq_monitor.base.clock import is_set
from daq_monitor.base.findings import Finding, finding
from daq_monitor.config.settings import Config
from daq_monitor.config.sources import FolderSettings
from daq_monitor.logs.base.log import LogOptions
from daq_monitor.logs.file import NewLines, gap_between
from daq_monitor.logs.paths import natural_key
from daq_monitor.logs.sequence import LogSequence
from daq_monitor.sources.folder.bookmarks import FileBookmark, FileBookmarks, ends_of
from daq_monitor.sources.folder.listing import Stamp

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
        bookmarks: FileBookmarks,
        warn: Callable[[str, str], None],
        root: Path,
        stamps: dict[str, Stamp],
    ) -> None:
        """`stamps` names the log's files, and `warn` takes a file's name and a sentence."""
        self._sequence = LogSequence([], config, options)
        self._sequence.file_before = bookmarks.newest
        self._sequence.earlier_starts_s = dict(bookmarks.starts_s)
        self._bookmarks, self._warn, self._root, self._stamps = bookmarks, warn, root, stamps
        self._name = next(iter(stamps))
        self._entry = bookmarks.get(self._name) or FileBookmark()
        self._is_late = self._is_new = False
        self.findings: list[Finding] = []
        """What limits trust in the log. It is complete once `blocks` has ended."""

    def blocks(self, line_end: int | None, is_complete: bool) -> Iterator[Block]:
        """Yield the rows after the bookmark, or all rows if the file no longer fits its bookmark.

        `line_end` is given for a plain text file.
        """
        paths = [self._root / name for name in self._stamps]
        size_bytes = self._stamps[self._name].size_bytes
        known_bytes = size_bytes if line_end is None else line_end
        head, tail = ends_of(paths[0], known_bytes)
        at = self._entry if self._bookmarks.is_known_as(self._name, paths[0]) else FileBookmark()
        span = None
        if line_end is not None:
            stop_byte = size_bytes if is_complete else line_end
            span = NewLines(at.resume_byte, stop_byte, at.resume_rows, at.resume_s, not is_complete)
        self._entry = at._replace(size_bytes=-1, known_bytes=known_bytes, head=head, tail=tail)
        self._is_new, row = not at.rows, None
        for block in self._sequence.read(*paths, span=span):
            if row is None:
                self._check_identity()
                row = self._sequence.skipped_rows
                if self._is_new:
                    block = replace(block, gap_s=block.gap_s + self._gap_before_s())
            first = max(at.rows - row, 0)
            row += block.rows
            if first < block.rows:
                yield self._with_bookmark(block.part(first, block.rows), row)
        if row is None:
            self._check_identity()
        self._finish(max(row or 0, at.rows), line_end, is_complete)

    def _check_identity(self) -> None:
        """Raise FileNotFoundError if another file took the name while this one was being opened."""
        if not self._entry.fits(self._root / self._name):
            raise FileNotFoundError(self._name)

    def _gap_before_s(self) -> float:
        """Return the gap before a new file."""
        before, file = self._bookmarks.newest, self._sequence.files[0]
        if not before:
            return 0.0
        # The engine puts dated logs in their places. Of others, only the names tell the order.
        is_earlier = natural_key(Path(self._name)) < natural_key(Path(before.name))
        self._is_late = is_earlier and not (file.dated or is_set(before.last_s))
        if self._is_late:
            self._warn(self._name, "it came after a later log, and is taken out of order")
            return 0.0
        gap_s, warning = gap_between(before, file)
        if warning:
            self.findings.append(finding("log", text=warning, file=self._name))
        return gap_s

    def _with_bookmark(self, block: Block, rows: int) -> Block:
        file, newest = self._sequence.files[-1], self._bookmarks.newest
        self._entry = self._entry._replace(rows=rows)
        self._bookmarks.put(self._name, self._entry)
        self._bookmarks.set_starts(self._sequence.earlier_starts_s)
        if newest and not self._is_new:
            self._bookmarks.set_newest(replace(file, name=newest.name, first_s=newest.first_s))
        elif not self._is_late:
            self._bookmarks.set_newest(replace(file, name=self._name))
        return replace(block, bookmarks=self._bookmarks.take_changes())

    def _finish(self, rows: int, line_end: int | None, is_complete: bool) -> None:
        entry, stamp = self._entry._replace(rows=rows), self._stamps[self._name]
        files, holds_rows = self._sequence.files, bool(self._sequence.held_rows)
        took_torn_line = is_complete and line_end != stamp.size_bytes
        if files and line_end is not None and not (took_torn_line or holds_rows):
            entry = entry._replace(
                resume_byte=line_end, resume_rows=files[-1].rows, resume_s=files[-1].last_s
            )
        if is_complete or (line_end == stamp.size_bytes and not holds_rows):
            entry = entry._replace(**stamp._asdict())
        self._bookmarks.put(self._name, entry)
        for name in list(self._stamps)[1:]:
            self._bookmarks.pass_over(name, self._stamps[name])
        if files or not holds_rows:
            self.findings += [replace(each, file=self._name) for each in self._sequence.findings]
