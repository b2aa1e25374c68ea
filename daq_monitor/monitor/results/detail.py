"""What plots and exports need beyond the state. All of it is a copy, safe in any thread."""

from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from typing import Literal

from daq_monitor.base.arrays import Floats
from daq_monitor.fatigue.counting.cyclogram import Cyclogram
from daq_monitor.monitor.results.periods import Correction, Period, Waveform
from daq_monitor.monitor.results.state import State


@dataclass(frozen=True, slots=True)
class TrendPoint:
    """The damage at one moment. A rosette keeps a bounded number, thinned as they age."""

    samples: int
    duration_s: float | None
    unix_s: float | None
    distance_km: float | None
    damage: float
    critical_angle_deg: float


@dataclass(frozen=True)
class GaugeStatus:
    channel: str
    angle_deg: float
    faults: tuple[str, ...] = ()
    """The faults that it has now, such as "stuck" or "open"."""
    rejected_samples: int = 0
    zero_microstrain: float = 0.0
    """The fixed and the measured zero together."""
    reading_microstrain: float | None = None
    """The newest valid reading, less the zero."""
    noise_microstrain: float | None = None
    """The RMS of the noise over the last second or two. A very fast load adds to it."""


@dataclass(frozen=True)
class ConditionStatus:
    """What was measured in one operating condition."""

    name: str | None
    """This is None for the rows that belong to no condition, or had a faulty gauge."""
    duration_s: float | None
    distance_km: float | None
    damage: float
    service_share: float | None
    """Its share of the time or the distance in service, as the settings give it."""
    service_damage_share: float | None
    """Its share of the damage in service."""


@dataclass(frozen=True)
class Projection:
    """The history stretched to the design life, on the plane that then fares worst."""

    design_life: float
    unit: Literal["h", "km"]
    factor: float
    """What the closed cycles are multiplied by. The residue and earlier damage count once."""
    damage: float
    equivalent_stress_mpa: float
    safety_factor: float | None
    repeated_share: float = 1.0
    """Of the closed cycles' G, what `factor` multiplies: less where distance came mid-history."""

    @property
    def repetitions(self) -> float:
        """How often a closed cycle comes in the design life, on average."""
        return 1 + (self.factor - 1) * self.repeated_share


@dataclass(frozen=True, eq=False)
class Detail:
    state: State
    angles_deg: Floats
    """One per plane, like the next three. Criteria with tilted planes repeat each angle."""
    tilts_deg: Floats
    damage: Floats
    criterion_sum: Floats
    critical_plane: int
    cyclogram: Cyclogram
    """Of the critical plane."""
    gauges: tuple[GaugeStatus, ...] = ()
    history: tuple[TrendPoint, ...] = field(default=(), repr=False)
    earlier_damage: float = 0.0
    """Initial and carried damage. It is part of `damage` on every plane, and of the state's."""
    projection: Projection | None = None
    level_reasons: tuple[str, ...] = ()
    """Why the level is not "ok", a clause each."""
    periods: tuple[Period, ...] = field(default=(), repr=False)
    waveforms: tuple[Waveform, ...] = field(default=(), repr=False)
    corrections: tuple[Correction, ...] = ()
    conditions: tuple[ConditionStatus, ...] = ()
    damaging_cycles: float | None = None
    """About how many of the critical plane's cycles do 99 % of its damage."""
    zone: tzinfo = UTC
    """The time zone in which its days begin."""


@dataclass(frozen=True, eq=False)
class StressBlock:
    """Samples that a rosette has just counted."""

    rosette: str
    first_sample: int
    stress_mpa: Floats
    """σx, σy and τxy, shaped (3, samples)."""
    times_s: Floats | None
    """Each sample's time since the history began, gaps included. None without a rate."""
    shifted_to_mpa: Floats | None = None
    """After a new zero, the stress that the sample before these then came to read."""
