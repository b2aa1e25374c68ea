"""Open a log by what is in it, whatever it is called."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from zipfile import ZipFile, ZipInfo, is_zipfile

from daq_monitor.base.errors import DaqMonitorError, InputError
from daq_monitor.logs.base.log import Log, LogOptions, NoRows
from daq_monitor.logs.base.signatures import START_BYTES, reader_of, refuse_known
from daq_monitor.logs.formats.binary import refusing_damage
from daq_monitor.logs.paths import is_beside_logs, natural_order
from daq_monitor.logs.text.chunks import STDIN
from daq_monitor.logs.text.delimited import TextLog

_UNPACKED_PREFIX = "daq-monitor-unpacked-"


def shown_name(path: Path) -> str:
    """Return how messages name a log. One in an archive goes by both their names."""
    unpacked = re.sub(rf".*{_UNPACKED_PREFIX}[^/\\]+.", "", str(path))
    return "standard input" if path == STDIN else unpacked


@contextmanager
def naming_file(path: Path) -> Iterator[None]:
    """Put the file's name in front of whatever goes wrong in reading it."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{shown_name(path)}: {error}") from error
    except (FileNotFoundError, PermissionError, IsADirectoryError, NotADirectoryError) as error:
        raise InputError(f"{shown_name(path)}: {error.strerror}. Check the path") from error
    except OSError as error:
        raise DaqMonitorError(f"{shown_name(path)}: {error.strerror or error}") from error


def _start_of(path: Path) -> bytes:
    if path == STDIN or not path.is_file():  # a pipe can be read only once
        return b""
    with path.open("rb") as file:
        return file.read(START_BYTES)


def is_plain_text(path: Path) -> bool:
    """Return whether a log can be read while it grows, up to its last line end."""
    start = _start_of(path)
    return not (reader_of(start) or start.startswith(b"\x1f\x8b") or b"\0" in start)


@contextmanager
def open_log(path: Path, options: LogOptions, stop_byte: int | None = None) -> Iterator[Log]:
    """Open a log. A text file may be taken to end at `stop_byte`.

    A reader puts whatever it holds open on the stack that it is given.
    """
    start = _start_of(path)
    with ExitStack() as stack:
        if reader := reader_of(start):
            module, name = reader
            if options.where and module != "xlsx":
                raise InputError("--where applies only to text and xlsx. Leave it out")
            kind = getattr(import_module(f"daq_monitor.logs.formats.{module}"), name)
            yield kind(path, options, stack)
        else:
            refuse_known(start)
            yield TextLog(path, options, stack, stop_byte)


@contextmanager
def unpacked(path: Path) -> Iterator[list[Path]]:
    """Yield the logs of a zip archive, as files for the time being. Any other log is itself."""
    with naming_file(path):
        is_zip = _start_of(path).startswith(b"PK")
        members = _members(path) if is_zip else None
    if members is None:
        yield [path]
        return
    with tempfile.TemporaryDirectory(prefix=_UNPACKED_PREFIX) as folder:
        with naming_file(path), refusing_damage("zip"), ZipFile(path) as archive:
            if sum(each.file_size for each in members) > 0.9 * shutil.disk_usage(folder).free:
                raise InputError("it is too large to unpack. Set TMPDIR to a folder with more room")
            paths = [Path(archive.extract(each, Path(folder, path.name))) for each in members]
        yield natural_order(paths)


def _members(path: Path) -> list[ZipInfo] | None:
    """Return the logs in an archive, or None if it is a workbook or no archive at all."""
    if not is_zipfile(path):
        return None
    with refusing_damage("zip"), ZipFile(path) as archive:
        names, entries = archive.namelist(), archive.infolist()
    if any(name.startswith("xl/") for name in names):
        return None
    if "mimetype" in names or "[Content_Types].xml" in names:
        raise InputError(
            "it is an office document, but not an xlsx workbook. Save it as xlsx or CSV"
        )
    if any(entry.flag_bits & 1 for entry in entries):
        raise InputError("the zip archive has a password. Unpack it")
    members = [e for e in entries if not (e.is_dir() or is_beside_logs(Path(e.filename).name))]
    if not members:
        raise NoRows("the zip archive holds no logs")
    return members
