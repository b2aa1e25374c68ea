"""Holds back a source's newest rows until it is known whether a jump in them is real load."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from daq_monitor.base.arrays import Floats, Snapshot
from daq_monitor.base.block import Block
from daq_monitor.base.block_format import from_outline, outline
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
    marks: jumps.Marks | None
    """What each reading is, or None if all are real."""


class LookAhead:
    def __init__(self, calibration: Calibration) -> None:
        self._calibration = calibration
        gauges = len(calibration.gauges)
        self.held: list[Block] = []
        self.memory = np.empty((gauges, jumps.MEMORY_FIELDS))
        self._marks = np.zeros((gauges, 0), np.int8)  # of the held rows
        self._judged = np.zeros(gauges, np.int64)  # how many of them each gauge has decided
        self._buffer, self._scratch = Buffer(), np.empty(2 * jumps.LOOK_AHEAD_ROWS)
        for gauge in range(gauges):
            self.forget(gauge)

    @property
    def knows_every_gauge(self) -> bool:
        """Whether every gauge has given enough readings to judge a jump by."""
        return bool(self.memory[:, jumps.READINGS].min() >= jumps.FEWEST_READINGS)

    def take(self, block: Block) -> list[Judged]:
        """Take the next block, and return those that may now be counted."""
        breaks = block.gap_s or block.rezero or len(self.held) >= _MOST_HELD_BLOCKS
        earlier = self.settle() if breaks else []
        if self.held:
            return self._release([*self.held, block], final=False)
        if not block.rows:
            return [*earlier, Judged(block, np.empty((len(self.memory), 0)), [], None)]
        microstrain = self._buffer.shaped(len(self.memory), block.rows)
        invalid = self._calibration.convert(block, microstrain).nonzero()[0].tolist()
        marks = np.zeros(microstrain.shape, np.int8)
        decided, marked = self._judge(microstrain, marks, final=False)
        if decided < block.rows:
            return earlier + self._divide([block], microstrain, marks, decided)
        self._judged[:] = 0
        return [*earlier, Judged(block, microstrain, invalid, marks if marked else None)]

    def settle(self) -> list[Judged]:
        """Return the held blocks, judged as if no reading would follow: a jump is then real."""
        return self._release(self.held, final=True) if self.held else []

    def forget(self, gauge: int) -> None:
        self.memory[gauge] = 0.0
        self.memory[gauge, jumps.FINEST] = np.inf

    def extend(self, later: "LookAhead") -> None:
        ours = self.memory.copy()
        self.restore(later.snapshot(), set(self._calibration.gauges))
        jumps.join_memory(ours, self.memory)

    def snapshot(self) -> Snapshot:
        return {
            "held": [outline(block) | {"values": block.values.copy()} for block in self.held],
            "gauges": {
                name: {
                    "memory": self.memory[gauge].copy(),
                    "marks": self._marks[gauge].copy(),
                    "judged": int(self._judged[gauge]),
                }
                for gauge, name in enumerate(self._calibration.gauges)
            },
        }

    def restore(self, snapshot: Snapshot, names: set[str]) -> None:
        self.held = [from_outline(kept, kept["values"]) for kept in snapshot["held"]]
        self._marks = np.zeros((len(self.memory), sum(each.rows for each in self.held)), np.int8)
        for gauge, name in enumerate(self._calibration.gauges):
            if name in names and (kept := snapshot["gauges"].get(name)):
                self.memory[gauge], self._marks[gauge] = kept["memory"], kept["marks"]
                self._judged[gauge] = kept["judged"]

    def _judge(self, microstrain: Floats, marks: jumps.Marks, final: bool) -> tuple[int, int]:
        limits = self._calibration.valid_ranges
        return jumps.judge(
            microstrain, limits, self.memory, self._judged, final, marks, self._scratch
        )

    def _release(self, blocks: list[Block], final: bool) -> list[Judged]:
        microstrain = np.hstack([self._calibration.microstrain(b) for b in blocks if b.rows])
        marks = np.zeros(microstrain.shape, np.int8)
        marks[:, : self._marks.shape[1]] = self._marks
        return self._divide(blocks, microstrain, marks, self._judge(microstrain, marks, final)[0])

    def _divide(
        self, blocks: list[Block], microstrain: Floats, marks: jumps.Marks, decided: int
    ) -> list[Judged]:
        """Return the rows before `decided`, and hold the others."""
        ready, start, every_gauge = [], 0, list(range(len(self.memory)))
        self.held = []
        for block in blocks:
            rows = min(max(decided - start, 0), block.rows)
            if rows or (not block.rows and not self.held):
                span = np.s_[:, start : start + rows]
                found = marks[span] if marks[span].any() else None
                ready.append(
                    Judged(block.part(0, rows), microstrain[span].copy(), every_gauge, found)
                )
            if rows < block.rows or self.held:
                rest = block.part(rows, block.rows)
                self.held.append(replace(rest, values=rest.values.copy()))
            start += block.rows
        self._marks = marks[:, decided:].copy()
        self._judged -= decided
        return ready
