"""The SQLite file. Every table maps a number to a checksummed record.

In format 1 the daemon wrote each commit here, through SQLite's write-ahead log. Since format 2 the
commits go to the journal file, and this file changes only at a checkpoint. Its table `journal`
serves copies, which must be whole in one file.
"""

import sqlite3
import weakref
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict
from itertools import zip_longest
from pathlib import Path
from random import Random

import numpy as np

from daq_monitor.base import codec
from daq_monitor.base.atomic import replacing
from daq_monitor.base.codec import DamagedData
from daq_monitor.base.errors import DaqMonitorError
from daq_monitor.base.system import CAN_REPLACE_OPEN_FILES, sync_folder
from daq_monitor.monitor.results.events import Event
from daq_monitor.store.outbox import Waiting
from daq_monitor.store.record_table import RecordTable
from daq_monitor.store.records import FORMAT_VERSION, Contents, Head

SIDE_FILES = ("-wal", "-shm", "-journal")

_APPLICATION_ID = int.from_bytes(b"DAQM")
_CORE_TABLES = ("head", "checkpoint", "journal", "events", "outbox")
_READER_PATIENCE_S, _WRITER_PATIENCE_S = 20.0, 0.5
_SAMPLED_RECORDS, _LARGEST_CHECKED_BYTES = 128, 32_000_000
# Our statements are fixed, so a plain SQLITE_ERROR means that the tables are not ours.
_DAMAGE_CODES = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)


class UnreadableStore(DaqMonitorError):
    """The file may be whole, but permissions or the disk keep it from being read."""


class RecordReader:
    """Reads single records from a store. Where it can keep the file open, it outlives its name."""

    def __init__(self, path: Path) -> None:
        self._path, self._open = path, None
        with suppress(sqlite3.Error):
            if CAN_REPLACE_OPEN_FILES:
                self._open = _connect(path, "ro")
                weakref.finalize(self, self._open.close)

    def __call__(self, number: int) -> bytes | None:
        with suppress(sqlite3.Error, UnicodeDecodeError):
            if self._open:
                return _record(self._open, number)
            with closing(_connect(self._path, "ro")) as connection:
                return _record(connection, number)
        return None


def is_damage(error: BaseException) -> bool:
    """Return whether the file's contents are at fault, rather than disk space or permissions."""
    if isinstance(error, sqlite3.Error):
        return _code(error) & 0xFF in _DAMAGE_CODES
    return isinstance(error, DamagedData | UnicodeDecodeError)


def read(path: Path) -> Contents:
    """Return one consistent, verified view of the file."""
    try:
        inode(path)
        try:
            return _read(path, "ro")
        except sqlite3.Error as error:
            if _code(error) != sqlite3.SQLITE_READONLY_ROLLBACK:
                raise
            return _read(path, "rw")  # SQLite must first undo a change that was cut short
    except (sqlite3.Error, OSError, UnicodeDecodeError) as error:
        if is_damage(error):
            raise DamagedData(str(error)) from error
        raise UnreadableStore(
            f"cannot read {path}: {error}. Check that the disk has room, and run this as a user "
            "who may write to that folder"
        ) from error


def _read(path: Path, mode: str) -> Contents:
    with closing(_connect(path, mode)) as connection:
        connection.execute("BEGIN")
        version = _check_format(connection, path)
        _check_pages(connection)
        heads, checkpoint, journal, events, outbox = (_table(connection, t) for t in _CORE_TABLES)
        if len(heads) != 1 or len(checkpoint) != 1:
            raise DamagedData("its checkpoint is missing")
        [(newest, head_record)], [(oldest, checkpoint_record)] = heads.items(), checkpoint.items()
        head = codec.decode(head_record)
        ids = head.pop("tables", {}).get("records", [])
        head.pop("checksums", None)
        # These are read now, since the daemon's next checkpoint may replace them.
        resident = set(head.pop("resident", ids))
        records = RecordTable({}, [RecordReader(path)] if ids else [])
        for number, record in _rows(connection, "records") if ids else ():
            records.checksums[number] = codec.checksum(record)
            if number in resident:
                records[number] = record
        open_ended = head.pop("open_ended", _has_log(connection))
    if list(journal) != list(range(oldest + 1, oldest + 1 + len(journal))) or (
        newest != oldest + len(journal)
    ):
        raise DamagedData("part of its journal is missing")
    if list(records) != ids:
        raise DamagedData("part of its table 'records' is missing")
    return Contents(
        Head(**head),
        checkpoint_record,
        journal,
        events=[Event(**codec.decode(event)) for event in events.values()],
        first_event=min(events, default=1),
        outbox=[Waiting(**codec.decode(message)) for message in outbox.values()],
        records=records,
        resident=sorted(resident),
        open_ended=open_ended,
        version=version,
    )


def _check_format(connection: sqlite3.Connection, path: Path) -> int:
    """Return the file's format version, if this release can read it."""
    [version] = connection.execute("PRAGMA user_version").fetchone()
    [application] = connection.execute("PRAGMA application_id").fetchone()
    if application != _APPLICATION_ID or version < 1:
        raise DamagedData("it is not a daq-monitor store")
    if version > FORMAT_VERSION:
        raise DaqMonitorError(
            f"{path} was written by a newer daq-monitor (format version {version}; this release "
            f"reads up to {FORMAT_VERSION}). It has been left untouched. Upgrade daq-monitor"
        )
    return int(version)


def _check_pages(connection: sqlite3.Connection) -> None:
    if connection.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
        raise DamagedData("its pages do not fit together")


def write_copy(path: Path, contents: Contents) -> None:
    """Write a whole store as one file, which appears only once it is complete and on disk."""
    with _drafting(path) as connection:
        _bring_up_to_date(connection, contents)


def copy_unchanged(source: Path, target: Path) -> None:
    """Copy a store page by page, so that the release which wrote it can still read the copy."""
    with _drafting(target) as connection, closing(_connect(source, "ro")) as original:
        original.backup(connection)
        connection.execute("PRAGMA journal_mode = OFF")  # the copy took over the original's mode


def update(path: Path, contents: Contents) -> None:
    """Make a store of any format hold `contents`, in one step that is on disk when this returns.

    Only the records that differ are written.
    """
    inode(path)
    with closing(_connect(path, "rw", _WRITER_PATIENCE_S)) as connection:
        connection.execute("PRAGMA synchronous = EXTRA")  # FULL lets a power cut undo a commit
        connection.execute("PRAGMA fullfsync = ON")
        # Debian's default would write every deleted record once more, as zeros.
        connection.execute("PRAGMA secure_delete = OFF")
        if path.stat().st_size < _LARGEST_CHECKED_BYTES:  # a larger one is checked at each start
            _check_pages(connection)
        if _has_log(connection):
            connection.execute(f"PRAGMA busy_timeout = {1000 * _READER_PATIENCE_S:.0f}")
            connection.execute("PRAGMA journal_mode = DELETE")
        try:
            _bring_up_to_date(connection, contents)
            return
        except sqlite3.Error as error:
            if _code(error) != sqlite3.SQLITE_BUSY:
                raise
    write_copy(path, contents)  # a reader will not leave, so it keeps the old file


def inode(path: Path) -> int:
    """Return the file's inode. An empty file is refused, since SQLite would delete its log."""
    try:
        status = path.stat()
    except FileNotFoundError as error:
        raise DamagedData(f"{path.name} is missing") from error
    if not status.st_size:
        raise DamagedData(f"{path.name} is empty")
    return status.st_ino


@contextmanager
def _drafting(path: Path) -> Iterator[sqlite3.Connection]:
    """Yield a connection to a new, empty file, which then takes the place of `path`."""
    with replacing(path) as draft:
        with closing(_connect(draft, "rwc")) as connection:
            connection.execute("PRAGMA journal_mode = OFF")
            connection.execute("PRAGMA synchronous = OFF")  # `replacing` syncs it, once
            yield connection
        # SQLite would apply the old file's log to the new one.
        for side_file in (Path(f"{path}{suffix}") for suffix in SIDE_FILES):
            if side_file.exists():
                side_file.unlink()
                sync_folder(path.parent)


def _bring_up_to_date(connection: sqlite3.Connection, contents: Contents) -> None:
    with connection:
        connection.execute("BEGIN EXCLUSIVE")
        connection.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
        connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        for name in (*_CORE_TABLES, "records"):
            connection.execute(
                f"CREATE TABLE IF NOT EXISTS {name} (id INTEGER PRIMARY KEY, record BLOB)"
            )
        # Deletions come last: SQLite copies a page to its log before it reuses one that the same
        # transaction has freed, which would write the checkpoint twice.
        unwanted = {"records": _write_records(connection, contents.records, contents.head.commit)}
        for name, table in _core_tables(contents).items():
            rows = connection.execute(f"SELECT id, record FROM {name}")
            is_current = {number: record == table.get(number) for number, record in rows}
            changed = [row for row in table.items() if not is_current.get(row[0])]
            connection.executemany(f"INSERT OR REPLACE INTO {name} VALUES (?, ?)", changed)
            unwanted[name] = is_current.keys() - table
        for name, numbers in unwanted.items():
            connection.executemany(f"DELETE FROM {name} WHERE id = ?", zip(numbers))


def _write_records(connection: sqlite3.Connection, records: RecordTable, turn: int) -> set[int]:
    """Write the records that the file lacks, and return the ids that it should no longer have.

    Years of records are too many to read each time. So the file's own list of them is believed,
    but for a sample that differs with each `turn`.
    """
    listed: dict[int, int | None] = {}
    for head in map(codec.decode, _table(connection, "head").values()):
        ids = head.get("tables", {}).get("records", [])
        listed = dict(zip_longest(ids, np.array(head.get("checksums", [])).tolist()))
    sample = set(Random(turn).sample(sorted(listed), min(len(listed), _SAMPLED_RECORDS)))
    for number, checksum in list(records.checksums.items()):
        if listed.get(number) == checksum and number not in sample:
            continue
        present = _record(connection, number)
        if not (present and codec.checksum(present) == checksum) and (
            record := records.get(number)
        ):
            connection.execute("INSERT OR REPLACE INTO records VALUES (?, ?)", (number, record))
    return listed.keys() - records.checksums


def _core_tables(contents: Contents) -> dict[str, dict[int, bytes]]:
    head, ids = contents.head, sorted(contents.records)
    events = enumerate(contents.events, contents.first_event)
    checksums = np.array([contents.records.checksums[number] for number in ids], np.int64)
    more = {"tables": {"records": ids}, "checksums": checksums, "open_ended": contents.open_ended}
    more["resident"] = contents.resident
    return {
        "head": {head.commit: codec.encode(vars(head) | more)},
        "checkpoint": {head.commit - len(contents.journal): contents.checkpoint},
        "journal": contents.journal,
        "events": {number: codec.encode(vars(event)) for number, event in events},
        "outbox": {message.id: codec.encode(asdict(message)) for message in contents.outbox},
    }


def _table(connection: sqlite3.Connection, name: str) -> dict[int, bytes]:
    return dict(_rows(connection, name))


def _rows(connection: sqlite3.Connection, name: str) -> Iterator[tuple[int, bytes]]:
    rows = connection.execute(f"SELECT id, record FROM {name} ORDER BY id")
    return ((number, codec.check(record)) for number, record in rows)


def _record(connection: sqlite3.Connection, number: int) -> bytes | None:
    rows = connection.execute("SELECT record FROM records WHERE id = ?", (number,)).fetchall()
    with suppress(DamagedData):
        return codec.check(rows[0][0]) if rows else None
    return None


def _has_log(connection: sqlite3.Connection) -> bool:
    return bool(connection.execute("PRAGMA journal_mode").fetchone() == ("wal",))


def _code(error: sqlite3.Error) -> int:
    return getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR)


def _connect(path: Path, mode: str, patience_s: float = _READER_PATIENCE_S) -> sqlite3.Connection:
    return sqlite3.connect(
        f"{path.absolute().as_uri()}?mode={mode}",
        uri=True,
        timeout=patience_s,
        isolation_level=None,
        check_same_thread=False,
    )
