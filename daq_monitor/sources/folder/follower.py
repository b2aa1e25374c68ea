"""Decides which of a folder's files to read, and in what order."""

import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from daq_monitor.base.block import Block
from daq_monitor.base.errors import DaqMonitorError
from daq_monitor.base.findings import Finding, finding
from daq_monitor.config.settings import Config
from daq_monitor.config.sources import FolderSettings
from daq_monitor.logs.base.log import NoRows
from daq_monitor.logs.formats.detect import is_plain_text
from daq_monitor.logs.paths import natural_key
from daq_monitor.logs.sequence import NO_ROWS
from daq_monitor.logs.side_by_side import (
    SIDE_BY_SIDE,
    Part,
    bundles,
    part_of,
    start_unix_s,
    wanted_channels,
)
from daq_monitor.sources.faults import SourceFault, action_for, describe
from daq_monitor.sources.folder.bookmarks import FileBookmarks
from daq_monitor.sources.folder.filling import Filling
from daq_monitor.sources.folder.listing import Listing, Stamp
from daq_monitor.sources.folder.reading import LogReading, last_line_end, log_options

_BUSY_FILES = 16  # the newest that were read, which are looked at in every poll
_MOST_DATED = 2000  # more waiting files than this are taken in the order of their names
_FEWEST_LINES_BYTES = 4096  # a file's layout and rate are guessed badly from less
_LONGEST_HOLD_S = 600.0  # for which a file that keeps changing holds up those after it


class Follower:
    """Gives what is new in each file of a folder. The engine skips rows that come twice.

    A log is complete once it has not changed for `settle_s`. The next one waits for that, so that
    a slow copy keeps its place. Of a plain text file, whole lines are taken as they come.
    """

    def __init__(
        self,
        config: Config,
        source: str,
        settings: FolderSettings,
        bookmarks: Mapping[str, str],
        warn: Callable[[str, str], None],
    ) -> None:
        self._config, self._source, self._settings, self._warn = config, source, settings, warn
        self._root, self._options = settings.path, log_options(source, settings)
        self._bookmarks, self._listing = (
            FileBookmarks(bookmarks),
            Listing(settings.path, settings.pattern),
        )
        self._wanted = wanted_channels(config, self._options)
        self._unchecked = self._bookmarks.names()
        self.waiting: dict[str, float] = {}
        """The files with something to read, and when each was last seen to change."""
        self._reused: set[str] = set()
        self._retried = {name for name, text in bookmarks.items() if not text}
        """The files that were set aside. They lead, so that no growing log seems to have ended."""
        self._starts: dict[str, float | None] = {}
        self._read_at: dict[str, Stamp] = {}
        self._busy = deque(
            [self._bookmarks.newest.name] if self._bookmarks.newest else [], _BUSY_FILES
        )
        self._rows_per_byte = 0.0
        self._filling = Filling(settings.settle_s)
        self._holding_since_s: dict[str, float] = {}

    @property
    def files(self) -> int:
        return len(self._listing.files)

    def poll(self) -> Iterator[Block]:
        """Yield all that can be read now. Raises SourceFault if the folder cannot be reached."""
        try:
            self._notice_changes()
            logs = self._logs()
            for number, names in enumerate(logs, 1):
                yield from self._read(names, has_successor=number < len(logs))
                if names[0] in self.waiting and number < len(logs) and self._holds_up(names[0]):
                    break
        except OSError as error:
            if self._root.is_dir() and isinstance(error, FileNotFoundError):
                return  # a file has just been renamed or deleted, which the next poll will see
            raise SourceFault(
                f"cannot read {error.filename or self._root}: {error.strerror}. "
                "Check `path`, and that the share is mounted"
            ) from error
        self._bookmarks.forget_the_oldest()
        if self._bookmarks.has_changes:
            yield self._empty()

    def _holds_up(self, name: str) -> bool:
        """Return whether the logs after an unfinished one should still wait for it."""
        now_s = time.monotonic()
        since_s = self._holding_since_s.setdefault(name, now_s)
        return now_s - since_s < max(_LONGEST_HOLD_S, 2 * self._settings.settle_s)

    def _notice_changes(self) -> None:
        files, bookmarks = self._listing.files, self._bookmarks
        self._unchecked |= self._listing.poll({*self._busy, *list(self.waiting)[:_MOST_DATED]})
        if not files and bookmarks.newest and not any(self._root.iterdir()):
            raise SourceFault(f"{self._root} held logs, and is empty. Check that it is mounted")
        unrecognised = []
        for name in self._unchecked:
            entry = bookmarks.get(name)
            if name not in files:
                bookmarks.note_gone(name)
                self._done(name)
            elif not entry or entry.stamp != files[name]:
                self.waiting[name] = time.monotonic()
                self._starts.pop(name, None)
                self._filling.is_unfinished(self._root / name)  # which starts its wait
                with suppress(OSError):  # It is met again when the file is read.
                    if not (
                        entry and entry.rows and bookmarks.is_known_as(name, self._root / name)
                    ):
                        unrecognised.append(name)
                        if entry and entry.rows and name not in self._reused:
                            self._reused.add(name)
                            bookmarks.keep_former(name, entry)
            else:
                bookmarks.note_present(name)
        for name in unrecognised:
            with suppress(OSError):
                if bookmarks.follow_rename(name, self._root / name):
                    self._reused.discard(name)
        self._unchecked = set()

    def _logs(self) -> list[list[str]]:
        """Return the waiting logs in order: by their dates if all have one, and else by name."""
        names = sorted(self.waiting, key=self._place_by_name)
        if 1 < len(names) <= _MOST_DATED:
            for name in names:
                if name not in self._starts:
                    self._starts[name] = self._start_s(name)
            dated = [name for name in names if self._starts[name] is not None]
            in_order = iter(sorted(dated, key=self._place_by_date))
            names = [name if self._starts[name] is None else next(in_order) for name in names]
        paths = {self._root / name: name for name in names}
        if not names or not self._part(names[0]):
            return [[name] for name in names]
        if not all(map(self._can_be_grouped, names[:_BUSY_FILES])):
            return []
        parts = {path: self._part(n) for path, n in paths.items() if self._can_be_grouped(n)}
        newest = self._bookmarks.newest
        for path, part in list(parts.items()):
            if part and not part.channels and newest:
                if SIDE_BY_SIDE in newest.format:  # It holds a channel that nobody wants.
                    self._pass_over([paths[path]])
                    del parts[path]
                else:
                    parts[path] = None
        groups = bundles(parts)
        held = [part.channels for path in groups[-1] if (part := parts[path])] if groups else []
        if held and frozenset().union(*held) not in self._wanted:
            self._warn("", "the newest log lacks some of `channels`, so it waits for more files")
            groups.pop()
        return [[paths[path] for path in group] for group in groups]

    def _start_s(self, name: str) -> float | None:
        with suppress(Exception):  # It is met again when the file is read.
            return start_unix_s(self._root / name, self._options, self._config.zone)
        return None

    def _part(self, name: str) -> Part | None:
        with suppress(Exception):  # It is met again when the file is read.
            return part_of(self._root / name, self._wanted, self._options)
        return None

    def _can_be_grouped(self, name: str) -> bool:
        """Return whether a file is complete, or is a growing log that needs no other file."""
        path = self._root / name
        if self._is_settled(name):
            return not self._filling.is_unfinished(path)
        with suppress(OSError):
            has_lines = self._listing.files[name].size_bytes >= _FEWEST_LINES_BYTES
            return has_lines and is_plain_text(path) and not self._part(name)
        return False

    def _place_by_date(self, name: str) -> tuple[bool, float, int]:
        """Return a key to sort by. In a repeated hour, only the time of change shows the order."""
        changed_ns = self._listing.files[name].changed_ns
        return name not in self._retried, self._starts[name] or 0.0, changed_ns

    def _place_by_name(self, name: str) -> tuple[int, list[list[str | int]]]:
        """Return a key to sort by. A file that is begun leads, and a reused name comes last."""
        entry = self._bookmarks.get(name)
        rank = 2 if name in self._reused else 0 if entry and entry.rows else 1
        return -1 if name in self._retried else rank, natural_key(Path(name))

    def _read(self, names: list[str], has_successor: bool) -> Iterator[Block]:
        name, stamps = names[0], {name: self._listing.files[name] for name in names}
        if not (has_successor or self._listing.is_current(name)):
            return  # after a rotation, this name would be a later log than the one that was seen
        if any(self._listing.stamp_now(each) != stamps[each] for each in names):
            self._busy.append(name)
            if has_successor or names[1:] or self._is_settled(name):
                return
        is_settled, stamp = all(map(self._is_settled, names)), stamps[name]
        if any(self._filling.is_unfinished(self._root / each) for each in names):
            self._starts.pop(name, None)
            return
        try:
            is_text = not names[1:] and is_plain_text(self._root / name)
            line_end = last_line_end(self._root / name, stamp.size_bytes) if is_text else None
            is_complete = is_settled and (has_successor or not is_text)
            is_ready = is_settled or (line_end or 0) >= _FEWEST_LINES_BYTES
            if not is_complete and not (is_text and is_ready and self._read_at.get(name) != stamp):
                return
            self._read_at[name] = stamp
            self._busy.append(name)
            reading = LogReading(
                self._config, self._options, self._bookmarks, self._warn, self._root, stamps
            )
            yield from reading.blocks(line_end, is_complete)
        except Exception as error:
            if isinstance(error, FileNotFoundError) or action_for(error, "input") != "skip":
                raise
            self._root.stat()
            if self._listing.stamp_now(name) == stamp:
                yield from self._skip(names, error, is_settled, has_successor)
            return
        self._reused.discard(name)
        entry = self._bookmarks.get(name)
        self._rows_per_byte = entry.rows / max(stamp.size_bytes, 1) if entry else 0.0
        if is_settled and entry and entry.stamp == stamp:
            for each in names:
                self._done(each)
        for found in reading.findings:
            self._warn(name, found.sentence)
        if new := self._bookmarks.not_yet_said(name, reading.findings):
            yield self._empty(findings=new)

    def _skip(
        self, names: list[str], error: Exception, is_settled: bool, has_successor: bool
    ) -> Iterator[Block]:
        """Say why a log cannot be read. Once a later one waits, give it up as lost."""
        name = names[0]
        if not is_settled:
            self._read_at.pop(name, None)
            return
        found = [finding("log", text=NO_ROWS, file=name)] if has_successor else []
        if not isinstance(error, NoRows):
            reason = str(error) if isinstance(error, DaqMonitorError) else describe(error)
            reason = getattr(error, "strerror", None) or reason
            reason = reason.removeprefix(f"{self._root / name}: ")
            self._warn("", f"{name} is not counted: {reason}")
            found = [finding("set-aside", text=f"it is not counted: {reason}", file=name)]
        new, lost_rows = self._bookmarks.not_yet_said(name, found), 0
        if has_successor:
            entry, newest = self._bookmarks.get(name), self._bookmarks.newest
            rows = round(self._listing.files[name].size_bytes * self._rows_per_byte)
            # Where the logs have a date, the hole shows as a gap before the next one.
            is_hidden = newest and not newest.dated and newest.last_s is None
            is_hidden = is_hidden and name not in self._retried  # or it is lost at each start
            self._pass_over(names)
            if is_hidden and not isinstance(error, NoRows):
                lost_rows = max(rows - (entry.rows if entry else 0), 0)
        if new or has_successor:
            yield self._empty(lost_rows, new)

    def _is_settled(self, name: str) -> bool:
        return time.monotonic() - self.waiting[name] >= self._settings.settle_s

    def _pass_over(self, names: list[str]) -> None:
        for name in names:
            self._bookmarks.pass_over(name, self._listing.files[name])
            self._done(name)

    def _done(self, name: str) -> None:
        for each in (self.waiting, self._starts, self._read_at, self._holding_since_s):
            each.pop(name, None)
        self._filling.forget(self._root / name)
        self._retried.discard(name)
        self._reused.discard(name)

    def _empty(self, lost_rows: int = 0, findings: Sequence[Finding] = ()) -> Block:
        """Return a block that carries only new bookmarks, lost rows and findings."""
        channels, newest = self._settings.channels, self._bookmarks.newest
        rate_hz = 1 / newest.step_s if newest and newest.step_s else None
        block = Block(self._source, channels, np.empty((len(channels), 0)), rate_hz=rate_hz)
        changes = self._bookmarks.take_changes()
        return replace(block, lost_rows=lost_rows, findings=tuple(findings), bookmarks=changes)
