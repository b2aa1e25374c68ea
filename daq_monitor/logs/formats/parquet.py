"""Reads Parquet tables through polars."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from daq_monitor.base.arrays import Floats
from daq_monitor.base.encoding import printable
from daq_monitor.logs.base import dates
from daq_monitor.logs.base.log import STAMP_KINDS, Column, Kind
from daq_monitor.logs.base.units import split_unit
from daq_monitor.logs.formats.binary import ChannelLog, refusing_damage

# Each slice decodes its row groups afresh, so it should be no shorter than a usual one.
_SLICE_ROWS = 1 << 19
_SLICE_VALUES = 1 << 22


class ParquetLog(ChannelLog):
    format = "Parquet"

    def _open(self, path: Path) -> None:
        self._table = pl.scan_parquet(path.absolute(), glob=False, hive_partitioning=False)
        first = self._table.head(1).collect()
        self._types = first.dtypes
        self.lengths = [self._table.select(pl.len()).collect().item()] * first.width
        self.columns = [_column(series) for series in first]

    def _values(self, index: int) -> pl.Expr:
        column, dtype = pl.nth(index), self._types[index]
        if self.columns[index].kind == "text":
            return pl.repeat(None, pl.len(), dtype=pl.Float64)
        if dtype == pl.String:
            return column.map_batches(self._stamps, pl.Float64)
        if dtype in (pl.Datetime, pl.Date):
            return column.dt.epoch("us") / 1e6
        if dtype == pl.Duration:
            return column.dt.total_nanoseconds() / 1e9
        return column.cast(pl.Int64) / 1e9 if dtype == pl.Time else column.cast(pl.Float64)

    def _stamps(self, texts: pl.Series) -> pl.Series:
        order = self._options.date_order or "dmy"
        return pl.Series([dates.seconds(text, order) for text in texts], dtype=pl.Float64)

    def _slice(self, indices: Sequence[int], start: int, rows: int) -> Floats:
        wanted = (self._values(index).alias(str(n)) for n, index in enumerate(indices))
        with refusing_damage(self.format):
            frame = self._table.slice(start, rows).select(wanted).collect()
        return np.array([series.to_numpy() for series in frame])

    def _read(self, index: int, start: int, stop: int) -> Any:
        return self._slice([index], start, stop - start)[0]

    def chunks(self, indices: Sequence[int]) -> Iterator[Floats]:
        rows, step = self.lengths[0], min(_SLICE_ROWS, _SLICE_VALUES // len(indices))
        for start in range(0, rows, step):
            self.fraction_read = min(1.0, (start + step) / rows)
            values = self._slice(indices, start, step)
            # The parts are copied, so that a waiting block does not keep the whole slice alive.
            yield from (part.copy() for part in np.array_split(values, 4, axis=1))


def _column(first: pl.Series) -> Column:
    name, dtype = printable(first.name, 200).strip(), first.dtype
    if dtype == pl.Duration:
        return Column(name, "s")
    kinds: dict[Any, Kind] = {pl.Datetime: "stamp", pl.Date: "date", pl.Time: "time of day"}
    kind = "number" if dtype.is_numeric() else kinds.get(dtype.base_type(), "text")
    text = (first[0] or "") if dtype == pl.String and len(first) else ""
    if text[:4].isdigit() and dates.stamp_kind(text) == "stamp":
        kind = "stamp"
    has_zone = bool(getattr(dtype, "time_zone", None)) or dates.has_zone(text)
    return Column(name, split_unit(name)[1], kind, is_local=kind in STAMP_KINDS and not has_zone)
