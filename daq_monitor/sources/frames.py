"""The `frames` source: binary frames of a fixed layout, described in the configuration."""

from collections import Counter
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from daq_monitor.base.arrays import Bools, Floats, Ints
from daq_monitor.config.source_frames import FieldType, FramesSettings, field_bytes
from daq_monitor.sources.binary import Octets, floats, integers, saturate, spoilt_rows
from daq_monitor.sources.byte_stream import WRONG_BAUDRATE, StreamDriver
from daq_monitor.sources.checksums import checksum_of_rows
from daq_monitor.sources.counter import RowCounter

_BATCH_BYTES = 1 << 18  # This bounds the memory, even if every byte looks like a frame's start.
_SAMPLE_BYTES = 32_768


class FramesDriver(StreamDriver):
    def __init__(self, settings: FramesSettings) -> None:
        super().__init__(settings)
        self._settings = settings

    def _start(self) -> "FrameDecoder":
        settings = self._settings
        if command := bytes.fromhex(settings.send_on_open):
            self._port.write(command)
        if settings.counter:
            modulus = 256 ** field_bytes(settings.fields[settings.counter])
            self._counter = RowCounter(settings, modulus)
        return FrameDecoder(settings)


class FrameDecoder:
    """Finds frames among noise. What lies between two good frames becomes rows of NaN.

    Where the checksum has fewer than 16 bits, noise or a frame that lost a byte would pass too
    often, so a frame counts only if the next one's sync, or a pause, follows directly.
    """

    def __init__(self, settings: FramesSettings) -> None:
        self._settings = settings
        self._sync = bytes.fromhex(settings.sync)
        self._trailer = bytes.fromhex(settings.trailer)
        self._size = settings.frame_bytes
        self._crc_at = self._size - len(self._trailer) - settings.crc_bytes
        self._covered_from = 0 if settings.crc_covers_sync else len(self._sync)
        self._checksum = checksum_of_rows(settings.crc, self._crc_at - self._covered_from)
        # A weak checksum needs a witness: the sync of the next frame, directly after this one.
        self._witness = b"" if settings.crc_bytes >= 2 else self._sync
        ending = self._trailer + self._witness
        self._fixed_bytes = [*enumerate(self._sync), *enumerate(ending, -len(ending))]
        sizes = map(field_bytes, settings.fields.values())
        starts = accumulate(sizes, initial=len(self._sync))
        self._starts = dict(zip(settings.fields, starts, strict=False))
        self._runs = _runs(settings, self._starts)
        self._width = len(settings.channels) + bool(settings.counter)
        self._buffer = b""
        self._skipped: int | None = None  # bytes since the last good frame, once there is one
        self._sample = b""

    def feed(self, data: bytes) -> Floats:
        if self._skipped is None:
            self._sample = (self._sample + data)[-_SAMPLE_BYTES:]
        self._buffer += data
        return self._take(self._buffer)

    def flush(self) -> Floats:
        whole_and_in_step = self._skipped == 0 and len(self._buffer) == self._size
        if whole_and_in_step and len(self._find(self._buffer + self._witness)):
            return self._take(self._buffer + self._witness)
        return np.empty((0, self._width))

    def diagnosis(self) -> str | None:
        if self._skipped is not None:
            return None
        spacings = Counter(len(part) for part in self._sample.split(self._sync)[1:-1])
        spacing, count = (spacings.most_common(1) or [(0, 0)])[0]
        spacing += len(self._sync)
        if count < 3 or count * spacing < len(self._sample) / 4:
            return (
                f"bytes arrive, but {self._sync.hex(' ').upper()} does not recur in them, so "
                f"{WRONG_BAUDRATE}. Check `baudrate`, then `sync`"
            )
        if spacing != self._size:
            return (
                f"wrong channel count or field types: frames are {spacing} bytes apart, but the "
                f"configuration describes {self._size}. Check `fields`, `crc` and `trailer`"
            )
        return (
            "frames have the right length, but fail their check. Check `crc`, `crc_covers_sync`, "
            "`crc_byte_order` and `trailer`"
        )

    def _take(self, stream: bytes) -> Floats:
        """Return the rows in `stream`, which starts with the buffer, and drop the bytes used."""
        if self._skipped == 0 and (frames := self._in_step(stream)) is not None:
            self._buffer = self._buffer[len(frames) * self._size :]
            return self._decode(frames)
        starts = self._find(stream)
        ends = np.concatenate([[0], starts + self._size])
        used = max(int(ends[-1]), len(stream) - self._size - len(self._witness) + 1)
        self._buffer = self._buffer[used:]
        if not len(starts):
            if self._skipped is not None:
                self._skipped += used
            return np.empty((0, self._width))
        skipped = starts - ends[:-1]
        skipped[0] = 0 if self._skipped is None else skipped[0] + self._skipped
        self._skipped = used - int(ends[-1])
        rows = self._decode(self._windows(stream)[starts])
        places = np.flatnonzero(skipped)
        spoilt = [spoilt_rows(count, self._size) for count in skipped[places].tolist()]
        return np.insert(rows, np.repeat(places, spoilt), np.nan, axis=0) if spoilt else rows

    def _windows(self, stream: bytes) -> Octets:
        """Return, for each byte, the frame and the witness that would start there."""
        size = self._size + len(self._witness)
        return np.ndarray((len(stream) - size + 1, size), np.uint8, stream, strides=(1, 1))

    def _in_step(self, stream: bytes) -> Octets | None:
        """Return the frames if the stream is nothing but good ones, as it nearly always is."""
        if not self._size + len(self._witness) <= len(stream) <= _BATCH_BYTES:
            return None
        frames = self._windows(stream)[:: self._size]
        for place, byte in self._fixed_bytes:
            if np.count_nonzero(frames[:, place] != byte):
                return None
        return frames if not self._settings.crc_bytes or self._intact(frames).all() else None

    def _find(self, stream: bytes) -> Ints:
        """Return where the good frames start. Of two that overlap, the first is taken."""
        if len(stream) < self._size + len(self._witness):
            return np.empty(0, np.int64)
        windows = self._windows(stream)
        starts = np.flatnonzero(windows[:, 0] == self._sync[0])
        for place, byte in self._fixed_bytes[1:]:
            starts = starts[windows[starts, place] == byte]
        batches = np.array_split(starts, 1 + len(starts) * self._size // _BATCH_BYTES)
        starts = np.concatenate([batch[self._intact(windows[batch])] for batch in batches])
        if (np.diff(starts) >= self._size).all():
            return starts
        apart = [starts[0]]
        for start in starts.tolist():
            if start >= apart[-1] + self._size:
                apart.append(start)
        return np.array(apart)

    def _intact(self, frames: Octets) -> Bools:
        settings = self._settings
        sent = frames[:, self._crc_at : self._crc_at + settings.crc_bytes]
        computed = self._checksum(frames[:, self._covered_from : self._crc_at])
        return np.equal(integers(sent, settings.crc_byte_order or settings.byte_order), computed)

    def _decode(self, frames: Octets) -> Floats:
        settings = self._settings
        rows = np.empty((len(frames), self._width))
        for run in self._runs:
            octets = _octets(frames, run.start, run.field_type, run.fields)
            rows[:, run.column : run.column + run.fields] = self._readings(octets, run.field_type)
        if name := settings.counter:
            octets = _octets(frames, self._starts[name], settings.fields[name], 1)
            rows[:, -1:] = integers(octets, settings.byte_order)
        return rows

    def _readings(self, octets: Octets, field_type: FieldType) -> Floats:
        order, codes = self._settings.byte_order, 256 ** field_bytes(field_type)
        if field_type.startswith("f"):
            return floats(octets, order)
        if field_type.startswith("i"):
            return saturate(integers(octets, order, signed=True), -codes // 2, codes // 2 - 1)
        return saturate(integers(octets, order), -np.inf, codes - 1)  # 0 may be a true reading.


class _Run(NamedTuple):
    """Channels of one type that lie side by side in the frame, and so are read at once."""

    start: int
    field_type: FieldType
    column: int
    fields: int


def _runs(settings: FramesSettings, starts: dict[str, int]) -> list[_Run]:
    runs: list[_Run] = []
    for column, name in enumerate(settings.channels):
        field_type, last = settings.fields[name], runs[-1] if runs else None
        is_alike = last is not None and last.field_type == field_type
        if last and is_alike and starts[name] == last.start + last.fields * field_bytes(field_type):
            runs[-1] = last._replace(fields=last.fields + 1)
        else:
            runs.append(_Run(starts[name], field_type, column, 1))
    return runs


def _octets(frames: Octets, start: int, field_type: FieldType, fields: int) -> Octets:
    """Return the bytes of neighbouring fields, shaped (frames, fields, bytes)."""
    size = field_bytes(field_type)
    return frames[:, start : start + fields * size].reshape(len(frames), fields, size)
