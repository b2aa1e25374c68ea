"""What the rosettes of one engine share."""

from collections.abc import MutableMapping
from concurrent.futures import Executor
from typing import NamedTuple

from daq_monitor.monitor.common.buffer import Buffer
from daq_monitor.monitor.common.records import Records


class Resources(NamedTuple):
    helpers: Executor | None
    threads: int
    stress: Buffer
    """Scratch memory."""
    records: Records
    counts: MutableMapping[int, bytes] | None
    """The place for each closed period's count, by its id. Without one, a period is only a line."""
    keeps_trend: bool
    keeps_waveforms: bool
