"""Reads Dewesoft .d7d and .dxd files through dwdatareader, which bundles the maker's library."""

from pathlib import Path
from typing import Any

from daq_monitor.base.encoding import printable
from daq_monitor.base.errors import import_extra
from daq_monitor.logs.base.log import Column, Kind
from daq_monitor.logs.base.units import stated_unit
from daq_monitor.logs.formats.binary import ChannelLog

_VALUES, _TIMES = 1, 0  # of what `scaled` returns


class DewesoftLog(ChannelLog):
    """A channel without an even rate gets a second column, which holds its times."""

    format = "Dewesoft"

    def _open(self, path: Path) -> None:
        dewesoft = import_extra("dwdatareader", "dewesoft", "Reading Dewesoft files", x86_only=True)
        self._whole: dict[int, Any] = {}
        file = self._stack.enter_context(dewesoft.DWFile(str(path)))
        self.start_unix_s = file.info.start_store_time.timestamp()
        channels = list(file.values())
        self._places = [(channel, _VALUES) for channel in channels]
        columns, clocks, lengths, clock_lengths = [], list[Column](), [], []
        for channel in channels:
            length, rate_hz, problem = self._examine(channel, dewesoft)
            name, unit = printable(channel.name, 200), printable(stated_unit(channel.unit))
            # Synchronous channels that were stored alike share their times.
            group = (channel.sample_rate, length) if length and channel.sample_rate else id(channel)
            clock = len(self._places) if length and not rate_hz else None
            kind: Kind = "text" if problem else "number" if length else "empty"
            columns.append(Column(name, unit, kind, rate_hz, clock, group=group, problem=problem))
            lengths.append(length)
            if clock:
                clocks.append(Column(f"time of {name}", "s", clock=clock, group=group))
                clock_lengths.append(length)
                self._places.append((channel, _TIMES))
        self.columns, self.lengths = columns + clocks, lengths + clock_lengths

    @staticmethod
    def _examine(channel: Any, dewesoft: Any) -> tuple[int, float | None, str]:
        """Return a channel's length, its rate if it has no pauses, and why it cannot be read."""
        try:
            if type(channel) is not dewesoft.DWChannel or channel.array_size != 1:
                return 0, None, "it holds raw bus data, arrays or complex numbers. Choose another"
            length, rate_hz = channel.number_of_samples, channel.sample_rate
            if not (length and rate_hz):
                _whole(channel)
                return length, None, ""
            first_s, last_s = (_part(channel, row, row + 1)[_TIMES][0] for row in (0, length - 1))
        except RuntimeError as error:
            return 0, None, f"the maker's library cannot read it ({error}). Choose another"
        is_unbroken = abs(first_s) < 1 and abs((last_s - first_s) * rate_hz - length + 1) < 0.5
        return length, rate_hz if is_unbroken else None, ""

    def _read(self, index: int, start: int, stop: int) -> Any:
        channel, which = self._places[index]
        if channel.sample_rate:
            return _part(channel, start, stop)[which]
        if id(channel) not in self._whole:  # the library gives such a channel only whole
            self._whole = dict([*self._whole.items()][-8:]) | {id(channel): _whole(channel)}
        return self._whole[id(channel)][which][start:stop]


def _part(channel: Any, start: int, stop: int) -> Any:
    return channel.scaled((start + 0.5) / channel.sample_rate, count=stop - start)


def _whole(channel: Any) -> Any:
    return channel.scaled() if channel.number_of_samples else None
