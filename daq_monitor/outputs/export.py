"""Results as CSV files that open rightly in a spreadsheet. Every header carries its unit."""

import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import fields
from datetime import UTC
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, Self

import numpy as np

from daq_monitor.assessment.calendar import Bin, Step, damage_by
from daq_monitor.assessment.charts import at_or_above
from daq_monitor.base.errors import InputError
from daq_monitor.base.wording import utc_stamp
from daq_monitor.fatigue.stress import principal_stresses
from daq_monitor.monitor.results.detail import Detail, StressBlock
from daq_monitor.monitor.results.periods import period_of
from daq_monitor.outputs.files import check_folder, explained, write_files, writing

Columns = Mapping[str, Any]

_STEM_BYTES = 120
_STRESS_COLUMNS = (
    *("sample", "time_s", "sigma_x_mpa", "sigma_y_mpa", "tau_xy_mpa"),
    *("sigma_1_mpa", "sigma_2_mpa", "principal_angle_deg"),
)


def export_tables(
    folder: Path, details: Sequence[Detail], *, decimal_comma: bool = False
) -> list[Path]:
    """Write the tables for each rosette, and return their paths."""
    check_folder(folder)
    names = [detail.state.rosette for detail in details]
    contents = {}
    for name, stem, detail in zip(names, _file_stems(names), details, strict=True):
        start = _byte_order_mark([name, *(gauge.channel for gauge in detail.gauges)])
        for kind, table in _TABLES.items():
            path = folder / f"{stem}-{kind}.csv"
            contents[path] = start + _csv(name, table(detail), decimal_comma)
    write_files(contents)
    return list(contents)


def earlier_tables(folder: Path) -> list[Path]:
    """Return the files in it that `export_tables` might replace."""
    return [path for kind in _TABLES for path in folder.glob(f"*-{kind}.csv") if path.is_file()]


class StressExport:
    """An `Engine.stress_listeners` entry that streams a row per rosette and counted sample.

    Use it in a `with` block: the file appears when that ends well.
    """

    def __init__(
        self, path: Path, rosette_names: Iterable[str], *, decimal_comma: bool = False
    ) -> None:
        self._path = path
        self._names = set(rosette_names)
        self._decimal_comma = decimal_comma

    def __enter__(self) -> Self:
        self._refuse_other_files()
        header = _csv("", {name: [] for name in _STRESS_COLUMNS}, self._decimal_comma)
        with ExitStack() as opened:
            self._write = opened.enter_context(writing(self._path))
            self._write(_byte_order_mark(self._names) + header)
            self._opened = opened.pop_all()
        return self

    def __exit__(self, *failure: Any) -> None:
        self._opened.__exit__(*failure)

    def __call__(self, block: StressBlock) -> None:
        count = block.stress_mpa.shape[1]
        if count and block.rosette in self._names:
            values = (
                np.arange(block.first_sample, block.first_sample + count),
                np.full(count, np.nan) if block.times_s is None else block.times_s.round(9),
                *block.stress_mpa,
                *principal_stresses(block.stress_mpa),
            )
            columns = dict(zip(_STRESS_COLUMNS, values, strict=True))
            self._write(_csv(block.rosette, columns, self._decimal_comma, header=False))

    def _refuse_other_files(self) -> None:
        """Replace only a stress export, since a flag given no file name would take a log's."""
        with explained(self._path):
            if not self._path.is_file():
                return
            with self._path.open("rb") as file:
                start = file.read(100)
        if start and b"sigma_x_mpa" not in start:
            raise InputError(
                f"cannot write {self._path}: it exists, and is not an earlier stress export. "
                "Choose another name, or delete it first"
            )


def _planes(detail: Detail) -> Columns:
    critical = np.arange(len(detail.damage)) == detail.critical_plane
    return {
        "angle_deg": detail.angles_deg,
        "tilt_deg": detail.tilts_deg,
        "damage": detail.damage,
        "criterion_sum": detail.criterion_sum,
        "critical": (critical & (detail.state.samples > 0)).astype(int),
    }


def _amplitude_classes(detail: Detail) -> Columns:
    edges_mpa = detail.cyclogram.amplitude_edges_mpa
    return {"amplitude_from_mpa": edges_mpa[:-1], "amplitude_to_mpa": edges_mpa[1:]}


def _cyclogram(detail: Detail) -> Columns:
    cycles = detail.cyclogram.cycles.sum(axis=1)
    return {
        **_amplitude_classes(detail),
        "cycles": cycles,
        "closed_cycles": detail.cyclogram.closed_cycles.sum(axis=1),
        "open_cycles": detail.cyclogram.open_cycles.sum(axis=1),
        "cycles_at_or_above": at_or_above(cycles),
    }


def _matrix(detail: Detail) -> Columns:
    classes = pairwise(detail.cyclogram.mean_edges_mpa)
    headings = [f"cycles_at_mean_{low:.12g}_to_{high:.12g}_mpa" for low, high in classes]
    return {
        **_amplitude_classes(detail),
        **dict(zip(headings, detail.cyclogram.cycles.T, strict=True)),
    }


def _history(detail: Detail) -> Columns:
    points = detail.history
    columns: dict[str, Any] = {
        "time_utc": [None if p.unix_s is None else utc_stamp(p.unix_s) for p in points],
        "samples": [point.samples for point in points],
    }
    for name in ("duration_s", "distance_km", "damage", "critical_angle_deg"):
        columns[name] = np.array([getattr(point, name) for point in points], float)
    return columns


def _periods(detail: Detail) -> Columns:
    periods = detail.periods
    return {
        "period": [p.id for p in periods],
        "start_utc": [p.start_unix_s and utc_stamp(p.start_unix_s) for p in periods],
        "end_utc": [p.end_unix_s and utc_stamp(p.end_unix_s) for p in periods],
        **{
            k: np.array([getattr(p, k) for p in periods], float)
            for k in ("start_s", "end_s", "damage")
        },
        **{k: [int(getattr(p, k)) for p in periods] for k in ("samples", "suspect", "excluded")},
        "suspect_damage": np.array([p.suspect_damage for p in periods], float),
    }


def _calendar(step: Step, detail: Detail) -> Columns:
    bins = damage_by(detail.periods, step, detail.zone)
    zone = "utc" if detail.zone is UTC else detail.zone
    names = {field.name: field.name for field in fields(Bin)} | {"label": f"{step}_{zone}"}
    return {heading: [getattr(each, name) for each in bins] for name, heading in names.items()}


def _waveforms(detail: Detail) -> Columns:
    """Return a row for each reading of each waveform."""
    headings = ("event", "time_utc", "period", "suspect", "gauge", "unit", "offset_s", "reading")
    columns: dict[str, list[Any]] = {heading: [] for heading in headings}
    for number, waveform in enumerate(detail.waveforms, 1):
        period, readings = period_of(waveform, detail.periods), waveform.readings()
        rows = readings.shape[1]
        offsets_s = (np.arange(rows) - waveform.rows_before) / (waveform.rate_hz or np.nan)
        time = waveform.unix_s and utc_stamp(waveform.unix_s)
        about = number, time, period and period.id, int(waveform.suspect)
        for (gauge, unit), values in zip(waveform.units.items(), readings, strict=True):
            alike = (*about, _without_formula(gauge), unit)
            for heading, value in zip(headings, alike, strict=False):
                columns[heading] += [value] * rows
            columns["offset_s"] += offsets_s.round(9).tolist()
            columns["reading"] += values.tolist()
    return columns | {name: np.array(columns[name], float) for name in headings[-2:]}


def _csv(rosette: str, columns: Columns, decimal_comma: bool, header: bool = True) -> bytes:
    """Return the table, led by a column that names the rosette. NaN becomes an empty cell."""
    import polars as pl

    table = pl.DataFrame(dict(columns), nan_to_null=True)
    names = pl.repeat(_without_formula(rosette), len(table), eager=True)
    table.insert_column(0, names.alias("rosette"))
    buffer = io.BytesIO()
    table.write_csv(
        buffer,
        include_header=header,
        separator=";" if decimal_comma else ",",
        decimal_comma=decimal_comma,
        line_terminator="\r\n",
    )
    return buffer.getvalue()


def _without_formula(name: str) -> str:
    """Keep a spreadsheet from running a name as a formula, whichever separator it splits at."""
    return re.sub(r"(^|[,;])(?=[\s\"]*[-+=@＝＋－＠])", r"\1'", name)


def _byte_order_mark(names: Iterable[str]) -> bytes:
    """Return a mark if a name is not ASCII. Excel needs it, but other programs do not."""
    return b"" if all(name.isascii() for name in names) else b"\xef\xbb\xbf"


def _file_stems(names: Iterable[str]) -> list[str]:
    """Return names that are safe on any system, and distinct even where case is ignored."""
    stems: dict[str, str] = {}
    for name in names:
        safe = re.sub(r"[^\w-]+", "_", unicodedata.normalize("NFKC", name)).strip("_-")
        stem = base = safe.encode()[:_STEM_BYTES].decode(errors="ignore") or "rosette"
        number = 1
        while stem.casefold() in stems:
            number += 1
            stem = f"{base}_{number}"
        stems[stem.casefold()] = stem
    return list(stems.values())


_TABLES: dict[str, Callable[[Detail], Columns]] = {
    "planes": _planes,
    "cyclogram": _cyclogram,
    "matrix": _matrix,
    "history": _history,
    "periods": _periods,
    "hours": partial(_calendar, "hour"),
    "days": partial(_calendar, "day"),
    "months": partial(_calendar, "month"),
    "waveforms": _waveforms,
}
