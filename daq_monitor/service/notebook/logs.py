"""`read_log` and `replay`."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.base.errors import InputError, suggest
from daq_monitor.config.load import load_config
from daq_monitor.config.settings import Config
from daq_monitor.logs.base.log import LogOptions
from daq_monitor.logs.paths import find_logs
from daq_monitor.logs.sequence import LogSequence
from daq_monitor.logs.survey import survey_log
from daq_monitor.monitor.monitor import Monitor
from daq_monitor.monitor.results.tables import Tabular
from daq_monitor.monitor.signals.calibration import MARKERS
from daq_monitor.service.replay.replay import refuse_empty

AnyPath = str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class LogTable(Tabular):
    """The numbers of one log, in its own units. What could not be read is NaN."""

    channels: dict[str, Floats]
    """A column that has no name goes by its position, from "1"."""
    units: dict[str, str | None]
    rate_hz: float | None
    """The rate of the longest channels."""
    rates_hz: dict[str, float | None]
    warnings: list[str]

    def columns(self) -> dict[str, Floats]:
        """Return the longest channels, since a frame's columns must be equally long."""
        rows = max(map(len, self.channels.values()), default=0)
        return {name: values for name, values in self.channels.items() if len(values) == rows}


def read_log(path: AnyPath, **options: Any) -> LogTable:
    """Read a whole log, of any format that `replay` reads, into memory.

    The options are the flags of `replay` for reading, such as separator=";" or rate_hz=100.
    """
    first, *others = find_logs([os.fspath(path)])
    if others:
        raise InputError(f"{path} holds {len(others) + 1} logs. Name one, or use replay for all")
    chunks: dict[int, list[Floats]] = {}
    survey = survey_log(
        first, _options(options), keep=lambda at, v: chunks.setdefault(at, []).append(v)
    )
    log = LogTable({}, {}, survey.rate_hz, {}, survey.warnings)
    for index, channel in enumerate(survey.channels):
        if index in chunks and channel.samples:
            name = channel.handle
            values = log.channels[name] = np.concatenate(chunks.pop(index))
            values[np.isin(values, MARKERS)] = np.nan
            log.units[name], log.rates_hz[name] = channel.unit, channel.rate_hz
    return log


def replay(
    logs: AnyPath | Iterable[AnyPath],
    config: Config | AnyPath | Mapping[str, Any],
    *,
    threads: int = 1,
    **options: Any,
) -> Monitor:
    """Return a monitor that has counted these files, folders or patterns, in constant memory.

    The options are those of `read_log`, and `unit`, `source` and `resample`.
    """
    settings = config if isinstance(config, Config) else load_config(config)
    named = [logs] if isinstance(logs, str | os.PathLike) else logs
    sequence = LogSequence(
        find_logs([os.fspath(each) for each in named]), settings, _options(options)
    )
    monitor = Monitor(settings, threads=threads)
    engine = monitor._engine
    for block in sequence.blocks():
        engine.feed(block)
    engine.settle()
    engine.keep(*sequence.findings)
    refuse_empty(engine.states(), engine.findings(details={}))
    return monitor


def _options(given: dict[str, Any]) -> LogOptions:
    known = [field.name for field in fields(LogOptions)]
    for name in [name for name in given if name not in known]:
        raise InputError(f"there is no option '{name}'. {suggest(name, known)}")
    if given.get("unit") not in (None, "microstrain", "strain", "mV/V", "counts"):
        raise InputError("unit must be microstrain, strain, mV/V or counts")
    if not 0 < (given.get("rate_hz") or 1) < np.inf:
        raise InputError(f"rate_hz must be above 0, not {given['rate_hz']}")
    return LogOptions(**given)
