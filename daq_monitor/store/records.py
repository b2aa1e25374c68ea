"""What a store holds. The field names are part of the format: add to them, and rename none."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, Self

from daq_monitor.base import codec, system
from daq_monitor.base.arrays import Snapshot
from daq_monitor.monitor.results.events import Event
from daq_monitor.monitor.results.state import State
from daq_monitor.store.outbox import Waiting
from daq_monitor.store.record_table import RecordTable

FORMAT_VERSION = 3
KEPT_EVENTS = 5000


class _Record:
    def encode(self) -> bytes:
        return codec.encode(vars(self))

    @classmethod
    def decode(cls, data: bytes) -> Self:
        return cls(**codec.decode(data))


@cache
def _boot_id() -> str | None:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return None


@dataclass(frozen=True)
class Head(_Record):
    """The newest commit, and what it let the daemon publish."""

    commit: int
    samples: dict[str, int]
    damage: dict[str, float]
    """Each rosette's damage without its `initial_damage`, which the configuration holds."""
    stopped: bool = False
    """Whether the daemon went on to stop in good order."""
    unix_s: float = field(default_factory=lambda: time.time())
    boot_id: str | None = field(default_factory=_boot_id)
    uptime_s: float = field(default_factory=system.uptime_s)
    ledgers: dict[str, list[int]] = field(default_factory=dict)
    """The `rows` and the `total` of each folder's ledger, by which lost rows are known again."""

    @classmethod
    def of(cls, commit: int, states: Iterable[State], initial_damage: dict[str, float]) -> Self:
        by_name = {state.rosette: state for state in states}
        return cls(
            commit,
            {name: state.samples for name, state in by_name.items()},
            {name: max(s.damage - initial_damage[name], 0.0) for name, s in by_name.items()},
        )


@dataclass(frozen=True)
class Checkpoint(_Record):
    """Everything counted up to a commit, and the settings of the journal that follows it."""

    commit: int
    settings: dict[str, Any]
    identity: dict[str, dict[str, Any]]
    engine: Snapshot
    """Its records lie in the store's table, and it lists only their ids."""
    warnings: Sequence[str] = ()
    """See `migrations.out_of_store`."""


@dataclass(frozen=True)
class Contents:
    """A whole store. The bulky parts stay encoded until they are needed."""

    head: Head
    checkpoint: bytes
    journal: dict[int, bytes] = field(default_factory=dict)
    """The entry of each commit after the checkpoint's, up to the head's."""
    events: list[Event] = field(default_factory=list)
    first_event: int = 1
    """The number of the oldest of `events`, among all that were ever stored."""
    outbox: list[Waiting] = field(default_factory=list)
    records: RecordTable = field(default_factory=lambda: RecordTable({}))
    """The periods' counts, the waveforms and the bookmarks, as they stood at the checkpoint."""
    resident: Sequence[int] = ()
    """The ids of those records that an engine holds in memory."""
    open_ended: bool = False
    """Whether later commits may lie in another file, whose loss could go unnoticed."""
    version: int = FORMAT_VERSION
    """The format in which it was found. It is always written in the newest."""

    def standing_alone(self) -> Self:
        """Return the contents as a backup holds them. Its outbox would send old news again."""
        return replace(self, outbox=[], open_ended=False)
