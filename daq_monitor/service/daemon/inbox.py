"""The bounded queues between the sources' threads and the sweep."""

import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from daq_monitor.base.block import Block
from daq_monitor.config.settings import Config
from daq_monitor.sources.source import Notice
from daq_monitor.store.journal import hole

_QUEUED_BYTES = 64_000_000  # shared by the sources
_BLOCK_OVERHEAD_BYTES = 1000
_FILE_OVERHEAD_BYTES = 64_000  # each file is fed on its own, which takes time
_QUEUED_COMMITS = 3
_QUEUED_NOTICES = 1000
_LONGEST_PAUSE_S = 10.0
_BACKLOG_SPEED = 10  # times real time


@dataclass
class Batch:
    """All that arrived since the last one."""

    blocks: list[Block] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    dropped_rows: dict[str, int] = field(default_factory=dict)
    """By source. The blocks count them as lost."""
    oldest_monotonic_s: float | None = None


class _Queue:
    def __init__(self, config: Config, name: str) -> None:
        source = config.sources[name]
        self._can_wait = not source.is_live  # The rows of files are never dropped.
        self.blocks: list[Block] = []
        self.overflow: Block | None = None
        """Stands for all that came once the queue was full."""
        self.dropped_rows = 0
        commit_bytes = 8 * len(source.channels) * source.rate_hz * config.store.commit_interval_s
        self._free_bytes = max(_QUEUED_BYTES / len(config.sources), _QUEUED_COMMITS * commit_bytes)
        self._covered_s = 0.0
        self._began_s = time.monotonic()

    def wait_s(self) -> float:
        """Return how long the source may be kept waiting for room.

        One that is far ahead of real time is sending a backlog, which keeps. A live device that
        waited would lose samples where nobody counts them.
        """
        if self._free_bytes > 0:
            return 0.0
        if self._can_wait:
            return 1.0
        return self._began_s + self._covered_s / _BACKLOG_SPEED - time.monotonic()

    def put(self, block: Block) -> None:
        if self._free_bytes > 0 or self._can_wait:
            overhead_bytes = _FILE_OVERHEAD_BYTES if self._can_wait else _BLOCK_OVERHEAD_BYTES
            self._free_bytes -= block.values.nbytes + overhead_bytes
            self._covered_s += block.rows / block.rate_hz if block.rate_hz else 0.0
            self.blocks.append(block)
        else:
            self.overflow = hole(block, after=self.overflow)
            self.dropped_rows += block.rows


class Inbox:
    """`deliver` and `notify` may be called from any thread, and never hold up a live device."""

    def __init__(self, config: Config) -> None:
        gauged = config.gauge_channels()
        # Temperatures and speeds first, so that the gauges of the same batch can use them.
        self._names = sorted(config.sources, key=lambda name: name in gauged)
        self._config = config
        self._lock = threading.Condition()
        self._may_wait = True
        self._begin_batch()

    def deliver(self, block: Block) -> None:
        with self._lock:
            while self._may_wait and (wait_s := self._queues[block.source].wait_s()) > 0:
                self._lock.wait(wait_s)
            self._queues[block.source].put(block)
            if self._batch.oldest_monotonic_s is None:
                self._batch.oldest_monotonic_s = time.monotonic()

    def notify(self, notice: Notice) -> None:
        with self._lock:
            if len(self._batch.notices) < _QUEUED_NOTICES:
                self._batch.notices.append(notice)

    def take(self) -> Batch:
        with self._lock:
            batch, queues = self._batch, self._queues
            self._begin_batch()
            self._lock.notify_all()
        for name, queue in queues.items():
            batch.blocks += merged(queue.blocks)
            if queue.overflow:
                batch.blocks.append(queue.overflow)
                batch.dropped_rows[name] = queue.dropped_rows
        return batch

    def stop_waiting(self) -> None:
        """Stop holding sources up, since nothing more is taken until they have stopped."""
        with self._lock:
            self._may_wait = False
            self._lock.notify_all()

    def _begin_batch(self) -> None:
        self._batch = Batch()
        self._queues = {name: _Queue(self._config, name) for name in self._names}


def merged(blocks: Sequence[Block]) -> list[Block]:
    """Join one source's blocks where nothing lies between them, since each feed has a cost."""
    runs: list[list[Block]] = []
    for block in blocks:
        if runs and _follows_on(runs[-1][-1], block):
            runs[-1].append(block)
        else:
            runs.append([block])
    return [_joined(run) if len(run) > 1 else run[0] for run in runs]


def _joined(run: Sequence[Block]) -> Block:
    positions = [block.positions for block in run if block.positions is not None]
    return replace(
        run[0],
        values=np.hstack([block.values for block in run]),
        end_unix_s=run[-1].end_unix_s,
        positions=np.hstack(positions) if positions else None,
        findings=tuple(found for block in run for found in block.findings),
        bookmarks={key: text for b in run for key, text in (b.bookmarks or {}).items()} or None,
    )


def _follows_on(before: Block, block: Block) -> bool:
    return (
        not (block.lost_rows or block.gap_s or block.rezero)
        and _clock_runs_on(before, block)
        and before.steps_s is None
        and block.steps_s is None
        and (before.channels, before.units, before.rate_hz, before.file)
        == (block.channels, block.units, block.rate_hz, block.file)
    )


def _clock_runs_on(before: Block, block: Block) -> bool:
    """Return whether the rows can be dated, and known, from the end of the later block."""
    if before.positions is None or block.positions is None or not (before.rows and block.rows):
        pause_s = (block.end_unix_s or 0) - (before.end_unix_s or 0)
        return before.positions is block.positions and -1 < pause_s < _LONGEST_PAUSE_S
    step = 1 if block.positions[0] < 0 else 1 / (block.rate_hz or 1)
    return bool(abs(block.positions[0] - before.positions[-1] - step) < step / 100)
