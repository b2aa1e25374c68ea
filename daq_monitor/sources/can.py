"""The `can` source: signals on a CAN bus, described by a DBC file. It never transmits."""

import time
from typing import Any

from daq_monitor.base.errors import InputError, import_extra, suggest
from daq_monitor.config.source_libraries import CanSettings
from daq_monitor.sources.can_signals import PURPOSE, RowAssembler, find_messages
from daq_monitor.sources.counter import RowCounter
from daq_monitor.sources.driver import READ_S, Driver, Rows
from daq_monitor.sources.faults import SourceFault

_MOST_OTHER_IDS = 8


class CanDriver(Driver[CanSettings]):
    def __init__(self, settings: CanSettings) -> None:
        super().__init__(settings)
        self._can = import_extra("can", "can", PURPOSE)
        if settings.interface not in self._can.VALID_INTERFACES:
            hint = suggest(settings.interface, sorted(self._can.VALID_INTERFACES))
            raise InputError(f"python-can has no interface '{settings.interface}'. {hint}")
        self._messages = find_messages(settings)
        self.units = {
            settings.channels[index]: signal.unit or ""
            for message in self._messages
            for index, signal in message.signals.items()
        }

    def open(self) -> None:
        settings = self.settings
        options = {"bitrate": settings.bitrate, "fd": settings.fd}
        try:
            self._bus = self._can.Bus(
                settings.bus,
                settings.interface,
                ignore_config=True,
                **{key: value for key, value in options.items() if value},
            )
        except (self._can.CanError, OSError) as error:
            raise SourceFault(f"cannot open the CAN bus '{settings.bus}': {error}") from error
        self._held.callback(self._bus.shutdown)
        self._fault: SourceFault | None = None
        self._saw_errors = False
        self._other_ids: set[int] = set()  # identifiers seen on the bus that carry no channel
        self._assembler = RowAssembler(self._messages, settings)
        modulus = self._assembler.counter_modulus
        self._counter = RowCounter(settings, modulus) if modulus else None

    def read(self) -> Rows:
        if self._fault:
            raise self._fault
        deadline = time.monotonic() + READ_S
        try:
            while (left_s := deadline - time.monotonic()) > 0:
                frame = self._bus.recv(left_s)
                if frame is not None and frame.is_error_frame:
                    self._saw_errors = True
                elif frame is not None and not frame.is_remote_frame:
                    self._take(frame)
        except (self._can.CanError, OSError) as error:  # The rows in hand are delivered first.
            self._fault = SourceFault(f"the CAN bus '{self.settings.bus}' failed: {error}")
        values, counts = self._assembler.take()
        return self._counter.follow(values, counts) if self._counter else Rows(values)

    def diagnosis(self) -> str | None:
        if self._assembler.misfit:
            return self._assembler.misfit
        if not self._other_ids and self._saw_errors:
            return "only error frames arrive. Check the bit rate, `fd`, and the bus's termination"
        if not self._other_ids:
            return "the bus is quiet. Check its wiring, its termination and its bit rate"
        seen = ", ".join(f"{each:#x}" for each in sorted(self._other_ids))
        wanted = ", ".join(f"{each.definition.frame_id:#x}" for each in self._messages)
        return f"frames such as {seen} arrive, but not {wanted}. Check the DBC file"

    def _take(self, frame: Any) -> None:
        ours = self._assembler.add(frame.arbitration_id, frame.is_extended_id, bytes(frame.data))
        if not ours and len(self._other_ids) < _MOST_OTHER_IDS:
            self._other_ids.add(frame.arbitration_id)
