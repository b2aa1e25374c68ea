"""Read one device through its driver, reopen it when it fails, and account for lost time."""

import time
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from daq_monitor.base.block import Block, Unit
from daq_monitor.base.wording import format_duration
from daq_monitor.sources.driver import READ_S, Driver, Rows
from daq_monitor.sources.faults import SourceFault
from daq_monitor.sources.source import Source
from daq_monitor.sources.units import unit_conflicts

_FIRST_RETRY_S = 0.1
_LONGEST_RETRY_S = 2.0
_LONGEST_LISTEN_S = 60.0
_STEADY_S = 10.0  # A link that has held this long starts its back-off afresh.
_GAP_BLOCK_S = 1.0
_JITTER_S = 0.25
_FEWEST_ROWS_A_TICK = 25  # a slower source is read often, which dates its rows better
_BOOKMARK = "/last"
_MOST_SPLITS = 4  # If one read has more losses than this, they are reported as one.


class _Silence(SourceFault):
    """The device is open, but sends nothing readable."""


class DeviceSource(Source):
    """A source whose rows come from a driver, as they are measured.

    Each moment is accounted for once: as a row, as a row that the device's counter shows to be
    lost, or, from the last row before a fault to the first after it, as a gap.
    """

    def __init__(
        self, name: str, driver: Driver[Any], gauge_units: Mapping[str, Unit], tick_s: float = 0.0
    ) -> None:
        """With `tick_s`, rows are needed only when the monotonic clock is at a multiple of it."""
        super().__init__(name)
        self._driver, self._settings, self._gauge_units = driver, driver.settings, gauge_units
        if (
            driver.rate_hz * tick_s >= _FEWEST_ROWS_A_TICK
            and 4 * tick_s <= self._settings.patience_s
        ):
            driver.tick_s = tick_s
        self._compared_units: dict[str, str] = {}
        self._retry_s, self._listen_s = _FIRST_RETRY_S, self._settings.patience_s
        self._accounted_to = self._opened_at = 0.0  # on the monotonic clock
        self._outage_s = 0.0  # the gap reported so far, while the source is down
        self._said: set[str] = set()
        self._has_rows = False  # since the device was opened
        self._is_dated = False  # whether the newest rows came with dates of their own

    def warnings(self) -> list[str]:
        return unit_conflicts(self._driver.units, self._gauge_units)

    def _resume(self, bookmarks: Mapping[str, str]) -> None:
        if _BOOKMARK in bookmarks:
            self._driver.resume(bookmarks[_BOOKMARK])
        self._accounted_to = time.monotonic()

    def _run(self) -> None:
        super()._run()
        self._report_outage(last=True)

    def _pause(self, fault: Exception | None) -> None:
        if isinstance(fault, _Silence):
            # Back off with the port open, so as to miss nothing when the device wakes.
            longer_s = min(2 * self._listen_s, _LONGEST_LISTEN_S)
            self._listen_s = max(longer_s, self._settings.patience_s)
        else:
            self._wait(self._retry_s)
            self._retry_s = min(2 * self._retry_s, _LONGEST_RETRY_S)

    def _read(self) -> None:
        """Read one connection until it fails or the source stops."""
        try:
            self._opened_at = time.monotonic()
            self._driver.open()
            self.up = not self._in_outage
            self.attempted.set()
            self._has_rows = False
            deadline = time.monotonic() + self._settings.start_up_s + self._listen_s
            last_read = False
            while not last_read:
                last_read = self._stopping.is_set()
                if last_read:
                    self._driver.tick_s = None
                asked_at = time.monotonic()
                if self._take(self._driver.read(), asked_at):
                    deadline = time.monotonic() + self._settings.patience_s
                elif asked_at > deadline and not self._driver.holds_rows:
                    # The time now, rather than `asked_at`, would count a pause of this process.
                    raise _Silence(self._describe_silence())
                self._report_outage()
        finally:
            self._driver.close()
            for rows in self._driver.held_rows():
                self._take(rows, time.monotonic())
            if self.up and time.monotonic() - self._opened_at > _STEADY_S:
                self._retry_s, self._listen_s = _FIRST_RETRY_S, self._settings.patience_s

    def _take(self, rows: Rows, asked_at: float) -> bool:
        """Deliver the rows, and return whether any value in them was readable."""
        now = rows.arrived_s or time.monotonic()
        if self._driver.units != self._compared_units:
            self._compared_units = dict(self._driver.units)
            self._driver.notes += self.warnings()
        while self._driver.notes:
            if (note := self._driver.notes.pop(0)) not in self._said:
                self._said.add(note)
                self._tell("source-warning", "warning", f": {note}")
        if not len(rows.values):
            if self._driver.findings:
                self._send(rows, gap_s=0.0)
            return False
        count = len(rows.values) + sum(rows.lost.values())
        covered_s = count / self._driver.rate_hz
        if np.isnan(rows.values).all():
            self._accounted_to = min(self._accounted_to + covered_s, now)
            self._send_rows(rows, gap_s=0.0)
            return False
        # However many rows come at once, none was measured while the device was closed.
        pause_s = max(max(now - covered_s, self._opened_at) - self._accounted_to, 0.0)
        is_gap = self._in_outage and not self._driver.counts_outages
        is_gap |= rows.interrupted and pause_s > _JITTER_S
        # If a long read has too few rows, the device may have fallen silent early in it.
        self._accounted_to = min(now, asked_at + covered_s + READ_S) if self._driver.tick_s else now
        self._send_rows(rows, pause_s if is_gap else 0.0)
        if self._in_outage:
            self._come_up(f" after a gap of {format_duration(self._outage_s + pause_s)}")
            self._outage_s = 0.0
        self._has_rows = True
        return True

    def _send_rows(self, rows: Rows, gap_s: float) -> None:
        """Deliver the rows as blocks, starting a new block after each loss."""
        count, lost = len(rows.values), rows.lost
        if len(lost) > _MOST_SPLITS:
            lost = {0: sum(lost.values())}
        for start, stop in pairwise(sorted({0, *lost, count})):
            positions = None if rows.positions is None else rows.positions[start:stop]
            own = replace(rows, values=rows.values[start:stop], positions=positions)
            later_s = (count - stop) / self._driver.rate_hz
            self._send(own, gap_s, lost.get(start, 0), later_s)
            gap_s = 0.0

    def _send(self, rows: Rows, gap_s: float, lost_rows: int = 0, age_s: float = 0.0) -> None:
        findings = tuple(
            replace(each, source=self.name, names_source=True) for each in self._driver.findings
        )
        self._driver.findings.clear()
        self._deliver(
            Block(
                self.name,
                self._settings.channels,
                np.ascontiguousarray(rows.values.T),
                rate_hz=self._driver.rate_hz,
                lost_rows=lost_rows,
                gap_s=gap_s,
                end_unix_s=self._end_unix_s(rows, age_s),
                bookmarks={_BOOKMARK: rows.bookmark} if rows.bookmark else None,
                positions=rows.positions,
                findings=findings,
            )
        )

    def _end_unix_s(self, rows: Rows, age_s: float) -> float | None:
        """Return the time of the last row: by the device's own dates, or else by this computer."""
        if rows.positions is not None:
            self._is_dated = True
            return float(rows.positions[-1])
        if self._is_dated and not len(rows.values):
            return None  # This computer's time would look like a step of the device's clock.
        self._is_dated = False
        held_s = time.monotonic() - rows.arrived_s if rows.arrived_s else 0.0
        return time.time() - age_s - held_s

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
        if self._in_outage and is_due:
            self._accounted_to = now
            self._outage_s += gap_s
            self._send(Rows(np.empty((0, len(self._settings.channels)))), gap_s)

    def _describe_silence(self) -> str:
        silence = f"no readable sample for {format_duration(self._settings.patience_s)}"
        # If this connection has given good rows, the settings are not to blame.
        diagnosis = None if self._has_rows else self._driver.diagnosis()
        return f"{silence}: {diagnosis}" if diagnosis else silence
