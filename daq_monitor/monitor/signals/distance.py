"""How far the vehicle goes in each row, from a speed or an odometer."""

from typing import NamedTuple

import numpy as np

from daq_monitor.base.arrays import Floats, Snapshot
from daq_monitor.base.block import Block
from daq_monitor.config.life import DistanceSettings
from daq_monitor.config.settings import Config
from daq_monitor.monitor.common.stopwatch import Stopwatch, is_timed
from daq_monitor.monitor.results.events import EventQueue
from daq_monitor.monitor.signals.slow_channel import SlowChannel

_TOP_SPEED_KM_PER_S = 600 / 3600
_COARSEST_ODOMETER_KM = 2.0
_LONGEST_ODOMETER_KM = 1e9
_WHEN_STALE = "No distance is counted meanwhile, so lives in km read short"


class Travel(NamedTuple):
    km: Floats | None
    """Per row. None until the channel has been read."""
    lead_in: Floats | None
    """Per row, what depends on a reading from before this history: see `Odometer.bridge_km`."""

    def part(self, start: int, stop: int) -> "Travel":
        return Travel(*(None if per_row is None else per_row[start:stop] for per_row in self))


class Odometer:
    """Where the distance is in doubt it counts none, which can only shorten a life in km."""

    def __init__(
        self, config: Config, settings: DistanceSettings, clock: Stopwatch, events: EventQueue
    ) -> None:
        self._settings = settings
        limit = (_TOP_SPEED_KM_PER_S if settings.speed else _LONGEST_ODOMETER_KM) / settings.to_km
        address = config.locate(settings.channel)
        self.channel = SlowChannel(config, address, clock, events, (-limit, limit), _WHEN_STALE)
        self._clock = clock
        self._last_km: float | None = None
        self._first_km: float | None = None
        self._first_s = 0.0
        self._joins = True  # no gap came before the first reading

    def travel(self, block: Block) -> Travel:
        unread = self.channel.value is None
        values, fresh = self.channel.at_rows(block)
        values = values * self._settings.to_km
        if not self._settings.speed:
            return self._by_odometer(block, np.where(fresh, values, np.nan))
        if not is_timed(block):
            return Travel(None, None)
        steps_s = 1 / (block.rate_hz or 1) if block.steps_s is None else block.steps_s
        km = None if self.channel.value is None else np.where(fresh, abs(values) * steps_s, 0.0)
        return Travel(km, np.isnan(values) * steps_s if unread else None)

    def interrupt(self) -> None:
        """Note a gap. What an odometer gains during it was not measured, and does not count."""
        if self._settings.odometer:
            self.channel.drop()
            self._last_km = None
            self._joins &= self._first_km is not None

    def bridge_km(self, later: "Odometer", lead_in: float) -> float:
        """Return the distance between our last reading and the first of a later history.

        `lead_in` is its counted time before the first speed, or 1 if it counted the row of the
        first odometer reading.
        """
        good_for_s = self.channel.good_for_s
        if self._settings.speed:
            speed = abs(self.channel.value or 0.0) * self._settings.to_km
            return speed * min(lead_in, max(good_for_s, 0.0))
        if self._last_km is None or later._first_km is None or not later._joins:
            return 0.0
        if later._first_s > max(good_for_s, 0.0):
            return 0.0
        return lead_in * float(self._plausible(np.array(later._first_km - self._last_km)))

    def extend(self, later: "Odometer") -> None:
        """Call it before the channel and the clock are extended."""
        if not later._joins:
            self.interrupt()
        if later._first_km is not None:
            self.channel.drop()
            self._last_km = later._last_km
            if self._first_km is None:
                self._first_km = later._first_km
                self._first_s = self._clock.seconds + later._first_s

    def snapshot(self) -> Snapshot:
        return {
            "last_km": self._last_km,
            "first_km": self._first_km,
            "first_s": self._first_s,
            "joins": self._joins,
        }

    def restore(self, snapshot: Snapshot) -> None:
        self._last_km, self._first_km = snapshot["last_km"], snapshot["first_km"]
        self._first_s, self._joins = snapshot["first_s"], snapshot["joins"]

    def _by_odometer(self, block: Block, readings_km: Floats) -> Travel:
        lead_in = None
        if self._first_km is None:
            read = np.flatnonzero(~np.isnan(readings_km))
            if not len(read):
                return Travel(None, None)
            self._first_km = float(readings_km[read[0]])
            self._first_s = float(self._clock.times_s(block, read[:1])[0])
            lead_in = np.zeros(block.rows)
            lead_in[read[0]] = 1.0
        steps_km = np.diff(readings_km, prepend=np.nan if self._last_km is None else self._last_km)
        self._last_km = None if np.isnan(readings_km[-1]) else float(readings_km[-1])
        return Travel(self._plausible(steps_km), lead_in)

    def _plausible(self, steps_km: Floats) -> Floats:
        """Keep the steps that are travel. One back is a reset, and a leap was not measured."""
        longest_km = _COARSEST_ODOMETER_KM + _TOP_SPEED_KM_PER_S * self.channel.settings.hold_s
        return np.where((steps_km > 0) & (steps_km <= longest_km), steps_km, 0.0)
