"""Reads imc .raw files through IMCtermite. A file usually holds one channel."""

from pathlib import Path
from typing import Any

from daq_monitor.base.encoding import printable
from daq_monitor.base.errors import import_extra
from daq_monitor.logs.base.log import Column, Kind
from daq_monitor.logs.base.units import seconds_per, stated_unit
from daq_monitor.logs.formats.binary import ChannelLog, rate_of

_YEAR_1980_UNIX_S = 315_532_800


class ImcLog(ChannelLog):
    format = "imc raw"
    short_name = "imc"
    start_is_local = True

    def _open(self, path: Path) -> None:
        imctermite = import_extra("imctermite", "imc", "Reading imc files", x86_only=True)
        self._file = imctermite.ImcTermite(str(path))
        self._channels = self._file.get_channels_metadata()
        self.lengths = [channel.sample_count for channel in self._channels]
        self._set_starts([_start_unix_s(channel) for channel in self._channels])
        self.columns = list(map(_column, self._channels, self.starts_s))

    def _read(self, index: int, start: int, stop: int) -> Any:
        uuid = self._channels[index].uuid
        parts = self._file.iter_channel_numpy(uuid, False, stop - start, start_index=start)
        return next(parts)["y"]


def _start_unix_s(channel: Any) -> float:
    """Return the time of a channel's first sample, or 0 if the file has no date."""
    trigger_s = channel.absolute_trigger_time
    offset_s = channel.x_offset * (seconds_per(_unit(channel.x_unit) or "s") or 0)
    return float(_YEAR_1980_UNIX_S + trigger_s + offset_s) if trigger_s > 0 else 0.0


def _unit(text: str) -> str:
    return printable(stated_unit(text.strip('"')))


def _column(channel: Any, start_s: float) -> Column:
    rate_hz = rate_of(channel.x_step_width * (seconds_per(_unit(channel.x_unit) or "s") or 0))
    name = printable(channel.name, 200)
    if channel.kind != "numeric" or channel.dimension != 1 or not rate_hz:
        return Column(
            name, kind="text", problem="it is not an evenly sampled signal. Export it as CSV"
        )
    kind: Kind = "number" if channel.sample_count else "empty"
    return Column(
        name, _unit(channel.y_unit), kind, rate_hz, group=(rate_hz, round(start_s * rate_hz))
    )
