"""Files that are written whole or not at all, and whose faults are one plain message."""

import errno
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryFile

from daq_monitor.base.atomic import replacing
from daq_monitor.base.errors import DaqMonitorError, InputError

_BAD_PATHS = {
    errno.ENOENT: "its folder does not exist. Make the folder, or choose another path",
    errno.ENOTDIR: "part of the path is a file, not a folder. Choose another path",
    errno.EEXIST: "it is a file, and a folder is needed. Choose another path",
    errno.EISDIR: "it is a folder. Name a file",
    errno.EACCES: "permission denied. Choose another path, or close the program that has it open",
    errno.EPERM: "permission denied. Choose another path",
    errno.EROFS: "the disk is read-only. Choose another path",
    errno.ENAMETOOLONG: "the name is too long. Choose a shorter one",
    errno.ELOOP: "its links form a loop. Choose another path",
}


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn the system's errors into a message about `path`."""
    try:
        yield
    except OSError as error:
        if error.errno in _BAD_PATHS:
            raise InputError(f"cannot write {path}: {_BAD_PATHS[error.errno]}") from error
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            reason = "the disk is full. Free some space, or choose another path"
        else:
            reason = error.strerror or str(error)
        raise DaqMonitorError(f"cannot write {path}: {reason}") from error


@contextmanager
def writing(path: Path) -> Iterator[Callable[[bytes], None]]:
    """Yield a function that adds to the file, which takes its name when the block ends well.

    A device or a pipe, such as /dev/stdout, is written to directly.
    """

    def write(data: bytes) -> None:
        with explained(path), memoryview(data) as rest:
            while rest:
                rest = rest[file.write(rest) :]

    with ExitStack() as opened:
        with explained(path):
            draft = path
            if not _is_stream(path):
                draft = opened.enter_context(replacing(_target(path), in_state_folder=False))
            file = opened.enter_context(draft.open("wb", buffering=0))
        yield write
        with explained(path):
            opened.close()


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Write all the files. If one cannot be written, every one stays as it was."""
    with ExitStack() as drafts:
        for path, data in contents.items():
            drafts.enter_context(writing(path))(data)


def check_writable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any long work, a file that cannot be written or is one of the `inputs`."""
    with explained(path):
        if _is_stream(path):
            return
        if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
            raise InputError(f"cannot write {path}: it is also an input. Choose another name")
        TemporaryFile(dir=_target(path).parent).close()


def check_report_path(path: Path) -> None:
    """Check a path like `check_writable`, and refuse a log that `--report *.csv` would name."""
    check_writable(path)
    if path.suffix.lower() not in (".html", ".htm") and path.is_file() and path.stat().st_size:
        raise InputError(
            f"cannot write {path}: it exists, and is not an HTML file. "
            "Name the report's own file, such as report.html"
        )


def check_folder(folder: Path) -> None:
    """Make the folder if need be, and refuse one that takes no files."""
    with explained(folder):
        folder.mkdir(parents=True, exist_ok=True)
        if not os.access(folder, os.W_OK | os.X_OK):
            raise OSError(errno.EACCES, "")


def _target(path: Path) -> Path:
    """Return the file that writing to `path` replaces, so that a link stays a link."""
    if path.is_dir():
        raise OSError(errno.EISDIR, "")
    if path.exists() and not os.access(path, os.W_OK):
        raise OSError(errno.EACCES, "")
    return Path(os.path.realpath(path))


def _is_stream(path: Path) -> bool:
    return path.is_char_device() or path.is_fifo()
