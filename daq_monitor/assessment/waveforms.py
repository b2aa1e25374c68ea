"""The waveforms of large and suspect events: their order, their words and their chart."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.base.wording import moment, short
from daq_monitor.monitor.results.periods import Period, Waveform, period_of

_BUCKETS = 500


@dataclass(frozen=True, eq=False)
class WaveformChart:
    timed: bool
    positions: Floats
    """Seconds from the event, or rows if it is not `timed`."""
    units: list[tuple[str, str]]
    """Each gauge's name and unit, in the order of the readings."""
    readings: list[list[float | None]]


def worst_first(events: tuple[Waveform, ...]) -> list[Waveform]:
    """Return the waveforms: the suspect ones first, and each kind by its range."""
    return sorted(events, key=lambda each: (not each.suspect, -each.range_microstrain))


def describe(event: Waveform, periods: tuple[Period, ...], zone: tzinfo) -> str:
    """Return when an event happened, its size, and the period that holds it."""
    period = period_of(event, periods)
    when = moment(event.unix_s, zone) if event.unix_s else f"Row {event.row + 1}"
    when = f"At {event.elapsed_s:.1f} s" if event.rate_hz and not event.unix_s else when
    flags = ["suspect"] * event.suspect + ["excluded"] * bool(period and period.excluded)
    held_in = [f"period {period.id}"] if period else []
    return ", ".join([when, f"range {short(event.range_microstrain, 'µε')}", *held_in, *flags])


def chart(event: Waveform) -> WaveformChart:
    """Return the readings around an event, few enough to draw."""
    rows, readings = extremes(event.readings(), _BUCKETS)
    return WaveformChart(
        bool(event.rate_hz),
        (rows - event.rows_before) / (event.rate_hz or 1),
        list(event.units.items()),
        np.where(np.isnan(readings), None, readings).tolist(),  # type: ignore[call-overload]
    )


def extremes(readings: Floats, buckets: int) -> tuple[Floats, Floats]:
    """Return rows, and few enough readings to draw. Every peak stays, and infinity becomes NaN."""
    readings = np.where(np.isfinite(readings), readings, np.nan)
    if readings.shape[1] <= 2 * buckets:
        return np.arange(readings.shape[1], dtype=float), readings
    starts = np.linspace(0, readings.shape[1], buckets, endpoint=False).astype(int)
    ends = [side.reduceat(readings, starts, axis=1) for side in (np.fmin, np.fmax)]
    return starts.repeat(2).astype(float), np.stack(ends, axis=2).reshape(len(readings), -1)
