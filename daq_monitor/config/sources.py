"""[sources.NAME]: the devices, folders and brokers that rows come from."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from daq_monitor.config.base import BY_TYPE, FilePath, KeyProblem
from daq_monitor.config.mqtt import BrokerSettings
from daq_monitor.config.source_base import MAX_CHANNELS, MAX_RATE_HZ, SourceSettings, require_among
from daq_monitor.config.source_frames import FramesSettings
from daq_monitor.config.source_libraries import CanSettings, LabjackSettings, NidaqmxSettings
from daq_monitor.config.source_ports import GsvSettings, SerialSettings


class FolderSettings(SourceSettings):
    """A logger's folder. The keys from `time_column` on are the flags of `replay`."""

    is_live: ClassVar[bool] = False

    type: Literal["folder"]
    path: FilePath
    pattern: str = Field("*", min_length=1, max_length=1000)
    rate_hz: float = Field(0.0, ge=0, le=MAX_RATE_HZ)
    """This is needed only if the files have no clock."""
    settle_s: float = Field(5.0, ge=0, le=86_400)
    """A file that has not changed for so long is taken to be complete."""
    silent_after_s: float = Field(86_400.0, gt=0, le=366 * 86_400)
    time_column: str | None = None
    time_unit: Literal["s", "ms", "us", "ns", "min", "h"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    separator: str | None = Field(None, min_length=1)
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    header_line: int | None = Field(None, ge=0)
    sheet: str | None = None
    where: str | None = None
    resample: bool = False

    def describe(self) -> str:
        return f"folder, {self.path / self.pattern}"


class MqttSourceSettings(SourceSettings, BrokerSettings):
    type: Literal["mqtt"]
    topic: str = Field(min_length=1, max_length=1000)
    paths: dict[str, str] = Field(default_factory=dict)
    """This says where a channel stands in a JSON message, if not under its own name."""
    columns: tuple[str, ...] | None = Field(None, max_length=MAX_CHANNELS)
    """These name every field of a line of text, or of a row that is a plain list."""
    counter: str | None = None
    counter_modulus: int | None = Field(None, ge=4, le=2**53)
    time: str | None = None
    time_unit: Literal["s", "ms", "us", "ns"] = "s"
    max_message_bytes: int = Field(1_000_000, ge=16, le=64_000_000)

    @field_validator("topic")
    @classmethod
    def _check_topic(cls, topic: str) -> str:
        if "+" in topic or "#" in topic or not topic.isprintable():
            raise ValueError(
                "name one topic, without + or #. Several devices would be mixed into one signal"
            )
        return topic

    @model_validator(mode="after")
    def _check_paths(self) -> Self:
        require_among("paths", self.paths, self.channels, "channels")
        if self.counter and self.time:
            raise KeyProblem("time", "give either `counter` or `time`; the counter is the better")
        if self.counter_modulus and not self.counter:
            raise KeyProblem("counter", "missing. Name the field that counter_modulus is for")
        if self.columns:
            require_among("channels", self.channels, self.columns, "columns")
            require_among("counter", [self.counter], self.columns, "columns")
            require_among("time", [self.time], self.columns, "columns")
        return self

    def describe(self) -> str:
        return f"{super().describe()}, {self.topic} at {self.url}"

    def warnings(self) -> list[str]:
        return ["without `counter` or `time`, a repeated or lost message goes unnoticed"] * (
            not (self.counter or self.time)
        )


AnySourceSettings = Annotated[
    SerialSettings
    | FramesSettings
    | GsvSettings
    | NidaqmxSettings
    | LabjackSettings
    | CanSettings
    | FolderSettings
    | MqttSourceSettings,
    *BY_TYPE,
]
