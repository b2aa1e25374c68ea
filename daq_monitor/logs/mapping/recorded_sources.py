"""Fits the daemon's recordings to the configuration that replays them."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from daq_monitor.base.block import Block
from daq_monitor.base.errors import InputError
from daq_monitor.config.settings import Config
from daq_monitor.logs.base.log import Column, LogOptions
from daq_monitor.logs.base.names import candidates, find_column
from daq_monitor.logs.formats.detect import naming_file
from daq_monitor.logs.formats.recording import read_recording


def recorded_blocks(path: Path, config: Config, options: LogOptions) -> Iterator[Block]:
    """Yield a recording's blocks.

    If the configuration lacks their source, its only source takes them.
    """
    blocks = list(read_recording(path))
    needed, gauges = config.needed_channels(), config.gauge_channels()
    recorded = {block.source: block.channels for block in blocks if block.rows}
    with naming_file(path):
        known = any(block.source in needed for block in blocks)
        renamed = None if known or not recorded else _stand_in(recorded, needed, options.source)
        for block in blocks:
            source = next(iter(needed)) if block.source == renamed else block.source
            if source not in needed or (known and options.source not in (None, source)):
                continue
            if not set(needed[source]) <= set(block.channels):
                block = _with_channels(block, needed[source])
            if options.unit:
                is_gauge = [channel in gauges.get(source, ()) for channel in block.channels]
                block = replace(block, units=tuple(options.unit if g else None for g in is_gauge))
            yield replace(block, source=source, rate_hz=options.rate_hz or block.rate_hz)


def _columns(channels: tuple[str, ...]) -> list[Column]:
    return [Column(channel) for channel in channels]


def _stand_in(
    recorded: dict[str, tuple[str, ...]], needed: dict[str, tuple[str, ...]], chosen: str | None
) -> str:
    """Return the recorded source that takes the place of the configuration's only one."""
    names = ", ".join(recorded)
    if len(needed) > 1:
        raise InputError(
            f"it is a recording of {names}, and no rosette reads a source of that name. "
            "Give -c the configuration that it was recorded with"
        )
    (wanted,) = needed.values()
    fitting = [
        source
        for source, channels in recorded.items()
        if chosen in (None, source)
        and (len(recorded) == 1 or all(candidates(c, _columns(channels)) for c in wanted))
    ]
    if len(fitting) != 1:
        listed = "; ".join(f"{name} ({', '.join(channels)})" for name, channels in recorded.items())
        raise InputError(f"it is a recording of {listed}. Choose with --source and --gauges")
    return fitting[0]


def _with_channels(block: Block, wanted: tuple[str, ...]) -> Block:
    rows = [find_column(channel, _columns(block.channels)) for channel in wanted]
    rezero = tuple(
        c for c, row in zip(wanted, rows, strict=True) if block.channels[row] in block.rezero
    )
    units = block.units and tuple(block.units[row] for row in rows)
    return replace(block, channels=wanted, values=block.values[rows], units=units, rezero=rezero)
