"""A CAN module on python-can's virtual bus, which lives in this process only."""

from uuid import uuid4

import can
import cantools

from daq_monitor.base.encoding import read_text

from .base import Emulator


class CanEmulator(Emulator):
    def __init__(self, settings):
        name = uuid4().hex
        super().__init__(settings.model_copy(update={"interface": "virtual", "bus": name}))
        self.bus = None
        self._messages = []  # each with its channels' columns, by the signal's name
        wanted = [settings.signals.get(channel, channel) for channel in settings.channels]
        database = cantools.database.load_string(read_text(settings.dbc), "dbc", strict=False)
        for message in database.messages:
            columns = {
                signal.name: column
                for signal in message.signals
                for column, name in enumerate(wanted)
                if name in (signal.name, f"{message.name}.{signal.name}")
            }
            if columns:
                self._messages.append((message, columns))

    def plug(self):
        self.bus = can.Bus(self.settings.bus, "virtual", ignore_config=True)

    def unplug(self):
        """A bus does not say that a module has gone. It only falls silent."""
        bus, self.bus = self.bus, None
        if bus:
            bus.shutdown()

    def frames(self, count, row):
        for message, columns in self._messages:
            codes = {signal.name: 0 for signal in message.signals}
            for signal in message.signals:
                if signal.name in columns:
                    codes[signal.name] = _code(row[columns[signal.name]], signal)
                elif signal.name == self.settings.counter:
                    codes[signal.name] = count % int((signal.maximum or 2**signal.length - 1) + 1)
            yield can.Message(
                arbitration_id=message.frame_id,
                is_extended_id=message.is_extended_frame,
                is_fd=message.length > 8,
                data=message.encode(codes, scaling=False, strict=False),
            )

    def _transmit(self, rows):
        for count, row in enumerate(rows.tolist() if self.bus else [], self.count):
            for frame in self.frames(count, row):
                self.bus.send(frame)


def _code(value, signal):
    code = (value - signal.offset) / signal.scale
    if signal.is_float:
        return code
    lowest = -(2 ** (signal.length - 1)) if signal.is_signed else 0
    return round(min(max(code, lowest), lowest + 2**signal.length - 1))
