"""The time and the rows that a source has missed."""

from daq_monitor.base.block import Block
from daq_monitor.base.findings import Finding, finding
from daq_monitor.base.stateful import Stateful
from daq_monitor.base.wording import format_duration, format_number
from daq_monitor.monitor.common.occurrences import Occurrences
from daq_monitor.monitor.common.stopwatch import Stopwatch, wall_time
from daq_monitor.monitor.results.events import EventQueue

LONG_GAP_S = 1.0


class Gaps(Stateful):
    """A source's gaps: the one that is still open, and when the others were."""

    seen: Occurrences
    _missed: Stopwatch
    _lost_rows: int = 0

    def __init__(self) -> None:
        self.seen, self._missed = Occurrences(), Stopwatch()

    @property
    def is_long(self) -> bool:
        return self._missed.seconds >= LONG_GAP_S

    def skip(self, block: Block) -> None:
        """Add what was missed just before the block."""
        self._missed.skip(block)
        self._lost_rows += int(block.lost_rows)

    def end(self, block: Block, elapsed_s: float, events: EventQueue) -> None:
        """End the open gap, if there is one, since this block has a row."""
        gap_s, lost_rows = self._missed.seconds, self._lost_rows
        if not (gap_s or lost_rows):
            return
        self.seen.add(1, unix_s := wall_time(block, 0), unix_s)
        if self.is_long or self.seen.throttle.allows(elapsed_s):  # long ones limit their own rate
            message = f"{block.source}: {_describe(gap_s, lost_rows)}"
            events.announce(self.finding(block.source, gap_s, lost_rows), unix_s, message)
        self._missed, self._lost_rows = Stopwatch(), 0

    def finding(self, source: str, gap_s: float, lost_rows: int) -> Finding:
        """Return the finding that so much was missed."""
        gap = _describe(gap_s, lost_rows)
        return finding("gap", gap=gap, source=source, names_source=True, **self.seen.when())


def _describe(gap_s: float, lost_rows: int) -> str:
    lost = f"{format_number(lost_rows)} row{'s' * (lost_rows > 1)} lost"
    if not gap_s:
        return lost
    return f"{format_duration(gap_s)} went unmeasured" + (f" ({lost})" if lost_rows else "")
