"""Takes a window of time out of a log's blocks."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from daq_monitor.base.block import Block
from daq_monitor.base.errors import InputError
from daq_monitor.base.wording import format_number
from daq_monitor.monitor.common.stopwatch import Stopwatch, is_timed


def within(blocks: Iterable[Block], from_s: float, to_s: float) -> Iterator[Block]:
    """Yield the rows from `from_s` up to `to_s`, in seconds since each source's first row."""
    clocks: dict[str, Stopwatch] = {}
    begun: set[str] = set()
    for block in blocks:
        if block.rows and not is_timed(block):
            raise InputError("--from and --to need the sampling rate. Give it with --rate")
        clock = clocks.setdefault(block.source, Stopwatch())
        clock.skip(block)
        times_s = clock.times_s(block, np.arange(block.rows))
        start, stop = times_s.searchsorted([from_s - 1e-9, to_s - 1e-9]).tolist()
        clock.run(block.rows, block.rate_hz, block.steps_s)
        if start < stop:
            part = block.part(start, stop)
            yield part if block.source in begun else replace(part, gap_s=0.0, lost_rows=0)
            begun.add(block.source)
    if not begun:
        length = format_number(max((clock.seconds for clock in clocks.values()), default=0), "s")
        raise InputError(f"no row lies between --from and --to. The logs cover {length}")
