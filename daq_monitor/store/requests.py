"""How a command reaches a running daemon: by files, so that only who may write there can ask.

The asker writes ID.request. The daemon takes it by deleting it, and writes ID.answer once the
change is on disk. The asker withdraws in the same way, so exactly one of the two gets the request.
"""

import json
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any
from uuid import uuid4

from daq_monitor.base.atomic import make_folder, replacing
from daq_monitor.base.errors import DaqMonitorError
from daq_monitor.store.folder import Folder

_PATIENCE_S, _LONGEST_WORK_S = 60.0, 900.0  # until a request is taken, and until it is answered
_LARGEST_REQUEST_BYTES = 100_000


@dataclass(frozen=True)
class Answer:
    done: Sequence[str] = ()
    refused: Sequence[str] = ()
    bad_input: bool = False


def ask(folder: Folder, command: dict[str, Any]) -> Answer:
    """Hand a request to the running daemon, and wait for its answer."""
    request = folder.requests / f"{uuid4().hex}.request"
    answer = request.with_suffix(".answer")
    try:
        _write(request, command)
    except OSError as error:
        raise DaqMonitorError(
            f"cannot write to {folder.requests}: {error.strerror}. Nothing was changed. Check that "
            "the disk has room, and run this as the daemon's user, or root"
        ) from error
    withdrawn = False
    try:
        began_s = time.monotonic()
        while not answer.exists() and folder.in_use():
            waited_s = time.monotonic() - began_s
            if waited_s > _LONGEST_WORK_S or (
                withdrawn := waited_s > _PATIENCE_S and _take(request)
            ):
                break
            time.sleep(0.05)
    finally:
        withdrawn |= _take(request)
    if withdrawn:
        raise DaqMonitorError("the daemon did not take the command. Nothing was changed")
    if not answer.exists():
        outcome = "is still working on it" if folder.in_use() else "ended before it answered"
        raise DaqMonitorError(
            f"the daemon took the command, but {outcome}. `daq-monitor status` lists the change "
            "among its events if it was made"
        )
    reply = Answer(**json.loads(answer.read_text()))
    _take(answer)
    return reply


def take_requests(folder: Folder) -> dict[str, bytes]:
    """Return the requests that wait, by id."""
    requests = {}
    for path in sorted(folder.requests.glob("*.request")):
        try:
            with path.open("rb") as file:
                request = file.read(_LARGEST_REQUEST_BYTES)
        except OSError:
            request = b""
        if _take(path) and request:
            requests[path.stem] = request
    return requests


def give_answer(folder: Folder, request_id: str, answer: Answer) -> None:
    with suppress(OSError):  # the asker then says that none came
        _write(folder.requests / f"{request_id}.answer", asdict(answer))


def clear_requests(folder: Folder) -> None:
    """Drop what was asked of an earlier daemon, which was meant for an earlier load."""
    for path in folder.requests.glob("*"):
        _take(path)


def _write(path: Path, value: object) -> None:
    make_folder(path.parent)
    with replacing(path) as draft:
        draft.write_text(json.dumps(value))


def _take(path: Path) -> bool:
    try:
        path.unlink()
    except OSError:
        return False
    return True
