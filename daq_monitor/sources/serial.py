"""The `serial` source: a line of text for each row."""

from daq_monitor.config.source_ports import TICK_S, SerialSettings
from daq_monitor.sources.byte_stream import StreamDriver
from daq_monitor.sources.counter import RowCounter
from daq_monitor.sources.fast_lines import read_plain
from daq_monitor.sources.lines import LineDecoder


class SerialDriver(StreamDriver[SerialSettings]):
    def __init__(self, settings: SerialSettings) -> None:
        super().__init__(settings)
        read_plain(b"", 1)  # Compile now, rather than while rows wait.

    def _start(self) -> LineDecoder:
        settings = self.settings
        if settings.send_on_open:
            self._port.write(settings.send_on_open.encode())
        wanted = list(settings.channels)
        if clock := settings.counter or settings.time:
            wanted.append(clock)
            tick_rows = TICK_S[settings.time_unit] * settings.rate_hz if settings.time_unit else 1
            self._counter = RowCounter(settings, settings.counter_modulus, tick_rows)
        return LineDecoder(settings.line_columns, wanted)
