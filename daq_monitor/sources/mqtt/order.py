"""Puts messages in order, drops repeats and finds losses, by their counter or their clock.

A message that follows the last one is counted at once. Any other waits, since only later messages
show whether it is early, repeated or garbled, or the first after a loss or a restart.
"""

from collections import deque
from itertools import count
from math import inf, isnan
from zlib import crc32

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.config.sources import MqttSourceSettings
from daq_monitor.sources.mqtt.counts import CountScale, End, MessagePart
from daq_monitor.sources.mqtt.memory import LastMessages
from daq_monitor.sources.mqtt.ready import ReadyRows

_WAIT_S = 1.0
_WAIT_MESSAGES = 2.5
_MOST_WAITING = 256
_MOST_WAITING_VALUES = 8_000_000
_NEAR_MESSAGES = 16  # A message confirms a count that lies at most this far before its own.
_MOST_DISPLACED = 5  # The first message is looked for among so many later arrivals.
_FEW_REPEATS = 4
_MOST_IN_FLIGHT = 20  # What MQTT clients usually send again after a lost connection.
_LONGEST_LOSS_S = 30 * 86_400  # A larger jump is a clock or a counter that was set.
_LATE = "it came after later ones had been counted. Check the network, and the sender's counter"


class MessageOrder:
    """It lasts across connections, so what was lost between two of them is known exactly."""

    def __init__(self, settings: MqttSourceSettings) -> None:
        self._settings = settings
        self._scale = CountScale(settings)
        self.memory = LastMessages(self._scale)
        self.ready = ReadyRows(self.memory)
        self.set_aside: list[str] = []
        """For each message that is no repeat and yet was not counted, the reason."""
        self._waiting: list[MessagePart] = []
        self._numbers = count()
        self._newest: MessagePart | None = None  # the last part that was counted in its place
        self._doubted: MessagePart | None = None  # counted since then, though its count did not fit
        self._doubted_rows = 0
        self._latest_date: End | None = None  # A backlog lies before it.
        self._losses: deque[tuple[float, float]] = deque(maxlen=64)  # the counts on either side
        self._was_cut_off = False

    @property
    def is_following(self) -> bool:
        """Whether a count has been believed since the daemon started."""
        return self._newest is not None

    @property
    def has_counts(self) -> bool:
        """Whether any message has had a count, in this run or an earlier one."""
        return bool(self.memory.end or self._waiting)

    @property
    def holds_rows(self) -> bool:
        """Whether new rows wait for their turn."""
        return not all(map(self._is_known, self._waiting))

    def take(self, values: Floats, counts: Floats, now_s: float) -> None:
        """Take a message. Whatever it settles goes to `ready`."""
        if not len(values):
            return
        for own_values, own_counts in self._scale.split(values, counts):
            part = MessagePart(own_values, own_counts, next(self._numbers), now_s)
            if isnan(part.first) and not self._waiting:
                self._count_doubted(part)
            elif self._admits(part):
                self._waiting.append(part)
                if self._follows(part):
                    self._advance()
                while self._is_full():
                    self._settle(self._waiting[0], now_s)

    def expire(self, now_s: float) -> None:
        """Settle the messages that have waited long enough."""
        while due := [part for part in self._waiting if self._is_due(part, now_s)]:
            new = [part for part in due if not self._is_known(part)]
            if new:
                self._settle(new[0], now_s)
            elif self._restart():
                self._advance()
            else:
                return  # What looks like a repeat may still prove to begin a programme.

    def flush(self, now_s: float) -> None:
        """Settle all messages, since the connection has ended."""
        self._settle_all(self._waiting, now_s)
        self._was_cut_off = True

    def _is_due(self, part: MessagePart, now_s: float) -> bool:
        messages_s = _WAIT_MESSAGES * len(part.values) / self._settings.rate_hz
        return now_s - part.arrived_s >= max(_WAIT_S, min(messages_s, self._settings.patience_s))

    def _is_full(self) -> bool:
        """Return whether too much waits. The newest part stands for the size of all."""
        if (parts := len(self._waiting)) < 2:
            return False
        newest = self._waiting[-1]
        turn = parts * self._scale.width(newest) / (self._scale.modulus or inf)
        size = parts * newest.values.size
        return parts > _MOST_WAITING or size > _MOST_WAITING_VALUES or turn >= 0.5

    def _admits(self, part: MessagePart) -> bool:
        """Return whether a part is no plain repeat. One that begins a count ends the last."""
        if self._waiting and self._is_origin(part):
            if any(each.first == part.first for each in self._waiting):
                if self._waiting[-1].checksum == part.checksum:
                    return False
                self._settle_all(self._waiting, part.arrived_s)
            self.expire(part.arrived_s)
            self._drop([each for each in self._waiting if self._is_due(each, part.arrived_s)])
        if part in self.memory and self._scale.is_date(part.first):
            return False
        return isnan(part.first) or all(each.checksum != part.checksum for each in self._waiting)

    def _is_origin(self, part: MessagePart) -> bool:
        """Return whether a count may begin with this part."""
        if part.first <= 1 or part.first == self.memory.origin:
            return True
        return self.memory.origin is None and all(part.first <= p.first for p in self._waiting)

    def _missing(self, part: MessagePart) -> float:
        return self._scale.missing(self.memory.end, part) if self.memory.end else inf

    def _counted_rows(self, part: MessagePart) -> int:
        """Return how many of a part's rows lead up to the very row that was counted last."""
        end = self.memory.end
        if not end or (len(part.counts) == 1 and end.row_checksum is not None):
            return 0
        if self._scale.is_clock() and (np.diff(part.counts) <= 0).any():
            return 0  # A coarse clock gives many rows the same stamp.
        for index in np.flatnonzero(part.counts == end.last).tolist():
            if end.row_checksum in (None, crc32(part.values[index].tobytes())):
                return int(index + 1) * part.end.rows
        return 0

    def _is_known(self, part: MessagePart) -> bool:
        return part in self.memory and not isnan(part.first)

    def _is_repeat(self, part: MessagePart) -> bool:
        return self._is_known(part) or self._counted_rows(part) == len(part.values)

    def _is_late(self, part: MessagePart) -> bool:
        step = self._scale.step
        return any(step(a, part.first) > 0 < step(part.first, b) for a, b in self._losses)

    def _follows(self, part: MessagePart) -> bool:
        if not self.memory.end or self._is_known(part):
            return False
        missing = self._missing(part)
        if missing <= 0 and (counted := self._counted_rows(part)):
            return counted < len(part.values)
        return 0 <= missing <= self._doubted_rows

    def _advance(self) -> None:
        """Count the waiting parts that follow on."""
        steps_back = any(self._missing(part) < 0 or self._is_known(part) for part in self._waiting)
        while part := next(filter(self._follows, self._waiting), None):
            if steps_back and len(self._waiting) > 1:
                if self._restart(going_on=part):
                    continue
                self._drop_repeats(part)
            self._count(part)

    def _drop_repeats(self, going_on: MessagePart) -> None:
        """Drop the repeats that came before the count went on, with the rows that lead to them."""
        for chain in self._chains():
            own = [part for part in chain if part is not going_on and self._missing(part) < 0]
            if own and (self._is_repeat(own[-1]) or self._overlaps(own[-1], going_on)):
                self._drop(own)
        self._drop([part for part in self._waiting if self._is_known(part)])

    def _overlaps(self, before: MessagePart, part: MessagePart) -> bool:
        """Return whether a part follows `before`, and begins with rows that were counted."""
        return not self._scale.missing(before.end, part) and self._counted_rows(part) > 0

    def _drop(self, parts: list[MessagePart]) -> None:
        gone = set(parts)
        self._waiting = [part for part in self._waiting if part not in gone]

    def _in_order(self) -> list[MessagePart]:
        """Return the waiting parts by count. Of two with one number, the later is first."""
        parts = [part for part in self._waiting if not isnan(part.first)]
        start = parts[0].first if parts else 0.0
        tie = 1 if any(map(self._scale.stands_still, parts)) else -1
        return sorted(parts, key=lambda p: (self._scale.step(start, p.first), tie * p.number))

    def _chains(self) -> list[list[MessagePart]]:
        """Return the waiting parts as lists, in each of which one follows the other."""
        chains: list[list[MessagePart]] = []
        for part in self._in_order():
            fits = [c for c in chains[-3:] if self._is_next(c[-1], part)]
            if fits:
                min(fits, key=lambda chain: abs(part.number - chain[-1].number)).append(part)
            else:
                chains.append([part])
        return chains

    def _is_next(self, earlier: MessagePart, later: MessagePart) -> bool:
        if earlier.end.last == later.first and not self._scale.stands_still(later):
            return False
        return not self._scale.missing(earlier.end, later)

    def _confirms(self, earlier: MessagePart, later: MessagePart) -> bool:
        near_rows = _NEAR_MESSAGES * max(len(earlier.values), len(later.values))
        return earlier is not later and 0 <= self._scale.missing(earlier.end, later) <= near_rows

    def _is_confirmed(self, part: MessagePart) -> bool:
        if self._doubted and self._confirms(self._doubted, part):
            return True
        return any(self._confirms(part, other) for other in self._waiting)

    def _restart(self, going_on: MessagePart | None = None) -> bool:
        """Follow the count anew if the waiting parts show that it began again, and say if so."""
        if all(self._missing(part) >= 0 for part in self._waiting):
            return False
        for whole in self._chains():
            chain = whole[: whole.index(going_on)] if going_on in whole else whole
            if chain and self._missing(chain[0]) < 0 and self._is_restart(chain, going_on):
                before = [p for p in self._waiting if p.number < chain[0].number and p not in whole]
                later = [part for part in self._waiting if part not in before]
                self._waiting = before
                self._settle_all(before, chain[0].arrived_s)
                self._waiting = later
                self._begin(chain[0])
                return True
        return False

    def _is_restart(self, chain: list[MessagePart], going_on: MessagePart | None) -> bool:
        """Return whether parts that step back are new rows, rather than repeated or late ones."""
        first, last = chain[0], chain[-1]
        is_dated = self._scale.is_date(first.first)
        if len(chain) == 1 and not (self._doubted and self._confirms(self._doubted, first)):
            return False
        if not is_dated and all(map(self._is_late, chain)):
            return False
        if not (self._is_repeat(last) or (going_on and self._overlaps(last, going_on))):
            return True
        if is_dated:
            return False
        if self._is_origin(first):
            if going_on:
                is_changed = not all(map(self._is_known, chain)) and self._is_known(last)
                return is_changed or len(chain) > _MOST_IN_FLIGHT
            is_whole = self.memory.end is not None and last.end.last == self.memory.end.last
            return len(chain) > (_FEW_REPEATS if is_whole else 2)
        # A sender repeats as fast as it can, while a rig plays at the pace of its rows.
        took_s = last.arrived_s - first.arrived_s
        measured_s = sum(len(part.values) for part in chain[1:]) / self._settings.rate_hz
        is_long = took_s >= _WAIT_S or len(chain) >= _MOST_WAITING
        return len(chain) > _FEW_REPEATS and is_long and 0.8 < took_s / measured_s < 1.25

    def _settle_all(self, parts: list[MessagePart], now_s: float) -> None:
        for part in list(parts):
            while part in self._waiting:
                self._settle(part, now_s)

    def _settle(self, oldest: MessagePart, now_s: float) -> None:
        """Count or drop at least one part, since `oldest` can wait no longer."""
        new = [part for part in self._in_order() if not self._is_repeat(part)]
        ahead = [part for part in new if self._missing(part) > 0]
        if not self.memory.end:
            self._start(oldest, new)
        elif self._restart():
            pass
        elif self._is_repeat(oldest):
            self._drop([oldest])
        elif ahead and (garbled := self._garbled_before(ahead[0])):
            self._count(garbled, self._scale.continued(self.memory.end, garbled))
        elif target := next((p for p in ahead if self._is_loss(p, oldest, now_s)), None):
            self._jump(target)
        else:
            self._drop([oldest])
            is_overtaken = self._newest is not None and self._newest.number > oldest.number
            is_old = self._missing(oldest) < 0 and (is_overtaken or self._is_late(oldest))
            if is_old and not (isnan(oldest.first) or self._scale.is_date(oldest.first)):
                self.set_aside.append(_LATE)
            else:
                self._count_doubted(oldest)
        self._advance()

    def _start(self, oldest: MessagePart, in_order: list[MessagePart]) -> None:
        """Begin with the lowest count that a later message confirms."""
        early = [part for part in in_order if part.number <= oldest.number + _MOST_DISPLACED]
        first = next(filter(self._is_confirmed, early), None)
        if first is None and len(in_order) == 1 and oldest in in_order:
            first = oldest
        if first and (first is oldest or self._has_neighbour(oldest)):
            self._begin(first)
        else:
            self._drop([oldest])
            self._count_doubted(oldest)

    def _has_neighbour(self, part: MessagePart) -> bool:
        return any(self._confirms(part, p) or self._confirms(p, part) for p in self._waiting)

    def _garbled_before(self, target: MessagePart) -> MessagePart | None:
        """Return the part whose rows fill the hole before `target`, though its count says not."""
        alone = {chain[0] for chain in self._chains() if len(chain) == 1}
        for part in self._waiting:
            fits = len(part.values) <= self._missing(target) - self._doubted_rows
            if part is target or not fits or self._is_repeat(part) or self._is_late(part):
                continue
            if part.number > target.number + 1:
                break
            came_before = part.number < target.number
            is_astray = part in alone or isnan(part.first)
            is_next = len(part.values) == self._missing(target) - self._doubted_rows
            if is_astray and ((came_before and is_next) or not self._has_neighbour(part)):
                return part if is_next or self._is_confirmed(target) else None
        return None

    def _is_loss(self, part: MessagePart, oldest: MessagePart, now_s: float) -> bool:
        """Return whether a jump is confirmed: by a later message, or by an outage as long."""
        if self._missing(oldest) < 0 and part.number > oldest.number:
            return False  # The hole before `part` may still fill, and `oldest` is not in it.
        if self._missing(oldest) > 0 and self._missing(part) > self._missing(oldest):
            return False
        return self._is_confirmed(part) or (self._was_cut_off and self._had_time(part, now_s))

    def _had_time(self, part: MessagePart, now_s: float) -> bool:
        passed_s = now_s - self._newest.arrived_s if self._newest else 0.0
        return self._missing(part) <= passed_s * self._settings.rate_hz

    def _jump(self, part: MessagePart) -> None:
        """Go on with a part that lies ahead, and report the rows before it as lost."""
        missing = self._missing(part)
        if self._latest_date and self._scale.is_date(part.first):
            missing = min(missing, self._scale.missing(self._latest_date, part))
        # Where a counter wraps, a restart can look like a step ahead.
        is_reset = self._is_origin(part) and not self._had_time(part, part.arrived_s)
        if is_reset or missing > _LONGEST_LOSS_S * self._settings.rate_hz:
            self._begin(part)
            return
        lost = max(round(missing - self._doubted_rows), 0) if self.is_following else 0
        if self.memory.end and not self._scale.modulus:
            self._losses.append((self.memory.end.last, part.first))
        self.ready.cut(lost)
        self._count(part)

    def _begin(self, part: MessagePart) -> None:
        """Go on with a part whose count has nothing to do with the last."""
        self.ready.cut(interrupted=self.is_following and not self._scale.is_date(part.first))
        self.memory.begin(part.first)
        self.memory.end = None
        self._losses.clear()
        back_rows = -self._scale.missing(self._latest_date, part) if self._latest_date else 0
        if back_rows > _LONGEST_LOSS_S * self._settings.rate_hz:
            self._latest_date = None
        self._count(part)

    def _count(self, part: MessagePart, corrected: MessagePart | None = None) -> None:
        """Count a part in its place. If its counts are garbled, `corrected` has the true ones."""
        self._waiting.remove(part)
        placed = corrected or part
        if not corrected and 0 < (counted := self._counted_rows(part)) < len(part.values):
            placed = part.from_row(counted)
        self.ready.add(placed, self._scale.positions(placed))
        self.memory.add(part)
        if corrected:
            self.memory.add(corrected)
        self.memory.end, self._newest = placed.end, part
        self._doubted, self._doubted_rows, self._was_cut_off = None, 0, False
        latest = self._latest_date
        if self._scale.is_date(placed.first) and not (latest and latest.last > placed.end.last):
            self._latest_date = placed.end

    def _count_doubted(self, part: MessagePart) -> None:
        """Count the rows of a part whose count is not believed. Its date is for the engine."""
        positions = self._scale.positions(part)
        if positions is not None or self.memory.end:
            self.ready.cut()
        self.ready.add(part, positions)
        if not isnan(part.first):
            self.memory.add(part)
            self._doubted = part
        if positions is not None:
            self.ready.cut()
        if positions is None or self._missing(part) > 0:
            self._doubted_rows += len(part.values)
