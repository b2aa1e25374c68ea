"""A temperature, speed or odometer, whose last good reading is held until the next."""

from collections.abc import Iterator

import numpy as np

from daq_monitor.base.arrays import Bools, Floats
from daq_monitor.base.block import Block
from daq_monitor.base.findings import Finding, finding
from daq_monitor.base.stateful import Stateful
from daq_monitor.base.wording import format_duration, format_number
from daq_monitor.config.channels import ChannelAddress
from daq_monitor.config.settings import Config
from daq_monitor.monitor.common.occurrences import Occurrences
from daq_monitor.monitor.common.stopwatch import Stopwatch, wall_time
from daq_monitor.monitor.results.events import EventQueue
from daq_monitor.monitor.signals.calibration import find_column


class SlowChannel(Stateful):
    """One channel as the gauges of one source see it. Its readings age on their `clock`."""

    value: float | None = None
    _read_s: float = 0.0
    _stale: Occurrences
    """The rows of the gauges for which the last reading was older than `hold_s`."""
    derived = ("address", "settings", "_clock", "_events", "_when_stale", "_valid_range")

    def __init__(
        self,
        config: Config,
        address: ChannelAddress,
        clock: Stopwatch,
        events: EventQueue,
        plausible: tuple[float, float],
        when_stale: str,
    ) -> None:
        """`plausible` is the default `valid_range`, and `when_stale` says what then happens."""
        self.address = address
        self.settings = config.channel(*address)
        self._clock, self._events, self._when_stale = clock, events, when_stale
        self._stale = Occurrences()
        self._valid_range = self.settings.valid_range or plausible

    def overhear(self, block: Block) -> None:
        """Take the newest reading from a block of its own source, if that is not the gauges'."""
        values, good = self._readings(block, self.address.name)
        if good.any():
            self.value, self._read_s = float(values[good][-1]), self._clock.seconds

    def at_rows(self, block: Block) -> tuple[Floats, Bools]:
        """Return the value at each of the gauges' rows (NaN until read), and where it is fresh."""
        # A log may hold another source's channel beside the gauges, under its full name.
        own = block.source == self.address.source
        column = self.address.name if own else ".".join(self.address)
        present = column in block.channels
        if present:
            readings, good = self._readings(block, column)
            if good.all():
                last_s = self._clock.times_s(block, np.array(block.rows - 1))
                self.value, self._read_s = float(readings[-1]), float(last_s)
                return readings, good
        rows = np.arange(block.rows)
        times_s = self._clock.times_s(block, rows)
        values = np.full(block.rows, np.nan if self.value is None else self.value)
        read_s = np.full(block.rows, self._read_s)
        if present and good.any():
            newest = np.maximum.accumulate(np.where(good, rows, -1))
            values = np.where(newest < 0, values, readings[newest])
            read_s = np.where(newest < 0, read_s, times_s[newest])
            self.value, self._read_s = float(values[-1]), float(read_s[-1])
        stale = times_s - read_s > self.settings.hold_s
        if stale.any():
            rows = rows[stale]
            self._stale.add(len(rows), wall_time(block, rows[0]), wall_time(block, rows[-1]))
            for index in self._stale.throttle.select(times_s[stale]):
                about = {"source": self.address.source, "channel": self.address.name}
                self._events.announce(self._finding(), wall_time(block, rows[index]), **about)
        return values, ~(stale | np.isnan(values))

    def findings(self) -> Iterator[Finding]:
        if self._stale.count:
            yield self._finding(f" ({format_number(self._stale.count)} rows so far)")

    def drop(self) -> None:
        """Forget the last reading."""
        self.value, self._read_s = None, self._clock.seconds

    def _finding(self, so_far: str = "") -> Finding:
        silence = f"no valid reading for over {format_duration(self.settings.hold_s)}"
        text = f"channel {self.address.name}: {silence}. {self._when_stale}{so_far}"
        return finding("stale-channel", text=text, **self._stale.when())

    def _readings(self, block: Block, column: str) -> tuple[Floats, Bools]:
        raw = block.values[find_column(block, column)]
        with np.errstate(over="ignore"):
            values = raw * self.settings.scale + self.settings.offset
        return values, (values >= self._valid_range[0]) & (values <= self._valid_range[1])
