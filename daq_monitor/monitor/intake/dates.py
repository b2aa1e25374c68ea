"""What a source's dates say of its rows: gaps between logs, steps of the clock, wrong dates."""

from dataclasses import dataclass, replace

from daq_monitor.base.block import Block
from daq_monitor.base.clock import CLOCK_SET_S, DAY_S, is_set
from daq_monitor.base.findings import finding
from daq_monitor.base.stateful import Stateful
from daq_monitor.monitor.common.stopwatch import nominal_rate_hz

LONG_GAP_S = 60.0
"""No period spans a gap so long."""
_STAMP_JITTER_S, _ARRIVAL_JITTER_S = 1.5, 10.0
_DOUBTFUL_LEAP_S = 2.0 * DAY_S  # any shorter one may be a night, with a log that is late


@dataclass
class _Leap:
    """A long pause between dated logs, which later rows may yet contradict."""

    before_unix_s: float
    after_unix_s: float
    gap_s: float


class Dates(Stateful):
    """`judged` fills in what a block's dates mean, and `follow` takes it in once it is counted."""

    _last_unix_s: float | None = None
    """The clock at the newest row, even if it is not set."""
    _last_file: str | None = None
    _missed_s: float = 0.0
    """The time that has been missed since that row."""
    _is_restarted: bool = False
    _believed_unix_s: tuple[float, float] | None = None
    """The first and the last date that are believed. The gaps between them have been counted."""
    _leap: _Leap | None = None
    _leapt_from_unix_s: float | None = None
    """The clock before it leapt by over a year. To come back there is no new fault."""
    _doubted_rows: int = 0
    """How many of the newest rows have a date that is in doubt."""
    _doubted_s: float = 0.0

    def judged(self, block: Block) -> Block:
        """Return a block that has rows, with its true gap and with what its clock has done."""
        if self._last_unix_s is None and self._believed_unix_s and block.file:
            # After undated rows, a gap can only have been measured from a log that was skipped.
            block = replace(block, gap_s=0.0) if _has_stamps(block) else block
        if block.end_unix_s is None or self._last_unix_s is None or self._is_restarted:
            is_dated_alike = (block.end_unix_s is None) == (self._last_unix_s is None)
            goes_on = is_dated_alike and not self._is_restarted
            return replace(block, follows_on=goes_on and self._missed_before(block) < LONG_GAP_S)
        if _has_stamps(block) and block.file:
            block = self._with_true_gap(block)
        step_s, last_s = self._step_s(block), self._last_unix_s
        # A log that is out of order steps the clock too, so only an unset one takes a later date.
        is_doubted = not is_set(last_s) or (not block.file and abs(step_s) >= LONG_GAP_S)
        kinds = []
        if is_set(last_s) and is_set(block.end_unix_s) and not self._comes_back(block):
            kinds = ["clock-step"] if step_s <= -LONG_GAP_S else []
            kinds = ["wrong-date"] if block.withdrawn_gap_s or abs(step_s) > CLOCK_SET_S else kinds
        return replace(
            block,
            withdrawn_gap_s=block.withdrawn_gap_s or self._filled_s(block),
            follows_on=not step_s and self._missed_before(block) < LONG_GAP_S,
            redated_rows=self._doubted_rows if is_doubted and is_set(block.end_unix_s) else 0,
            findings=(*block.findings, *map(finding, kinds)),
        )

    def follow(self, block: Block) -> None:
        if not block.rows:
            self._missed_s = self._missed_before(block)
            self._is_restarted |= block.restart
            return
        self._follow_doubt(block)
        if is_set(block.end_unix_s):
            self._follow_belief(block)
            if is_set(self._last_unix_s) and abs(self._step_s(block)) > CLOCK_SET_S:
                self._leapt_from_unix_s = None if self._comes_back(block) else self._last_unix_s
        self._last_unix_s, self._last_file = block.end_unix_s, block.file
        self._missed_s, self._is_restarted = 0.0, False

    def _filled_s(self, block: Block) -> float:
        """Return how much of an earlier gap a late log fills."""
        if not (self._believed_unix_s and block.file and block.end_unix_s and _has_stamps(block)):
            return 0.0
        (earliest_s, newest_s), first_s = self._believed_unix_s, _first_unix_s(block)
        is_inside = earliest_s < first_s and block.end_unix_s < newest_s - _STAMP_JITTER_S
        is_taken = any(each.kind == "same-times" for each in block.findings)
        is_late = is_inside and not (is_taken or self._contradicts_leap(first_s))
        return block.rows * _row_s(block) if is_late else 0.0

    def _comes_back(self, block: Block) -> bool:
        from_s = self._leapt_from_unix_s
        return bool(from_s and abs(_first_unix_s(block) - from_s) < CLOCK_SET_S)

    def _missed_before(self, block: Block) -> float:
        lost_s = block.lost_rows / block.rate_hz if block.rate_hz else 0.0
        return self._missed_s + block.gap_s + lost_s

    def _step_s(self, block: Block) -> float:
        """Return how far the clock has stepped before the block, or 0 if that is only jitter."""
        assert block.end_unix_s is not None and self._last_unix_s is not None
        row_s = _row_s(block)
        step_s = _first_unix_s(block) - row_s - self._missed_before(block) - self._last_unix_s
        if block.file and (_has_stamps(block) or not is_set(block.end_unix_s)):
            return step_s if abs(step_s) > _STAMP_JITTER_S + row_s else 0.0
        # Rows are dated as they arrive, and a backlog arrives far faster than it was measured.
        is_back = block.end_unix_s < self._last_unix_s - _STAMP_JITTER_S
        return step_s if is_back or step_s > _ARRIVAL_JITTER_S + row_s else 0.0

    def _contradicts_leap(self, first_s: float) -> bool:
        if not (leap := self._leap):
            return False
        is_absurd = leap.after_unix_s - leap.before_unix_s > CLOCK_SET_S
        latest_s = leap.after_unix_s - (CLOCK_SET_S if is_absurd else _DOUBTFUL_LEAP_S)
        return leap.before_unix_s - _STAMP_JITTER_S <= first_s < latest_s

    def _with_true_gap(self, block: Block) -> Block:
        """Return the block with the gap that no row has filled, whichever log was read last."""
        assert self._last_unix_s is not None
        if not (self._believed_unix_s and is_set(self._last_unix_s)):
            return block
        (earliest_s, since_s), first_s, row_s = (
            self._believed_unix_s,
            _first_unix_s(block),
            _row_s(block),
        )
        is_in_order = block.file == self._last_file or self._last_unix_s >= since_s
        if is_in_order and not self._step_s(block):
            return block
        withdrawn_s = 0.0
        if self._leap and self._contradicts_leap(first_s):
            # The rows since the leap were measured too, so they take their length out of the gap.
            since_s += self._leap.before_unix_s - self._leap.after_unix_s
            withdrawn_s = self._leap.gap_s
        elif first_s < earliest_s:
            since_s = self._last_unix_s
        gap_s = first_s - row_s - since_s - self._missed_before(replace(block, gap_s=0.0))
        is_gap = _STAMP_JITTER_S + row_s < gap_s < CLOCK_SET_S
        return replace(block, gap_s=gap_s if is_gap else 0.0, withdrawn_gap_s=withdrawn_s)

    def _follow_belief(self, block: Block) -> None:
        assert block.end_unix_s is not None
        first_s = _first_unix_s(block)
        earliest_s, newest_s = self._believed_unix_s or (first_s, first_s)
        if self._contradicts_leap(first_s) or first_s < earliest_s - CLOCK_SET_S:
            self._leap, earliest_s, newest_s = None, min(earliest_s, first_s), first_s
        elif first_s - newest_s > _DOUBTFUL_LEAP_S and not self._is_after_absurd_leap():
            self._leap = _Leap(newest_s, first_s - _row_s(block), block.gap_s)
        elif self._leap and not self._is_after_absurd_leap():
            is_confirmed = block.end_unix_s - self._leap.after_unix_s > _DOUBTFUL_LEAP_S
            self._leap = None if is_confirmed else self._leap
        self._believed_unix_s = earliest_s, max(newest_s, block.end_unix_s)

    def _is_after_absurd_leap(self) -> bool:
        """Return whether the clock has leapt by over a year, and has not run for as long since."""
        if not (self._leap and self._believed_unix_s):
            return False
        before_s, after_s = self._leap.before_unix_s, self._leap.after_unix_s
        return after_s - before_s > CLOCK_SET_S > self._believed_unix_s[1] - after_s

    def _follow_doubt(self, block: Block) -> None:
        """Count the rows since the clock was unset, or was last seen to go back or far ahead."""
        end_s, last_s = block.end_unix_s, self._last_unix_s
        if end_s is None or last_s is None or self._is_restarted or self._step_s(block):
            is_odd = last_s and end_s and not -LONG_GAP_S < end_s - last_s < CLOCK_SET_S
            is_doubted = not is_set(end_s) or (is_odd and is_set(last_s) and not block.redated_rows)
            self._doubted_rows, self._doubted_s = block.rows if end_s and is_doubted else 0, 0.0
        elif self._doubted_rows:
            self._doubted_s += block.rows * _row_s(block)
            is_believed = is_set(end_s) and self._doubted_s > DAY_S
            self._doubted_rows = 0 if is_believed else self._doubted_rows + block.rows


def _has_stamps(block: Block) -> bool:
    return block.positions is not None and block.positions[0] >= 0


def _row_s(block: Block) -> float:
    return 1 / rate_hz if (rate_hz := nominal_rate_hz(block)) else 0.0


def _first_unix_s(block: Block) -> float:
    if block.positions is not None and _has_stamps(block):
        return float(block.positions[0])
    return block.part(0, 1).end_unix_s or 0.0
