"""Watches a folder by polling, since notices of change do not cross a network share."""

import errno
import os
import time
from collections.abc import Collection
from contextlib import suppress
from fnmatch import fnmatch
from pathlib import Path
from typing import NamedTuple

from daq_monitor.logs.paths import is_beside_logs

_IDLE_SHARE = 0.003  # of a core, for the look at every file
_SHORTEST_SWEEP_S = 2.0


class Stamp(NamedTuple):
    """What shows, without reading a file, that it has changed."""

    size_bytes: int
    changed_ns: int


def _is_file(entry: os.DirEntry[str]) -> bool:
    try:
        return entry.is_file()
    except OSError as error:
        if error.errno in (errno.ELOOP, errno.EACCES):  # a link that cannot be followed
            return False
        raise


class Listing:
    """The logs in a folder and its sub-folders, by their paths from it.

    A poll looks only at the folders' own times and at the files that are expected to change. Now
    and then it looks at every file: the more there are, the more rarely.
    """

    def __init__(self, root: Path, pattern: str) -> None:
        self.files: dict[str, Stamp] = {}
        self._root, self._pattern = root, pattern.casefold().replace("**/", "")
        self._folders: dict[str, tuple[int, dict[str, int]]] = {}
        """Each folder's time of change, and the inode of each of its logs."""
        self._listed_at: dict[str, Stamp | None] = {}
        self._sweep_due_s = 0.0

    def poll(self, busy: Collection[str]) -> set[str]:
        """Return the names that are new, changed or gone. Raises OSError if the folder is gone."""
        began_s, changed = time.thread_time(), set[str]()
        is_sweep = time.monotonic() >= self._sweep_due_s
        self._root.stat()
        folders = list(self._folders) or [""]
        while folders:
            folders += self._list(folders.pop(), is_sweep, changed)
        for name in busy:
            self._look_at(name, changed)
        if is_sweep:
            pause_s = max((time.thread_time() - began_s) / _IDLE_SHARE, _SHORTEST_SWEEP_S)
            self._sweep_due_s = time.monotonic() + pause_s
        return changed

    def is_current(self, name: str) -> bool:
        """Return whether no file beside this one has come, gone or been renamed since the poll."""
        folder = name[: name.rfind("/") + 1]
        return self.stamp_now(folder) == self._listed_at.get(folder)

    def stamp_now(self, name: str) -> Stamp | None:
        with suppress(FileNotFoundError, NotADirectoryError):
            found = os.stat(f"{self._root}/{name}")  # noqa: PTH116 (pathlib is several times slower)
            return Stamp(found.st_size, found.st_mtime_ns)
        return None

    def _list(self, folder: str, is_sweep: bool, changed: set[str]) -> list[str]:
        """Take in one folder if it has changed, and return the new folders in it."""
        was_ns, before = self._folders.get(folder, (None, {}))
        inodes, inner = {}, []
        try:
            stamp = self.stamp_now(folder)
            if stamp and stamp.changed_ns == was_ns and not is_sweep:
                return []
            self._listed_at[folder] = stamp
            with os.scandir(self._root / folder) as entries:
                for entry in entries:
                    name = folder + entry.name
                    if name in before or (self._is_log(name, entry.name) and _is_file(entry)):
                        inodes[name] = entry.inode() if os.name == "posix" else 0
                    elif not entry.name.startswith(".") and self._is_inner_folder(entry, folder):
                        inner.append(f"{name}/")
            # A coarse clock may give a later change the same time.
            is_fresh = not stamp or abs(time.time_ns() - stamp.changed_ns) < 3e9
            self._folders[folder] = (0 if is_fresh or not stamp else stamp.changed_ns, inodes)
        except (FileNotFoundError, NotADirectoryError, PermissionError):
            if not folder:
                raise
            self._folders.pop(folder, None)
            self._listed_at.pop(folder, None)
        for name, inode in inodes.items():
            if is_sweep or before.get(name) != inode:
                self._look_at(name, changed)
        for name in before.keys() - inodes.keys():
            self._look_at(name, changed)
        return [name for name in inner if name not in self._folders]

    def _is_inner_folder(self, entry: os.DirEntry[str], folder: str) -> bool:
        """Return whether it is a folder, or a link to one that does not lead back to itself."""
        if not entry.is_symlink():
            return entry.is_dir()
        with suppress(OSError, RuntimeError):
            target, path = Path(entry).resolve(strict=True), Path(folder)
            outer = [(self._root / each).resolve() for each in (path, *path.parents)]
            return target.is_dir() and not any(each.is_relative_to(target) for each in outer)
        return False

    def _is_log(self, name: str, last_part: str) -> bool:
        subject = name if "/" in self._pattern else last_part
        return fnmatch(subject.casefold(), self._pattern) and not is_beside_logs(last_part)

    def _look_at(self, name: str, changed: set[str]) -> None:
        if (stamp := self.stamp_now(name)) != self.files.get(name):
            changed.add(name)
            if stamp:
                self.files[name] = stamp
            else:
                del self.files[name]
