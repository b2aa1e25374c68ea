"""All that differs between Linux and Windows."""

import asyncio
import os
import signal
import sys
import time
from collections.abc import Callable, Collection, Coroutine, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl
    import resource

T = TypeVar("T")
CAN_REPLACE_OPEN_FILES = sys.platform != "win32"

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def signals(*names: str) -> list[signal.Signals]:
    """Return those of the named signals that this system has."""
    return [getattr(signal, name) for name in names if hasattr(signal, name)]


def on_signals(numbers: Collection[signal.Signals], handle: Callable[[], object]) -> None:
    """Have the running event loop call `handle` at each of these signals."""
    loop = asyncio.get_running_loop()
    for number in numbers:
        if sys.platform == "win32":
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(handle))
        else:
            loop.add_signal_handler(number, handle)


@contextmanager
def signals_blocked(numbers: Collection[signal.Signals]) -> Iterator[None]:
    """Keep these signals from the threads and processes that are started meanwhile."""
    if sys.platform == "win32":
        yield
    else:
        before = signal.pthread_sigmask(signal.SIG_BLOCK, numbers)
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


def run_loop(work: Coroutine[Any, Any, T]) -> T:
    """Run on the kind of event loop that aiomqtt needs, which is not the default on Windows."""
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        return runner.run(work)


def open_lock(folder: Path) -> int:
    """Return a descriptor by which to lock a folder. Windows cannot open one, and needs a file."""
    if sys.platform == "win32":
        return os.open(folder / "lock", os.O_RDWR | os.O_CREAT)
    return os.open(folder, os.O_RDONLY)


def locks_folder(descriptor: int, folder: Path) -> bool:
    """Return whether a lock is still this folder's. Windows lets nobody move a locked folder."""
    return sys.platform == "win32" or os.path.samestat(os.fstat(descriptor), folder.stat())


def try_lock(descriptor: int, shared: bool = False) -> bool:
    """Take a lock, which lasts as long as the descriptor. Return whether it was free."""
    try:
        if sys.platform == "win32":
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


def is_on_read_only_disk(path: Path) -> bool:
    return sys.platform != "win32" and bool(os.statvfs(path).f_flag & os.ST_RDONLY)


def share_owner(path: Path) -> None:
    """As root, give a file to its folder's owner, so that the service can still write to it."""
    if sys.platform != "win32" and os.geteuid() == 0:
        folder = path.parent.stat()
        with suppress(OSError):  # FAT has no owners
            os.chown(path, folder.st_uid, folder.st_gid, follow_symlinks=False)


def sync_folder(path: Path) -> None:
    """Put the folder's list of names on the disk. Windows has no call for that."""
    if sys.platform != "win32":
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def uptime_s() -> float:
    """Return the time since boot, which unlike the monotonic clock runs on through a suspend."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    return time.monotonic()


def memory_limit_bytes() -> int | None:
    """Return the least of the memory, a container's limit and the process's, if any is known."""
    if sys.platform == "win32":
        return None
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    for path in _CGROUP_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limit for limit in limits if limit > 0)
