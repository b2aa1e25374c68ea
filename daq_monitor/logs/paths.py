"""Expands files, folders and globs into one list of logs."""

import glob
import logging
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from daq_monitor.base.errors import InputError, suggest
from daq_monitor.logs.text.chunks import STDIN

# What lies beside logs. Anything else in a folder must be a log, so that none is passed over.
_BESIDE_LOGS = re.compile(
    r"^[.]|^~\$|^readme|^thumbs\.db$|~$|\.(toml|json|ya?ml|ini|cfg|xml|md|html?|pdf|docx?|png|jpe?g"
    r"|svg|py|sh|tdms_index|tst|tsx|bak|lock|sha256|md5"
    r"|part|filepart|partial|crdownload|tmp)$",
    re.IGNORECASE,
)

log = logging.getLogger(__name__)


def is_beside_logs(name: str) -> bool:
    """Return whether a file of this name is one that lies beside logs, and is none itself."""
    return bool(_BESIDE_LOGS.search(name))


def natural_order(paths: Iterable[Path]) -> list[Path]:
    """Sort paths so that run2 comes before run10, and run.csv before both."""
    return sorted(paths, key=lambda path: (natural_key(path), path))


def natural_key(path: Path) -> list[list[str | int]]:
    stem, dot, suffixes = path.name.partition(".")
    parts = (*path.parent.parts, stem, dot + suffixes)
    pieces = (re.split(r"([0-9]+)", part.casefold()) for part in parts)
    return [[int(p) if n % 2 else p for n, p in enumerate(piece)] for piece in pieces]


def find_logs(arguments: Sequence[str]) -> list[Path]:
    """Return the logs in the order given, and those of a folder or a glob in natural order."""
    paths = [path for argument in arguments for path in _expand(argument)]
    if paths.count(STDIN) > 1:
        raise InputError("standard input (-) can be read only once")
    return paths


def _expand(argument: str) -> list[Path]:
    path = Path(os.path.expanduser(argument))  # noqa: PTH111 (pathlib raises for "~$book.xlsx")
    try:
        if argument == "-" or (path.exists() and not path.is_dir()):
            return [path]
        if argument and path.is_dir():
            if logs := _in_folder(path):
                return logs
            raise InputError(f"{path}: the folder holds no logs")
        if re.search(r"[*?[]", argument):
            return _matches(str(path))
        beside = [other.name for other in path.parent.glob("*") if other.is_file()]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path") from error
    hint = suggest(path.name, beside)
    raise InputError(
        f"{argument}: no such file. {hint if hint.startswith('Did') else 'Check the path'}"
    )


def _matches(pattern: str) -> list[Path]:
    matches = natural_order(map(Path, glob.glob(pattern, recursive=True)))  # noqa: PTH207
    files = [path for path in matches if path.is_file() and not is_beside_logs(path.name)]
    logs = files or [file for path in matches if path.is_dir() for file in _in_folder(path)]
    if not logs:
        raise InputError(f"{pattern}: no log matches. Check the pattern")
    return logs


def _in_folder(folder: Path) -> list[Path]:
    """Return a folder's own logs or, if it has none, those of the folders in it."""
    entries = natural_order(e for e in folder.iterdir() if not is_beside_logs(e.name))
    # `reset` moves the recordings of an earlier history into a folder called before-<time>.
    folders = [e for e in entries if e.is_dir() and not re.match(r"before-\d", e.name)]
    files = [entry for entry in entries if not entry.is_dir()]
    if not files:
        for link in filter(Path.is_symlink, folders):
            log.warning("%s: a linked folder is left out. To take it too, name it", link)
        return [file for inner in folders if not inner.is_symlink() for file in _in_folder(inner)]
    if folders:
        log.warning(
            "%s: the folders in it are left out. To take them too, give '%s/**'", folder, folder
        )
    return files
