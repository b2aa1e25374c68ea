"""Sources that are reached through a vendor's or a bus's own library."""

import re
from typing import Literal, Self

from pydantic import Field, ValidationInfo, model_validator

from daq_monitor.base.wording import format_number
from daq_monitor.config.base import FilePath, KeyProblem, NonNegative, Positive
from daq_monitor.config.source_base import SourceSettings, require_among

_LABJACK_RANGES_V = {
    "T4": (10,),
    "T7": (10, 1, 0.1, 0.01),
    "T8": (11, 9.6, 4.8, 2.4, 1.2, 0.6, 0.3, 0.15, 0.075, 0.036, 0.018),
}
_LABJACK_STREAM_RESOLUTION = {"T4": 5, "T7": 8, "T8": 16}


class _WiredSettings(SourceSettings):
    """A device whose channels are wired to named terminals."""

    inputs: tuple[str, ...]
    """These are the terminals of the channels, in order and as the vendor names them."""
    voltage_channels: tuple[str, ...] = ()
    """These channels are read as a plain voltage, such as a speed, and not as a bridge."""

    @model_validator(mode="after")
    def _check_inputs(self) -> Self:
        if len(self.inputs) != len(self.channels):
            raise KeyProblem(
                "inputs",
                f"{len(self.inputs)} for {len(self.channels)} channels. List one each, in order",
            )
        require_among("inputs", self.inputs, self.inputs, "inputs")
        require_among("voltage_channels", self.voltage_channels, self.channels, "channels")
        return self


class NidaqmxSettings(_WiredSettings):
    type: Literal["nidaqmx"]
    unit: Literal["microstrain"] = "microstrain"
    gauge_factor: Positive
    gauge_ohm: Positive = 350.0
    lead_ohm: NonNegative = 0.0
    excitation_v: Positive = 2.5
    bridge: Literal["quarter-1", "quarter-2", "half-1", "half-2", "full-1", "full-2", "full-3"] = (
        "quarter-1"
    )
    poisson_ratio: float = Field(0.3, ge=0, lt=0.5)
    range_microstrain: Positive = 10_000.0
    server: str | None = None
    """An NI gRPC Device Server at this HOST:PORT is used in place of this computer's driver."""

    @model_validator(mode="after")
    def _check_addresses(self) -> Self:
        if self.server is not None and not re.fullmatch(r"[^\s/]+:\d{1,5}", self.server):
            raise KeyProblem("server", 'give it as HOST:PORT, such as "10.0.0.2:31763"')
        for terminal in self.inputs:
            if set(terminal) & set(":,"):
                raise KeyProblem("inputs", f"list the inputs of '{terminal}' one by one")
        return self


class LabjackSettings(_WiredSettings):
    type: Literal["labjack"]
    unit: Literal["mV/V"] = "mV/V"
    model: Literal["T4", "T7", "T8"] = "T7"
    connection: Literal["any", "usb", "ethernet", "wifi"] = "any"
    identifier: str = Field("ANY", pattern=r"^[ -~]+$")
    excitation_v: Positive
    amplifier_gain: Positive = 1.0
    range_v: float = Field(10.0, gt=0, le=11)
    differential: bool = False
    resolution_index: int = Field(0, ge=0, le=16)

    @model_validator(mode="after")
    def _check_hardware(self, info: ValidationInfo) -> Self:
        if (info.context or {}).get("stored"):  # An earlier release may have allowed more.
            return self
        ranges_v = _LABJACK_RANGES_V[self.model]
        if self.range_v not in (10, *ranges_v):  # On a T8, the default selects its 11 V.
            listed = ", ".join(map(str, ranges_v))
            are = "ranges are" if len(ranges_v) > 1 else "only range is"
            raise KeyProblem("range_v", f"a {self.model}'s {are} {listed}")
        if self.resolution_index > (most := _LABJACK_STREAM_RESOLUTION[self.model]):
            raise KeyProblem("resolution_index", f"a {self.model} streams at an index up to {most}")
        if self.differential and self.model != "T7":
            raise KeyProblem("differential", f"only a T7 pairs its inputs, not a {self.model}")
        for channel, terminal in zip(self.channels, self.inputs, strict=True):
            if not re.fullmatch("AIN[0-3]" if self.model == "T4" else "AIN[0-9]+", terminal):
                raise KeyProblem(
                    "inputs", f"'{terminal}' is not a bipolar input of a {self.model}, such as AIN0"
                )
            paired = self.differential and channel not in self.voltage_channels
            if paired and int(terminal[3:]) not in range(0, 14, 2):
                raise KeyProblem(
                    "inputs", f"a pair starts at an even input up to AIN12, not at {terminal}"
                )
        return self

    def warnings(self) -> list[str]:
        samples_hz = self.rate_hz * len(self.channels)
        if self.model != "T7" or samples_hz <= 100_000:
            return []
        return [
            f"{format_number(samples_hz)} samples a second in all is more than the 100 000 that a "
            "T7 streams. Lower rate_hz."
        ]


class CanSettings(SourceSettings):
    type: Literal["can"]
    interface: str = "socketcan"
    bus: str = Field(min_length=1)
    bitrate: int | None = Field(None, gt=0)
    fd: bool = False
    dbc: FilePath
    signals: dict[str, str] = Field(default_factory=dict)
    """A channel that is not named after its signal maps to "Signal" or "Message.Signal"."""
    counter: str | None = None

    @model_validator(mode="after")
    def _check_signals(self) -> Self:
        require_among("signals", self.signals, self.channels, "channels")
        return self
