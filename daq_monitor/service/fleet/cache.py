"""Finished counts, kept on the machine that runs the command. Losing them costs only time."""

import hashlib
import logging
import os
import re
import shutil
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import accumulate
from pathlib import Path

from daq_monitor.base.atomic import replacing
from daq_monitor.base.codec import DamagedData, decode, encode
from daq_monitor.config.tables import HOST_TABLES
from daq_monitor.logs.side_by_side import Bundle
from daq_monitor.service.fleet.tasks import Job, VehicleReplay

_KEPT_SETTINGS = 3
_OURS = re.compile(r"[0-9a-f]{32}(\.\d+)?")
_NO_BEARING_ON_COUNTS = {"site", *HOST_TABLES}

log = logging.getLogger(__name__)


def usual_cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "daq-monitor"


def _digest(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:32]


def run_keys(logs: Sequence[Bundle]) -> list[str]:
    """Return a list whose item n is the key of the first n logs together."""
    return list(accumulate(([*map(_file_key, log)] for log in logs), _digest, initial=""))


def _file_key(path: Path) -> str:
    """Return a key that changes with the file, even if its old time of change is put back."""
    try:
        status = path.stat()
    except OSError:
        return _digest(path)
    return _digest(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


class Cache:
    """Nested folders: by archive, by settings and code, and by vehicle."""

    def __init__(self, root: Path | None, archive: Path, job: Job) -> None:
        settings = job.config.model_dump_json(exclude=_NO_BEARING_ON_COUNTS, exclude_unset=True)
        self._folder = root and root / _digest(archive.absolute()) / _digest(
            settings, job.options, job.code
        )
        self._warned = False
        if self._folder:
            with suppress(OSError):
                self._folder.mkdir(parents=True, exist_ok=True)
                self._folder.touch()
                newest_last = sorted(_own(self._folder.parent), key=os.path.getmtime)
                for old in newest_last[:-_KEPT_SETTINGS]:
                    shutil.rmtree(old)

    def load(self, vehicle: str, key: str) -> VehicleReplay | None:
        if not self._folder:
            return None
        try:
            kept = decode((self._folder / _digest(vehicle) / key).read_bytes())
        except (OSError, DamagedData):
            return None
        return VehicleReplay(
            kept["state"], {(*map(Path, log),): why for log, why in kept["unread"]}
        )

    def save(self, vehicle: str, key: str, replay: VehicleReplay) -> None:
        if not self._folder:
            return
        unread = [([*map(str, log)], why) for log, why in replay.unread.items()]
        path = self._folder / _digest(vehicle) / key
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path, in_state_folder=False) as draft:
                draft.write_bytes(encode({"state": replay.state, "unread": unread}))
        except OSError as error:
            if not self._warned:
                log.warning(
                    "%s: %s, so the next run counts everything again. Choose another with --cache",
                    self._folder.parent.parent,
                    error.strerror,
                )
            self._warned = True

    def keep_only(self, vehicle: str, keys: Iterable[str]) -> None:
        if self._folder:
            wanted = set(keys)
            with suppress(OSError):
                for path in _own(self._folder / _digest(vehicle)):
                    if path.name not in wanted:
                        path.unlink()


def _own(folder: Path) -> list[Path]:
    return [path for path in folder.iterdir() if _OURS.fullmatch(path.name)]
