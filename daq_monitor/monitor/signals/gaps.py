"""The time and the rows that a source has missed since its last row."""

from dataclasses import asdict

from daq_monitor.base.arrays import Snapshot
from daq_monitor.base.block import Block
from daq_monitor.base.wording import format_duration, format_number
from daq_monitor.monitor.common.stopwatch import Stopwatch
from daq_monitor.monitor.results.events import Throttle

LONG_GAP_S = 1.0


class OpenGap:
    def __init__(self) -> None:
        self._missed, self._lost_rows = Stopwatch(), 0
        self._throttle = Throttle()

    @property
    def is_long(self) -> bool:
        return self._missed.seconds >= LONG_GAP_S

    def skip(self, block: Block) -> None:
        """Add what was missed just before the block."""
        self._missed.skip(block)
        self._lost_rows += int(block.lost_rows)

    def end(self, elapsed_s: float) -> str | None:
        """End the gap, since a row has come. Return its description, if it calls for an event."""
        gap_s, lost_rows = self._missed.seconds, self._lost_rows
        if not (gap_s or lost_rows):
            return None
        is_told = self.is_long or self._throttle.allows(elapsed_s)  # long ones limit their own rate
        self._missed, self._lost_rows = Stopwatch(), 0
        return describe_gap(gap_s, lost_rows) if is_told else None

    def snapshot(self) -> Snapshot:
        return {
            "gap": asdict(self._missed),
            "lost_rows": self._lost_rows,
            "gap_throttle": asdict(self._throttle),
        }

    def restore(self, snapshot: Snapshot) -> None:
        self._missed, self._lost_rows = Stopwatch(**snapshot["gap"]), snapshot["lost_rows"]
        self._throttle = Throttle(**snapshot["gap_throttle"])


def describe_gap(gap_s: float, lost_rows: int) -> str:
    lost = f"{format_number(lost_rows)} row{'s' * (lost_rows > 1)} lost"
    if not gap_s:
        return lost
    return f"{format_duration(gap_s)} went unmeasured" + (f" ({lost})" if lost_rows else "")
