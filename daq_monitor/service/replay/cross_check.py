"""An independent recount of each critical plane by fatpack.

Which plane is critical is known only at the end, so the stress waits in a temporary file: 24 bytes
for each sample and rosette. fatpack gets exact reversals, since its own search rounds them to
classes, and its residue is read as half cycles, since its own closing can lose the largest.
"""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from io import SEEK_END
from itertools import pairwise
from typing import IO, Any, Self

import fatpack
import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.base.errors import DaqMonitorError
from daq_monitor.base.wording import format_number
from daq_monitor.monitor.engine import Engine
from daq_monitor.monitor.results.detail import StressBlock

_ROW_BYTES = 24
_CHUNK_ROWS = 1 << 17


@dataclass(frozen=True)
class Recount:
    """fatpack's figures for the critical plane, and how far ours are from them."""

    rosette: str
    critical_angle_deg: float
    cycles: float
    criterion_sum: float
    damage: float
    relative_difference: float
    """The larger of those in G and in damage."""

    def sentence(self) -> str:
        return (
            f"Cross-check of {self.rosette} at {format_number(self.critical_angle_deg, '°')}: "
            f"fatpack counts {self.cycles:.1f} cycles and G = "
            f"{format_number(self.criterion_sum, digits=10)}; relative difference "
            f"{format_number(self.relative_difference, digits=2)}."
        )

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)


class CrossCheck:
    """Enter it before the engine is fed, and ask for `recounts` before leaving."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._stack = ExitStack()
        self._spools: dict[str, IO[bytes]] = {}
        self._shifts_mpa: dict[str, dict[int, Floats]] = {name: {} for name in engine.rosettes}

    def __enter__(self) -> Self:
        for name in self._engine.rosettes:
            self._spools[name] = self._stack.enter_context(tempfile.TemporaryFile(buffering=0))
        self._engine.stress_listeners.append(self._keep)
        return self

    def __exit__(self, *_: object) -> None:
        self._engine.stress_listeners.remove(self._keep)
        self._stack.close()

    def recounts(self) -> list[Recount]:
        return [self._recount(name) for name in self._spools]

    def _keep(self, block: StressBlock) -> None:
        if block.shifted_to_mpa is not None:
            self._shifts_mpa[block.rosette][block.first_sample] = block.shifted_to_mpa
        try:
            np.ascontiguousarray(block.stress_mpa.T).tofile(self._spools[block.rosette])
        except OSError as error:
            raise DaqMonitorError(
                f"the cross-check keeps the stress in {tempfile.gettempdir()}, which took no more "
                f"({error}). Set TMPDIR to a folder with more room"
            ) from error

    def _stretches(self, name: str) -> Iterator[tuple[Floats, bool]]:
        """Stress, and whether it is no new sample but the last one as read with a new zero."""
        spool, shifts_mpa = self._spools[name], self._shifts_mpa[name]
        rows = spool.seek(0, SEEK_END) // _ROW_BYTES
        spool.seek(0)
        for start, stop in pairwise(sorted({*range(0, rows, _CHUNK_ROWS), *shifts_mpa, rows})):
            if start in shifts_mpa:
                yield shifts_mpa[start].reshape(3, 1), True
            yield np.frombuffer(spool.read((stop - start) * _ROW_BYTES)).reshape(-1, 3).T, False

    def _recount(self, name: str) -> Recount:
        rosette = self._engine.rosettes[name]
        sweep, totals = rosette.whole.sweep, rosette.whole.sweep.totals()
        plane, model = totals.critical_plane, sweep.criterion.costs[0].model
        signals_mpa = ((sweep.planes.signal_mpa(plane, s), z) for s, z in self._stretches(name))
        sums = np.zeros(3)
        for ends_mpa, weight in _fatpack_cycles(signals_mpa):
            ranges_mpa = abs(ends_mpa[:, 0] - ends_mpa[:, 1])
            kept = ranges_mpa >= rosette.settings.gate_mpa
            terms = model.per_cycle(ranges_mpa[kept] / 2, ends_mpa[kept].mean(axis=1))
            sums += weight * np.array([kept.sum(), terms[0].sum(), terms[1].sum()])
        ours = np.array([totals.criterion_sum[plane], totals.damage[plane]])
        larger = np.maximum(np.maximum(ours, sums[1:]), np.finfo(float).tiny)
        cycles, criterion_sum, damage = sums.tolist()
        difference = float((abs(ours - sums[1:]) / larger).max())
        angle_deg = float(sweep.planes.angles_deg[plane])
        return Recount(name, angle_deg, cycles, criterion_sum, damage, difference)


def _fatpack_cycles(signals_mpa: Iterable[tuple[Floats, bool]]) -> Iterator[tuple[Floats, float]]:
    """Cycles as pairs of ends, with the count that each stands for."""
    residue_mpa = np.empty(0)
    for signal_mpa, rezeroed in signals_mpa:
        if rezeroed:
            residue_mpa = residue_mpa[:-1] + (signal_mpa - residue_mpa[-1:])
        reversals_mpa = _reversals(np.concatenate([residue_mpa, signal_mpa]))
        closed_mpa, residue_mpa = fatpack.find_rainflow_cycles(reversals_mpa.tolist())
        yield closed_mpa.reshape(-1, 2), 1.0
    yield np.column_stack([residue_mpa[:-1], residue_mpa[1:]]), 0.5


def _reversals(signal: Floats) -> Floats:
    changes: Floats = signal[np.diff(signal, prepend=np.nan) != 0]
    if len(changes) > 1:
        changes = changes[np.diff(np.sign(np.diff(changes)), prepend=0, append=0) != 0]
    return changes
