"""Reads the time records of a universal file, data sets 58 and 58b, through pyuff."""

from collections.abc import Hashable
from pathlib import Path
from typing import Any

import numpy as np

from daq_monitor.base.encoding import printable
from daq_monitor.base.errors import InputError, import_extra
from daq_monitor.logs.base.log import Column, Kind
from daq_monitor.logs.base.units import seconds_per, stated_unit
from daq_monitor.logs.formats.binary import ChannelLog, rate_of

LARGEST_BYTES = 500_000_000
_FUNCTION_SET = 58
_TIME_FUNCTIONS = (0, 1)  # general, and a time response


class UffLog(ChannelLog):
    format = "universal file 58"
    short_name = "universal"

    def _open(self, path: Path) -> None:
        pyuff = import_extra("pyuff", "uff", "Reading universal files")
        if path.stat().st_size > LARGEST_BYTES:  # pyuff reads it whole
            raise InputError(f"the limit is {LARGEST_BYTES // 10**6} MB. Export it in parts")
        self._samples: list[Any] = []
        self.columns, self.starts_s = [], []
        file = pyuff.UFF(str(path))
        for number in np.flatnonzero(np.asarray(file.get_set_types()) == _FUNCTION_SET):
            self._add(file.read_sets(int(number)))
        if not self.columns:
            raise InputError("it is a universal file without data set 58. Export the time records")
        self.lengths = [len(samples) for samples in self._samples]

    def _add(self, record: dict[str, Any]) -> None:
        name, unit = (_stated(record[key]) for key in ("id1", "ordinate_axis_units_lab"))
        unit_s = seconds_per(_stated(record["abscissa_axis_units_lab"]) or "s")
        start_s, problem = float(record["abscissa_min"]) * (unit_s or 0), ""
        if (
            record["func_type"] not in _TIME_FUNCTIONS
            or not unit_s
            or np.iscomplexobj(record["data"])
        ):
            problem = "it is no time record, but a spectrum or the like. Choose another"
        elif len(record["data"]) != record["num_pts"]:
            self.warnings.append(f"'{name}' is cut short, and was read as far as it goes")
        rate_hz, clock = rate_of(record["abscissa_inc"] * (unit_s or 0), digits=6), None
        group: Hashable = rate_hz, start_s
        if not (problem or record["abscissa_spacing"]):  # it has a time for each sample
            rate_hz, clock, group = None, len(self.columns) + 1, record["x"].tobytes()
        kind: Kind = "text" if problem else "number"
        self._append(
            Column(name, stated_unit(unit), kind, rate_hz, clock, group=group, problem=problem),
            record["data"],
            start_s,
        )
        if clock:
            self._append(Column(f"time of {name}", "s", group=group), record["x"] * unit_s, start_s)

    def _append(self, column: Column, samples: Any, start_s: float) -> None:
        self.columns, self.starts_s = [*self.columns, column], [*self.starts_s, start_s]
        self._samples.append(samples)

    def _read(self, index: int, start: int, stop: int) -> Any:
        return self._samples[index][start:stop]


def _stated(text: str) -> str:
    return "" if text.strip().upper() == "NONE" else printable(text.strip(), 200)
