"""A block without its values, as plain data: how the journal and the recordings describe one."""

import zlib
from typing import Any

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.base.block import Block

RECORDING_KEY = "daq-monitor.recording"
"""The entry of a Parquet file's metadata that outlines its blocks."""
RECORDING_VERSION = 1
# These are left out where they have their usual value.
_USUAL = {
    **{"restart": False, "file": None, "first_row": None},
    **{"follows_on": True, "withdrawn_gap_s": 0.0, "redated_rows": 0},
}


def outline(block: Block) -> dict[str, Any]:
    """Return a block without its values. The names are spelt out, since they are the format."""
    return {
        "source": block.source,
        "channels": block.channels,
        "units": block.units,
        "rate_hz": block.rate_hz,
        "steps_s": None if block.steps_s is None else block.steps_s.tolist(),
        "lost_rows": int(block.lost_rows),
        "gap_s": float(block.gap_s),
        "end_unix_s": block.end_unix_s,
        "rezero": block.rezero,
        **{
            key: getattr(block, key)
            for key, usual in _USUAL.items()
            if getattr(block, key) != usual
        },
    }


def from_outline(kept: dict[str, Any], values: Floats) -> Block:
    return Block(
        source=kept["source"],
        channels=tuple(kept["channels"]),
        values=values,
        units=None if kept["units"] is None else tuple(kept["units"]),
        rate_hz=kept["rate_hz"],
        steps_s=None if kept["steps_s"] is None else np.array(kept["steps_s"], np.float64),
        lost_rows=kept["lost_rows"],
        gap_s=kept["gap_s"],
        end_unix_s=kept["end_unix_s"],
        rezero=tuple(kept["rezero"]),
        bookmarks=kept.get("bookmarks"),
        **{key: kept[key] for key in _USUAL if key in kept},
    )


def checksum(values: Floats) -> int:
    """Parquet has none of its own, and one changed bit can be a very large cycle."""
    return zlib.crc32(np.where(np.isnan(values), np.nan, values + 0.0).astype("<f8").tobytes())
