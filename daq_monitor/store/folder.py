"""The state folder: what lies where, and who may write to it."""

import os
import shutil
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

from daq_monitor.base.atomic import make_folder, replacing
from daq_monitor.base.codec import DamagedData
from daq_monitor.base.errors import DaqMonitorError, InputError
from daq_monitor.base.system import (
    is_on_read_only_disk,
    locks_folder,
    open_lock,
    share_owner,
    sync_folder,
    try_lock,
)
from daq_monitor.config.load import state_folder
from daq_monitor.config.settings import Config
from daq_monitor.store import database
from daq_monitor.store.journal_file import padded
from daq_monitor.store.records import Contents, Head

_LOCK_PATIENCE_S = 1.0  # `in_use` holds the lock for an instant


def time_stamp(unix_s: float | None = None) -> str:
    """Return that instant, or the present one, in the form used in file names."""
    return f"{datetime.fromtimestamp(unix_s or time.time(), UTC):%Y%m%dT%H%M%SZ}"


def recordings_in(folder: Path, below: str = "") -> list[Path]:
    """Return the recordings, oldest first. Only our own names match, so no other is deleted."""
    commit = "[0-9]" * 12
    return sorted(folder.glob(f"{below}{commit}-{commit}_*Z.parquet"), key=lambda path: path.name)


class Folder:
    def __init__(self, config: Config | None, copy: Path | None = None) -> None:
        """Find the state folder of `config`, or else `copy`: a folder, or a store on its own."""
        if copy and not copy.exists():
            raise InputError(
                f"--store: there is no {copy}. Name a backup, or a folder in `archive`"
            )
        self.path = (copy or (state_folder(config) if config else Path())).absolute()
        # Nothing lies beneath a file, so a backup has no journal, mark or last good copy.
        self.store = self.path if self.path.is_file() else self.path / "store.sqlite"
        self.last_good = self.path / "last-good.sqlite"
        self.journal = self.path / "journal"
        self.mark = self.path / "last-commit"
        self.requests = self.path / "requests"
        self._archives = self.path / "archive"
        chosen = config.recording.folder if config and config.recording else None
        self.recordings = chosen or self.path / "recordings"
        self._descriptor: int | None = None

    def has_history(self) -> bool:
        """Return whether any trace of a store is here, however damaged."""
        traces = (*self._store_files(), self.last_good, self.mark, self._archives)
        return any(path.exists() for path in traces) or bool(recordings_in(self.recordings))

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Lock the folder itself, so that there is no lock file to delete or leave behind."""
        try:
            self._lock()
            self._refuse_a_mere_reader()
            yield
        finally:
            self._unlock()

    def in_use(self) -> bool:
        try:
            descriptor = open_lock(self.path)
        except FileNotFoundError:
            return False
        try:
            return not try_lock(descriptor, shared=True)
        finally:
            os.close(descriptor)

    def write_mark(self, head: Head) -> None:
        """Record a commit apart from the journal, which looks merely shorter if it loses its end.

        The mark follows its commit, so it may lag the store but cannot lead it. It holds the head
        twice, since a power cut may tear the half that `advance_mark` overwrites.
        """
        with suppress(OSError), replacing(self.mark) as draft:
            draft.write_bytes(2 * padded(head.encode()))

    def advance_mark(self, head: Head) -> None:
        """Overwrite the first half of the mark. That costs no sync, and so hardly any wear."""
        record = padded(head.encode())
        with suppress(OSError), self.mark.open("r+b") as file:
            if os.fstat(file.fileno()).st_size == 2 * len(record):
                file.write(record)
                return
        self.write_mark(head)

    def read_mark(self) -> Head | None:
        with suppress(OSError):
            data = self.mark.read_bytes()
            half = len(data) // 2
            for record in (data[:half], data[half:], data):  # format 1 holds the head once
                with suppress(DamagedData):
                    return Head.decode(record.rstrip(b"\0"))
        return None

    def renew_last_good(self, contents: Contents) -> None:
        try:
            database.update(self.last_good, contents)
        except (sqlite3.Error, DamagedData, UnicodeDecodeError):
            database.write_copy(self.last_good, contents)

    def new_archive(self, reason: str) -> Path:
        name = f"{time_stamp()}-{reason}"
        names = (name if attempt == 1 else f"{name}-{attempt}" for attempt in count(1))
        paths = (self._archives / name for name in names)
        return make_folder(next(path for path in paths if not path.exists()))

    def rebuild(self, contents: Contents) -> None:
        """Put a new store in place of a damaged or missing one, whose remains are archived.

        The last good copy comes first, so a kill at any point leaves something to start from.
        """
        assert self._descriptor is not None
        if not locks_folder(self._descriptor, make_folder(self.path)):
            self._unlock()  # the folder itself was deleted or moved, and its lock with it
            self._lock()
        if self.has_history():
            database.write_copy(self.last_good, contents)
            if remains := [path for path in self._store_files() if path.exists()]:
                _move(remains, self.new_archive("damaged"))
        database.write_copy(self.store, contents)
        self.write_mark(contents.head)

    def keep_remains(self, archive: Path) -> None:
        """Archive the damaged files. The mark stays too, so that the folder never looks unused."""
        if self.mark.exists():
            shutil.copy(self.mark, archive)
        else:
            self.mark.touch()
            share_owner(self.mark)
        _move([p for p in (*self._store_files(), self.last_good) if p.exists()], archive)

    def _lock(self) -> None:
        try:
            self._descriptor = open_lock(make_folder(self.path))
        except OSError as error:
            raise DaqMonitorError(
                f"cannot use {self.path} as the state folder: {error.strerror}. "
                "Set state_dir to a folder that this user may write to"
            ) from error
        deadline = time.monotonic() + _LOCK_PATIENCE_S
        while not try_lock(self._descriptor):
            if time.monotonic() > deadline:
                raise DaqMonitorError(
                    f"{self.path} is in use: a daq-monitor daemon is already running there. "
                    "Stop it first, or give this configuration a state_dir of its own"
                )
            time.sleep(0.05)

    def _refuse_a_mere_reader(self) -> None:
        """Refuse a user who may not write here. On a read-only disk, counting goes on instead."""
        if is_on_read_only_disk(self.path):
            return
        for path in (self.path, *self._store_files()):
            if os.access(path, os.F_OK) and not os.access(path, os.W_OK):
                raise DaqMonitorError(
                    f"this user may not write to {path}. Run this as its owner, or set state_dir "
                    "to a folder of your own"
                )

    def _unlock(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
        self._descriptor = None

    def _store_files(self) -> list[Path]:
        side_files = [Path(f"{self.store}{suffix}") for suffix in database.SIDE_FILES]
        return [self.store, *side_files, self.journal]


def _move(paths: list[Path], archive: Path) -> None:
    for path in paths:
        path.rename(archive / path.name)
    sync_folder(archive)
