"""An archive: one folder per vehicle, whose logs in natural order are one history."""

import glob
import os
from dataclasses import dataclass
from pathlib import Path

from daq_monitor.base.errors import InputError
from daq_monitor.logs.paths import find_logs, natural_order


@dataclass(frozen=True)
class Vehicle:
    name: str
    logs: list[Path]
    problems: list[str]
    """What keeps `logs` from being its whole history."""


def find_vehicles(archive: Path, apart_from: Path | None = None) -> list[Vehicle]:
    """Paths are absolute, since workers start in other folders."""
    try:
        folders = [
            entry.absolute()
            for entry in archive.iterdir()
            if entry.is_dir() and not entry.name.startswith(".") and entry.name != "lost+found"
        ]
    except OSError as error:
        raise InputError(f"{archive}: {error.strerror}. Name the archive's folder") from error
    folders = [f for f in folders if not (apart_from and f.resolve() == apart_from.resolve())]
    if not folders:
        raise InputError(
            f"{archive} has no sub-folders. Put each vehicle's logs in a folder of its own, "
            "or for a single history use: daq-monitor replay"
        )
    return [_vehicle(folder) for folder in natural_order(folders)]


def loose_logs(archive: Path) -> list[Path]:
    """Return the logs that lie in no vehicle's folder."""
    return [path for path in _logs(f"{glob.escape(str(archive))}/*") if path.parent == archive]


def _vehicle(folder: Path) -> Vehicle:
    name = os.fsencode(folder.name).decode(errors="replace")
    try:
        logs = find_logs([str(folder)])
    except InputError as error:
        return Vehicle(name, [], [str(error)])
    problems = []
    if left_out := sorted(set(_logs(f"{glob.escape(str(folder))}/**")) - set(logs)):
        problems.append(
            f"{len(left_out)} file(s), such as {left_out[0]}, are in a folder that lies beside "
            "logs, so their order is unknown. Move them among the logs, or the logs into a folder"
        )
    return Vehicle(name, logs, problems)


def _logs(pattern: str) -> list[Path]:
    try:
        return find_logs([pattern])
    except InputError:
        return []
