"""Sources behind a serial port or a TCP socket."""

import re
from contextlib import suppress
from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, field_validator, model_validator

from daq_monitor.base.block import Unit
from daq_monitor.base.errors import name_invisible
from daq_monitor.base.wording import format_number
from daq_monitor.config.base import KeyProblem, Positive
from daq_monitor.config.source_base import MAX_CHANNELS, SourceSettings, require_among

BAUDRATES = (
    *(9600, 19_200, 38_400, 57_600, 115_200, 230_400, 250_000),
    *(460_800, 500_000, 921_600, 1_000_000, 2_000_000),
)
TICK_S = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_TYPICAL_FIELD_BYTES = 7  # "-123.4," is a typical field.


class PortSettings(SourceSettings):
    port: str = Field(min_length=1)
    baudrate: int = Field(115_200, gt=0, le=100_000_000)
    framing: str = "8N1"
    settle_s: float = Field(0.0, ge=0, le=600)
    """Bytes that arrive this soon after opening are dropped, since opening resets many boards."""

    @field_validator("port")
    @classmethod
    def _check_port(cls, port: str) -> str:
        if not port.isprintable():
            raise ValueError(
                f"{port!r} cannot be a port. {name_invisible(port)}"
                "Put text with backslashes in 'single quotes'"
            )
        if "://" in port:
            with suppress(ValueError):
                url = urlsplit(port)
                if url.scheme in ("socket", "rfc2217") and url.hostname and url.port:
                    return port
            raise ValueError(
                f"cannot use '{port}'. Give a device such as /dev/ttyUSB0, "
                "socket://HOST:PORT or rfc2217://HOST:PORT"
            )
        return port

    @field_validator("framing")
    @classmethod
    def _check_framing(cls, framing: str) -> str:
        if not re.fullmatch("[78][NEO][12]", framing.upper()):
            raise ValueError('give data bits, parity and stop bits, such as "8N1" or "7E2"')
        return framing.upper()

    @property
    def start_up_s(self) -> float:
        return self.settle_s

    @property
    def character(self) -> tuple[int, str, int]:
        """The data bits, the parity and the stop bits of one character."""
        return int(self.framing[0]), self.framing[1], int(self.framing[2])

    def _baudrate_warnings(self, row_bytes: int, rows: str) -> list[str]:
        data_bits, parity, stop_bits = self.character
        row_bits = row_bytes * (1 + data_bits + (parity != "N") + stop_bits)
        needed = row_bits * self.rate_hz
        if needed <= self.baudrate or self.port.startswith("socket://"):
            return []
        enough = next((rate for rate in BAUDRATES if rate >= needed), round(needed))
        return [
            f"{self.baudrate} baud carries {format_number(self.baudrate / row_bits, digits=3)} "
            f"{rows} a second, but rate_hz is {self.rate_hz:g}. Use a baudrate of {enough} or "
            "more at both ends, or a lower rate. (A native USB port ignores the baud rate.)"
        ]


class SerialSettings(PortSettings):
    type: Literal["serial"]
    send_on_open: str = Field("", max_length=1024)
    columns: tuple[str, ...] | None = Field(None, max_length=MAX_CHANNELS)
    """These name every field of a line, in order. They are needed if some are not channels."""
    counter: str | None = None
    counter_modulus: int | None = Field(None, ge=4, le=2**53)
    time: str | None = None
    time_unit: Literal["s", "ms", "us"] | None = None

    @property
    def line_columns(self) -> tuple[str, ...]:
        return self.columns or self.channels

    @model_validator(mode="after")
    def _check_columns(self) -> Self:
        require_among("channels", self.channels, self.line_columns, "columns")
        require_among("counter", [self.counter], self.line_columns, "columns")
        require_among("time", [self.time], self.line_columns, "columns")
        if self.counter and self.time:
            raise KeyProblem("time", "give either `counter` or `time`; the counter is the better")
        if self.counter_modulus and not self.counter:
            raise KeyProblem("counter", "missing. Name the column that counter_modulus is for")
        if self.time and not self.time_unit:
            raise KeyProblem("time_unit", 'missing. Say whether time is in "s", "ms" or "us"')
        if self.time_unit and not self.time:
            raise KeyProblem("time", "missing. Name the column that time_unit is for")
        return self

    def warnings(self) -> list[str]:
        line_bytes = _TYPICAL_FIELD_BYTES * len(self.line_columns) + 1
        return self._baudrate_warnings(line_bytes, f"lines of about {line_bytes} characters")


class GsvSettings(PortSettings):
    type: Literal["gsv"]
    unit: Unit = "mV/V"
    listen_only: bool = False
    crc: bool = True
    model: Literal["gsv-8", "gsv-6"] | None = None
    full_scale: Positive | None = None
    """This is the nominal range in `unit`. It and `model` serve if the device cannot be asked."""

    @model_validator(mode="after")
    def _limit_channels(self) -> Self:
        if len(self.channels) > 16:
            raise KeyProblem("channels", f"a GSV frame holds 16 at most, not {len(self.channels)}")
        return self

    def warnings(self) -> list[str]:
        # As delivered, a device sends all of its channels, however few are read.
        values = max(len(self.channels), 6 if self.model == "gsv-6" else 8)
        frame_bytes = 4 + 4 * values + 2 * (self.crc and not self.listen_only)
        return self._baudrate_warnings(frame_bytes, f"frames of {values} floats")
