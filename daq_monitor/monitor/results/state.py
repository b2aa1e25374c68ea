"""The result for one rosette: the MQTT payload, and an element of `--json`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import MISSING, dataclass, fields
from functools import partial
from typing import Any, Literal

from daq_monitor.base.findings import Finding, warnings_among
from daq_monitor.monitor.results.keys import declare, declared_keys
from daq_monitor.monitor.results.tables import html_table

Level = Literal["ok", "warning", "alarm"]

# Each declares a key for one table of docs/state.md, with its sentence and then its default.
_measured = partial(declare, "measured")
_plane = partial(declare, "plane")
_loading = partial(declare, "loading")
_life = partial(declare, "life")
_scatter = partial(declare, "scatter")


@dataclass(frozen=True, kw_only=True)
class State:
    """A flat record whose keys and types never vary. Unknown is None; nothing is NaN or infinite.

    Every figure includes the open residue as half cycles. A new key goes last and has a default.
    `python -m tools.state_keys` then writes it into the schema and into docs/state.md.
    """

    schema: int = _measured("Always 1.", 1, metric=False)
    site: str = _measured("The site's name, from the configuration.")
    rosette: str = _measured("The rosette's name.")
    criterion: str = _measured("The name of its criterion.")
    time: str = _measured("When the state was made: UTC, in ISO 8601.")

    samples: int = _measured("Rows counted.", metric="samples_total")
    rejected_samples: int = _measured(
        "Rows left out because a gauge had [no valid reading](signals.md#what-is-rejected).",
        metric="rejected_samples_total",
    )
    duration_s: float | None = _measured(
        "The time of the counted rows. `null` if any row had no sampling rate and no time.",
        metric="measured_seconds_total",
    )

    critical_angle_deg: float | None = _plane(
        "The critical plane's normal, counter-clockwise from x, in [0, 180).",
        sensor="Critical plane",
    )
    critical_tilt_deg: float | None = _plane(
        "The normal's tilt out of the surface. Only `shear` and `gusev` sweep tilted planes.",
        bounds=(-90, 90),
    )
    cycles: float = _plane("The critical plane's cycles. An open one counts as a half.")
    max_range_mpa: float = _plane("The critical plane's highest stress less its lowest.")
    criterion_sum: float = _plane("G = Σ nᵢ σᵢᵐ, on amplitudes.", metric=False)
    equivalent_stress_mpa: float = _plane(
        "The equivalent amplitude, (G / N₀)^(1/m).", sensor="Equivalent amplitude", decimals=1
    )
    safety_factor: float | None = _plane(
        "The curve's amplitude at N₀ over the equivalent stress. `null` while G is 0."
    )
    damage: float = _plane(
        "The Miner sum, plus `initial_damage` and any damage carried over a `reset`. "
        "G, the equivalent stress and the safety factor leave those two out.",
        sensor="Damage",
        decimals=6,
    )
    open_damage: float = _plane("The part of `damage` that is still residue.")

    level: Level = _life(  # noqa: RUF009
        "`ok`, `warning` or `alarm`. Never `ok` before the first sample.", "ok", sensor="Level"
    )
    allowed_damage: float = _life("The damage at which life ends, from the configuration.", 1.0)
    required_safety_factor: float = _life("The least that the configuration accepts.", 1.0)
    overloads: float = _loading(
        "Cycles beyond the range of the curve or the mean-stress rule, on the plane that has most.",
        0.0,
    )
    peak_stress_mpa: float | None = _loading(
        "The largest von Mises stress ever counted, preload included. "
        "On gauges that are not zeroed it includes their offsets.",
        None,
    )
    non_proportionality: float | None = _loading(
        "From 0, when all stress components move together, to 1, for a circular path. "
        "`null` while the stress has not moved.",
        None,
        bounds=(0, 1),
    )
    max_range_start_s: float | None = _plane(
        "When the largest range began, in seconds from the first row, gaps included.",
        None,
        metric=False,
    )
    max_range_end_s: float | None = _plane("When it ended, maybe much later.", None, metric=False)
    max_range_time: str | None = _plane("The wall clock at its end, if the data has a date.", None)

    damage_rate_per_h: float | None = _life(
        "The damage of closed cycles per measured time, over the whole history.",
        None,
        metric="damage_per_second",
    )
    recent_damage_rate_per_h: float | None = _life(
        "The damage rate over the last `recent_window_s`.", None, metric="recent_damage_per_second"
    )
    remaining_life_h: float | None = _life(
        "The time until the first plane reaches `allowed_damage`, at its lifetime rate. "
        "`null` while no closed cycle has done damage.",
        None,
        sensor="Remaining life",
    )
    distance_km: float | None = _measured(
        "The distance covered during the counted rows. "
        "`null` without a [speed or odometer](life.md#distance).",
        None,
        metric="distance_meters_total",
    )
    remaining_life_km: float | None = _life(
        "The remaining life as a distance.", None, sensor="Remaining distance"
    )
    projected_equivalent_stress_mpa: float | None = _life(
        "The equivalent amplitude at the design life. `null` without one.", None
    )
    projected_safety_factor: float | None = _life(
        "The safety factor at the design life. `null` without one.",
        None,
        sensor="Safety factor at the design life",
        decimals=2,
    )

    lost_samples: int = _measured(
        "Rows known to be missing: a counter jumped, or a queue overflowed.",
        0,
        metric="lost_samples_total",
    )
    coverage: float | None = _measured(
        "Counted time over counted, rejected, lost and gap time, from 0 to 1. Without a rate, "
        "the same ratio of rows. Time for which the daemon was stopped is in neither.",
        None,
        bounds=(0, 1),
        sensor="Coverage",
        decimals=3,
        diagnostic=True,
    )
    gauge_health: str = _measured(
        "`ok`, the gravest [fault](signals.md#gauge-health) among the rosette's gauges, "
        "or `unknown` before the first sample.",
        "ok",
        sensor="Gauges",
        diagnostic=True,
    )
    lag_s: float | None = _measured(
        "How far counting is behind acquisition. `null` outside the daemon.", None
    )

    suspect_samples: int = _measured("Counted rows that are [suspect](signals.md#suspect-data).", 0)
    suspect_damage: float = _measured("The rise in `damage` during suspect rows.", 0.0)
    faulty_duration_s: float | None = _measured(
        "The counted time with a faulty gauge. It enters no rate, life or projection.",
        None,
        metric="faulty_seconds",
    )
    faulty_distance_km: float | None = _measured("The distance run with a faulty gauge.", None)
    excluded_samples: int = _measured(
        "Rows in [excluded periods](history.md). They lower `coverage`, and are in no other key.", 0
    )
    estimated_damage: float = _plane(
        "The part of `damage` that rests on classes, or was carried over.", 0.0
    )
    shortest_life_h: float | None = _life(
        "The remaining life if the ranges of the residue recur too. "
        "Where the two lives differ much, every display shows the range.",
        None,
        metric=False,
    )
    shortest_life_km: float | None = _life("The shortest life as a distance.", None, metric=False)
    life_checked: bool = _life(
        "Whether `level` takes the life into account. "
        "It does so only with a design life, or a threshold on the remaining life.",
        False,
    )
    life_is_for_duty: bool = _life(
        "Whether the lives and the projection are for the [mix of conditions in service]"
        "(life.md#operating-conditions), rather than for what was measured.",
        False,
    )

    normal_damage: float | None = _plane(
        "Under `weld`, the Miner sum of normal stress alone.", None
    )
    shear_damage: float | None = _plane("Under `weld`, the Miner sum of shear alone.", None)

    life_basis: Literal["median", "design"] | None = _scatter(
        "Whether the remaining life is a `median` or a `design` value.", None
    )
    life_scatter_lg: float | None = _scatter("The standard deviation of lg life.", None)
    remaining_life_p05_h: float | None = _scatter("The time until 5 % of such parts fail.", None)
    remaining_life_p95_h: float | None = _scatter("The time until 95 % of such parts fail.", None)
    remaining_life_p05_km: float | None = _scatter("The distance until 5 % of them fail.", None)
    remaining_life_p95_km: float | None = _scatter("The distance until 95 % of them fail.", None)
    failure_probability: float | None = _scatter(
        "The probability of failure by now.", None, bounds=(0, 1)
    )
    projected_failure_probability: float | None = _scatter(
        "The probability of failure by the design life.", None, bounds=(0, 1)
    )

    def as_dict(self) -> dict[str, Any]:
        return dict(vars(self))

    def _repr_html_(self) -> str:
        return html_table(
            ["", self.rosette], (row for row in vars(self).items() if row[1] is not None)
        )


def status_object(states: Iterable[State], findings: Sequence[Finding]) -> dict[str, Any]:
    """Return what `replay --json`, `status --json` and /api/state hold."""
    return {
        "schema": 1,
        "rosettes": [state.as_dict() for state in states],
        "warnings": [each.text for each in warnings_among(findings)],
        "findings": [each.as_dict() for each in findings],
    }


KEYS = declared_keys(State)
_DEFAULTS = {each.name: each.default for each in fields(State)}
_REQUIRED = [name for name, default in _DEFAULTS.items() if default is MISSING]


def new_state(figures: Mapping[str, Any], **more: Any) -> State:
    """Return `State(**figures | more)`. A frozen class sets its many fields slowly, one by one."""
    values = {**_DEFAULTS, **figures, **more}
    if len(values) != len(_DEFAULTS):
        raise TypeError(f"a state has no key {min(values.keys() - _DEFAULTS.keys())!r}")
    for name in _REQUIRED:
        if values[name] is MISSING:
            raise TypeError(f"a state needs the key {name!r}")
    state = object.__new__(State)
    object.__setattr__(state, "__dict__", values)
    return state


def read_state(payload: Mapping[str, Any]) -> State:
    """Return the state in a payload of any release. Keys of later releases are left out."""
    return new_state({name: payload[name] for name in KEYS if name in payload})
