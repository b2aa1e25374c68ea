"""The numbers behind each plot, cut down to what a screen can show."""

from math import ceil
from typing import Any

import numpy as np

from daq_monitor.assessment import derived, phrases
from daq_monitor.assessment.calendar import best_step, damage_by
from daq_monitor.assessment.derived import worst_events
from daq_monitor.base.arrays import Floats
from daq_monitor.fatigue.counting.cyclogram import Cyclogram
from daq_monitor.fatigue.damage import DamageModel
from daq_monitor.monitor.results.detail import Detail, TrendPoint
from daq_monitor.monitor.results.state import State
from daq_monitor.outputs.traces import extremes
from daq_monitor.outputs.web.scope import NOMINAL_RATE_HZ, Scope

_CURVE_AMPLITUDES_MPA = np.geomspace(0.1, 10_000, 801)
_LONGEST_LIFE = 1e15


def polar(detail: Detail, most: int) -> dict[str, Any]:
    """Return the worst plane of each sector, in at most `most` sectors."""
    values, is_damage = derived.by_angle(detail)
    tilts = int((detail.angles_deg == detail.angles_deg[0]).sum())
    width = tilts * ceil(len(values) / tilts / most)
    sectors = np.pad(values, (0, -len(values) % width)).reshape(-1, width)
    worst = sectors.argmax(axis=1) + width * np.arange(len(sectors))
    return {
        "is_damage": is_damage,
        "earlier_damage": detail.earlier_damage,
        "angles_deg": _rounded(detail.angles_deg[worst]),
        "tilts_deg": _rounded(detail.tilts_deg[worst]),
        "values": _rounded(values[worst]),
        "critical_angle_deg": detail.state.critical_angle_deg if values.any() else None,
    }


def sn_curve(model: DamageModel) -> list[tuple[float, float]]:
    """(cycles, amplitude) from long life to short. An endurance limit ends it level."""
    lives = model.cycles_to_failure(_CURVE_AMPLITUDES_MPA)
    shown = (lives > 1) & (lives <= _LONGEST_LIFE)
    points = list(zip(_rounded(lives[shown]), _rounded(_CURVE_AMPLITUDES_MPA[shown]), strict=True))
    return [(_LONGEST_LIFE, points[0][1]), *points] if points else []


def matrix(cyclogram: Cyclogram, model: DamageModel) -> dict[str, Any]:
    """Return the cells that hold cycles, each with its share of the damage at its middle."""
    rows, columns = np.nonzero(cyclogram.cycles)
    cycles = cyclogram.cycles[rows, columns]
    _, per_cycle = model.per_cycle(
        _middles(cyclogram.amplitude_edges_mpa)[rows], _middles(cyclogram.mean_edges_mpa)[columns]
    )
    damage = cycles * per_cycle
    shares = _rounded(damage / (damage.sum() or 1.0))
    return {
        "amplitude_edges_mpa": cyclogram.amplitude_edges_mpa.tolist(),
        "mean_edges_mpa": cyclogram.mean_edges_mpa.tolist(),
        "cells": list(zip(rows.tolist(), columns.tolist(), cycles.tolist(), shares, strict=True)),
    }


def projected_cycles(detail: Detail) -> list[float] | None:
    cycles = derived.projected_cycles(detail)
    return None if cycles is None else _rounded(cycles)


def history(points: tuple[TrendPoint, ...], state: State) -> list[dict[str, Any]]:
    """Return the trend, continued to the state so that it ends on the figure shown."""
    keys = TrendPoint.__dataclass_fields__
    now = {key: getattr(state, key, None) for key in keys}
    earlier = [{key: getattr(p, key) for key in keys} for p in points if p.samples < state.samples]
    return [*earlier, now] if state.samples else []


def stress(scope: Scope, window_s: int, samples: int) -> dict[str, Any]:
    """Positions run up to 0, the newest: in seconds, or in samples where the rate is unknown."""
    trace = scope.window(window_s, samples)
    ends = trace.times_s[1] if scope.rate_hz else trace.samples[1].astype(float)
    step = 1 / scope.rate_hz if scope.rate_hz else 1.0
    # Time that passed beyond the samples' own was not measured, and is not drawn over.
    counted = np.diff(trace.samples[1]) * step
    return {
        "timed": scope.rate_hz is not None,
        "span": window_s if scope.rate_hz else window_s * NOMINAL_RATE_HZ,
        "positions": (ends - ends[-1:]).round(5).tolist(),
        "after_gaps": (np.flatnonzero(np.diff(ends) > 2 * counted) + 1).tolist(),
        "low_mpa": trace.low_mpa.round(3).tolist(),
        "high_mpa": trace.high_mpa.round(3).tolist(),
    }


def _middles(edges: Floats) -> Floats:
    return (edges[:-1] + edges[1:]) / 2


def _rounded(values: Floats) -> list[float]:
    return [float(f"{value:.6g}") for value in values.tolist()]


def calendar(detail: Detail) -> dict[str, Any]:
    step = best_step(detail.periods)
    return {"step": step, "bins": [vars(each) for each in damage_by(detail.periods, step)]}


def events(detail: Detail, chosen_row: str) -> dict[str, Any]:
    """Return the list of events, and the waveform of the chosen one or else of the first."""
    worst = worst_events(detail)
    listed = [{"row": str(e.row), "text": phrases.waveform(e, detail.periods)} for e in worst]
    if not (chosen_row and worst):
        return {"events": listed, "waveform": None}
    event = next((each for each in worst if str(each.row) == chosen_row), worst[0])
    rows, readings = extremes(event.readings(), 400)
    waveform = {
        "row": str(event.row),
        "timed": bool(event.rate_hz),
        "positions": ((rows - event.rows_before) / (event.rate_hz or 1)).tolist(),
        "gauges": [
            {"name": name, "unit": unit, "readings": [None if np.isnan(v) else v for v in values]}
            for (name, unit), values in zip(event.units.items(), readings.tolist(), strict=True)
        ],
    }
    return {"events": listed, "waveform": waveform}
