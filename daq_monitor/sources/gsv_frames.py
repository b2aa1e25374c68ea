"""Read and write the frames of ME-Systeme's GSV-8 and GSV-6.

A frame is AA, a header, a third byte, a payload, an optional CRC, and 85. The third byte is the
status of a measurement, the command of a request, or the error code of a response.
"""

import re
from collections import deque
from itertools import groupby

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.config.source_ports import GsvSettings
from daq_monitor.sources.binary import Octets, floats, integers, saturate, spoilt_rows
from daq_monitor.sources.byte_stream import WRONG_BAUDRATE
from daq_monitor.sources.checksums import CRCS

_PREFIX, _SUFFIX = 0xAA, 0x85
_REQUEST, _RESPONSE, _WITH_CRC, _COUNT = 0x90, 0x40, 0x20, 0x0F  # in the header
_TYPE, _AXIS_ERROR, _SATURATED = 0x70, 0x02, 0x01  # in a measurement's status
_VALUE_BYTES = {0x10: 2, 0x20: 3, 0x30: 4}
_START = re.compile(
    rb"\xAA(?:[\x10-\x1F\x30-\x3F][\x90-\xBF]|[\x50-\x5E\x70-\x7E].)", re.DOTALL
)  # This matches the first three bytes of a measurement or of a response.
_CRC8, _CRC16 = CRCS["crc8"], CRCS["crc16-modbus"]

_RAIL = 1.05  # The converter clips at this multiple of the nominal range.
_STOCK_RAILS_MV_V = (_RAIL * np.array([1, 2, 3.5, 7])).astype(np.float32)

Scales = tuple[Floats, Floats]  # the nominal range and the offset of each channel


def request(command: int, parameters: bytes = b"", crc: bool = False) -> bytes:
    body = bytes([_REQUEST | _WITH_CRC * crc | len(parameters), command]) + parameters
    return bytes([_PREFIX, *body, *[_CRC8.of(body)] * crc, _SUFFIX])


class GsvDecoder:
    """Reads the channels from the first values of each measurement, and sets responses aside.

    Nothing in a frame is escaped, so one is known by its length and its suffix. Without a CRC that
    is weak, so a doubtful frame counts only if another, or a pause, follows directly.
    """

    def __init__(
        self, settings: GsvSettings, model: str | None = None, scales: Scales | None = None
    ) -> None:
        """`model` and `scales` are what the device reported, if it could be asked."""
        self.responses: deque[tuple[int, bytes]] = deque(maxlen=8)
        """Each response is an error code and a payload."""
        self._settings = settings
        self._model, self._reported_scales = model or settings.model, scales
        self._width = len(settings.channels)
        self._buffer = b""
        self._skipped = 0
        self._layout: tuple[int, int] | None = None  # the layout of the last good measurement
        self._misfit: str | None = None

    @property
    def has_measurements(self) -> bool:
        return self._layout is not None

    def feed(self, data: bytes) -> Floats:
        self._buffer += data
        return self._decode(self._scan(paused=False))

    def flush(self) -> Floats:
        return self._decode(self._scan(paused=True))

    def diagnosis(self) -> str | None:
        if self._layout:
            return self._misfit
        if self._skipped > 8:
            return f"bytes arrive, but no GSV frame, so {WRONG_BAUDRATE}. Check `baudrate`"
        return "the amplifier sends no measurements"

    def _scan(self, paused: bool) -> list[bytes]:
        """Take the measurement frames out of the buffer, with an empty one for each spoilt row."""
        buffer, frames = self._buffer, []
        used = search_from = 0
        while match := _START.search(buffer, search_from):
            start = match.start()
            end = start + _frame_bytes(buffer[start + 1], buffer[start + 2])
            good = self._judge(buffer, start, end, paused)
            if good is None:
                break
            search_from = end if good else start + 1
            if good:
                self._skipped += start - used
                used = end
                frames += self._accept(buffer[start:end])
        keep_from = match.start() if match else max(used, len(buffer) - 2)
        self._skipped += keep_from - used
        self._buffer = buffer[keep_from:]
        return frames

    def _judge(self, buffer: bytes, start: int, end: int, paused: bool) -> bool | None:
        """Return whether these bytes are a frame, or None if that cannot be told yet."""
        if end > len(buffer):
            return None
        header = buffer[start + 1]
        if buffer[end - 1] != _SUFFIX:
            return False
        if header & _WITH_CRC:
            crc, crc_at = (_CRC8, end - 2) if header & _RESPONSE else (_CRC16, end - 3)
            sent = int.from_bytes(buffer[crc_at : end - 1], "little")
            return crc.of(buffer[start + 1 : crc_at]) == sent
        if header & _RESPONSE:
            return True
        changed = self._layout not in (None, _layout(buffer[start : start + 3]))
        cut_short = buffer.find(buffer[start : start + 2], start + 2, end) >= 0
        if not changed and not cut_short:
            return True
        if end == len(buffer):
            return paused or None
        return buffer[end] == _PREFIX

    def _accept(self, frame: bytes) -> list[bytes]:
        if frame[1] & _RESPONSE:
            self.responses.append((frame[2], frame[3 : 3 + (frame[1] & _COUNT)]))
            return []
        spoilt = spoilt_rows(self._skipped, len(frame)) if self._layout else 0
        self._skipped, self._layout = 0, _layout(frame)
        return [b""] * spoilt + [frame]

    def _decode(self, frames: list[bytes]) -> Floats:
        parts = [np.empty((0, self._width))]
        for layout, group in groupby(frames, lambda frame: frame and _layout(frame)):
            alike = list(group)
            table = np.frombuffer(b"".join(alike), np.uint8).reshape(len(alike), -1)
            values = self._values(table) if layout else None
            parts.append(np.full((len(alike), self._width), np.nan) if values is None else values)
        return np.concatenate(parts)

    def _values(self, frames: Octets) -> Floats | None:
        """Return the rows in frames of one layout, or None if they do not fit the settings."""
        count, size = (int(frames[0, 1]) & _COUNT) + 1, _VALUE_BYTES[int(frames[0, 2]) & _TYPE]
        model = "gsv-8" if size == 3 else self._model
        scales = self._scales(count)
        if count < self._width:
            self._misfit = too_few_values(count, self._width)
            return None
        octets = frames[:, 3 : 3 + count * size].reshape(len(frames), count, size)
        if size == 4:
            values = _from_floats(octets, scales, self._settings.unit)
        elif model and scales:
            values = _from_integers(octets, scales, model)
        else:
            keys = "`full_scale`" if model else "`model` and `full_scale`"
            self._misfit = f"the frames hold integers. To scale them, set {keys}"
            return None
        # The flag names no channel. Unless one at its rail explains it, none can be trusted.
        unexplained = (frames[:, 2] & _SATURATED > 0) & ~np.isinf(values).any(axis=1)
        values[unexplained] = np.copysign(np.inf, values[unexplained])
        values[frames[:, 2] & _AXIS_ERROR > 0] = np.nan
        return values[:, : self._width]

    def _scales(self, count: int) -> Scales | None:
        if self._reported_scales and len(self._reported_scales[0]) == count:
            return self._reported_scales
        if self._settings.full_scale:
            return np.full(count, self._settings.full_scale), np.zeros(count)
        return None


def too_few_values(count: int, channels: int) -> str:
    return (
        f"wrong channel count: a frame holds {count} values, but `channels` names {channels}. "
        "Name fewer, or have the amplifier send more"
    )


def _from_floats(octets: Octets, scales: Scales | None, unit: str) -> Floats:
    values = floats(octets, "big")
    if scales:
        full_scales, offsets = scales
        # A tare can shift a good reading past the rail, so only one exactly at it is saturated.
        swing = values - offsets
        at_rail = np.isclose(np.abs(swing), _RAIL * np.abs(full_scales), rtol=1e-4, atol=0)
        values[at_rail] = np.copysign(np.inf, swing[at_rail])
    elif unit == "mV/V":  # A GSV-6 can sit at its rail without raising the flag.
        values[np.isin(np.abs(values), _STOCK_RAILS_MV_V)] *= np.inf
    return values


def _from_integers(octets: Octets, scales: Scales, model: str) -> Floats:
    half = 256 ** octets.shape[-1] // 2
    if model == "gsv-8":  # A GSV-8 sends offset binary, and a GSV-6 two's complement.
        signed = integers(octets, "big") - half
    else:
        signed = integers(octets, "big", signed=True)
    full_scales, offsets = scales
    values: Floats = saturate(signed, -half, half - 1) * (_RAIL / half * full_scales) + offsets
    return values


def _layout(frame: bytes) -> tuple[int, int]:
    return frame[1], frame[2] & _TYPE


def _frame_bytes(header: int, third: int) -> int:
    with_crc = bool(header & _WITH_CRC)
    if header & _RESPONSE:
        return 4 + (header & _COUNT) + with_crc
    return 4 + ((header & _COUNT) + 1) * _VALUE_BYTES[third & _TYPE] + 2 * with_crc
