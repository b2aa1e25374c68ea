"""Reads National Instruments TDMS files through npTDMS."""

import math
import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from daq_monitor.base.encoding import printable
from daq_monitor.base.errors import InputError, import_extra
from daq_monitor.logs.base.log import Column, Kind
from daq_monitor.logs.base.names import is_time_name
from daq_monitor.logs.base.units import seconds_per, split_unit, stated_unit
from daq_monitor.logs.formats.binary import ChannelLog, logged_to, rate_of

_LEAD_IN = struct.Struct("<4sIIQQ")
_HAS_METADATA, _BIG_ENDIAN = 1 << 1, 1 << 6
# A property as a segment holds it: its name, its type, and a double, a time or a text.
_PROPERTY = re.compile(
    rb"(wf_increment|NI_Scale\[\d+]_\w+)\x0a\0\0\0(.{8})|(wf_start_time)\x44\0\0\0(.{16})"
    rb"|(?<!x)(unit_string)\x20\0\0\0(.)\0\0\0",
    re.DOTALL,
)


class _Window:
    """Moves forward through a channel. npTDMS would read a whole stored chunk for every part."""

    def __init__(self, channel: Any) -> None:
        self._channel = channel
        self._start = math.inf

    def read(self, start: int, stop: int) -> Any:
        if start < self._start:
            self._chunks, self._start = self._channel.data_chunks(), 0
            self._held = np.empty(0, self._channel.dtype)
        parts, end = [self._held] * bool(len(self._held)), self._start + len(self._held)
        while end < stop and (chunk := next(self._chunks, None)) is not None:
            parts.append(chunk[:])
            end += len(chunk)
        held = np.concatenate(parts) if len(parts) > 1 else next(iter(parts), self._held)
        self._held, self._start = held[start - int(self._start) :], start
        return self._held[: stop - start]


class TdmsLog(ChannelLog):
    format = "TDMS"
    library = "nptdms"

    def _open(self, path: Path) -> None:
        nptdms = import_extra("nptdms", "tdms", "Reading TDMS")
        with logged_to(self.library, self.warnings):
            # Given a path, npTDMS would believe an index beside it, however old that is.
            stream = self._stack.enter_context(path.open("rb"))
            self._file = nptdms.TdmsFile.open(stream)
            self._channels = [c for group in self._file.groups() for c in group.channels()]
            self._windows = [_Window(channel) for channel in self._channels]
            self.lengths = [len(channel) for channel in self._channels]
            self._set_starts([_start_unix_s(channel) for channel in self._channels])
            self.columns = _with_clocks(list(map(_column, self._channels, self.starts_s)))
            if self._file.file_status.incomplete_final_segment:
                self.warnings[:] = ["the file is cut short, and was read as far as it goes"]
            with path.open("rb") as again:
                self._check_segments(again)

    def _check_segments(self, file: BinaryIO) -> None:
        """Look for properties that change on the way, of which npTDMS keeps only the last."""
        paths = [channel.path.encode() for channel in self._channels]
        for name in sorted(set(_changed_properties(file, paths))):
            if not name.startswith("wf_"):
                raise InputError(
                    f"its property {name} changes within the file, so its values cannot be read "
                    "rightly. Split the file there, or export it as CSV"
                )
            self.warnings.append(
                f"its property {name} changes within the file, as when a run is appended. The last "
                "value is taken for all rows, so the duration may be wrong, and a gap may be hidden"
            )

    def _read(self, index: int, start: int, stop: int) -> Any:
        samples = self._windows[index].read(start, stop)
        return _unix_s(samples) if samples.dtype.kind == "M" else samples


def _changed_properties(file: BinaryIO, paths: list[bytes]) -> Iterator[str]:
    """Yield the name of each property that a segment sets to another value than an earlier one."""
    known: dict[tuple[bytes, bytes], bytes] = {}
    objects = re.compile(b"|".join(map(re.escape, sorted(paths, key=len, reverse=True))) or b"$^")
    while len(lead_in := file.read(_LEAD_IN.size)) == _LEAD_IN.size:
        _, contents, _, segment_bytes, metadata_bytes = _LEAD_IN.unpack(lead_in)
        if contents & _BIG_ENDIAN or segment_bytes >= 2**62:
            return
        start = file.tell()
        metadata = file.read(min(metadata_bytes, 1 << 26)) if contents & _HAS_METADATA else b""
        for path, part in zip(objects.findall(metadata), objects.split(metadata)[1:], strict=True):
            for found in _PROPERTY.finditer(part):
                name, value = filter(None, found.groups())
                value = part[found.end() : found.end() + value[0]] if found[5] else value
                if known.setdefault((path, name), value) != value:
                    yield name.decode()
        file.seek(start + segment_bytes)


def _with_clocks(columns: list[Column]) -> list[Column]:
    """Drop a step of 1 s, which LabVIEW writes by default, where the group has a time channel."""
    groups = [column.aliases[0].removesuffix(column.name) for column in columns]
    timed = {
        g for g, c in zip(groups, columns, strict=True) if is_time_name(c.name) or c.kind == "stamp"
    }
    return [
        replace(column, rate_hz=None, group=group)
        if group in timed and column.rate_hz in (1, None)
        else column
        for group, column in zip(groups, columns, strict=True)
    ]


def _unix_s(moments: Any) -> Any:
    return (moments - np.datetime64(0, "s")) / np.timedelta64(1, "s")


def _start_unix_s(channel: Any) -> float:
    """Return a channel's start, or 0 if it has none, for which LabVIEW writes the year 1904."""
    start = channel.properties.get("wf_start_time")
    if not isinstance(start, np.datetime64) or _unix_s(start) <= 0:
        return 0.0
    return float(_unix_s(start) + channel.properties.get("wf_start_offset", 0.0))


def _column(channel: Any, start_s: float) -> Column:
    properties, name = channel.properties, printable(channel.name, 200)
    unit = str(properties.get("unit_string") or properties.get("NI_UnitDescription") or "")
    unit_s = seconds_per(str(properties.get("wf_xunit_string") or "s"))
    rate_hz = rate_of(float(properties.get("wf_increment") or 0) * (unit_s or 0))
    logged: list[str] = []
    with logged_to("nptdms", logged):
        letter = channel.dtype.kind  # which is when npTDMS looks at the scale
    problem = logged[0] + ", so its values would be unscaled. Export it scaled" if logged else ""
    letter = "U" if problem else letter
    kind: Kind = "number" if letter in "fiub" else "stamp" if letter == "M" else "text"
    return Column(
        name,
        printable(stated_unit(unit)) or split_unit(name)[1],
        kind if len(channel) else "empty",
        rate_hz,
        aliases=(f"{channel.group_name}/{name}",),
        group=(rate_hz, round(start_s * rate_hz)) if rate_hz else channel.group_name,
        problem=problem,
    )
