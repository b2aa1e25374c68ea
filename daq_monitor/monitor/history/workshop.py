"""What the rosettes of one engine share."""

from concurrent.futures import Executor
from enum import IntEnum
from typing import NamedTuple

from daq_monitor.monitor.common.buffer import Buffer
from daq_monitor.monitor.history.history import Ids


class Keeps(IntEnum):
    """How much an engine keeps. Each value includes those before it."""

    TOTALS = 0
    """The lifetime figures, and the damage of each period."""
    OVERVIEW = 1
    """A fine trend of the damage, and what a join of two engines needs."""
    WAVEFORMS = 2
    COUNTS = 3
    """Each period's own count, so that the history can be corrected."""


class Workshop(NamedTuple):
    """The threads, the scratch memory for stress, and the numbering of periods."""

    helpers: Executor | None
    threads: int
    stress: Buffer
    ids: Ids
    keeps: Keeps
