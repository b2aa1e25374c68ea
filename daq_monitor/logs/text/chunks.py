"""Reads a text file, a gzip file or standard input as chunks of whole lines."""

import codecs
import gzip
import io
import os
import re
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from daq_monitor.base.arrays import Ints
from daq_monitor.base.encoding import wide_encoding
from daq_monitor.base.errors import InputError

STDIN = Path("-")
CHUNK_BYTES = 1 << 21
MAX_LINE_BYTES = 250_000

_CONTROL_BYTES = bytes([*range(1, 8), *range(14, 26), *range(28, 32)])


class LineStream:
    """A file's chunks of lines. An unfinished last line comes as a chunk of its own.

    Every other line ends in "\\n". UTF-16 and UTF-32 arrive as UTF-8, and other encodings
    untouched. A run of NULs, which is what a power cut leaves, arrives as one.
    """

    def __init__(
        self, file: io.BufferedReader, encoding: str | None, stop_byte: int | None
    ) -> None:
        self._stop_byte = stop_byte
        self.encoding = encoding
        """The file's encoding, if the user or a byte-order mark gives it."""
        self.cut_short = False
        self._file = file
        self._size = os.fstat(self._file.fileno()).st_size
        self.compressed = self._file.peek(2).startswith(b"\x1f\x8b")

    @property
    def fraction_read(self) -> float:
        return self._file.tell() / self._size if self._size and self._file.seekable() else 0.0

    def seek(self, byte: int) -> bool:
        """Make the next iteration begin at this byte. Return False if the file is not plain."""
        if self.compressed or self.encoding:
            return False
        self._file.seek(byte)
        return True

    def __iter__(self) -> Iterator[bytes]:
        rest = b""
        for piece in self._as_narrow_text(self._unzipped() if self.compressed else self._plain()):
            data = re.sub(b"\0+", b"\0", piece) if b"\0" in piece else piece
            # A final CR may be half of a CRLF.
            end = max(data.rfind(b"\n"), data.rfind(b"\r", 0, -1)) + 1
            if end:
                yield _with_plain_line_ends(rest + memoryview(data)[:end])
            rest = data[end:] if end else rest + data
            if len(rest) > MAX_LINE_BYTES:
                raise line_too_long()
        if rest := _with_plain_line_ends(rest + b"\0" * self.cut_short).rstrip(b"\x1a"):
            yield rest

    def _plain(self) -> Iterator[bytes]:
        while piece := self._file.read(self._bytes_wanted()):
            yield piece

    def _bytes_wanted(self) -> int:
        if self._stop_byte is None:
            return CHUNK_BYTES
        return max(min(CHUNK_BYTES, self._stop_byte - self._file.tell()), 0)

    def _unzipped(self) -> Iterator[bytes]:
        buffer = io.BytesIO()
        try:
            with gzip.GzipFile(fileobj=self._file) as unzipped:
                # `read` would throw away what it had gathered on meeting a torn end.
                while buffer.write(unzipped.read1(CHUNK_BYTES)):
                    if buffer.tell() >= CHUNK_BYTES:
                        yield buffer.getvalue()
                        buffer = io.BytesIO()
        except EOFError:
            self.cut_short = True
        except (gzip.BadGzipFile, zlib.error) as error:
            raise InputError(f"the gzip file is damaged ({error}). Copy it again") from error
        yield buffer.getvalue()

    def _as_narrow_text(self, pieces: Iterator[bytes]) -> Iterator[bytes]:
        first = next(pieces, b"")
        self.encoding = self.encoding or wide_encoding(first)
        if self.encoding is None:
            _refuse_binary(first)
            yield first.removeprefix(codecs.BOM_UTF8)
            yield from pieces
            return
        decoder = codecs.getincrementaldecoder(self.encoding)("replace")
        try:
            start = decoder.decode(first).lstrip("\ufeff").encode(errors="replace")
            _refuse_binary(start)
            yield start
            for piece in pieces:
                yield decoder.decode(piece).encode(errors="replace")
            yield decoder.decode(b"", final=True).encode(errors="replace")
        except UnicodeError as error:
            raise InputError(f"it is not {self.encoding} ({error}). Check --encoding") from error


def open_bytes(path: Path) -> io.BufferedReader:
    """Open a file or standard input. Closing the result leaves standard input itself open."""
    return open(sys.stdin.fileno(), "rb", closefd=False) if path == STDIN else path.open("rb")


def line_ends(chunk: bytes) -> Ints:
    return np.flatnonzero(np.frombuffer(chunk, np.uint8) == ord("\n"))


def count_bytes(chunk: bytes, value: int) -> int:
    """Count a byte, several times as fast as `bytes.count` and with the GIL released."""
    return int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == value))


def line_too_long() -> InputError:
    return InputError(
        f"a line is longer than the limit of {MAX_LINE_BYTES // 1000} kB. "
        "A log has one sample to a line, and one channel to a column"
    )


def _with_plain_line_ends(data: bytes) -> bytes:
    if b"\r" not in data:
        return data
    codes = np.frombuffer(data + b"\0", np.uint8)
    if not ((codes[:-1] == ord("\r")) & (codes[1:] != ord("\n"))).any():
        return data.replace(b"\r", b"")  # several times as fast as the next line
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _refuse_binary(start: bytes) -> None:
    sample = start[:4096]
    controls = len(sample) - len(sample.translate(None, _CONTROL_BYTES))
    if controls > 4 + len(sample) / 50 or sample.count(0) == 4096:
        raise InputError(
            "it is not text, nor a TDMS, MDF, catman, RPC3, imc, Dewesoft, xlsx or Parquet file "
            "(those cannot be piped or gzipped). Export it as CSV"
        )
