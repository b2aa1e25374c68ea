"""The `gsv` source: ME-Systeme's GSV-8 and GSV-6 bridge amplifiers."""

import struct
import time
from contextlib import suppress
from enum import IntEnum

import numpy as np

from daq_monitor.config.source_ports import GsvSettings
from daq_monitor.sources.byte_stream import WRONG_BAUDRATE, StreamDriver
from daq_monitor.sources.faults import SourceFault
from daq_monitor.sources.gsv_frames import GsvDecoder, Scales, request, too_few_values

_ANSWER_S = 2.0
_LISTEN_S = 0.005
_GSV8_CLOCK_HZ = 48_000  # A GSV-8's rate is this divided by a whole number.
_STOP_FLAG, _CRC_FLAG = 0x01, 0x08
_SUCCESS = (0x00, 0x01)
_UNITS = dict(enumerate([
    "mV/V", "kg", "g", "N", "cN", "V", "µm/m", "", "t", "kN", "lb", "oz", "kp", "lbf", "pdl", "mm",
    "m", "cNm", "Nm", "°C", "°F", "K", "oztr", "dwt", "kNm", "%", "‰", "W", "kW", "rpm", "bar",
    "Pa", "hPa", "MPa", "N/mm²", "°", "Hz", "m/s", "km/h", "m³/h", "mA", "A", "m/s²",
])) | {254: "", 255: ""}  # fmt: skip


class _Command(IntEnum):
    GET_INTERFACE = 0x01
    READ_UNIT = 0x0F
    READ_USER_SCALE = 0x14
    STOP = 0x23
    START = 0x24
    READ_RATE = 0x8A
    WRITE_RATE = 0x8B
    READ_USER_OFFSET = 0x9A


class _RefusedError(SourceFault):
    """The amplifier answered with an error code."""


class GsvDriver(StreamDriver[GsvSettings]):
    """Stops the amplifier, asks how it is set, and starts it. It writes nothing but the rate."""

    def __init__(self, settings: GsvSettings) -> None:
        super().__init__(settings)
        self._crc = False
        self._rate_written = False  # Writing wears the device's memory, so it is done once.

    def _start(self) -> GsvDecoder:
        if self.settings.listen_only:
            return GsvDecoder(self.settings)
        self._crc = False
        self._port.write(request(_Command.STOP))
        deadline = time.monotonic() + _ANSWER_S / 2
        while self._port.read() and time.monotonic() < deadline:
            pass  # Drop the measurements that were already on their way.
        model, count = self._identify()
        self._agree_rate(model)
        scales = self._read_scales(count)
        self._read_units()
        self._port.write(request(_Command.START, crc=self._crc))
        self._held.callback(self._port.write, request(_Command.STOP, crc=self._crc))
        return GsvDecoder(self.settings, model, scales)

    def _identify(self) -> tuple[str, int]:
        """Return the model, and the number of values in a frame."""
        try:
            flags = _STOP_FLAG | _CRC_FLAG * self.settings.crc
            answer = self._ask(_Command.GET_INTERFACE, bytes([flags]), 4)
        except _RefusedError:  # Old firmware does not know the flag for a CRC.
            answer = self._ask(_Command.GET_INTERFACE, bytes([_STOP_FLAG]), 4)
        self._crc = answer[0] >> 6 == 0b11
        if self.settings.crc and not self._crc:
            self.notes.append(
                "this firmware sends no CRC, so a bit that flips on the line passes as strain. "
                "Update it, or accept that with `crc = false`"
            )
        model, count = f"gsv-{answer[0] & 0x3F}", (answer[1] >> 4) + 1
        if model not in ("gsv-8", "gsv-6"):
            raise SourceFault(f"the device calls itself a {model.upper()}, not a GSV-8 or GSV-6")
        if count < len(self.settings.channels):
            raise SourceFault(too_few_values(count, len(self.settings.channels)))
        return model, count

    def _agree_rate(self, model: str) -> None:
        wanted_hz = self.settings.rate_hz
        rate_hz = self._ask_float(_Command.READ_RATE)
        # A GSV-6 would report the new rate, yet keep the old one until it is reset.
        if model == "gsv-8" and not self._rate_written and not _is_nearest(rate_hz, wanted_hz):
            self._rate_written = True
            with suppress(_RefusedError):
                self._ask(_Command.WRITE_RATE, struct.pack(">f", wanted_hz))
            rate_hz = self._ask_float(_Command.READ_RATE)
        if not 0 < rate_hz < 1e6:
            raise SourceFault(f"the amplifier gives its rate as {rate_hz:g} Hz")
        self._adopt_rate(rate_hz)

    def _read_scales(self, count: int) -> Scales | None:
        channels = [bytes([number]) for number in range(1, count + 1)]
        full_scales, offsets = [], [0.0] * count
        with suppress(SourceFault):  # Frames of floats can be read without these.
            full_scales = [self._ask_float(_Command.READ_USER_SCALE, each) for each in channels]
            offsets = [self._ask_float(_Command.READ_USER_OFFSET, each) for each in channels]
        is_usable = full_scales and all(full_scales) and np.isfinite(full_scales + offsets).all()
        return (np.array(full_scales), np.array(offsets)) if is_usable else None

    def _read_units(self) -> None:
        with suppress(SourceFault):  # Frames can be read without them.
            for number, channel in enumerate(self.settings.channels, 1):
                [code] = self._ask(_Command.READ_UNIT, bytes([number]), 1)
                self.units[channel] = _UNITS.get(code, f"unit no. {code}")

    def _ask_float(self, command: _Command, parameters: bytes = b"") -> float:
        return float(struct.unpack(">f", self._ask(command, parameters, 4))[0])

    def _ask(self, command: _Command, parameters: bytes = b"", answer_bytes: int = 0) -> bytes:
        """Send a request and wait for its answer, since an answer does not name its request."""
        decoder, heard = GsvDecoder(self.settings), False
        self._port.write(request(command, parameters, self._crc))
        deadline = time.monotonic() + _ANSWER_S
        while time.monotonic() < deadline:
            data = self._port.read(_LISTEN_S)
            heard |= bool(data)
            decoder.feed(data)
            for code, payload in decoder.responses:
                if code not in _SUCCESS:
                    raise _RefusedError(f"the amplifier refused {command.name}: error {code:#04x}")
                if len(payload) == answer_bytes:
                    return payload
        if heard and decoder.has_measurements:
            hint = "It does send measurements: if it is wired one way, set `listen_only = true`"
        elif heard:
            hint = f"Bytes arrive, but no GSV frame, so {WRONG_BAUDRATE}"
        else:
            hint = "Check the cable and the baud rate"
        raise SourceFault(f"no answer from a GSV on {self.settings.port}. {hint}")


def _is_nearest(rate_hz: float, wanted_hz: float) -> bool:
    """Return whether a GSV-8, asked for `wanted_hz`, might choose the rate it already has."""
    if not rate_hz > 0:
        return False
    return abs(_GSV8_CLOCK_HZ / rate_hz - _GSV8_CLOCK_HZ / wanted_hz) < 0.99
