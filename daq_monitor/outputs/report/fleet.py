"""The report of a fleet: which vehicles and rosettes to look at first."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from pathlib import Path

import numpy as np

from daq_monitor.assessment.phrases import lives
from daq_monitor.assessment.ranking import by_life_used, by_remaining_life
from daq_monitor.assessment.verdict import Grade, Verdict, judge
from daq_monitor.base.findings import Finding, warnings_among
from daq_monitor.base.wording import grouped, whole
from daq_monitor.config.settings import Config
from daq_monitor.monitor.results.state import State
from daq_monitor.outputs.files import check_report_path
from daq_monitor.outputs.plots import canvas
from daq_monitor.outputs.report.assumptions import assumptions
from daq_monitor.outputs.report.contents import VehicleResult
from daq_monitor.outputs.report.rendering import sentence, write_page
from daq_monitor.outputs.report.settings import settings_tables

_MOST_PLOTTED_ROSETTES = 32
_PLOTTED_DECADES = 8
_MOST_NAMED_FILES = 10


@dataclass(frozen=True)
class VehicleRosette:
    """One rosette on one vehicle."""

    vehicle: VehicleResult
    verdict: Verdict

    @property
    def state(self) -> State:
        return self.verdict.state


@dataclass(frozen=True)
class VehicleSummary:
    """One vehicle, by its worst rosette in each respect. With nothing read, it has none."""

    vehicle: VehicleResult
    worst: VehicleRosette | None
    most_damaged: VehicleRosette | None
    shortest_lived: VehicleRosette | None
    coverage: float | None

    @property
    def grade(self) -> Grade:
        return self.worst.verdict.grade if self.worst else Grade.UNKNOWN


def write_fleet_report(
    path: Path, config: Config, vehicles: Sequence[VehicleResult], findings: Sequence[Finding] = ()
) -> None:
    check_report_path(path)
    by_vehicle = [(vehicle, _spots(vehicle, config)) for vehicle in vehicles]
    spots = by_life_used(spot for _, own in by_vehicle for spot in own)
    summaries = [_summary(vehicle, own) for vehicle, own in by_vehicle]
    summaries.sort(key=lambda s: -s.most_damaged.verdict.life_used if s.most_damaged else inf)
    groups = {grade: [s for s in summaries if s.grade is grade] for grade in Grade}
    with canvas.plot_style():
        spread = _spread_plot(spots)
    write_page(
        path,
        "fleet.html",
        config.zone,
        summaries=summaries,
        groups={grade: group for grade, group in groups.items() if group},
        incomplete=[vehicle.name for vehicle in vehicles if not vehicle.complete],
        common_reservations=_common_reservations(spots),
        spread=spread,
        most_damaged=spots,
        shortest_lived=_with_a_life(spots),
        warnings=[*map(sentence, findings), *_warnings(vehicles)],
        inputs=[_inputs(vehicle) for vehicle in vehicles],
        assumptions=[
            *grouped({v.name: v.assumptions for v in vehicles if v.details}, most=6),
            *assumptions(config, list(config.rosettes)),
        ],
        settings=settings_tables(config),
    )


def _spots(vehicle: VehicleResult, config: Config) -> list[VehicleRosette]:
    verdicts = [judge(detail, config, vehicle.findings) for detail in vehicle.details]
    return by_life_used(VehicleRosette(vehicle, verdict) for verdict in verdicts)


def _warnings(vehicles: Sequence[VehicleResult]) -> list[str]:
    """Return the vehicles' warnings as sentences, those of incomplete vehicles first."""
    in_order = sorted(vehicles, key=lambda vehicle: vehicle.complete)
    return grouped({v.name: map(sentence, warnings_among(v.findings)) for v in in_order}, most=6)


def _inputs(vehicle: VehicleResult) -> str:
    """Return a vehicle's files in one line. Of many, only the first and last are named."""
    lines = list(vehicle.inputs)
    if len(lines) > _MOST_NAMED_FILES:
        lines[1:-1] = [f"{whole(len(lines) - 2)} more"]
    return f"{vehicle.name}: {'; '.join(lines) or 'no files'}"


def _summary(vehicle: VehicleResult, spots: list[VehicleRosette]) -> VehicleSummary:
    coverages = [spot.state.coverage for spot in spots]
    return VehicleSummary(
        vehicle,
        worst=min(spots, key=lambda spot: spot.verdict.grade.rank, default=None),
        most_damaged=next(iter(spots), None),
        shortest_lived=next(iter(_with_a_life(spots)), None),
        coverage=min((share for share in coverages if share is not None), default=None),
    )


def _with_a_life(spots: list[VehicleRosette]) -> list[VehicleRosette]:
    """Return the spots whose remaining life is known, shortest first."""
    return [spot for spot in by_remaining_life(spots) if lives(spot.state)]


def _common_reservations(spots: list[VehicleRosette]) -> list[str]:
    """Return the reservations that hold for every rosette that was loaded."""
    each = [spot.verdict.reservations for spot in spots if spot.state.cycles]
    return [text for text in each[0] if all(text in other for other in each)] if each else []


def _spread_plot(spots: list[VehicleRosette]) -> str | None:
    """Draw a row for each rosette and a mark for each vehicle. `spots` come worst first."""
    rosettes = list(dict.fromkeys(spot.state.rosette for spot in spots))
    rows = {name: row for row, name in enumerate(rosettes[:_MOST_PLOTTED_ROSETTES])}
    shown = [s for s in spots if s.verdict.life_used and s.state.rosette in rows]
    if not shown:
        return None
    sheet = canvas.Canvas(canvas.FULL_MM, 16 + max(14, 5 * len(rows)))
    axes = sheet.axes(24, 9, 4, 5)
    used = np.array([spot.verdict.life_used for spot in shown])
    low, high = max(used.min(), used.max() / 10**_PLOTTED_DECADES) / 3, used.max() * 3
    heights = np.array([rows[spot.state.rosette] for spot in shown], float)
    crowded = len(shown) > 20 * len(rows)
    heights += crowded * np.random.default_rng(0).uniform(-0.3, 0.3, len(shown))
    complete = np.array([spot.vehicle.complete for spot in shown])
    for chosen, marker, color, size, name in (
        (complete, "o", canvas.BLUE, 2 if crowded else 4, "A vehicle"),
        (~complete, ">", canvas.AMBER, 5, "Incomplete: at least this"),
    ):
        if chosen.any():
            marks = (used[chosen].clip(1.2 * low), heights[chosen], marker)
            axes.plot(*marks, c=color, ms=size, mew=0, alpha=0.7, label=name, rasterized=crowded)
    if high > 0.1:
        low, high = min(low, 0.5), max(high, 2)
        axes.axvline(1, color=canvas.RED, linestyle="--", linewidth=0.8, label="Life used up")
    axes.set(xscale="log", xlim=(low, high), ylim=(len(rows) - 0.5, -0.5))
    axes.set_xlabel("Damage ÷ allowed damage")
    axes.set_yticks(range(len(rows)), [canvas.label(name) for name in rows])
    canvas.log_ticks(axes.xaxis, low, high)
    canvas.legend_above(axes)
    return sheet.image()
