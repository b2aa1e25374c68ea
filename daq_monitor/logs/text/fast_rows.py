"""Reads many lines at once with polars, and leaves every odd line to `RowReader`."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from daq_monitor.base.arrays import Bools, Floats, Ints
from daq_monitor.logs.base import dates
from daq_monitor.logs.base.log import STAMP_KINDS
from daq_monitor.logs.text import cells
from daq_monitor.logs.text.cells import SPACES
from daq_monitor.logs.text.chunks import count_bytes, line_ends
from daq_monitor.logs.text.dialect import Dialect

_NEWLINE, _SPACE, _QUOTE = b'\n "'
_STARTS_A_VALUE = np.isin(np.arange(256), list(b"0123456789+-. "))


def read_bulk(
    chunk: bytes, lines: int, dialect: Dialect, indices: Sequence[int], date_order: str
) -> tuple[Floats, Bools]:
    """Return these columns of every line, and the lines whose values cannot be trusted."""
    plain = _unpadded(chunk, dialect.separator)
    if (values := _read_regular(plain, lines, dialect, indices, date_order)) is not None:
        return values, _unexplained(plain, values, dialect, indices)
    ends = line_ends(plain)
    odd = _odd_lines(plain, ends, dialect)
    values = np.empty((len(indices), lines))
    if not odd.all():
        if odd.any():
            kept = np.repeat(~odd, np.diff(ends, prepend=-1))
            plain = np.frombuffer(plain, np.uint8)[kept].tobytes()
        plain = plain.replace(b'"', b"")
        values[:, ~odd] = parsed = _parse(plain, dialect, indices, date_order)
        odd[~odd] = _unexplained(plain, parsed, dialect, indices)
    return values, odd


def _read_regular(
    chunk: bytes, lines: int, dialect: Dialect, indices: Sequence[int], date_order: str
) -> Floats | None:
    """Return the values if no line is odd, which is shown without finding where each one ends.

    Where every line has a value in its first and last field, none is short. If the separators then
    add up, none is long either.
    """
    last = dialect.fields - 1
    has_valued_ends = {dialect.kinds[0], dialect.kinds[last]}.isdisjoint({"text", "empty"})
    if not has_valued_ends or b'"' in chunk or b"\0" in chunk:
        return None
    first_line = chunk[: chunk.index(b"\n")]  # polars takes the width from it
    code = ord(dialect.separator)
    if first_line.count(code) != last or not first_line or count_bytes(chunk, code) != last * lines:
        return None
    read = [*indices, *({0, last} - set(indices))]
    values = _parse(chunk, dialect, read, date_order)
    if values.shape[1] != lines or any(np.isnan(values[read.index(i)]).any() for i in {0, last}):
        return None
    return values[: len(indices)]


def _unexplained(chunk: bytes, values: Floats, dialect: Dialect, indices: Sequence[int]) -> Bools:
    """Return the lines with a NaN that neither an empty cell nor a word such as OVER explains."""
    missing = np.isnan(values)
    if np.count_nonzero(missing) < values.shape[1] / 100:
        return np.asarray(missing.any(axis=0))
    blank_lines = missing.all(axis=0)
    gappy = {index: row for index, row in zip(indices, missing, strict=True) if row.any()}
    table = _table(chunk, dialect, list(gappy), numeric=set())
    for index, row in gappy.items():
        texts = table[f"column_{index + 1}"].filter(row).fill_null("")
        usual = texts.head(100).unique()
        no_values = [text for text in usual if cells.kind(text.strip()) == "empty"]
        row[row.copy()] = ~texts.is_in(no_values).to_numpy()
    return np.asarray(missing.any(axis=0) | blank_lines)


def _unpadded(chunk: bytes, separator: str) -> bytes:
    """Drop the spaces that end a field or a line, and shorten each run of spaces to one."""
    if separator == SPACES:
        chunk = chunk.replace(b"\t", b" ")
    if b" " not in chunk:
        return chunk
    data = np.frombuffer(chunk, np.uint8)
    after = data[1:]
    spare = (data[:-1] == _SPACE) & (
        (after == _SPACE) | (after == _NEWLINE) | (after == ord(separator))
    )
    if spare.any():
        chunk = data[np.append(~spare, True)].tobytes()
    return chunk.replace(b"\n ", b"\n").removeprefix(b" ") if separator == SPACES else chunk


def _odd_lines(chunk: bytes, ends: Ints, dialect: Dialect) -> Bools:
    """Return the lines with the wrong width, a NUL, a separator in quotes, or a word in front."""
    data = np.frombuffer(chunk, np.uint8)
    starts = np.concatenate(([0], ends[:-1] + 1))
    separators = np.flatnonzero(data == ord(dialect.separator))
    odd = _wrong_count(separators, ends, dialect.fields - 1)
    first = data[starts]
    if b'"' in chunk:
        quotes = np.flatnonzero(data == _QUOTE)
        lines = np.searchsorted(ends, quotes)
        odd |= np.bincount(lines, minlength=len(ends)) % 2 == 1
        quotes, lines = quotes[~odd[lines]], lines[~odd[lines]]
        fields = np.searchsorted(separators, quotes)
        odd[lines[::2][fields[::2] != fields[1::2]]] = True
        odd[lines[::2][~_whole_fields(data, quotes, dialect.separator)]] = True
        first = data[starts + (first == _QUOTE)]
    if b"\0" in chunk:
        odd[np.searchsorted(ends, np.flatnonzero(data == 0))] = True
    if dialect.kinds[0] == "text":
        return odd | np.isin(first, list(b"#%/`\n"))
    expected = first == ord(dialect.separator) if dialect.kinds[0] == "empty" else False
    return np.asarray(odd | ~(_STARTS_A_VALUE[first] | expected))


def _whole_fields(data: np.ndarray, quotes: Ints, separator: str) -> Bools:
    """Return for each pair of quotes whether it encloses all of its field."""
    edges = [ord(separator), _NEWLINE]
    # Index -1 is the chunk's last byte, which is a line end too.
    return np.isin(data[quotes[::2] - 1], edges) & np.isin(data[quotes[1::2] + 1], edges)


def _wrong_count(separators: Ints, ends: Ints, per_line: int) -> Bools:
    if per_line and len(separators) == per_line * len(ends):
        lasts, firsts = separators[per_line - 1 :: per_line], separators[per_line::per_line]
        if (lasts < ends).all() and (firsts > ends[:-1]).all():
            return np.zeros(len(ends), bool)
    return np.asarray(np.diff(np.searchsorted(separators, ends), prepend=0) != per_line)


def _table(
    chunk: bytes, dialect: Dialect, indices: Sequence[int], numeric: set[int]
) -> pl.DataFrame:
    types = (pl.Float64 if index in numeric else pl.String for index in range(dialect.fields))
    return pl.read_csv(
        chunk,
        columns=sorted(set(indices)),
        has_header=False,
        separator=dialect.separator,
        quote_char=None,
        schema={f"column_{number}": dtype for number, dtype in enumerate(types, 1)},
        ignore_errors=True,
        truncate_ragged_lines=True,
        encoding="utf8-lossy",
    )


def _parse(chunk: bytes, dialect: Dialect, indices: Sequence[int], date_order: str) -> Floats:
    as_text = {i for i in indices if dialect.kinds[i] in STAMP_KINDS or dialect.thousands[i] == "."}
    table = _table(chunk, dialect, indices, numeric=set(indices) - as_text)
    columns = {index: pl.col(f"column_{index + 1}") for index in indices}
    wanted = [
        _from_text(columns[i], dialect, i, date_order) if i in as_text else columns[i]
        for i in indices
    ]
    frame = table.select(column.alias(str(n)) for n, column in enumerate(wanted))
    values = np.empty((len(indices), frame.height))
    for row, series in zip(values, frame, strict=True):
        row[:] = series.to_numpy()
    return values


def _from_text(column: pl.Expr, dialect: Dialect, index: int, date_order: str) -> pl.Expr:
    text = column.str.strip_chars()
    pointed = text.str.replace(",", ".", literal=True)
    if dialect.kinds[index] not in STAMP_KINDS:
        odd = text.str.contains(".", literal=True) | text.str.ends_with(",")
        return pl.when(~odd).then(pointed.cast(pl.Float64, strict=False))
    if dialect.kinds[index] == "time of day":
        return pointed.str.to_time("%H:%M:%S%.f", strict=False).cast(pl.Int64) / 1e9
    pattern = dates.pattern(dialect.rows[-1][index], date_order)
    if pattern is None:
        return text.str.len_bytes() * np.nan
    moment = pointed.str.to_datetime(pattern, time_unit="us", strict=False, cache=False)
    return pl.when(moment.dt.year() >= 1000).then(moment.dt.epoch("us") / 1e6)
