"""How far the vehicle goes in each row, from a speed or an odometer."""

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.base.block import Block
from daq_monitor.base.stateful import Stateful
from daq_monitor.config.life import DistanceSettings
from daq_monitor.config.settings import Config
from daq_monitor.monitor.common.stopwatch import Stopwatch, is_timed
from daq_monitor.monitor.results.events import EventQueue
from daq_monitor.monitor.signals.slow_channel import SlowChannel

_TOP_SPEED_KM_PER_S = 600 / 3600
_COARSEST_ODOMETER_KM = 2.0
_LONGEST_ODOMETER_KM = 1e9
_WHEN_STALE = "No distance is counted meanwhile, so lives in km read short"


class Odometer(Stateful):
    """Where the distance is in doubt it counts none, which can only shorten a life in km."""

    channel: SlowChannel
    _last_km: float | None = None
    _was_read: bool = False
    derived = ("_settings",)

    def __init__(
        self, config: Config, settings: DistanceSettings, clock: Stopwatch, events: EventQueue
    ) -> None:
        self._settings = settings
        limit = (_TOP_SPEED_KM_PER_S if settings.speed else _LONGEST_ODOMETER_KM) / settings.to_km
        address = config.locate(settings.channel)
        self.channel = SlowChannel(config, address, clock, events, (-limit, limit), _WHEN_STALE)

    def km(self, block: Block) -> Floats | None:
        """Return the distance of each row, or None until the channel has been read."""
        values, fresh = self.channel.at_rows(block)
        values = values * self._settings.to_km
        if self._settings.speed:
            if not is_timed(block) or self.channel.value is None:
                return None
            steps_s = 1 / (block.rate_hz or 1) if block.steps_s is None else block.steps_s
            return np.where(fresh, abs(values) * steps_s, 0.0)
        self._was_read |= bool(fresh.any())
        readings_km = np.where(fresh, values, np.nan)
        steps_km = np.diff(readings_km, prepend=np.nan if self._last_km is None else self._last_km)
        self._last_km = float(readings_km[-1]) if fresh[-1] else None
        return self._plausible(steps_km) if self._was_read else None

    def interrupt(self) -> None:
        """Note a gap. What an odometer gains during it was not measured, and does not count."""
        if self._settings.odometer:
            self.channel.drop()
            self._last_km = None

    def _plausible(self, steps_km: Floats) -> Floats:
        """Keep the steps that are travel. One back is a reset, and a leap was not measured."""
        longest_km = _COARSEST_ODOMETER_KM + _TOP_SPEED_KM_PER_S * self.channel.settings.hold_s
        return np.where((steps_km > 0) & (steps_km <= longest_km), steps_km, 0.0)
