"""Listens to a source for a while, and says what is wrong with it. It stores nothing."""

import threading
import time
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from serial.tools import list_ports

from daq_monitor.base.block import Block
from daq_monitor.base.wording import count, format_number
from daq_monitor.config.settings import Config
from daq_monitor.config.source_ports import BAUDRATES, PortSettings
from daq_monitor.config.sources import AnySourceSettings, FolderSettings
from daq_monitor.monitor.checks.rate import TOLERANCE, rate_complaint
from daq_monitor.service.probe.channels import ChannelFigures, ChannelTally
from daq_monitor.sources.byte_stream import WRONG_BAUDRATE
from daq_monitor.sources.driver import READ_S, Driver, Rows, SourceFault, describe
from daq_monitor.sources.drivers import make_driver
from daq_monitor.sources.folder.follower import Follower
from daq_monitor.sources.units import expected_units, unit_conflicts

_TRIAL_S = 0.5
_MOST_NOTES = 5
_NO_LOGS = "no log with rows was found. Check `path` and `pattern`"


@dataclass(frozen=True)
class SerialPort:
    device: str
    description: str | None
    lasting_name: str | None
    """The link in /dev/serial/by-id, which survives replugging."""


@dataclass(frozen=True)
class SourceReport:
    source: str
    type: str
    rate_hz: float
    """The device's own figure where it gives one, else the configured."""
    measured_rate_hz: float | None
    rows: int
    unreadable_rows: int
    lost_rows: int
    channels: list[ChannelFigures]
    problems: list[str]
    notes: list[str]


def serial_ports(links: Path = Path("/dev/serial/by-id")) -> list[SerialPort]:
    lasting = {str(link.resolve()): str(link) for link in links.glob("*")}
    return [
        SerialPort(
            port.device,
            None if port.description == "n/a" else port.description,
            lasting.get(port.device),
        )
        for port in sorted(list_ports.comports())
    ]


class SourceProbe(threading.Thread):
    """Listens for `duration_s`, or until `stop` is set. `report` may be called at any time."""

    def __init__(self, config: Config, name: str, duration_s: float, stop: threading.Event) -> None:
        super().__init__(name=name, daemon=True)
        self._settings = config.sources[name]
        self._config = config
        self._driver = None if self._settings.type == "folder" else make_driver(self._settings)
        self._gauge_units = expected_units(config, name)
        self._duration_s = duration_s
        self._stopping = stop
        self._lock = threading.Lock()
        self._tally = ChannelTally(config, name)
        self._rate_hz = self._settings.rate_hz
        self._rows = self._unreadable = self._lost = 0
        self._first = self._last = (0.0, 0)  # an instant, and the rows that had come by then
        self._problems: list[str] = []
        self._notes: list[str] = []

    def run(self) -> None:
        try:
            if self._driver is None:
                self._read_folder()
                return
            with closing(self._driver) as driver:
                driver.open()
                self._listen(driver)
                self._notes += driver.notes
                self._problems += unit_conflicts(driver.units, self._gauge_units)
                self._problems += self._judge(driver)
        except Exception as fault:
            self._problems.append(describe(fault))
        if any(WRONG_BAUDRATE in problem for problem in self._problems):
            self._search_baudrate()

    def report(self) -> SourceReport:
        with self._lock:
            return SourceReport(
                self.name,
                self._settings.type,
                self._rate_hz,
                self._measured_hz(),
                self._rows,
                self._unreadable,
                self._lost,
                self._tally.figures(),
                list(self._problems),
                list(self._notes),
            )

    def _read_folder(self) -> None:
        """Read the oldest logs as the daemon would, without waiting for them to settle."""
        settings, deadline_s = self._settings, time.monotonic() + self._duration_s
        assert isinstance(settings, FolderSettings)
        at_once = settings.model_copy(update={"settle_s": 0})
        follower = Follower(self._config, self.name, at_once, {}, self._warn)
        for block in follower.poll():
            if block.rows and not self._rows:
                self._adopt(block)
            if block.rows:
                self._take(Rows(block.values.T), block.rate_hz or 0.0)
            if time.monotonic() > deadline_s or self._stopping.is_set():
                break
        self._first = self._last  # how fast the files are read says nothing of their rate
        self._notes.append(f"the folder holds {count(follower.files, 'log')}")
        if self._rows:
            self._problems += self._tally.problems()
        else:
            self._problems += self._notes[:1] if self._notes[1:] else [_NO_LOGS]

    def _adopt(self, block: Block) -> None:
        """Judge the channels with the rate and the unit that the logs state."""
        unit = next(filter(None, block.units or ()), self._settings.unit)
        found = {"channels": block.channels, "rate_hz": block.rate_hz or 1.0, "unit": unit}
        sources = self._config.sources | {self.name: self._settings.model_copy(update=found)}
        with self._lock:
            self._tally = ChannelTally(
                self._config.model_copy(update={"sources": sources}), self.name
            )

    def _warn(self, file: str, text: str) -> None:
        if len(self._notes) < _MOST_NOTES:
            self._notes.append(f"{file}: {text}" if file else text)

    def _listen(self, driver: Driver) -> None:
        duration_s = self._settings.start_up_s + max(self._duration_s, 3 / driver.rate_hz)
        deadline = time.monotonic() + duration_s
        while time.monotonic() < deadline and not self._stopping.is_set():
            reading = driver.read()
            if len(reading.values):
                self._take(reading, driver.rate_hz)

    def _take(self, reading: Rows, rate_hz: float) -> None:
        with self._lock:
            is_first = not self._rows
            self._rate_hz = rate_hz
            self._rows += len(reading.values)
            self._lost += sum(reading.lost.values())
            self._last = time.monotonic(), self._rows + self._lost
            if is_first:  # it may hold a backlog, so the clock starts after it
                self._first = self._last
            readable = ~np.isnan(reading.values).all(axis=1)
            self._unreadable += int(np.count_nonzero(~readable))
            self._tally.add(reading.values[readable])

    def _measured_hz(self) -> float | None:
        elapsed_s = self._last[0] - self._first[0]
        return (self._last[1] - self._first[1]) / elapsed_s if elapsed_s else None

    def _judge(self, driver: Driver) -> list[str]:
        diagnosis = driver.diagnosis()
        if self._rows == self._unreadable or self._unreadable > max(self._rows / 2, 10):
            return [diagnosis or "no readable sample arrived"]
        problems: list[str] = []
        if self._unreadable:
            share = (
                f"{format_number(self._unreadable)} of {format_number(self._rows)} rows were "
                "unreadable"
            )
            serious = self._unreadable > self._rows / 100 + 3  # a few lines of greeting are usual
            (problems if serious else self._notes).append(
                f"{share}: {diagnosis}" if diagnosis else share
            )
        if self._lost:
            problems.append(f"{format_number(self._lost)} rows were lost on the way")
        self._notes += self._tally.offsets() + self._tally.gates()
        return problems + self._judge_rate() + self._tally.problems()

    def _judge_rate(self) -> list[str]:
        quiet_s = time.monotonic() - self._last[0]
        if quiet_s > max(1.0, 3 / self._rate_hz):
            return [f"the samples stopped {quiet_s:.1f} s before the end"]
        measured_hz = self._measured_hz()
        if measured_hz is None:
            return []
        uncertainty = 2 * READ_S / (self._last[0] - self._first[0])
        if abs(measured_hz / self._rate_hz - 1) <= TOLERANCE + uncertainty:
            return []
        self._notes += self._settings.warnings() if measured_hz < self._rate_hz else []
        return [rate_complaint(measured_hz, self._rate_hz)]

    def _search_baudrate(self) -> None:
        """Try the usual baud rates. It only listens, since a garbled command could do harm."""
        settings = self._settings
        if not isinstance(settings, PortSettings) or settings.port.startswith("socket://"):
            return
        silence = {"listen_only": True} if settings.type == "gsv" else {"send_on_open": ""}
        for baudrate in BAUDRATES:
            if self._stopping.is_set():
                return
            if _is_readable(settings.model_copy(update={"baudrate": baudrate, **silence})):
                self._notes.append(f"the device can be read with baudrate = {baudrate}")
                return


def _is_readable(settings: AnySourceSettings) -> bool:
    rows = readable = 0
    with suppress(SourceFault), closing(make_driver(settings)) as driver:
        driver.open()
        deadline = time.monotonic() + settings.start_up_s + max(_TRIAL_S, 4 / settings.rate_hz)
        while time.monotonic() < deadline:
            values = driver.read().values
            rows += len(values)
            readable += int(np.count_nonzero(~np.isnan(values).any(axis=1)))
    return readable >= max(2, 0.8 * rows)
