"""Listens to a source for a while, and says what is wrong with it. It stores nothing."""

import threading
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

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
from daq_monitor.sources.driver import READ_S, Driver, Rows
from daq_monitor.sources.factory import make_driver
from daq_monitor.sources.faults import SourceFault, describe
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


@dataclass
class SourceReport:
    source: str
    type: str
    rate_hz: float
    """The device's own figure where it gives one, else the configured."""
    measured_rate_hz: float | None = None
    rows: int = 0
    unreadable_rows: int = 0
    lost_rows: int = 0
    channels: list[ChannelFigures] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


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
        self._driver = make_driver(self._settings) if self._settings.is_live else None
        self._duration_s = duration_s
        self._stopping = stop
        self._lock = threading.Lock()
        self._tally = ChannelTally(config, name)
        self._found = SourceReport(name, self._settings.type, self._settings.rate_hz)
        self._problems, self._notes = self._found.problems, self._found.notes
        self._first = (0.0, 0)  # when the first read ended, and its rows
        self._heard_s = 0.0

    def run(self) -> None:
        try:
            if self._driver is None:
                self._read_folder()
                return
            with closing(self._driver) as driver:
                driver.open()
                for rows in _listen(
                    driver, max(self._duration_s, 3 / driver.rate_hz), self._stopping
                ):
                    self._take(rows, driver.rate_hz)
                self._notes += driver.notes
                self._problems += unit_conflicts(
                    driver.units, expected_units(self._config, self.name)
                )
                self._problems += self._judge(driver.diagnosis())
        except Exception as fault:
            self._problems.append(describe(fault))
        if any(WRONG_BAUDRATE in problem for problem in self._problems):
            self._search_baudrate()

    def report(self) -> SourceReport:
        with self._lock:
            return replace(deepcopy(self._found), channels=self._tally.figures())

    def _read_folder(self) -> None:
        """Read the oldest logs as the daemon would, without waiting for them to settle."""
        settings, deadline_s = self._settings, time.monotonic() + self._duration_s
        assert isinstance(settings, FolderSettings)
        at_once = settings.model_copy(update={"settle_s": 0})
        follower = Follower(self._config, self.name, at_once, {}, self._warn)
        for block in follower.poll():
            if block.rows and not self._found.rows:
                self._restart_tally(block)
            if block.rows:
                self._take(Rows(block.values.T), block.rate_hz or 0.0)
            if time.monotonic() > deadline_s or self._stopping.is_set():
                break
        self._found.measured_rate_hz = None  # how fast files are read says nothing of their rate
        self._notes.append(f"the folder holds {count(follower.files, 'log')}")
        if self._found.rows:
            self._problems += self._tally.problems()
        else:
            self._problems += self._notes[:1] if self._notes[1:] else [_NO_LOGS]

    def _restart_tally(self, block: Block) -> None:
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

    def _take(self, rows: Rows, rate_hz: float) -> None:
        found, readable = self._found, ~np.isnan(rows.values).all(axis=1)
        with self._lock:
            found.rate_hz, self._heard_s = rate_hz, time.monotonic()
            found.rows += len(rows.values)
            found.lost_rows += sum(rows.lost.values())
            found.unreadable_rows += int(np.count_nonzero(~readable))
            self._tally.add(rows.values[readable])
            first_s, first_rows = self._first
            if not first_rows:  # it may hold a backlog, so the clock starts after it
                self._first = self._heard_s, found.rows + found.lost_rows
            elif elapsed_s := self._heard_s - first_s:
                found.measured_rate_hz = (found.rows + found.lost_rows - first_rows) / elapsed_s

    def _judge(self, diagnosis: str | None) -> list[str]:
        rows, unreadable = self._found.rows, self._found.unreadable_rows
        if rows == unreadable or unreadable > max(rows / 2, 10):
            return [diagnosis or "no readable sample arrived"]
        problems: list[str] = []
        if unreadable:
            share = f"{format_number(unreadable)} of {format_number(rows)} rows were unreadable"
            is_serious = unreadable > rows / 100 + 3  # a few lines of start-up text are usual
            told = problems if is_serious else self._notes
            told.append(f"{share}: {diagnosis}" if diagnosis else share)
        if self._found.lost_rows:
            problems.append(f"{format_number(self._found.lost_rows)} rows were lost on the way")
        self._notes += self._tally.offsets() + self._tally.gates()
        return problems + self._judge_rate() + self._tally.problems()

    def _judge_rate(self) -> list[str]:
        rate_hz, measured_hz = self._found.rate_hz, self._found.measured_rate_hz
        quiet_s = time.monotonic() - self._heard_s
        if quiet_s > max(1.0, 3 / rate_hz):
            return [f"the samples stopped {quiet_s:.1f} s before the end"]
        if measured_hz is None:
            return []
        uncertainty = 2 * READ_S / (self._heard_s - self._first[0])
        if abs(measured_hz / rate_hz - 1) <= TOLERANCE + uncertainty:
            return []
        self._notes += self._settings.warnings() if measured_hz < rate_hz else []
        return [rate_complaint(measured_hz, rate_hz)]

    def _search_baudrate(self) -> None:
        """Try the usual baud rates. It only listens, since a garbled command could do harm."""
        settings = self._settings
        if not isinstance(settings, PortSettings) or settings.port.startswith("socket://"):
            return
        no_commands = {"listen_only": True} if settings.type == "gsv" else {"send_on_open": ""}
        for baudrate in BAUDRATES:
            if self._stopping.is_set():
                return
            if _is_readable(
                settings.model_copy(update={"baudrate": baudrate, **no_commands}), self._stopping
            ):
                self._notes.append(f"the device can be read with baudrate = {baudrate}")
                return


def _listen(driver: Driver[Any], duration_s: float, stop: threading.Event) -> Iterator[Rows]:
    """Yield the rows of an open device for `duration_s` after its start-up, or until `stop`."""
    deadline_s = time.monotonic() + driver.settings.start_up_s + duration_s
    while time.monotonic() < deadline_s and not stop.is_set():
        if len((rows := driver.read()).values):
            yield rows


def _is_readable(settings: AnySourceSettings, stop: threading.Event) -> bool:
    rows = readable = 0
    with suppress(SourceFault), closing(make_driver(settings)) as driver:
        driver.open()
        for read in _listen(driver, max(_TRIAL_S, 4 / settings.rate_hz), stop):
            rows += len(read.values)
            readable += int(np.count_nonzero(~np.isnan(read.values).any(axis=1)))
    return readable >= max(2, 0.8 * rows)
