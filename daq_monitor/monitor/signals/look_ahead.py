"""Holds back a source's newest rows until it is known whether a jump in them is real load."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from daq_monitor.base.arrays import Floats, Ints
from daq_monitor.base.block import Block
from daq_monitor.base.stateful import ByGauge, Stateful
from daq_monitor.monitor.common.buffer import Buffer
from daq_monitor.monitor.signals import jumps
from daq_monitor.monitor.signals.calibration import Calibration

_MOST_HELD_BLOCKS = 4 * jumps.LOOK_AHEAD_ROWS


class Judged(NamedTuple):
    """A block in which every reading has been judged."""

    block: Block
    microstrain: Floats
    """The calibrated readings, shaped (gauges, rows). They last until the next block is taken."""
    invalid_gauges: list[int]
    """The gauges that may have readings that are not valid."""
    labels: jumps.Labels | None
    """What each reading is, or None if all are real."""


class LookAhead(Stateful):
    held: list[Block]
    _memory: ByGauge[Floats]
    _labels: ByGauge[jumps.Labels]
    """What each held reading is."""
    _judged: ByGauge[Ints]
    """How many of the held rows each gauge has decided."""
    derived = ("_calibration", "_buffer", "_scratch")

    def __init__(self, calibration: Calibration) -> None:
        self._calibration, gauges = calibration, len(calibration.gauges)
        self.held = []
        self._memory = np.zeros((gauges, jumps.MEMORY_FIELDS))
        self._memory[:, jumps.FINEST] = np.inf
        self._labels, self._judged = np.zeros((gauges, 0), np.int8), np.zeros(gauges, np.int64)
        self._buffer, self._scratch = Buffer(), np.empty(2 * jumps.LOOK_AHEAD_ROWS)

    def take(self, block: Block) -> list[Judged]:
        """Take the next block, and return those that may now be counted."""
        breaks = block.gap_s or block.rezero or len(self.held) >= _MOST_HELD_BLOCKS
        earlier = self.settle() if breaks else []
        if self.held:
            return self._release([*self.held, block], final=False)
        if not block.rows:
            return [*earlier, Judged(block, np.empty((len(self._memory), 0)), [], None)]
        microstrain = self._buffer.shaped(len(self._memory), block.rows)
        invalid = self._calibration.convert(block, microstrain).nonzero()[0].tolist()
        labels = np.zeros(microstrain.shape, np.int8)
        decided, labelled = self._judge(microstrain, labels, final=False)
        if decided < block.rows:
            return earlier + self._divide([block], microstrain, labels, decided)
        self._judged[:] = 0
        return [*earlier, Judged(block, microstrain, invalid, labels if labelled else None)]

    def settle(self) -> list[Judged]:
        """Return the held blocks, judged as if no reading would follow: a jump is then real."""
        return self._release(self.held, final=True) if self.held else []

    def _judge(self, microstrain: Floats, labels: jumps.Labels, final: bool) -> tuple[int, int]:
        limits = self._calibration.valid_ranges
        return jumps.judge(
            microstrain, limits, self._memory, self._judged, final, labels, self._scratch
        )

    def _release(self, blocks: list[Block], final: bool) -> list[Judged]:
        microstrain = np.hstack([self._calibration.microstrain(b) for b in blocks if b.rows])
        labels = np.zeros(microstrain.shape, np.int8)
        labels[:, : self._labels.shape[1]] = self._labels
        return self._divide(blocks, microstrain, labels, self._judge(microstrain, labels, final)[0])

    def _divide(
        self, blocks: list[Block], microstrain: Floats, labels: jumps.Labels, decided: int
    ) -> list[Judged]:
        """Return the rows before `decided`, and hold the others."""
        ready, start, every_gauge = [], 0, list(range(len(self._memory)))
        self.held = []
        for block in blocks:
            rows = min(max(decided - start, 0), block.rows)
            if rows or (not block.rows and not self.held):
                span = np.s_[:, start : start + rows]
                found = labels[span] if labels[span].any() else None
                ready.append(
                    Judged(block.part(0, rows), microstrain[span].copy(), every_gauge, found)
                )
            if rows < block.rows or self.held:
                rest = block.part(rows, block.rows)
                self.held.append(replace(rest, values=rest.values.copy()))
            start += block.rows
        self._labels = labels[:, decided:].copy()
        self._judged -= decided
        return ready
