"""The base class of the drivers that decode a stream of bytes from a port."""

import time
from abc import abstractmethod
from typing import Protocol, TypeVar

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.config.source_ports import PortSettings
from daq_monitor.sources.counter import RowCounter
from daq_monitor.sources.driver import READ_S, Driver, Rows
from daq_monitor.sources.port import Port

WRONG_BAUDRATE = "the baud rate is probably wrong"
P = TypeVar("P", bound=PortSettings)


class Decoder(Protocol):
    """Turns bytes into rows. However the bytes are split, the rows are the same."""

    def feed(self, data: bytes) -> Floats:
        """Return the rows now complete, shaped (rows, channels). A counter adds a last column."""

    def flush(self) -> Floats:
        """Return a row that was held back to see what follows it, now that the stream pauses."""

    def diagnosis(self) -> str | None:
        """Return why the bytes so far were not understood, if that can be told."""


class StreamDriver(Driver[P]):
    """Opens the port, lets the board settle, starts it, and decodes what it sends."""

    _port: Port
    _decoder: Decoder | None = None  # until the board has settled
    _counter: RowCounter | None = None

    @abstractmethod
    def _start(self) -> Decoder:
        """Send the device whatever starts it, and return a fresh decoder."""

    def open(self) -> None:
        self._decoder, self._heard, self._flows = None, False, False
        self._port = Port(self.settings)
        self._held.callback(self._port.close)
        self._settled_at = time.monotonic() + self.settings.settle_s
        self._start_when_settled()

    def read(self) -> Rows:
        data = self._port.read(self._read_s())
        if not self._decoder:
            self._start_when_settled()
            return Rows(np.empty((0, len(self.settings.channels))))
        self._heard |= bool(data)
        self._flows = bool(data)
        rows = self._decoder.feed(data) if data else self._decoder.flush()
        return self._counter.follow(rows[:, :-1], rows[:, -1]) if self._counter else Rows(rows)

    def diagnosis(self) -> str | None:
        if self._decoder and self._heard:
            return self._decoder.diagnosis()
        return "not a byte arrives. Check the cable, and whether the device waits for a command"

    def _read_s(self) -> float:
        """Return how long to read. A decoding costs much the same however few its rows are."""
        if not (self.tick_s and self._flows):
            return READ_S
        return READ_S + -(time.monotonic() + READ_S) % self.tick_s

    def _start_when_settled(self) -> None:
        if time.monotonic() >= self._settled_at:
            self._decoder = self._start()
