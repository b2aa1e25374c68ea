"""Reads the daemon's own Parquet recordings back as the very blocks that it counted."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from daq_monitor.base.block import Block
from daq_monitor.base.block_format import RECORDING_KEY, RECORDING_VERSION, checksum, from_outline
from daq_monitor.base.errors import InputError

_NAME = re.compile(r"(\d{12})-(\d{12})_\d{8}T\d{6}Z\.parquet")


class DamagedRecording(InputError):
    """A recording cannot be read, or not to its end."""


def commits_of(path: Path) -> tuple[int, int] | None:
    """Return the first and the last commit that a recording holds, as its name says."""
    match = _NAME.fullmatch(path.name)
    return (int(match[1]), int(match[2])) if match else None


def manifest_of(path: Path) -> dict[str, Any]:
    """Return a recording's list of blocks, with all else that it says about itself."""
    try:
        manifest: dict[str, Any] = json.loads(_manifest(path) or "")
        is_newer = manifest["version"] > RECORDING_VERSION
    except (KeyError, TypeError, ValueError) as error:
        raise _damaged(path, "it is not a whole Parquet file") from error
    if is_newer:
        raise InputError(f"{path}: recorded by a newer daq-monitor. Upgrade to read it")
    return manifest


def is_recording(path: Path) -> bool:
    """Return whether a file is the daemon's recording, and not another program's Parquet."""
    if not path.is_file():  # a pipe would lose the bytes that are read here
        return False
    if commits_of(path):  # however damaged
        return True
    with path.open("rb") as file:
        if file.read(4) != b"PAR1":
            return False
    return _manifest(path) is not None


def read_recording(path: Path) -> Iterator[Block]:
    """Yield a recording's blocks. It is a few tens of megabytes at most, and is read whole."""
    import polars as pl

    manifest = manifest_of(path)
    try:
        with path.open("rb") as file:
            table = pl.read_parquet(file)
        start = 0
        for kept in manifest["blocks"]:
            rows = table.slice(start, kept["rows"])
            values = rows[kept["channels"]].to_numpy(order="fortran", writable=True).T
            if checksum(values) != kept["crc"]:
                raise ValueError("its samples fail their checksum")
            start += kept["rows"]
            yield from_outline(kept, values)
    except (
        pl.exceptions.PolarsError,
        pl.exceptions.PanicException,
        OSError,
        KeyError,
        ValueError,
    ) as error:
        raise _damaged(path, str(error)) from error


def _damaged(path: Path, why: str) -> DamagedRecording:
    return DamagedRecording(f"{path}: this recording is damaged ({why})")


def _manifest(path: Path) -> str | None:
    import polars as pl

    try:
        with path.open("rb") as file:
            return pl.read_parquet_metadata(file).get(RECORDING_KEY)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        return None
