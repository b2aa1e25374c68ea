"""Compares the rate at which a source's rows arrive with the rate that they are taken to have."""

from collections.abc import Iterator
from dataclasses import dataclass

from daq_monitor.base.block import Block
from daq_monitor.base.findings import Finding, finding
from daq_monitor.base.wording import format_duration, format_number

TOLERANCE = 0.05
_SPAN_S, _SPAN_ROWS = 4.0, 20
# A stall, a burst or a step of the wall clock spoils one span or two, never so many alike.
_SPANS_TO_BELIEVE = 3
_JITTER_S = 0.5


def rate_complaint(measured_hz: float, rate_hz: float) -> str:
    return (
        f"{format_number(measured_hz)} rows arrive each second, not {format_number(rate_hz)}. "
        "Durations and remaining life rest on the rate: correct `rate_hz`, or find where rows "
        "are lost"
    )


@dataclass
class RateCheck:
    """Judges one span of wall-clock time after another."""

    is_wrong: bool = False
    measured_hz: float = 0.0
    """The rate that was measured when it was last wrong."""
    rate_hz: float = 0.0
    """The rate that the rows were then taken to have."""
    wrong_s: float = 0.0
    start_unix_s: float | None = None
    rows: int = 0
    run_spans: int = 0
    """The number of spans in a row that were all too fast, all too slow, or all right."""
    run_sign: int = 0
    run_rows: int = 0
    run_s: float = 0.0

    def watch(self, block: Block) -> bool:
        """Take in a block, and return whether the rate has just gone wrong."""
        has_leapt = block.file and not block.follows_on  # a device that seems to may be just slow
        if block.gap_s or block.restart or has_leapt or block.steps_s is not None:
            self.start_unix_s = None
        if not (block.rows and block.rate_hz and block.end_unix_s):
            return False
        self.rows += block.rows + block.lost_rows
        span_s = -1.0 if self.start_unix_s is None else block.end_unix_s - self.start_unix_s
        if span_s >= 0 and (
            span_s < _SPAN_S or max(self.rows, span_s * block.rate_hz) < _SPAN_ROWS
        ):
            return False
        was_wrong = self.is_wrong
        if span_s > 0:
            self._judge(span_s, block.rate_hz)
        self.start_unix_s, self.rows = block.end_unix_s, 0
        return self.is_wrong and not was_wrong

    def findings(self, source: str) -> Iterator[Finding]:
        if not self.wrong_s:
            return
        measured, rate = f"{self.measured_hz:g}", f"{self.rate_hz:g}"
        past = (
            f"earlier, for about {format_duration(self.wrong_s)}, {measured} rows arrived each "
            f"second, not {rate}. That time was counted wrongly, and so is the remaining life"
        )
        text = rate_complaint(self.measured_hz, self.rate_hz) if self.is_wrong else past
        about = {"source": source, "names_source": True, "ongoing": self.is_wrong}
        yield finding("wrong-rate", text=text, measured=measured, rate=rate, **about)

    def _judge(self, span_s: float, rate_hz: float) -> None:
        error = self.rows / rate_hz / span_s - 1
        tolerance = TOLERANCE / 2 if self.is_wrong else TOLERANCE
        sign = int(error > tolerance) - int(error < -tolerance)
        if sign != self.run_sign:
            self.run_sign, self.run_spans, self.run_rows, self.run_s = sign, 0, 0, 0.0
        self.run_spans += 1
        if self.run_spans > 1:  # the first may be partly from before a change
            self.run_rows += self.rows
            self.run_s += span_s
        if self.run_spans < _SPANS_TO_BELIEVE:
            return
        if not sign:
            self.is_wrong = False
        elif abs(self.run_rows / rate_hz - self.run_s) > tolerance * self.run_s + _JITTER_S:
            is_new = not self.is_wrong  # else the last span may be partly from after a mend
            self.wrong_s += self.run_s if is_new else span_s
            self.is_wrong, self.rate_hz = True, rate_hz
            if abs(self.rows / span_s / (self.run_rows / self.run_s) - 1) < TOLERANCE or is_new:
                self.measured_hz = float(f"{self.run_rows / self.run_s:.3g}")
