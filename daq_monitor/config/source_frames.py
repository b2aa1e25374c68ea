"""The description of a binary frame."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from daq_monitor.config.base import KeyProblem
from daq_monitor.config.source_base import MAX_CHANNELS, require_among
from daq_monitor.config.source_ports import PortSettings

ByteOrder = Literal["little", "big"]
FieldType = Literal["i8", "u8", "i16", "u16", "i24", "u24", "i32", "u32", "f32", "f64"]
CheckName = Literal[
    "none", "sum8", "xor8", "crc8", "crc8-maxim",
    "crc16-modbus", "crc16-ccitt-false", "crc16-xmodem", "crc32",
]  # fmt: skip


def _check_hex(text: str) -> str:
    try:
        size = len(bytes.fromhex(text))
    except ValueError:
        raise ValueError(f'{text!r} is not bytes in hexadecimal, such as "AA 55"') from None
    if size > 64:
        raise ValueError(f"it may have 64 bytes at most, not {size}")
    return text


Hex = Annotated[str, AfterValidator(_check_hex)]


def field_bytes(field_type: FieldType) -> int:
    return int(field_type[1:]) // 8


class FramesSettings(PortSettings):
    """A frame is `sync`, `fields`, `crc` and `trailer`, in that order and with no padding."""

    type: Literal["frames"]
    sync: Hex
    fields: dict[str, FieldType] = Field(min_length=1, max_length=MAX_CHANNELS)
    byte_order: ByteOrder
    counter: str | None = None
    crc: CheckName = "none"
    crc_covers_sync: bool = False
    crc_byte_order: ByteOrder | None = None
    trailer: Hex = ""
    send_on_open: Hex = ""

    @property
    def crc_bytes(self) -> int:
        return {"none": 0, "crc32": 4}.get(self.crc, 2 if self.crc.startswith("crc16") else 1)

    @property
    def frame_bytes(self) -> int:
        fixed = bytes.fromhex(self.sync + self.trailer)
        return len(fixed) + sum(map(field_bytes, self.fields.values())) + self.crc_bytes

    @model_validator(mode="before")
    @classmethod
    def _default_channels(cls, table: Any) -> Any:
        if isinstance(table, dict) and isinstance(table.get("fields"), dict):
            channels = [name for name in table["fields"] if name != table.get("counter")]
            return {"channels": channels, **table}
        return table

    @model_validator(mode="after")
    def _check_fields(self) -> Self:
        if not bytes.fromhex(self.sync):
            raise KeyProblem("sync", 'a frame must start with fixed bytes, such as "AA 55"')
        require_among("channels", self.channels, list(self.fields), "fields")
        require_among("counter", [self.counter], list(self.fields), "fields")
        if self.counter and self.fields[self.counter].startswith("f"):
            raise KeyProblem("counter", f"the field '{self.counter}' must be of an integer type")
        return self

    def warnings(self) -> list[str]:
        found = self._baudrate_warnings(self.frame_bytes, f"frames of {self.frame_bytes} bytes")
        if self.crc == "none":
            found.append(
                "the frames have no `crc`, so a bit that flips on the line passes as strain. "
                "Add one if you can."
            )
        return found
