"""Reads logs that are a table of text, whoever wrote them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.base.encoding import narrow_encoding
from daq_monitor.base.errors import InputError
from daq_monitor.logs.base import dates
from daq_monitor.logs.base.log import (
    LONG_PREVIEW_ROWS,
    PREVIEW_ROWS,
    STAMP_KINDS,
    Log,
    LogOptions,
    NoRows,
)
from daq_monitor.logs.base.signatures import refuse_known
from daq_monitor.logs.text import cells, vendors
from daq_monitor.logs.text.careful_rows import RowReader
from daq_monitor.logs.text.chunks import (
    CHUNK_BYTES,
    MAX_LINE_BYTES,
    LineStream,
    count_bytes,
    line_ends,
    line_too_long,
    open_bytes,
)
from daq_monitor.logs.text.dialect import SEPARATORS, detect_dialect
from daq_monitor.logs.text.header import read_header
from daq_monitor.logs.text.headings import unwrapped
from daq_monitor.logs.text.last_cell import may_be_cut
from daq_monitor.logs.text.long_table import EVERY_ROW, OneSensorCheck, chooser
from daq_monitor.logs.text.preamble import MAX_PREAMBLE_BYTES, preamble_too_long
from daq_monitor.logs.text.serial_lines import as_table

HEAD_BYTES = 2 * MAX_PREAMBLE_BYTES
BULK_FROM_LINES = 10_000  # fewer are read one by one sooner than polars is imported


class TextTable(Log):
    """A log that is read from chunks of lines, in the form that `LineStream` gives them."""

    start_is_local = True

    def __init__(self, chunks: Iterable[bytes], options: LogOptions) -> None:
        super().__init__()
        self._options = options
        self._later = iter(chunks)
        self._head = b""
        while len(self._head) < HEAD_BYTES and (chunk := next(self._later, None)):
            self._head += chunk
        end = self._head.find(b"\n", HEAD_BYTES) + 1 or len(self._head)
        raw_lines = self._head[:end].split(b"\n")
        if max(map(len, raw_lines)) > MAX_LINE_BYTES:
            raise line_too_long()
        self._encoding = narrow_encoding(self._head[:end])
        lines = unwrapped(list(map(self._decode, raw_lines)))
        try:
            start = self._read_layout(lines)
        except NoRows:
            if end >= HEAD_BYTES:
                raise preamble_too_long() from None
            raise
        self._head = self._head[sum(len(line) + 1 for line in raw_lines[:start]) :]
        self._first_line_number = start + 1
        if options.where and options.where != EVERY_ROW:
            is_chosen = chooser(options.where, self.columns)
            chosen = filter(None, (self._chosen_lines(chunk, is_chosen) for chunk in self._body()))
            self._head, self._later = next(chosen, b""), chosen
            if not self._head:
                raise InputError(f"--where: no row has {options.where}. Check its spelling")
            lines, start = list(map(self._decode, self._head.split(b"\n"))), 0
        self._first_lines = lines[start : start + LONG_PREVIEW_ROWS]
        self._preview = self._first_rows(PREVIEW_ROWS)
        self.rows = RowReader(self.dialect, self._header, self._choose_date_order())

    def _split(self, line: bytes) -> list[str]:
        return self.dialect.split(self._decode(line))

    def _chosen_lines(self, chunk: bytes, is_chosen: Callable[[list[str]], bool]) -> bytes:
        lines = chunk.splitlines(keepends=True)
        return b"".join(line for line in lines if is_chosen(self._split(line.strip(b"\n"))))

    def _decode(self, line: bytes) -> str:
        """Decode a line on its own, so that a stray byte elsewhere cannot garble its names."""
        try:
            return line.decode()
        except UnicodeDecodeError:
            return line.decode(self._encoding, "replace")

    def _read_layout(self, lines: Sequence[str]) -> int:
        vendor, options = vendors.recognise(lines), self._options
        header_line = vendor.header_line if options.header_line is None else options.header_line
        if (options.header_line or 0) > len(lines):
            raise InputError(f"--header-line {header_line} is past its end, or its first megabytes")
        self.dialect = detect_dialect(lines[header_line or 0 :], options)
        self._header = header = read_header(lines, self.dialect, header_line, vendor.unit_line)
        self.columns, self.start_unix_s = vendors.annotate(
            vendor, header.lines, self.dialect.separator, header.columns
        )
        self.columns = [
            replace(column, is_local=column.kind in STAMP_KINDS and not self._has_zone(index))
            for index, column in enumerate(self.columns)
        ]
        self.format, self.overflow_codes = vendor.format, vendor.overflow_codes
        self.header_hint = header.hint
        self.warnings = [header.warning] if header.warning else []
        return len(header.lines)

    def _has_zone(self, index: int) -> bool:
        written = (cell for row in self.dialect.rows for cell in row[index : index + 1])
        return dates.has_zone(next(filter(dates.stamp_kind, written), ""))

    def _choose_date_order(self) -> str:
        dated = [i for i, kind in enumerate(self.dialect.kinds) if kind in ("stamp", "date")]
        self._date_warning = ""
        if self._options.date_order or not dated:
            return self._options.date_order or "dmy"
        written = [row[dated[0]] for row in chain(self._preview[:1], self.dialect.rows) if row]
        order, certain = dates.date_order(written)
        if not certain:
            self._date_warning = (
                f"in dates like '{written[0]}' the {'day' if order == 'dmy' else 'month'} is taken "
                "to come first. Settle it with --date-order dmy or --date-order mdy"
            )
        return order

    def _first_rows(self, count: int) -> list[list[str]]:
        reader = RowReader(self.dialect, self._header, "dmy")  # Its tallies are thrown away.
        lines = enumerate(self._first_lines[:count], self._first_line_number)
        return [row for number, line in lines if (row := reader.fields(line, number)) is not None]

    def preview(self, index: int, rows: int = PREVIEW_ROWS) -> Floats:
        convert = self.rows.converter(index)
        first = self._preview if rows == PREVIEW_ROWS else self._first_rows(rows)
        return np.array([convert(row[index]) if row else None for row in first], float)

    def lines(self) -> Iterator[tuple[int, str]]:
        """Yield the lines below the names with their numbers, from the first that holds a value."""
        above = enumerate(self._header.lines, 1)
        yield from (
            (number, line)
            for number, line in above
            if number > self._header.names_line
            and "number" in map(cells.kind, cells.split(line, self.dialect.separator))
        )
        every = chain.from_iterable(c.removesuffix(b"\n").split(b"\n") for c in self._body())
        yield from enumerate(map(self._decode, every), self._first_line_number)

    def _body(self) -> Iterator[bytes]:
        head, self._head = self._head, b""
        end = head.rfind(b"\n") + 1
        return chain(filter(None, (head[:end], head[end:])), self._later)

    def chunks(self, indices: Sequence[int]) -> Iterator[Floats]:
        self._note_ambiguities(indices)
        line_number = self._first_line_number
        # Where a file has several rates, the slower channels' columns end early.
        ends_early = self._fastest_hz(indices) < self._fastest_hz(range(len(self.columns)))
        sensors = None if self._options.where else OneSensorCheck(self.columns, self._preview)
        for chunk in self._body():
            if sensors:
                sensors.watch(chunk, self._split, indices)
            values, lines = self._read_chunk(chunk, indices, line_number)
            line_number += lines
            yield values[:, ~np.isnan(values).all(axis=0)] if ends_early else values
        self.warnings += self.rows.warnings()

    def _fastest_hz(self, indices: Iterable[int]) -> float:
        return max(self.columns[index].rate_hz or 0.0 for index in indices)

    def _read_chunk(self, chunk: bytes, indices: Sequence[int], first: int) -> tuple[Floats, int]:
        """Return a chunk's values and its count of lines. `first` is its first line's number."""
        finished = chunk.endswith(b"\n")
        lines = count_bytes(chunk, ord("\n")) if finished else 1
        in_bulk = lines >= BULK_FROM_LINES or len(chunk) >= CHUNK_BYTES / 2
        if finished and in_bulk and max(indices) < self.dialect.fields:
            from daq_monitor.logs.text.fast_rows import read_bulk

            values, odd = read_bulk(chunk, lines, self.dialect, indices, self.rows.date_order)
            if not odd.any():
                return values, lines
        else:
            values, odd = np.empty((len(indices), lines)), np.ones(lines, bool)
        ends = line_ends(chunk) if finished else np.array([len(chunk)])
        lengths = np.diff(ends, prepend=-1) - 1
        if lengths.max() > MAX_LINE_BYTES:
            raise line_too_long()
        is_row = lengths > 0
        read = self.rows.reader(indices)
        for line in np.flatnonzero(odd & is_row).tolist():
            text = chunk[ends[line] - lengths[line] : ends[line]]
            decoded = self._decode(text)
            row = read(decoded, first + line, finished)
            if row and not finished and self._ends_inside_number(decoded, indices):
                if not np.isnan(row).all():
                    self.rows.malformed.add(first + line, decoded)
                row = [np.nan] * len(indices)
            if row is None:
                is_row[line] = False
            else:
                values[:, line] = row
        return values if is_row.all() else values[:, is_row], len(ends)

    def _ends_inside_number(self, line: str, indices: Sequence[int]) -> bool:
        """Return whether an unfinished line may stop within a number that is read."""
        row = self.dialect.split(line)
        last = len(row) - 1
        if last not in indices or self.columns[last].kind != "number":
            return False
        if not (row[last] and line.endswith(row[last])) or cells.is_comment(line):
            return False
        others = [other[last] for other in self._preview[:-1] if other]
        return may_be_cut(row[last], others, self.rows.converter(last))

    def _note_ambiguities(self, indices: Sequence[int]) -> None:
        for index in indices:
            column = self.columns[index]
            if column.kind in ("stamp", "date") and self._date_warning:
                self.warnings.append(self._date_warning)
            if cell := self.dialect.ambiguous.get(index):
                what = f"'{cell}' in {self.label(index)} may have decimals or thousands"
                flags = "--decimal point or --decimal comma"
                if not all(cells.either_way(row[index]) for row in self.dialect.rows if row[index]):
                    raise InputError(f"{what}. Name the decimal mark: {flags}")
                value = self.rows.converter(index)(cell)
                self.warnings.append(f"{what}, and is read as {value:g}. Settle it with {flags}")


class TextLog(TextTable):
    def __init__(
        self, path: Path, options: LogOptions, stack: ExitStack, stop_byte: int | None
    ) -> None:
        """With `stop_byte`, the file is taken to end there."""
        file = stack.enter_context(open_bytes(path))
        self._stream = stream = LineStream(file, options.encoding, stop_byte)
        chunks = iter(stream)
        first = next(chunks, b"")
        refuse_known(first)  # it may have been piped or zipped
        table = as_table(chain([first], chunks))
        head = next(table, b"")
        self._is_plain = head is first
        super().__init__(filter(None, chain([head], table)), options)
        traits = [
            "gzip" if stream.compressed else "",
            (stream.encoding or self._encoding).upper().replace("WINDOWS", "Windows"),
            SEPARATORS.get(self.dialect.separator, "") if self.dialect.fields > 1 else "",
            "decimal comma" if "." in self.dialect.thousands else "",
        ]
        self.format += f" ({', '.join(filter(None, traits))})"

    def chunks(self, indices: Sequence[int]) -> Iterator[Floats]:
        for values in super().chunks(indices):
            self.fraction_read = self._stream.fraction_read
            yield values
        if self._stream.cut_short:
            self.warnings.append("the gzip file is cut short, and was read as far as it goes")

    def skip_to(self, byte: int, rows: int) -> bool:
        """Make `chunks` begin at this byte, after so many rows. Return False if it cannot."""
        if self._options.where or not self._is_plain or not self._stream.seek(byte):
            return False
        self._head, self._later = b"", iter(self._stream)
        self._first_line_number += rows
        return True
