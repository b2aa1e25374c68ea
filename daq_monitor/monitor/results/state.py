"""The result for one rosette: the MQTT payload, and an element of `--json`."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any, Literal

from daq_monitor.base.findings import Finding
from daq_monitor.monitor.results.tables import html_table

Level = Literal["ok", "warning", "alarm"]


@dataclass(frozen=True, kw_only=True)
class State:
    """A flat record whose keys and types never vary. Unknown is None; nothing is NaN or infinite.

    Every figure includes the open residue as half cycles. docs/state.md defines each.
    """

    schema: int = 1
    site: str
    rosette: str
    criterion: str
    time: str

    samples: int
    rejected_samples: int
    duration_s: float | None

    critical_angle_deg: float | None
    critical_tilt_deg: float | None
    cycles: float
    max_range_mpa: float
    criterion_sum: float
    equivalent_stress_mpa: float
    safety_factor: float | None
    damage: float
    open_damage: float

    level: Level = "ok"
    allowed_damage: float = 1.0
    required_safety_factor: float = 1.0
    overloads: float = 0.0
    peak_stress_mpa: float | None = None
    non_proportionality: float | None = None
    max_range_start_s: float | None = None
    max_range_end_s: float | None = None
    max_range_time: str | None = None

    damage_rate_per_h: float | None = None
    recent_damage_rate_per_h: float | None = None
    remaining_life_h: float | None = None
    distance_km: float | None = None
    remaining_life_km: float | None = None
    projected_equivalent_stress_mpa: float | None = None
    projected_safety_factor: float | None = None

    lost_samples: int = 0
    coverage: float | None = None
    gauge_health: str = "ok"
    lag_s: float | None = None

    suspect_samples: int = 0
    suspect_damage: float = 0.0
    faulty_duration_s: float | None = None
    faulty_distance_km: float | None = None
    excluded_samples: int = 0
    estimated_damage: float = 0.0
    shortest_life_h: float | None = None
    shortest_life_km: float | None = None
    life_checked: bool = False
    life_is_for_duty: bool = False

    normal_damage: float | None = None
    shear_damage: float | None = None

    life_basis: Literal["median", "design"] | None = None
    life_scatter_lg: float | None = None
    remaining_life_p05_h: float | None = None
    remaining_life_p95_h: float | None = None
    remaining_life_p05_km: float | None = None
    remaining_life_p95_km: float | None = None
    failure_probability: float | None = None
    projected_failure_probability: float | None = None

    def as_dict(self) -> dict[str, Any]:
        return dict(vars(self))

    def _repr_html_(self) -> str:
        return html_table(
            ["", self.rosette], (row for row in vars(self).items() if row[1] is not None)
        )


def status_object(states: Iterable[State], notes: Iterable[Finding]) -> dict[str, Any]:
    """Return what `replay --json`, `status --json` and /api/state hold."""
    return {
        "schema": 1,
        "rosettes": [state.as_dict() for state in states],
        "warnings": [str(note) for note in notes],
    }


_DEFAULTS = {each.name: each.default for each in fields(State)}


def new_state(figures: dict[str, Any], **more: Any) -> State:
    """Return `State(**figures | more)`. A frozen class sets its many fields slowly, one by one."""
    state = object.__new__(State)
    object.__setattr__(state, "__dict__", {**_DEFAULTS, **figures, **more})
    return state
