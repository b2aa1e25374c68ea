"""The public face of the engine: arrays in, states out."""

from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from daq_monitor.base.arrays import Floats, Snapshot
from daq_monitor.base.block import Block
from daq_monitor.base.errors import InputError, suggest
from daq_monitor.base.findings import Finding
from daq_monitor.config.load import parse_config
from daq_monitor.config.settings import Config
from daq_monitor.monitor.common.buffer import Buffer
from daq_monitor.monitor.engine import BLOCK_ROWS, Engine
from daq_monitor.monitor.results.detail import Detail
from daq_monitor.monitor.results.state import State
from daq_monitor.monitor.results.tables import (
    ConditionTable,
    CyclogramTable,
    PeriodTable,
    PlaneTable,
    Tabular,
    html_table,
)

_HEADLINE_KEYS = (
    *("remaining_life_h", "shortest_life_h", "level", "damage", "critical_angle_deg"),
    *("equivalent_stress_mpa", "safety_factor", "samples", "duration_s", "gauge_health"),
)


class Monitor(Tabular):
    """Counts fatigue damage on every rosette of a configuration. It reads and writes nothing.

    `threads` shares each rosette's planes among that many cores. Call one monitor from one thread
    at a time; separate monitors run in parallel.
    """

    def __init__(self, config: Config, *, threads: int = 1) -> None:
        if not isinstance(config, Config):
            raise TypeError('Monitor takes a configuration: Monitor(load_config("rig.toml"))')
        if threads < 1:
            raise InputError(f"threads must be 1 or more, not {threads}")
        self._engine = Engine(config, threads, trend=False)
        self._threads = threads
        self._buffer = Buffer()
        self._needed = config.needed_channels()
        self._slow_sources = {address.source for address in config.slow_channels()}

    def feed(
        self,
        channels: Mapping[str, ArrayLike] | NDArray[np.void],
        *,
        source: str | None = None,
        rate_hz: float | None = None,
    ) -> None:
        """Count more samples: an array per channel, of any length, in the source's unit.

        A NaN, or a strain outside `valid_range`, costs that row to the rosettes that use the gauge.
        `source` is needed only where two sources have the same channel names. `rate_hz` stands in
        for the source's; without either, durations and rates are None. After an InputError,
        nothing has been counted. Sources fed in one call are taken to cover the same time.
        """
        if rate_hz is not None and not 0 < rate_hz < np.inf:
            raise InputError(f"rate_hz must be above 0, not {rate_hz}")
        if isinstance(channels, np.ndarray):  # with named columns, as `genfromtxt` gives
            channels = {name: channels[name] for name in channels.dtype.names or ()}
        sources = self._sources_of(channels, source)
        if rate_hz is not None and len(sources) > 1:
            raise InputError(
                f"with rate_hz, feed one source at a time, not {' and '.join(sources)}"
            )
        given = {name: _columns(self._needed[name], channels) for name in sources}

        def block(name: str, start: int, stop: int) -> Block:
            values = self._buffer.shaped(len(given[name]), stop - start)
            for row, column in enumerate(given[name]):
                values[row] = column[start:stop]
            return Block(name, self._needed[name], values, rate_hz=rate_hz)

        for span in self._schedule({name: len(columns[0]) for name, columns in given.items()}):
            self._engine.feed(block(*span))

    def state(self, rosette: str) -> State:
        """Return the figures for everything fed so far, the open residue included."""
        return self._engine.state(self._known(rosette))

    def states(self) -> list[State]:
        """Return every rosette's state, in the configuration's order."""
        return self._engine.states()

    def findings(self) -> list[Finding]:
        """Return all that limits trust in the states."""
        return self._engine.findings()

    def warnings(self) -> list[str]:
        """Return the findings that every reader of the states should know, as sentences."""
        return self._engine.warnings()

    def planes(self, rosette: str) -> PlaneTable:
        """Return the damage and the criterion sum of every plane."""
        detail = self._detail(rosette)
        return PlaneTable(
            detail.angles_deg.copy(),
            detail.tilts_deg.copy(),
            detail.damage,
            detail.criterion_sum.copy(),
        )

    def cyclogram(self, rosette: str, angle_deg: float | None = None) -> CyclogramTable:
        """Return the cycles of the critical plane, or of the worst plane nearest to an angle."""
        detail = self._detail(rosette)
        plane = detail.critical_plane
        if angle_deg is not None:
            if not np.isfinite(angle_deg):
                raise InputError(f"angle_deg must be a number of degrees, not {angle_deg}")
            away_deg = abs((detail.angles_deg - angle_deg + 90) % 180 - 90)
            plane = int(np.lexsort((-detail.criterion_sum, -detail.damage, away_deg))[0])
        found = self._engine.settled().rosettes[rosette].whole.sweep.cyclogram(plane)
        edges_mpa = found.amplitude_edges_mpa, found.mean_edges_mpa
        return CyclogramTable(float(detail.angles_deg[plane]), *edges_mpa, found.cycles)

    def periods(self, rosette: str) -> PeriodTable:
        """Return the damage of each period. Suspect stretches are periods of their own."""
        periods = self._detail(rosette).periods
        return PeriodTable(
            *(np.array([getattr(p, f.name) for p in periods]) for f in fields(PeriodTable))
        )

    def conditions(self, rosette: str) -> ConditionTable:
        """Return the time, the distance and the damage of each operating condition."""
        found = self._detail(rosette).conditions
        figures = np.array([(c.duration_s, c.distance_km, c.damage) for c in found], float)
        return ConditionTable([each.name or "" for each in found], *figures.reshape(-1, 3).T)

    def columns(self) -> dict[str, list[Any]]:
        """Return each key of the state, with its value for every rosette."""
        states = [state.as_dict() for state in self.states()]
        return {key: [state[key] for state in states] for key in states[0]}

    def _repr_html_(self) -> str:
        columns = self.columns()
        rows = [[key, *columns[key]] for key in _HEADLINE_KEYS]
        warnings = html_table(["Warnings"], zip(self.warnings())) if self.warnings() else ""
        return html_table(["", *columns["rosette"]], rows) + warnings

    def _known(self, rosette: str) -> str:
        if rosette not in self._engine.rosettes:
            raise InputError(f"no rosette '{rosette}'. {suggest(rosette, self._engine.rosettes)}")
        return rosette

    def _detail(self, rosette: str) -> Detail:
        return self._engine.detail(self._known(rosette))

    def __reduce__(self) -> tuple[object, ...]:
        # The engine holds addresses of compiled code, which would crash another process.
        tables = self._engine.config.counting_tables()
        return _restored, (tables, self._threads, self._engine.snapshot())

    def _schedule(self, rows: dict[str, int]) -> Iterator[tuple[str, int, int]]:
        """Yield spans of each source's rows, so that a slow reading precedes the rows it covers."""
        slow = [rows[name] for name in rows if name in self._slow_sources]
        names = list(rows)
        if slow:
            names.sort(key=lambda name: name not in self._slow_sources)
        rounds = max(min(slow), 1) if slow and len(rows) > 1 else 1
        for turn in range(rounds):
            for name in names:
                first, last = rows[name] * turn // rounds, rows[name] * (turn + 1) // rounds
                for start in range(first, last, BLOCK_ROWS):
                    yield name, start, min(start + BLOCK_ROWS, last)

    def _sources_of(self, channels: Mapping[str, ArrayLike], source: str | None) -> list[str]:
        if source is not None:
            if source not in self._needed:
                raise InputError(f"no rosette reads '{source}'. {suggest(source, self._needed)}")
            return [source]
        if len(self._needed) == 1:
            return list(self._needed)
        complete = [
            name for name, needed in self._needed.items() if all(c in channels for c in needed)
        ]
        claimed = [channel for name in complete for channel in self._needed[name]]
        if len(set(claimed)) < len(claimed):
            raise InputError(
                f"sources {', '.join(complete)} share channel names. "
                f"Say which this is: feed(..., source='{complete[0]}')"
            )
        # A source that is only partly there is kept, so that its missing channel gets named.
        partial = [
            name
            for name, needed in self._needed.items()
            if any(c in channels and c not in claimed for c in needed)
        ]
        return complete + partial or list(self._needed)[:1]


def _restored(settings: dict[str, Any] | Config, threads: int, snapshot: Snapshot) -> Monitor:
    """Unpickle a monitor. Pickles name this function, and those of 1.0.0 give it a `Config`."""
    config = settings if isinstance(settings, Config) else parse_config(settings)
    monitor = Monitor(config, threads=threads)
    monitor._engine.resume(snapshot)
    return monitor


def as_floats(values: ArrayLike) -> Floats:
    if type(values) is np.ndarray and values.dtype == np.float64 and values.ndim:
        return values
    if np.iscomplexobj(values):
        raise TypeError("these are complex")
    if hasattr(values, "mask") and isinstance(values, np.ma.MaskedArray):  # numpy.ma loads slowly
        values = np.ma.filled(values.astype(np.float64), np.nan)
    return np.atleast_1d(np.asarray(values, np.float64))


def _columns(needed: tuple[str, ...], channels: Mapping[str, ArrayLike]) -> list[Floats]:
    columns = []
    for name in needed:
        if name not in channels:
            raise InputError(
                f"channel '{name}' is missing. Feed these together: {', '.join(needed)}"
            )
        try:
            column = as_floats(channels[name])
        except (TypeError, ValueError) as error:
            raise InputError(f"channel '{name}' must hold numbers: {error}") from error
        if column.ndim != 1:
            raise InputError(f"channel '{name}' must be one-dimensional, not shaped {column.shape}")
        columns.append(column)
    if len({len(column) for column in columns}) > 1:
        lengths = ", ".join(f"{n} has {len(c)}" for n, c in zip(needed, columns, strict=True))
        raise InputError(f"channels fed together must be equally long, but {lengths}")
    return columns
