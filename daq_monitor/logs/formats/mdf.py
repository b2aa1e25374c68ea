"""Reads ASAM MDF files through asammdf."""

import gc
import io
import sys
import zlib
from contextlib import redirect_stdout
from datetime import UTC
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from daq_monitor.base.encoding import printable
from daq_monitor.base.errors import import_extra
from daq_monitor.logs.base.log import CHUNK_ROWS, PREVIEW_ROWS, Column, Kind
from daq_monitor.logs.base.units import split_unit, stated_unit
from daq_monitor.logs.formats.binary import ChannelLog, logged_to

_TIME_SYNC = 1  # a master channel may also be an angle or a distance
_ALL_INVALID = 1  # a flag of a channel
_LOCAL_TIME = 1  # a flag of the header
_FRAGMENT_BYTES = 1 << 23


def _open_quietly(asammdf: Any, source: Path | BinaryIO) -> Any:
    """Open a file without the tracebacks that asammdf prints on failing and on being collected."""
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        with redirect_stdout(io.StringIO()):
            try:
                return asammdf.MDF(source, process_bus_logging=False)
            except Exception as error:
                reason = str(error)
        gc.collect()
        raise ValueError(reason)
    finally:
        sys.unraisablehook = hook


def _is_numeric(samples: Any) -> bool:
    return bool(samples.dtype.kind in "fiub" and samples.ndim == 1)


class MdfLog(ChannelLog):
    format = "MDF"
    library = "asammdf"

    def _open(self, path: Path) -> None:
        asammdf = import_extra("asammdf", "mdf", "Reading MDF")
        with logged_to(self.library, self.warnings):
            # Given a path, asammdf reads a whole channel for every part that is asked for. It
            # needs one, though, to finish a copy of a file that its logger never closed.
            stream = self._stack.enter_context(path.open("rb"))
            source = stream if stream.peek(3).startswith(b"MDF") else path
            self._file = file = self._stack.enter_context(_open_quietly(asammdf, source))
            file.configure(read_fragment_size=_FRAGMENT_BYTES)
            self.format = f"MDF {file.version}"
            start = file.header.start_time
            self.start_is_local = not start.tzinfo or bool(
                getattr(file.header, "time_flags", 0) & _LOCAL_TIME
            )
            start_s = start.replace(tzinfo=start.tzinfo or UTC).timestamp()
            self.start_unix_s = max(start_s, 0.0) or None
            self._places = [
                (number, index)
                for number, group in enumerate(file.groups)
                for index in range(len(group.channels))
            ]
            self.lengths = [file.groups[g].channel_group.cycles_nr for g, _ in self._places]
            self._clocks = {
                number: position
                for position, (number, index) in enumerate(self._places)
                if file.masters_db.get(number) == index
                and getattr(file.groups[number].channels[index], "sync_type", 1) == _TIME_SYNC
            }
            self._alike = self._groups_by_times()
            self.columns = [self._column(position) for position in range(len(self._places))]

    def _column(self, position: int) -> Column:
        number, index = self._places[position]
        group = self._file.groups[number]
        name = printable(group.channels[index].name, 200)
        clock = self._clocks.get(number)
        unit = printable(stated_unit(self._file.get_channel_unit(group=number, index=index)))
        kind: Kind = "empty"
        if length := self.lengths[position]:
            # Some values may stand for a label, such as "sensor fault".
            starts = (0, length // 2, max(length - PREVIEW_ROWS, 0))
            parts = (self._get(position, s, min(s + PREVIEW_ROWS, length)).samples for s in starts)
            kind = "number" if any(map(_is_numeric, parts)) else "text"
        problem = ""
        if self._file.version >= "4" and group.channels[index].flags & _ALL_INVALID:
            kind, problem = "text", "the file marks all its values as invalid. Choose another"
        unit = "s" if clock == position else unit or split_unit(name)[1]
        return Column(name, unit, kind, clock=clock, group=self._alike[number], problem=problem)

    def _groups_by_times(self) -> list[int]:
        """Return, for each channel group, the first one whose samples have the same times."""
        lengths = [group.channel_group.cycles_nr for group in self._file.groups]
        firsts: dict[tuple[int, int], int] = {}
        alike = list(range(len(lengths)))
        for number in [n for n in self._clocks if lengths.count(lengths[n]) > 1]:
            crc = 0
            for start in range(0, lengths[number], CHUNK_ROWS):
                times_s = self._read(
                    self._clocks[number], start, min(start + CHUNK_ROWS, lengths[number])
                )
                crc = zlib.crc32(np.ascontiguousarray(times_s, float).tobytes(), crc)
            alike[number] = firsts.setdefault((lengths[number], crc), number)
        return alike

    def _get(self, position: int, start: int, stop: int) -> Any:
        """Return a whole Signal, since `samples_only` fails on a file of several fragments."""
        number, index = self._places[position]
        return self._file.get(
            group=number,
            index=index,
            record_offset=start,
            record_count=stop - start,
            ignore_invalidation_bits=True,
        )

    def _read(self, index: int, start: int, stop: int) -> Any:
        number, _ = self._places[index]
        if self._clocks.get(number) == index:
            return self._file.get_master(number, record_offset=start, record_count=stop - start)
        signal = self._get(index, start, stop)
        samples, invalid = signal.samples, signal.invalidation_bits
        if not _is_numeric(samples):
            return np.full(len(samples), np.nan)
        return samples if invalid is None else np.where(invalid, np.nan, samples)
