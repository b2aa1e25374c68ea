"""Joins a history's periods afresh, a step at a time, so that counting can go on between steps."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from operator import is_

from daq_monitor.base.arrays import Floats
from daq_monitor.monitor.history.ageing import with_damage
from daq_monitor.monitor.history.history import History
from daq_monitor.monitor.results.detail import TrendPoint
from daq_monitor.monitor.results.periods import Period


class Rejoin:
    """It changes nothing in the history, which may grow meanwhile."""

    def __init__(self, history: History, excluded: Mapping[int, bool]) -> None:
        """`excluded` says, by their ids, which periods are to be excluded or included."""
        self.excluded, self._history = excluded, history
        self.past = history.new_count()
        self.lines: list[Period] = []
        self.ends: list[tuple[TrendPoint, float, Floats]] = []
        """After each included period: the point of the trend, the sound time and its damage."""
        self._joined: list[Period] = []

    @property
    def is_stale(self) -> bool:
        """Whether a period that it has joined has since merged or changed."""
        closed, joined = self._history.closed, self._joined
        return len(closed) < len(joined) or not all(map(is_, closed, joined))

    def steps(self, but_the_last: int = 0) -> Iterator[None]:
        """Join the closed periods that it lacks, with a pause after each, until it is stale."""
        while len(self._joined) < len(self._history.closed) - but_the_last and not self.is_stale:
            self._joined.append(period := self._history.closed[len(self._joined)])
            self._join(replace(period, excluded=self.excluded.get(period.id, period.excluded)))
            yield
        self.past.sweep.compress()
        yield

    def _join(self, period: Period) -> None:
        past, count = self.past, self._history.count_of(period)
        damage, suspect = past.damage, past.caveats.suspect_damage
        past.follow_zeros(count)
        if period.excluded:
            past.pass_over(count)
        else:
            if count.caveats.carried_damage:
                carried = count.caveats.carried_damage / count.damage
                period = replace(period, estimated_share=max(period.estimated_share, carried))
            past.extend_afresh(count)
            period = with_damage(
                period, past.damage - damage, past.caveats.suspect_damage - suspect
            )
            self.ends.append((past.point(), past.sound_s, past.sound_damage()))
        self.lines.append(period)
