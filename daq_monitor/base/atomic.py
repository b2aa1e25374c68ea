"""Files that are either whole and on disk, or absent, whenever the power goes."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from daq_monitor.base.system import share_owner, sync_folder

DRAFT_SUFFIX = ".part"


@contextmanager
def replacing(path: Path, *, in_state_folder: bool = True) -> Iterator[Path]:
    """Yield an empty draft to write, which then takes the place of `path`.

    The state folder has one writer, so a draft there has a fixed name and kills leave no pile of
    them. Any other folder may have several writers, and keeps its own rules of ownership.
    """
    name = path.name if in_state_folder else f"daq-monitor-{uuid4().hex[:12]}"
    draft = path.with_name(f".{name}{DRAFT_SUFFIX}")
    draft.unlink(missing_ok=True)
    try:
        draft.touch(exist_ok=False)  # SQLite would not say why it cannot
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        with suppress(OSError):  # there may be no older file, or no modes on this disk
            shutil.copymode(path, draft)
        if in_state_folder:
            share_owner(draft)
        draft.replace(path)
    except BaseException:
        with suppress(OSError):
            draft.unlink()
        raise
    if in_state_folder:
        sync_folder(path.parent)


def make_folder(path: Path) -> Path:
    """Make the folder and its parents so that they outlast a power cut, and return it."""
    if not path.is_dir():
        make_folder(path.parent)
        path.mkdir(exist_ok=True)
        share_owner(path)
        sync_folder(path.parent)
    return path


def reason(error: Exception) -> str:
    """Return why a write failed, without the error's number or the name of a draft."""
    return getattr(error, "strerror", None) or str(error)
