"""Notices a copy that has its full size already, but still ends in zeros."""

import time
from bisect import bisect_left
from contextlib import suppress
from pathlib import Path

_TAIL_BYTES = 8
_PAGE_BYTES = 4096
_PATIENCE_S = 120.0  # A whole log may end in zeros too.


class Filling:
    """Follows such files by their content, since neither their size nor their time changes."""

    def __init__(self, settle_s: float) -> None:
        self._patience_s = max(_PATIENCE_S, settle_s)
        self._seen: dict[Path, tuple[int, float]] = {}
        """Where each file's zeros begin, and since when."""

    def is_unfinished(self, path: Path) -> bool:
        """Look at a file, and return whether it ends in zeros that may yet be filled."""
        if (zeros_from := _zeros_from(path)) is None:
            self.forget(path)
            return False
        if path not in self._seen or self._seen[path][0] != zeros_from:
            self._seen[path] = zeros_from, time.monotonic()
        return time.monotonic() - self._seen[path][1] < self._patience_s

    def forget(self, path: Path) -> None:
        self._seen.pop(path, None)


def _zeros_from(path: Path) -> int | None:
    """Return the byte at which a file's last zeros begin, or None if it does not end in zeros."""
    with suppress(OSError), path.open("rb") as file:

        def filled_bytes(page: int) -> int:
            file.seek(page * _PAGE_BYTES)
            return len(file.read(_PAGE_BYTES).rstrip(b"\0"))

        size_bytes = path.stat().st_size
        file.seek(max(size_bytes - _TAIL_BYTES, 0))
        if file.read(_TAIL_BYTES) == bytes(_TAIL_BYTES):
            pages = range(size_bytes // _PAGE_BYTES + 1)
            last = max(bisect_left(pages, True, key=lambda page: not filled_bytes(page)) - 1, 0)
            return last * _PAGE_BYTES + filled_bytes(last)
    return None
