"""Reads HBM catman binary files: a header for each channel, and then their samples in turn."""

import io
import struct
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from daq_monitor.base.encoding import narrow_encoding, printable
from daq_monitor.logs.base.log import Column
from daq_monitor.logs.base.units import stated_unit
from daq_monitor.logs.formats.binary import ChannelLog, rate_of

_RESERVED_STRINGS = 32
_DAYS_TO_1970 = 25_569
_SCALE_BYTES = 16  # two-byte samples follow their lowest and highest value
_FULL_SCALE = 32_767
_EXTENSION_BYTES, _EXPORT_FORMAT_AT = 148, 140
_SAMPLE_BYTES = {1: 4, 2: 2}  # by the export format; otherwise 8


class _Channel(NamedTuple):
    name: str
    unit: str
    length: int
    is_numeric: bool
    start_days: float
    step_ms: float
    precision: int
    """The bytes of one sample."""


class CatmanLog(ChannelLog):
    format = "HBM catman binary"
    short_name = "catman"
    overflow_codes = (-1e6,)
    start_is_local = True

    def _open(self, path: Path) -> None:
        self._path = path
        with path.open("rb") as file:
            offset, self._channels = _read_headers(file)
        self._offsets = []
        for channel in self._channels:
            if not channel.is_numeric and channel.length:
                raise ValueError(f"channel {channel.name} holds text or objects")
            self._offsets.append(offset)
            scaled = channel.precision == 2 and channel.length > 0
            offset += channel.length * channel.precision + _SCALE_BYTES * scaled
        if offset > path.stat().st_size or min(c.length for c in self._channels) < 0:
            raise ValueError("it is shorter than its header says")
        self.lengths = [channel.length for channel in self._channels]
        self.columns = [_column(channel) for channel in self._channels]
        start_days = self._channels[0].start_days - _DAYS_TO_1970
        self.start_unix_s = 86_400 * start_days if 0 < start_days < 1e5 else None

    def _read(self, index: int, start: int, stop: int) -> Any:
        size, offset = self._channels[index].precision, self._offsets[index]
        if size != 2:
            return np.fromfile(self._path, f"<f{size}", stop - start, offset=offset + start * size)
        low, high = np.fromfile(self._path, "<f8", 2, offset=offset)
        steps = np.fromfile(
            self._path, "<u2", stop - start, offset=offset + _SCALE_BYTES + 2 * start
        )
        return low + steps * ((high - low) / _FULL_SCALE)


def _number(file: BinaryIO, code: str) -> Any:
    return struct.unpack(f"<{code}", file.read(struct.calcsize(code)))[0]


def _sized(file: BinaryIO, code: str = "h") -> bytes:
    """Read a length, and return so many bytes."""
    if not 0 <= (size := _number(file, code)) < 1 << 24:
        raise ValueError("a text in its header has an impossible length")
    return file.read(size)


def _text(file: BinaryIO) -> str:
    data = _sized(file)
    return data.decode(narrow_encoding(data), "replace")


def _read_headers(file: BinaryIO) -> tuple[int, list[_Channel]]:
    """Return the offset at which the samples begin, and every channel's header."""
    file.seek(2)
    offset = _number(file, "i")
    for _ in range(1 + _RESERVED_STRINGS):
        _sized(file)
    count = _number(file, "h")
    file.seek(4 * (count + 2), io.SEEK_CUR)
    return offset, [_read_channel(file) for _ in range(count)]


def _read_channel(file: BinaryIO) -> _Channel:
    _, length = _number(file, "h"), _number(file, "i")
    name, unit, _ = _text(file), _text(file), _sized(file)
    is_numeric = _number(file, "h") == 0
    file.seek(2 + 8, io.SEEK_CUR)  # the width of a sample, and the date
    extension = _sized(file, "i")
    export_format = extension[_EXPORT_FORMAT_AT] if len(extension) == _EXTENSION_BYTES else 0
    file.seek(2, io.SEEK_CUR)  # the kind of linearisation, whose points follow
    file.seek(8 * _number(file, "B") + 2, io.SEEK_CUR)
    _sized(file)  # the formula
    _sized(file, "i")  # the sensor
    start_days, step_ms = struct.unpack_from("<dd", extension)
    return _Channel(
        name, unit, length, is_numeric, start_days, step_ms, _SAMPLE_BYTES.get(export_format, 8)
    )


def _column(channel: _Channel) -> Column:
    # The step is in milliseconds, and some channels hold it in single precision.
    rate_hz = rate_of(channel.step_ms / 1000, digits=7)
    return Column(
        printable(channel.name, 200).strip(),
        printable(stated_unit(channel.unit)),
        "number" if channel.length else "empty",
        rate_hz,
        group=rate_hz or channel.length,
    )
