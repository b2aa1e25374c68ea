"""The `frames` source: binary frames of a fixed layout, described in the configuration."""

from collections import Counter

import numpy as np

from daq_monitor.base.arrays import Bools, Floats, Ints
from daq_monitor.config.source_frames import FieldType, FramesSettings, field_bytes
from daq_monitor.sources.binary import Octets, floats, integers, saturate, spoilt_rows
from daq_monitor.sources.byte_stream import WRONG_BAUDRATE, StreamDriver
from daq_monitor.sources.checksums import checksum_of_rows
from daq_monitor.sources.counter import RowCounter

_BATCH_BYTES = 1 << 18  # This bounds the memory, even if every byte looks like a frame's start.
_SAMPLE_BYTES = 32_768


class FramesDriver(StreamDriver[FramesSettings]):
    def _start(self) -> "FrameDecoder":
        settings = self.settings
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
        # A weak checksum is confirmed by the sync of the next frame, directly after this one.
        self._next_sync = b"" if settings.crc_bytes >= 2 else self._sync
        ending = self._trailer + self._next_sync
        self._fixed_bytes = [*enumerate(self._sync), *enumerate(ending, -len(ending))]
        self._places: dict[str, range] = {}  # of each field's bytes in the frame
        start = len(self._sync)
        for name, field_type in settings.fields.items():
            self._places[name] = range(start, start := start + field_bytes(field_type))
        # The channels of one type are read at once: these are their columns, and their bytes.
        self._by_type: dict[FieldType, tuple[Ints, Ints]] = {}
        types = np.array([settings.fields[name] for name in settings.channels])
        for field_type in set(types.tolist()):
            columns = np.flatnonzero(types == field_type)
            places = [self._places[settings.channels[column]] for column in columns]
            self._by_type[field_type] = columns, np.array(places)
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
        if whole_and_in_step and len(self._find(self._buffer + self._next_sync)):
            return self._take(self._buffer + self._next_sync)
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
        used = max(int(ends[-1]), len(stream) - self._size - len(self._next_sync) + 1)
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
        """Return, for each byte, the frame and the next sync that would start there."""
        size = self._size + len(self._next_sync)
        return np.ndarray((len(stream) - size + 1, size), np.uint8, stream, strides=(1, 1))

    def _in_step(self, stream: bytes) -> Octets | None:
        """Return the frames if the stream is nothing but good ones, as it nearly always is."""
        if not self._size + len(self._next_sync) <= len(stream) <= _BATCH_BYTES:
            return None
        frames = self._windows(stream)[:: self._size]
        for place, byte in self._fixed_bytes:
            if np.count_nonzero(frames[:, place] != byte):
                return None
        return frames if not self._settings.crc_bytes or self._intact(frames).all() else None

    def _find(self, stream: bytes) -> Ints:
        """Return where the good frames start. Of two that overlap, the first is taken."""
        if len(stream) < self._size + len(self._next_sync):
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
        for field_type, (columns, places) in self._by_type.items():
            rows[:, columns] = self._readings(frames.take(places, axis=1), field_type)
        if settings.counter:
            rows[:, -1] = integers(frames[:, self._places[settings.counter]], settings.byte_order)
        return rows

    def _readings(self, octets: Octets, field_type: FieldType) -> Floats:
        order, codes = self._settings.byte_order, 256 ** field_bytes(field_type)
        if field_type.startswith("f"):
            return floats(octets, order)
        if field_type.startswith("i"):
            return saturate(integers(octets, order, signed=True), -codes // 2, codes // 2 - 1)
        return saturate(integers(octets, order), -np.inf, codes - 1)  # 0 may be a true reading.
