"""A temperature, speed or odometer, whose last good reading is held until the next."""

from collections.abc import Iterator
from dataclasses import asdict

import numpy as np

from daq_monitor.base.arrays import Bools, Floats, Snapshot
from daq_monitor.base.block import Block
from daq_monitor.base.findings import Finding
from daq_monitor.base.wording import format_duration, format_number
from daq_monitor.config.channels import ChannelAddress
from daq_monitor.config.settings import Config
from daq_monitor.monitor.common.stopwatch import Stopwatch, wall_time
from daq_monitor.monitor.results.events import EventQueue, Throttle
from daq_monitor.monitor.signals.calibration import find_column


class SlowChannel:
    """One channel as the gauges of one source see it. Its readings age on their `clock`."""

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
        self.value: float | None = None
        self.stale_rows = 0
        """Rows of the gauges for which the last reading was older than `hold_s`."""
        self._read_s = 0.0
        self._clock, self._events, self._when_stale = clock, events, when_stale
        self._throttle = Throttle()
        self._valid_range = self.settings.valid_range or plausible

    @property
    def good_for_s(self) -> float:
        """How much longer the last reading holds. Negative once it is stale."""
        return self._read_s + self.settings.hold_s - self._clock.seconds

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
            self.stale_rows += int(stale.sum())
            for index in self._throttle.select(times_s[stale]):
                unix_s = wall_time(block, rows[stale][index])
                about = {"source": self.address.source, "channel": self.address.name}
                self._events.add("stale-channel", "warning", self._describe(), unix_s, **about)
        return values, ~(stale | np.isnan(values))

    def notes(self) -> Iterator[Finding]:
        if self.stale_rows:
            yield Finding(f"{self._describe()} ({format_number(self.stale_rows)} rows so far)")

    def drop(self) -> None:
        """Forget the last reading."""
        self.value, self._read_s = None, self._clock.seconds

    def extend(self, later: "SlowChannel") -> None:
        """Call it before the clock is extended."""
        self.stale_rows += later.stale_rows
        if later.value is not None:
            self.value, self._read_s = later.value, self._clock.seconds + later._read_s

    def snapshot(self) -> Snapshot:
        return {
            "value": self.value,
            "read_s": self._read_s,
            "stale_rows": self.stale_rows,
            "throttle": asdict(self._throttle),
        }

    def restore(self, snapshot: Snapshot) -> None:
        self.value, self._read_s = snapshot["value"], snapshot["read_s"]
        self.stale_rows = snapshot["stale_rows"]
        self._throttle = Throttle(**snapshot["throttle"])

    def _describe(self) -> str:
        silence = f"no valid reading for over {format_duration(self.settings.hold_s)}"
        return f"channel {self.address.name}: {silence}. {self._when_stale}"

    def _readings(self, block: Block, column: str) -> tuple[Floats, Bools]:
        raw = block.values[find_column(block, column)]
        with np.errstate(over="ignore"):
            values = raw * self.settings.scale + self.settings.offset
        return values, (values >= self._valid_range[0]) & (values <= self._valid_range[1])
