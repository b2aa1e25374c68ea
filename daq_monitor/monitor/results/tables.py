"""Results as columns of arrays, which turn into data frames and show well in a notebook."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from html import escape
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daq_monitor.base.arrays import Bools, Floats, Ints
from daq_monitor.base.errors import InputError
from daq_monitor.base.wording import format_number

_SHOWN_ROWS = 12


class Tabular:
    """A result with columns of equal length. By default, they are its fields."""

    def columns(self) -> Mapping[str, Sequence[Any] | NDArray[Any]]:
        return {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]

    def to_pandas(self) -> Any:
        """Return it as a pandas data frame."""
        try:
            return import_module("pandas").DataFrame(self.columns())
        except ImportError as error:
            raise InputError(
                "to_pandas needs pandas: pip install pandas. Or use to_polars"
            ) from error

    def to_polars(self) -> Any:
        """Return it as a polars data frame."""
        return import_module("polars").DataFrame(dict(self.columns()))

    def _repr_html_(self) -> str:
        columns = self.columns()
        rows = len(next(iter(columns.values()), ()))
        shown = [
            [column[row] for column in columns.values()] for row in range(min(rows, _SHOWN_ROWS))
        ]
        more = f"<p>{format_number(rows)} rows in all</p>" * (rows > _SHOWN_ROWS)
        return html_table(columns, shown) + more


def html_table(headings: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    def cells(tag: str, values: Iterable[Any]) -> str:
        texts = (
            format_number(v) if v is None or (isinstance(v, float) and np.isfinite(v)) else str(v)
            for v in values
        )
        return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"

    return f"<table>{cells('th', headings)}{''.join(cells('td', row) for row in rows)}</table>"


@dataclass(frozen=True, eq=False)
class PlaneTable(Tabular):
    """A rosette's planes. Criteria with tilted planes repeat each angle."""

    angle_deg: Floats
    tilt_deg: Floats
    damage: Floats
    criterion_sum: Floats


@dataclass(frozen=True, eq=False)
class CyclogramTable(Tabular):
    """One plane's cycles by class. As a frame, it has a row for each class that holds any."""

    angle_deg: float
    amplitude_edges_mpa: Floats
    mean_edges_mpa: Floats
    counts: Floats
    """The shape is (amplitude classes, mean classes). An open cycle counts as a half."""

    def columns(self) -> Mapping[str, Floats]:
        rows, columns = np.nonzero(self.counts)
        return {
            "amplitude_from_mpa": self.amplitude_edges_mpa[rows],
            "amplitude_to_mpa": self.amplitude_edges_mpa[rows + 1],
            "mean_from_mpa": self.mean_edges_mpa[columns],
            "mean_to_mpa": self.mean_edges_mpa[columns + 1],
            "count": self.counts[rows, columns],
        }


@dataclass(frozen=True, eq=False)
class PeriodTable(Tabular):
    """A rosette's periods, oldest first. Their times are seconds since its first row."""

    start_s: Floats
    end_s: Floats
    first_sample: Ints
    samples: Ints
    damage: Floats
    suspect: Bools


@dataclass(frozen=True, eq=False)
class ConditionTable(Tabular):
    """A rosette's operating conditions. The last row, whose name is empty, holds all else."""

    name: list[str]
    duration_s: Floats
    distance_km: Floats
    damage: Floats


@dataclass(frozen=True, eq=False)
class CycleTable(Tabular):
    """The closed cycles of a signal, each with a count of 1, and then its residue, with 0.5."""

    range: Floats
    mean: Floats
    count: Floats
