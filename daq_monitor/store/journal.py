"""One entry of the journal: the blocks that were fed between two reviews, in order."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from daq_monitor.base import codec
from daq_monitor.base.arrays import Snapshot
from daq_monitor.base.block import Block
from daq_monitor.base.block_format import from_outline, outline
from daq_monitor.base.findings import Finding
from daq_monitor.compiled.packing import pack, unpack
from daq_monitor.monitor.migrations import journal_values


def encode_entry(blocks: Sequence[Block]) -> bytes:
    return codec.encode({"blocks": [_packed(block) for block in blocks]}, compress=False)


def decode_entry(entry: bytes) -> list[Block]:
    return [_unpacked(block) for block in codec.decode(entry)["blocks"]]


def hole(block: Block, after: Block | None = None) -> Block:
    """Return an empty block that counts the rows of `block` as lost, on top of an earlier hole."""
    parts = [after, block] if after else [block]
    return replace(
        block,
        values=np.empty((len(block.channels), 0)),
        steps_s=None,
        positions=None,
        lost_rows=sum(part.lost_rows + part.rows for part in parts),
        gap_s=sum(part.gap_s for part in parts),
        rezero=tuple(dict.fromkeys(channel for part in parts for channel in part.rezero)),
    )


def _packed(block: Block) -> Snapshot:
    return outline(replace(block, steps_s=None)) | {
        **({"bookmarks": block.bookmarks} if block.bookmarks else {}),
        **({"findings": [vars(each) for each in block.findings]} if block.findings else {}),
        **({} if block.positions is None else {"positions": pack(block.positions[None])}),
        "packed": pack(block.values),
        "packed_steps": None if block.steps_s is None else pack(block.steps_s[None]),
    }


def _unpacked(kept: Snapshot) -> Block:
    if "packed" not in kept:
        return from_outline(kept, journal_values(kept))
    return replace(
        from_outline(kept, unpack(kept["packed"])),
        steps_s=kept["packed_steps"] and unpack(kept["packed_steps"])[0],
        positions=unpack(kept["positions"])[0] if "positions" in kept else None,
        findings=tuple(
            Finding(**f | {"gauges": (*f["gauges"],)}) for f in kept.get("findings", ())
        ),
    )
