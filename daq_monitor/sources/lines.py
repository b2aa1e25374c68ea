"""Turn lines of text into rows of numbers."""

import re
from collections import Counter, deque
from collections.abc import Sequence
from contextlib import suppress
from math import inf, nan

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.logs.text import serial_lines
from daq_monitor.sources.byte_stream import WRONG_BAUDRATE
from daq_monitor.sources.fast_lines import MAX_LINE_BYTES, read_plain

_LINE_END = re.compile(rb"[\r\n]")
_TEXT = bytes(range(32, 127)) + b"\t"
_NON_NUMBERS = {b"": nan, b"ovf": inf, b"+ovf": inf, b"-ovf": -inf}  # Arduino prints "ovf"
_TAB_BETWEEN_NUMBERS = re.compile(rb"\d\t+[-+\d]")
_LINES_TO_AGREE = 4
_SAMPLE_BYTES = 16_384

Shape = tuple[int, ...]


class LineDecoder:
    """Reads the columns named `wanted`, by position or from `name:value` pairs.

    What precedes the first line end is dropped, since it may be the tail of a line. After that,
    every line that is not blank is one row: all NaN if it has the wrong number of fields, or if
    it is a message. A line with words in columns that are not read is a row only among its like,
    so the first few such lines wait for those that follow.
    """

    def __init__(self, columns: Sequence[str], wanted: Sequence[str], whole: bool = False) -> None:
        """With `whole`, the text is known to begin at the start of a line."""
        self._width = len(columns)
        self._picks = [columns.index(name) for name in wanted]
        self._names = [name.encode() for name in wanted]
        self._tail = b""
        self._in_step = self._whole = whole
        self._shape: Shape | None = None  # of the lines with words that are rows
        self._waiting: list[tuple[Shape, list[float]]] = []
        self._refused: deque[bytes] = deque(maxlen=32)

    def feed(self, data: bytes) -> Floats:
        text = self._tail + data
        end = max(text.rfind(b"\n"), text.rfind(b"\r")) + 1
        self._tail = text[end : end + MAX_LINE_BYTES + 1]
        start = 0
        if not self._in_step and (first_end := _LINE_END.search(text)):
            self._in_step, start = True, first_end.end()
        table, left = read_plain(text[start:end], self._width)
        rows = table[:, self._picks]
        if not (left or self._waiting):
            return rows
        taken: list[list[float]] = []
        for index, row in enumerate(rows.tolist()):
            shape = None
            if (line := left.get(index)) is not None:
                if (parsed := self._parse(line)) is None:
                    self._refused.append(line[:_SAMPLE_BYTES])
                row, shape = parsed or [nan] * len(row), self._shape_of(line) if parsed else None
            taken += self._among_neighbours(shape, row)
        return np.array(taken).reshape(-1, len(self._picks))

    def flush(self) -> Floats:
        return np.empty((0, len(self._picks)))

    def _shape_of(self, line: bytes) -> Shape | None:
        """Return the separator and the unread columns with words, if the line has such columns."""
        fields = _split(line)[: self._width]
        if len(self._picks) == self._width or self._named(line):
            return None
        words = [i for i, f in enumerate(fields) if i not in self._picks and _number(f) is None]
        return (b";" in line, b"," in line, *words) if words else None

    def _among_neighbours(self, shape: Shape | None, row: list[float]) -> list[list[float]]:
        """Return the rows that are now decided. Those of a shape that did not last are NaN."""
        decided = []
        if self._waiting and self._waiting[0][0] != shape:
            decided, self._waiting = [[nan] * len(row)] * len(self._waiting), []
        if shape is None or shape == self._shape:
            return [*decided, row]
        self._waiting.append((shape, row))
        if len(self._waiting) >= _LINES_TO_AGREE:
            self._shape, decided, self._waiting = shape, [row for _, row in self._waiting], []
        return decided

    def diagnosis(self) -> str | None:
        sample = b"".join(self._refused) or (b"" if self._in_step else self._tail[:_SAMPLE_BYTES])
        if not sample:
            return None
        if len(sample.translate(None, _TEXT)) > len(sample) / 5:
            if self._whole:  # It came in a message, which has no baud rate.
                return "the bytes are not text. Send JSON, or lines of numbers"
            return (
                f"the bytes are not text, so {WRONG_BAUDRATE}. Set `baudrate` to "
                "the device's; if it sends binary frames, use another `type` of source"
            )
        if not self._refused:
            return "text arrives, but no line end. End each row with a newline"
        lines = self._refused
        width = Counter(len(_split(line)) for line in lines).most_common(1)[0][0]
        line = next(line for line in reversed(lines) if len(_split(line)) == width)
        shown = ascii(line[:60].decode("latin-1"))
        if (pairs := serial_lines.pairs(line)) and not line[:1].isdigit():
            missing = b", ".join([name for name in self._names if name not in pairs][:8]).decode()
            if missing:
                return f"lines such as {shown} lack {missing}. Use the device's names in `channels`"
        elif width != self._width:
            return (
                f"wrong channel count: lines such as {shown} have {width} "
                f"field{'s' * (width != 1)}, not {self._width}. Name each in `channels`, or list "
                "them all in `columns`"
            )
        return f"lines such as {shown} do not hold numbers"

    def _parse(self, line: bytes) -> list[float] | None:
        if len(line) > MAX_LINE_BYTES:
            return None
        fields = self._fields(line)
        if fields is None:
            return None
        if b"_" not in line:
            with suppress(ValueError):
                return list(map(float, fields))
        numbers = list(map(_number, fields))
        misfits = [f.decode("latin-1") for f, n in zip(fields, numbers, strict=True) if n is None]
        if len(misfits) > len(numbers) // 2 or serial_lines.is_prose(misfits, len(fields)):
            return None
        return [nan if number is None else number for number in numbers]

    def _named(self, line: bytes) -> dict[bytes, bytes] | None:
        pairs = serial_lines.pairs(line) if b":" in line or b"=" in line else None
        return pairs if pairs and not pairs.keys().isdisjoint(self._names) else None

    def _fields(self, line: bytes) -> list[bytes] | None:
        if pairs := self._named(line):
            return [pairs.get(name, b"?") for name in self._names]
        fields = _split(line)
        if len(fields) == self._width + 1 and not fields[-1].strip():  # a trailing separator
            fields.pop()
        return [fields[pick] for pick in self._picks] if len(fields) == self._width else None


def _split(line: bytes) -> list[bytes]:
    """Return the fields of a line. Between semicolons or tabs, a comma is the decimal mark."""
    if b";" in line:
        return line.replace(b",", b".").split(b";")
    if b"," not in line or (b"\t" in line and _TAB_BETWEEN_NUMBERS.search(line)):
        return line.replace(b",", b".").split()
    return line.split(b",")


def _number(field: bytes) -> float | None:
    """Return the number in a field: NaN if the device says it has none, and None if garbled."""
    if b"_" not in field:  # Python would read 1_0 as 10
        with suppress(ValueError):
            return float(field)
    return _NON_NUMBERS.get(field.strip().lower())
