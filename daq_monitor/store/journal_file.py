"""The file to which each commit is appended, so that its samples are written only once.

A commit is a length and a checksummed record, padded to whole pages: no write then touches a page
that an earlier commit relies on. Each names the checkpoint that it follows, and the file starts
again after a new checkpoint. The first commit that is not whole ends it.
"""

import os
import struct
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Self

from daq_monitor.base import codec
from daq_monitor.base.codec import DamagedData
from daq_monitor.base.system import share_owner, sync_folder
from daq_monitor.monitor.results.events import Event
from daq_monitor.store.outbox import Waiting
from daq_monitor.store.records import Contents, Head

PAGE_BYTES = 4096
_LENGTH = struct.Struct("<Q")


@dataclass(frozen=True)
class Commit:
    """All that one commit adds to a store."""

    follows: int
    """The checksum of the checkpoint that it follows."""
    head: Head
    entry: bytes
    """The blocks that were fed, from `journal.encode_entry`."""
    events: Sequence[Event]
    messages: Sequence[Waiting]
    """Those that join the outbox."""
    delivered: Sequence[int]
    """The ids of those that leave it."""

    def encode(self) -> bytes:
        parts = {
            "head": vars(self.head),
            "events": [vars(event) for event in self.events],
            "messages": [asdict(message) for message in self.messages],
        }
        return codec.encode(vars(self) | parts)

    @classmethod
    def decode(cls, data: bytes) -> Self:
        kept = codec.decode(data)
        kept["head"] = Head(**kept["head"])
        kept["events"] = [Event(**event) for event in kept["events"]]
        kept["messages"] = [Waiting(**message) for message in kept["messages"]]
        return cls(**kept)


class JournalWriter:
    """Starts the file afresh after a checkpoint that is on disk, and appends to it."""

    def __init__(self, path: Path, checkpoint: bytes) -> None:
        self.follows = codec.checksum(checkpoint)
        self.size_bytes = 0
        self._path = path
        with path.open("wb") as file:
            share_owner(path)
            os.fsync(file.fileno())
            self._inode = os.fstat(file.fileno()).st_ino
        sync_folder(path.parent)

    def append(self, commit: Commit) -> None:
        """Add a commit, which is on disk when this returns."""
        record = commit.encode()
        data = padded(_LENGTH.pack(len(record)) + record)
        with self._path.open("r+b") as file:
            found = os.fstat(file.fileno())
            if (found.st_ino, found.st_size) != (self._inode, self.size_bytes):
                raise OSError(f"{self._path.name} was changed while in use")
            file.seek(self.size_bytes)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        self.size_bytes += len(data)


def padded(data: bytes) -> bytes:
    """Return the data with zeros up to a whole number of pages."""
    return data + bytes(-len(data) % PAGE_BYTES)


def read_commits(path: Path) -> Iterator[Commit]:
    """Yield the file's whole commits, oldest first. A missing file has none."""
    with suppress(FileNotFoundError, NotADirectoryError, DamagedData), path.open("rb") as file:
        left_bytes = os.fstat(file.fileno()).st_size
        # The writer may not have synced the newest yet, and what is read here may be shown.
        with suppress(OSError):
            os.fsync(file.fileno())
        while len(prefix := file.read(_LENGTH.size)) == _LENGTH.size:
            (length,) = _LENGTH.unpack(prefix)
            if _LENGTH.size + length > left_bytes:
                return
            yield Commit.decode(file.read(length))
            padding = -(_LENGTH.size + length) % PAGE_BYTES
            file.seek(padding, os.SEEK_CUR)
            left_bytes -= _LENGTH.size + length + padding


def extended(contents: Contents, commits: Iterable[Commit]) -> Contents:
    """Return the contents with those of the commits that carry on from them."""
    follows, head = codec.checksum(contents.checkpoint), contents.head
    journal, events = dict(contents.journal), list(contents.events)
    outbox = {message.id: message for message in contents.outbox}
    for commit in commits:
        if commit.follows == follows and commit.head.commit == head.commit + 1:
            head = commit.head
            journal[head.commit] = commit.entry
            events += commit.events
            outbox |= {message.id: message for message in commit.messages}
            for number in commit.delivered:
                outbox.pop(number, None)
    return replace(contents, head=head, journal=journal, events=events, outbox=[*outbox.values()])
