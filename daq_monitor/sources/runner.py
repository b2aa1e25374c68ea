"""Read one source in its own thread, reopen it when it fails, and account for lost time."""

import logging
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.base.block import Block, Unit
from daq_monitor.base.wording import format_duration
from daq_monitor.config.sources import AnySourceSettings
from daq_monitor.sources.driver import READ_S, Rows, SourceFault, describe
from daq_monitor.sources.drivers import make_driver
from daq_monitor.sources.units import unit_conflicts

log = logging.getLogger(__name__)

_FIRST_RETRY_S = 0.1
_LONGEST_RETRY_S = 2.0
_LONGEST_LISTEN_S = 60.0
_STEADY_S = 10.0  # A link that has held this long starts its back-off afresh.
_GAP_BLOCK_S = 1.0
_JITTER_S = 0.25
_FEWEST_ROWS_A_TICK = 25  # a slower source is read often, which dates its rows better
_STOP_S = 10.0
_BOOKMARK = "/last"
_MOST_SPLITS = 4  # If one read has more losses than this, they are reported as one.


@dataclass(frozen=True)
class Notice:
    source: str
    kind: Literal["source-down", "source-up", "source-warning", "backlog"]
    severity: Literal["info", "warning"]
    message: str


class _Silence(SourceFault):
    """The device is open, but sends nothing readable."""


class SourceRunner:
    """Calls `deliver` and `notify` from its thread, which reads nothing while they wait.

    Each moment is accounted for once: as a row, as a row that the device's counter shows to be
    lost, or, from the last row before a fault to the first after it, as a gap. The constructor
    raises InputError where an extra or a file that the source needs is missing.
    """

    def __init__(
        self,
        name: str,
        settings: AnySourceSettings,
        deliver: Callable[[Block], None],
        notify: Callable[[Notice], None],
        gauge_units: Mapping[str, Unit] | None = None,
        tick_s: float | None = None,
    ) -> None:
        """With `tick_s`, rows are needed only when the monotonic clock is at a multiple of it."""
        self.name = name
        self.attempted = threading.Event()
        """This is set once the first attempt to open the source has succeeded or failed."""
        self.up = False
        self._settings = settings
        self._deliver = deliver
        self._notify = notify
        self._driver = make_driver(settings)
        if (
            tick_s
            and settings.rate_hz * tick_s >= _FEWEST_ROWS_A_TICK
            and 4 * tick_s <= settings.patience_s
        ):
            self._driver.tick_s = tick_s
        every_channel = dict.fromkeys(settings.channels, settings.unit)
        self._gauge_units = every_channel if gauge_units is None else gauge_units
        self._compared_units: dict[str, str] = {}
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"source {name}", daemon=True)
        self._accounted_to = self._opened_at = 0.0  # on the monotonic clock
        self._outage_s: float | None = None  # the gap reported so far, while the source is down
        self._said: set[str] = set()
        self._has_rows = False  # since the device was opened

    def start(self, bookmarks: Mapping[str, str] | None = None) -> None:
        if bookmarks and _BOOKMARK in bookmarks:
            self._driver.resume(bookmarks[_BOOKMARK])
        self._accounted_to = time.monotonic()
        self._thread.start()

    def stop(self) -> None:
        """Deliver what has arrived, close the device, and end the thread."""
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(_STOP_S)
        if self._thread.is_alive():
            log.warning("source '%s' hangs in its driver, and is left behind", self.name)
            self._deliver = lambda _: None
            self._notify = lambda _: None

    def _run(self) -> None:
        retry_s, listen_s = _FIRST_RETRY_S, self._settings.patience_s
        while not self._stopping.is_set():
            began = time.monotonic()
            try:
                self._stream(listen_s)
            except Exception as fault:  # Not even a vendor's library may end the thread.
                if self.up and time.monotonic() - began > _STEADY_S:
                    retry_s, listen_s = _FIRST_RETRY_S, self._settings.patience_s
                self._go_down(fault)
                if isinstance(fault, _Silence):
                    # Back off with the port open, so as to miss nothing when the device wakes.
                    listen_s = max(min(2 * listen_s, _LONGEST_LISTEN_S), self._settings.patience_s)
                else:
                    self._wait(retry_s)
                    retry_s = min(2 * retry_s, _LONGEST_RETRY_S)
        self._report_outage(last=True)
        self.up = False
        self.attempted.set()

    def _stream(self, listen_s: float) -> None:
        """Read one connection until it fails or the runner stops."""
        try:
            self._opened_at = time.monotonic()
            self._driver.open()
            self.up = self._outage_s is None
            self.attempted.set()
            self._has_rows = False
            deadline = time.monotonic() + self._settings.start_up_s + listen_s
            last_read = False
            while not last_read:
                last_read = self._stopping.is_set()
                if last_read:
                    self._driver.tick_s = None
                asked_at = time.monotonic()
                if self._take(self._driver.read(), asked_at):
                    deadline = time.monotonic() + self._settings.patience_s
                elif asked_at > deadline:  # The time now would count a pause of this process.
                    raise _Silence(self._describe_silence())
                self._report_outage()
        finally:
            self._driver.close()

    def _take(self, rows: Rows, asked_at: float) -> bool:
        """Deliver the rows, and return whether any value in them was readable."""
        now = time.monotonic()
        if self._driver.units != self._compared_units:
            self._compared_units = dict(self._driver.units)
            self._driver.notes += unit_conflicts(self._compared_units, self._gauge_units)
        while self._driver.notes:
            if (note := self._driver.notes.pop(0)) not in self._said:
                self._said.add(note)
                self._warn(note)
        if not len(rows.values):
            return False
        count = len(rows.values) + sum(rows.lost.values())
        covered_s = count / self._driver.rate_hz
        if np.isnan(rows.values).all():
            self._accounted_to = min(self._accounted_to + covered_s, now)
            self._send_rows(rows, gap_s=0.0)
            return False
        # However many rows come at once, none was measured while the device was closed.
        pause_s = max(max(now - covered_s, self._opened_at) - self._accounted_to, 0.0)
        is_gap = self._outage_s is not None and not self._driver.counts_outages
        is_gap |= rows.interrupted and pause_s > _JITTER_S
        # If a long read has too few rows, the device may have fallen silent early in it.
        self._accounted_to = min(now, asked_at + covered_s + READ_S) if self._driver.tick_s else now
        self._send_rows(rows, pause_s if is_gap else 0.0)
        if self._outage_s is not None:
            outage = format_duration(self._outage_s + pause_s)
            message = f"source '{self.name}' is back after a gap of {outage}"
            self._outage_s, self.up = None, True
            self._notify(Notice(self.name, "source-up", "info", message))
        self._has_rows = True
        return True

    def _send_rows(self, rows: Rows, gap_s: float) -> None:
        """Deliver the rows as blocks, starting a new block after each loss."""
        count, lost = len(rows.values), rows.lost
        if len(lost) > _MOST_SPLITS:
            lost = {0: sum(lost.values())}
        for start, stop in pairwise(sorted({0, *lost, count})):
            later_s = (count - stop) / self._driver.rate_hz
            self._send(rows.values[start:stop], lost.get(start, 0), gap_s, later_s)
            gap_s = 0.0

    def _send(self, values: Floats, lost_rows: int, gap_s: float, age_s: float = 0.0) -> None:
        self._deliver(
            Block(
                self.name,
                self._settings.channels,
                np.ascontiguousarray(values.T),
                rate_hz=self._driver.rate_hz,
                lost_rows=lost_rows,
                gap_s=gap_s,
                end_unix_s=time.time() - age_s,
                bookmarks={_BOOKMARK: mark} if (mark := self._driver.bookmark) else None,
            )
        )

    def _go_down(self, fault: Exception) -> None:
        reason = describe(fault)
        log.debug("source '%s': %s", self.name, reason, exc_info=fault)
        self.up = False
        if self._outage_s is None:
            self._outage_s = 0.0
            message = f"source '{self.name}' is down: {reason}"
            self._notify(Notice(self.name, "source-down", "warning", message))
        self.attempted.set()

    def _wait(self, duration_s: float) -> None:
        until = time.monotonic() + duration_s
        while (left_s := until - time.monotonic()) > 0:
            if self._stopping.wait(min(left_s, _GAP_BLOCK_S)):
                return
            self._report_outage()

    def _report_outage(self, last: bool = False) -> None:
        """While the source is down, deliver the time that has passed as a block with no rows."""
        now = time.monotonic()
        gap_s = now - self._accounted_to
        is_due = last or (gap_s > _GAP_BLOCK_S and not self._driver.counts_outages)
        if self._outage_s is not None and is_due:
            self._accounted_to = now
            self._outage_s += gap_s
            self._send(np.empty((0, len(self._settings.channels))), 0, gap_s)

    def _describe_silence(self) -> str:
        silence = f"no readable sample for {format_duration(self._settings.patience_s)}"
        # If this connection has given good rows, the settings are not to blame.
        diagnosis = None if self._has_rows else self._driver.diagnosis()
        return f"{silence}: {diagnosis}" if diagnosis else silence

    def _warn(self, note: str) -> None:
        message = f"source '{self.name}': {note}"
        self._notify(Notice(self.name, "source-warning", "warning", message))
