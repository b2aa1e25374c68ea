"""One rosette's page: its figures and its plots."""

from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from typing import Any

from daq_monitor.assessment import calendar, charts, phrases, waveforms
from daq_monitor.assessment.reevaluation import Reevaluation
from daq_monitor.assessment.verdict import Verdict
from daq_monitor.base.wording import against, format_number, moment, short, whole
from daq_monitor.fatigue.damage import DamageModel
from daq_monitor.monitor.results.detail import Detail
from daq_monitor.monitor.results.periods import Waveform
from daq_monitor.monitor.results.state import State
from daq_monitor.outputs.plots.canvas import Canvas
from daq_monitor.outputs.plots.cycles import cyclogram_plot, matrix_plot
from daq_monitor.outputs.plots.events import calendar_plot, waveform_plot
from daq_monitor.outputs.plots.over_time import history_plot, trace_plot
from daq_monitor.outputs.plots.polar import gauge_key, polar_plot
from daq_monitor.outputs.report.contents import ReportInput
from daq_monitor.outputs.traces import Trace


@dataclass(frozen=True)
class Plot:
    title: str
    canvas: Canvas | None
    """This is None where there is nothing to draw. The caption then says why."""
    caption: str


def rosette_sheet(verdict: Verdict, report: ReportInput) -> dict[str, Any]:
    """Return the parts of the page, by their names in the template."""
    detail, name = verdict.detail, verdict.state.rosette
    settings = report.config.rosettes[name]
    model = report.config.materials[settings.material].damage_model(settings.part_factor)
    other, zone = report.reevaluations.get(name), report.config.zone
    events = _shown_events(detail, len(report.details))
    return {
        "verdict": verdict,
        "figures": _figures(detail, zone),
        "polar": polar(detail, other),
        "traces": _traces(report.traces.get(name), detail),
        "cyclogram": cyclogram(detail, model, other),
        "matrix": matrix(detail),
        "history": history(detail),
        "calendar": periods(detail, zone) if len(detail.periods) > 1 else None,
        "events": [_event(each, detail, zone) for each in events],
    }


def _figures(detail: Detail, zone: tzinfo) -> dict[str, str]:
    """Return the figures by label, without those that are unknown or do not apply."""
    state, projection = detail.state, detail.projection
    if not state.samples:
        return {"Samples": "0", "Damage": phrases.damage(state)}
    rates = [state.damage_rate_per_h, state.recent_damage_rate_per_h]
    failures = [state.failure_probability, state.projected_failure_probability]
    rows = {
        "Damage": f"{format_number(state.damage)} (allowed {short(state.allowed_damage)})",
        "… in the residue": state.open_damage and format_number(state.open_damage),
        "… from before": detail.earlier_damage and format_number(detail.earlier_damage),
        "… suspect": state.suspect_damage and format_number(state.suspect_damage),
        "… estimated": state.estimated_damage and format_number(state.estimated_damage),
        "… normal / shear alone": state.normal_damage is not None
        and f"{short(state.normal_damage)} / {short(state.shear_damage)}",
        "… per hour, all / recent": any(rates) and " / ".join(map(short, rates)),
        "Remaining life": "; ".join(phrases.lives(state)),
        "… which is": bool(state.life_basis or state.life_is_for_duty)
        and phrases.life_basis(state).lower(),
        "… 5 to 95 % of parts": phrases.band(state),
        "Failure by now / design life": state.failure_probability is not None
        and " / ".join(map(phrases.probability, failures)),
        "Critical plane": phrases.critical_plane(state),
        "A crack would run": phrases.crack(state),
        "Criterion": state.criterion,
        "Equivalent amplitude": format_number(state.equivalent_stress_mpa, "MPa"),
        "… over the design life": projection
        and format_number(projection.equivalent_stress_mpa, "MPa"),
        "Safety factor so far": state.safety_factor and _factor(state.safety_factor, state),
        "… at the design life": projection and _factor(projection.safety_factor, state),
        "Criterion sum G": format_number(state.criterion_sum),
        "Cycles": whole(state.cycles),
        "… that do 99 % of the damage": detail.damaging_cycles and whole(detail.damaging_cycles),
        "Overloads": state.overloads and whole(state.overloads),
        "Largest range": format_number(state.max_range_mpa, "MPa"),
        "… at": _when_largest(detail, zone),
        "Peak von Mises stress": state.peak_stress_mpa
        and format_number(state.peak_stress_mpa, "MPa"),
        "Non-proportionality": state.non_proportionality is not None
        and f"{state.non_proportionality:.2f}",
    }
    return {label: text for label, text in rows.items() if isinstance(text, str) and text}


def _factor(factor: float | None, state: State) -> str:
    required = state.required_safety_factor
    return f"{against(factor, required)} (required {short(required)})"


def _when_largest(detail: Detail, zone: tzinfo) -> str | None:
    state = detail.state
    if state.max_range_time:
        return moment(state.max_range_time, zone)
    if state.max_range_start_s is None or state.max_range_end_s is None:
        return None
    return f"{state.max_range_start_s:.2f} to {state.max_range_end_s:.2f} s"


def polar(detail: Detail, other: Reevaluation | None) -> Plot:
    title, chart = "Damage by angle", charts.polar(detail)
    earlier = ", without earlier damage" if detail.earlier_damage else ""
    caption = f"The rim is {short(float(chart.values.max()))}{earlier}."
    if not detail.criterion_sum.any():
        caption = "No cycles were counted."
    elif not chart.is_damage:
        title = "G by angle"
        caption = f"No plane has damage. The rim is {short(float(chart.values.max()))}."
    if detail.tilts_deg.any():
        caption += " Each angle shows its worst tilt."
    if meaning := phrases.by_angle_meaning(detail.state):
        caption += f" {meaning}"
    if other:
        caption += " Each outline has its own scale."
    caption = f"{caption} {gauge_key(detail.gauges)}".rstrip()
    alternative = replace(chart, values=other.plane_damage) if other else None
    return Plot(title, polar_plot(chart, detail.gauges, alternative), caption)


def _traces(trace: Trace | None, detail: Detail) -> Plot:
    title = "Stress over time"
    if not detail.state.samples:
        return Plot(title, None, "No sample was counted.")
    if not trace:
        return Plot(title, None, "The stored state holds counts, not samples; a replay draws them.")
    extremes = zip(("σx", "σy", "τxy"), trace.low_mpa, trace.high_mpa, strict=True)
    spans = ", ".join(f"{name} {lo.min():z.1f} to {hi.max():z.1f}" for name, lo, hi in extremes)
    return Plot(title, trace_plot(trace), f"Every peak is kept: {spans} MPa.".replace("-", "−"))


def cyclogram(detail: Detail, model: DamageModel, other: Reevaluation | None) -> Plot:
    title = "Cyclogram and S-N curve"
    if not detail.state.cycles:
        return Plot(title, None, "No cycles were counted.")
    caption = "On the critical plane."
    if model.rule.name != "none":
        caption += " The curve is for a mean of zero."
    if model.part_factor != 1:
        caption += f" The curve includes the part factor, {short(model.part_factor)}."
    image = cyclogram_plot(charts.cyclogram(detail), model, other.model if other else None)
    return Plot(title, image, caption)


def matrix(detail: Detail) -> Plot:
    title = "Amplitude × mean matrix"
    if not detail.state.cycles:
        return Plot(title, None, "No cycles were counted.")
    return Plot(title, matrix_plot(detail.cyclogram), "On the critical plane.")


def history(detail: Detail) -> Plot:
    title, points = "Damage over time", charts.history(detail.history, detail.state)
    if not points:
        return Plot(title, None, "No history was recorded.")
    caption = "On whichever plane was critical at the time."
    return Plot(title, history_plot(points, detail.state.allowed_damage), caption)


def periods(detail: Detail, zone: tzinfo = UTC) -> Plot:
    step, bins = calendar.chart(detail.periods, detail.zone)
    if not bins:
        return Plot(f"Damage by {step}", None, "No sample was counted.")
    caption = f"Each {step} that has samples, in the time zone {zone}."
    return Plot(f"Damage by {step}", calendar_plot(bins), caption)


def _shown_events(detail: Detail, rosettes: int) -> list[Waveform]:
    """Return the largest suspect events and the largest others: fewer, in a long report."""
    events, most = waveforms.worst_first(detail.waveforms), 2 if rosettes <= 4 else 1
    return [e for e in events if e.suspect][:most] + [e for e in events if not e.suspect][:most]


def _event(event: Waveform, detail: Detail, zone: tzinfo) -> Plot:
    title = "A suspect event" if event.suspect else "A large event"
    caption = f"{waveforms.describe(event, detail.periods, zone)}."
    return Plot(title, waveform_plot(waveforms.chart(event)), caption)
