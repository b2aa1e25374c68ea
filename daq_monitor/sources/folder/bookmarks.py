"""What has been read of each file, and how a file is known again under another name."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from hashlib import blake2b
from pathlib import Path
from typing import NamedTuple
from zlib import crc32

from daq_monitor.base.findings import Finding
from daq_monitor.logs.file import LogFile
from daq_monitor.sources.folder.listing import Stamp

_HEAD_BYTES, _TAIL_BYTES = 4096, 1024
_BODY_PIECES, _PIECE_BYTES = 32, 32_768  # all of a small file, and samples of a large one
_KEPT_GONE = 2000
_MOST_SAID = 20
_NEWEST, _STARTS = "/newest", "/starts"  # no file has such a name
_OLD_KEY, _OLD_FIELDS = "/forgotten", 12  # of earlier releases


class FileBookmark(NamedTuple):
    """How far one file is counted. The order of the fields is part of the store's format."""

    size_bytes: int = -1
    changed_ns: int = 0
    """With the size, this is the file's stamp once all of it is counted."""
    rows: int = 0
    """This many rows are counted."""
    known_bytes: int = 0
    """This many bytes have been seen. `head` and `tail` are the digests that `ends_of` gives."""
    head: str = ""
    tail: str = ""
    resume_byte: int = 0
    """Reading a text file goes on from here, after `resume_rows` rows that end at `resume_s`."""
    resume_rows: int = 0
    resume_s: float | None = None
    said: Sequence[str] = ()
    """These are digests of the findings that have been given of it."""

    @property
    def stamp(self) -> Stamp:
        return Stamp(self.size_bytes, self.changed_ns)

    def fits(self, path: Path) -> bool:
        """Return whether a file begins with those bytes. Release 1.1 kept nothing of their body."""
        head, tail = ends_of(path, self.known_bytes)
        return head == self.head and tail.startswith(self.tail)


def digest(data: bytes) -> str:
    return blake2b(data, digest_size=6).hexdigest()


def ends_of(path: Path, known_bytes: int) -> tuple[str, str]:
    """Return digests of a file's first `known_bytes`: of their head, and of their tail and body."""
    with path.open("rb", buffering=0) as file:

        def piece(start: int, size_bytes: int) -> bytes:
            return file.read(min(size_bytes, known_bytes - file.seek(start)))

        head = piece(0, _HEAD_BYTES)
        tail, body = piece(max(known_bytes - _TAIL_BYTES, 0), _TAIL_BYTES), 0
        stride_bytes = max(known_bytes // _BODY_PIECES + 1, _PIECE_BYTES)
        for start in range(0, known_bytes, stride_bytes):
            body = crc32(piece(start, _PIECE_BYTES), body)
        return digest(head), f"{digest(tail)}{body:08x}"


class FileBookmarks:
    """The bookmarks of one folder. Their changes travel with the next block, and so are stored."""

    def __init__(self, bookmarks: Mapping[str, str]) -> None:
        self._texts = {name: text for name, text in bookmarks.items() if text}
        self._changes: dict[str, str | None] = {}
        newest = json.loads(self._texts.pop(_NEWEST, "null"))
        self.newest = LogFile(**newest) if newest else None
        """The log that the next one follows."""
        self.starts_s: dict[str, float] = json.loads(self._texts.pop(_STARTS, "{}"))
        """When the logs began that began in a repeated hour."""
        if self._texts.pop(_OLD_KEY, None):
            self._changes[_OLD_KEY] = None
        self._gone: dict[str, FileBookmark] = {}

    def names(self) -> set[str]:
        return set(self._texts)

    def get(self, name: str) -> FileBookmark | None:
        if name not in self._texts:
            return None
        kept = json.loads(self._texts[name])
        return FileBookmark(*(kept[:6] + kept[8:11] if len(kept) == _OLD_FIELDS else kept))

    def put(self, name: str, entry: FileBookmark) -> None:
        self._texts[name] = self._changes[name] = json.dumps(entry, separators=(",", ":"))
        self._gone.pop(name, None)

    def pass_over(self, name: str, stamp: Stamp) -> None:
        """Note that a file needs no reading until it changes."""
        self.put(name, (self.get(name) or FileBookmark())._replace(**stamp._asdict()))

    def set_newest(self, file: LogFile) -> None:
        self.newest, self._changes[_NEWEST] = file, json.dumps(asdict(file))

    def set_starts(self, starts_s: dict[str, float]) -> None:
        if starts_s != self.starts_s:
            self.starts_s, self._changes[_STARTS] = dict(starts_s), json.dumps(starts_s)

    def not_yet_said(self, name: str, findings: Iterable[Finding]) -> list[Finding]:
        """Return the findings that are new for a file. Other numbers do not make one new."""
        entry, new = self.get(name) or FileBookmark(), []
        for each in findings:
            key = digest(
                re.sub(r"[\d.]+|; the first.*", "", each.sentence).encode(errors="replace")
            )
            if key not in entry.said:
                entry = entry._replace(said=[*entry.said, key][-_MOST_SAID:])
                self.put(name, entry)
                new.append(each)
        return new

    def take_changes(self) -> dict[str, str | None]:
        changes, self._changes = self._changes, {}
        return changes

    @property
    def has_changes(self) -> bool:
        return bool(self._changes)

    def note_gone(self, name: str) -> None:
        """Note that a file is no longer under its name. It may turn up under another."""
        if entry := self.get(name):
            self._gone[name] = entry

    def note_present(self, name: str) -> None:
        self._gone.pop(name, None)

    def keep_former(self, name: str, entry: FileBookmark) -> None:
        """Keep the entry of a file whose name another has taken."""
        self.put(key := f"{name}//{entry.head}{entry.tail}", entry)
        self.note_gone(key)

    def is_known_as(self, name: str, path: Path) -> bool:
        """Return whether a file still begins with what was counted under its name."""
        entry = self.get(name)
        if is_same := bool(entry and entry.fits(path)):
            self._gone.pop(name, None)
        return is_same

    def follow_rename(self, name: str, path: Path) -> bool:
        """Give a file the entry that it had under an earlier name. Return whether it had one."""
        with path.open("rb") as file:
            start = file.read(_HEAD_BYTES)
        lengths = {min(entry.known_bytes, _HEAD_BYTES) for entry in self._gone.values()}
        heads = {digest(start[:length]) for length in lengths}
        for key, entry in self._gone.items():
            if entry.rows and entry.head in heads and self.is_known_as(key, path):
                former = key.partition("//")[0]
                self._remove({key, former} if self.get(former) == entry else {key})
                self.put(name, entry)
                return True
        return False

    def forget_the_oldest(self) -> None:
        """Keep only the files that are there, and the newest of those that are gone."""
        if len(self._gone) > _KEPT_GONE:
            oldest = sorted(self._gone, key=lambda key: self._gone[key].changed_ns)[:-_KEPT_GONE]
            self._remove(oldest)

    def _remove(self, keys: Iterable[str]) -> None:
        for key in keys:
            self._gone.pop(key, None)
            self._changes[key] = None
            del self._texts[key]
