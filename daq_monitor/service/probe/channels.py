"""What `probe` learns about each channel, in constant memory."""

from dataclasses import dataclass

import numpy as np

from daq_monitor.assessment.gate import gate_for_noise
from daq_monitor.base.arrays import Floats
from daq_monitor.base.block import Block
from daq_monitor.base.kinds import ZERO_ADVICE
from daq_monitor.base.wording import format_number, percent, short
from daq_monitor.config.settings import Config
from daq_monitor.monitor.signals.calibration import Calibration

_STUCK_ROWS = 100
_FAR_FROM_ZERO_MICROSTRAIN = 100.0
_YEAR_S = 365.25 * 86_400
_LARGEST = 1e100  # its square still fits a float


@dataclass(frozen=True)
class ChannelFigures:
    """A gauge's strain is calibrated, but neither filtered nor tared. Unknown is None."""

    channel: str
    reading: float | None
    """The newest value as the device sent it, in `reading_unit`."""
    reading_unit: str | None
    unit: str | None
    """That of the figures below: microstrain for a gauge, and unknown for any other channel."""
    last: float | None
    minimum: float | None
    maximum: float | None
    noise_rms: float | None
    unreadable: int
    saturated: int
    out_of_range: int


class ChannelTally:
    def __init__(self, config: Config, source: str) -> None:
        self._names = config.sources[source].channels
        gauges = config.gauge_channels().get(source, ())
        self._units = {gauge: config.unit_of(source, gauge) for gauge in gauges}
        self._source, self._rate_hz = source, config.sources[source].rate_hz
        self._gauge_columns = [self._names.index(gauge) for gauge in gauges]
        self._calibration = Calibration(config, source, gauges)
        self._config = config
        self._unzeroed = [g for g in gauges if not config.channel(source, g).is_zeroed]
        width = len(self._names)
        self._calibrated(np.empty((0, width)))  # compile now, rather than while samples wait
        self._newest = np.full(width, np.nan)
        self._out_of_range = np.zeros(width, int)
        self._rows = 0
        self._tail = np.empty((0, width))
        self._minimum, self._maximum = np.full((2, width), np.nan)
        self._unreadable, self._saturated, self._differences = np.zeros((3, width), int)
        self._difference_squares = np.zeros(width)

    def add(self, rows: Floats) -> None:
        if not len(rows):
            return
        self._rows += len(rows)
        self._newest = rows[-1]
        self._unreadable += np.isnan(rows).sum(axis=0)
        self._saturated += np.isinf(rows).sum(axis=0)
        rows = self._calibrated(np.where(np.isinf(rows), np.nan, rows))
        low, high = self._calibration.valid_ranges.reshape(-1, 2).T
        strain = rows[:, self._gauge_columns]
        self._out_of_range[self._gauge_columns] += ((strain < low) | (strain > high)).sum(axis=0)
        self._minimum = np.fmin(self._minimum, np.fmin.reduce(rows))
        self._maximum = np.fmax(self._maximum, np.fmax.reduce(rows))
        rows = np.concatenate([self._tail, rows])
        self._tail = rows[-2:]
        differences = np.diff(rows, n=2, axis=0)
        self._differences += np.isfinite(differences).sum(axis=0)
        self._difference_squares += np.nansum(differences**2, axis=0)

    def figures(self) -> list[ChannelFigures]:
        # A slow load all but vanishes from second differences; white noise has its variance × 6.
        noise = np.sqrt(
            self._difference_squares / np.where(self._differences, 6 * self._differences, np.nan)
        )
        last = self._tail[-1] if len(self._tail) else np.full(len(self._names), np.nan)
        return [
            ChannelFigures(
                name,
                _known(self._newest[index]),
                self._units.get(name),
                "microstrain" if name in self._units else None,
                _known(last[index]),
                _known(self._minimum[index]),
                _known(self._maximum[index]),
                _known(noise[index]),
                int(self._unreadable[index]),
                int(self._saturated[index]),
                int(self._out_of_range[index]),
            )
            for index, name in enumerate(self._names)
        ]

    def problems(self) -> list[str]:
        """Return the problems of the gauges that a rosette reads."""
        found = []
        for each in self.figures():
            if each.channel not in self._units:
                continue
            counts = {
                "saturated": each.saturated,
                "unreadable": each.unreadable,
                "outside valid_range": each.out_of_range,
            }
            found += [
                f"{each.channel} was {fault} in {format_number(count)} of "
                f"{format_number(self._rows)} rows"
                for fault, count in counts.items()
                if count
            ]
            if self._rows >= _STUCK_ROWS and each.noise_rms == 0 and each.minimum == each.maximum:
                found.append(f"{each.channel} never changes. Check the gauge and its wiring")
        return found

    def offsets(self) -> list[str]:
        """Return a sentence on the gauges that read far from zero throughout, and have no zero."""
        far = {
            each.channel: min(each.minimum, each.maximum, key=abs)
            for each in self.figures()
            if each.channel in self._unzeroed
            and each.minimum
            and each.maximum
            and max(each.minimum, -each.maximum) >= _FAR_FROM_ZERO_MICROSTRAIN
        }
        listed = ", ".join(f"{name} reads {short(value, 'µε')}" for name, value in far.items())
        return [
            f"the gauges are not zeroed: {listed}. That offset would change the peak stress, the "
            f"overloads and a mean-stress rule. {ZERO_ADVICE}"
        ] * bool(far)

    def gates(self) -> list[str]:
        """Return a sentence on the gate that suits the noise, for the rosettes that have none."""
        config = self._config
        noise = {each.channel: each.noise_rms or 0.0 for each in self.figures()}
        gates_mpa = {
            name: gate_for_noise(config, name, [noise[gauge] for gauge in config.gauges_of(name)])
            for name, rosette in config.rosettes.items()
            if config.source_of(name) == self._source and not rosette.gate_mpa
        }
        if not any(gates_mpa.values()):
            return []
        name = max(gates_mpa, key=gates_mpa.__getitem__)
        model = config.criterion_of(name).model
        cycles_a_year = _YEAR_S * self._rate_hz / 3  # white noise turns at two samples in three
        damage = cycles_a_year * model.per_cycle(np.array([gates_mpa[name] / 4]), np.zeros(1))[1][0]
        return [
            f"if the part is at rest, gate_mpa = {gates_mpa[name]:g} would leave out the noise, "
            "and count faster. Smaller real cycles would go too. The noise that it removes takes "
            f"at most {percent(min(float(damage), 1))} of a life in a year"
        ]

    def _calibrated(self, rows: Floats) -> Floats:
        values = rows.copy()
        block = Block(self._source, self._names, rows.T, rate_hz=self._rate_hz)
        values[:, self._gauge_columns] = self._calibration.microstrain(block).T
        return np.clip(values, -_LARGEST, _LARGEST)


def _known(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
