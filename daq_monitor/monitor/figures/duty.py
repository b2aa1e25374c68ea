"""Damage by operating condition, and its rate under the mix of conditions in service."""

from collections.abc import Iterator

import numpy as np

from daq_monitor.base.findings import Finding, finding
from daq_monitor.base.wording import format_duration, percent
from daq_monitor.config.life import ConditionSettings
from daq_monitor.monitor.history.count import Count, Gains
from daq_monitor.monitor.results.detail import ConditionStatus

SHORTEST_TELLING_S = 600.0


class Duty:
    def __init__(self, conditions: dict[str, ConditionSettings]) -> None:
        self._conditions = conditions
        self._by_distance = any(each.distance_share for each in conditions.values())
        shares = {name: c.distance_share or c.time_share or 0.0 for name, c in conditions.items()}
        self.shares = {
            name: share / sum(shares.values()) for name, share in shares.items() if share
        }
        """The share of each condition that occurs in service. It is empty without a mix."""

    def mix(self, count: Count) -> Gains | None:
        """Return the gains of one second or one kilometre of service, if each part is measured."""
        mix = Gains(0.0, 0.0, 0.0, np.zeros_like(count.caveats.faulty_sums))
        for name, share in self.shares.items():
            gains = self._gains(count, name)
            if not (gains and (exposure := self._exposure(gains))):
                return None
            mix = mix.plus(gains._replace(sums=np.maximum(gains.sums, 0.0)), share / exposure)
        return mix

    def statuses(self, count: Count) -> Iterator[ConditionStatus]:
        """Yield each condition, and then all other rows. Their damage adds up to the count's."""
        if not self._conditions:
            return
        rest, mix = count.gains(), self.mix(count)
        timeline, nothing = count.timeline, rest.times(0)
        for name in (*self._conditions, None):
            gains = rest if name is None else self._gains(count, name) or nothing
            rest, share = rest.plus(gains, -1), self.shares.get(name or "")
            in_service = None
            if share and mix and mix.damage > 0:
                in_service = share * gains.damage / self._exposure(gains) / mix.damage
            yield ConditionStatus(
                name,
                timeline.duration_s and _zero_if_tiny(gains.seconds, timeline.duration_s),
                timeline.distance_km and _zero_if_tiny(gains.km, timeline.distance_km),
                _zero_if_tiny(gains.damage, count.damage),
                share,
                in_service,
            )

    def findings(self, count: Count) -> Iterator[Finding]:
        for name, share in self.shares.items():
            gains, words = self._gains(count, name), {"name": name, "share": percent(share)}
            if not (gains and self._exposure(gains)):
                missing = "distance" if self._by_distance else "time"
                yield finding("unmeasured-condition", missing=missing, **words)
            elif gains.seconds < SHORTEST_TELLING_S:
                yield finding("brief-condition", length=format_duration(gains.seconds), **words)

    def _gains(self, count: Count, name: str) -> Gains | None:
        return count.by_condition.get(self._conditions[name].definition)

    def _exposure(self, gains: Gains) -> float:
        exposure = gains.km if self._by_distance else gains.seconds
        return exposure if exposure > 1e-9 else 0.0


def _zero_if_tiny(part: float, whole: float) -> float:
    """Return a part that was found by subtraction, or 0 if it is no more than rounding."""
    return part if part > 1e-9 * whole else 0.0
