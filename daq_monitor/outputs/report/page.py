"""The report of one installation or replay."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from daq_monitor.assessment.ranking import by_life_used
from daq_monitor.assessment.verdict import (
    Verdict,
    findings_about,
    judge,
    shared_reservations,
)
from daq_monitor.base.findings import warnings_among
from daq_monitor.base.wording import grouped
from daq_monitor.monitor.results.events import Event
from daq_monitor.outputs.files import check_report_path
from daq_monitor.outputs.report import comparison
from daq_monitor.outputs.report.assumptions import assumptions
from daq_monitor.outputs.report.contents import ReportInput
from daq_monitor.outputs.report.rendering import sentence, write_page
from daq_monitor.outputs.report.settings import settings_tables
from daq_monitor.outputs.report.sheets import rosette_sheet

MOST_EVENTS = 100
_LEADING_ROSETTES = 3


def write_report(path: Path, report: ReportInput) -> None:
    check_report_path(path)
    verdicts = judge_report(report)
    names = [detail.state.rosette for detail in report.details]
    write_page(
        path,
        "report.html",
        report.config.zone,
        report=report,
        warnings=_warnings(report, names),
        verdicts=verdicts,
        tally=Counter(verdict.grade for verdict in verdicts).items(),
        leading=verdicts[:_LEADING_ROSETTES],
        reservations=shared_reservations(verdicts),
        comparisons=comparison.comparisons([v.detail for v in verdicts], report.reevaluations),
        comparison_headings=comparison.HEADINGS,
        sheets=(rosette_sheet(verdict, report) for verdict in verdicts),  # one in memory at a time
        events=_shown_events(report.events),
        event_counts=Counter(event.kind for event in report.events).most_common(),
        assumptions=assumptions(report.config, names),
        settings=settings_tables(report.config),
    )


def judge_report(report: ReportInput) -> list[Verdict]:
    """Return every rosette's verdict: the worst grade first, and equal grades by the life used."""
    verdicts = by_life_used(
        judge(detail, report.config, report.findings, report.material_assumed)
        for detail in report.details
    )
    return sorted(verdicts, key=lambda verdict: verdict.grade.rank)


def _warnings(report: ReportInput, rosettes: list[str]) -> list[str]:
    """Return the warnings as sentences. What is true of several rosettes is said once."""
    findings = findings_about(rosettes, warnings_among(report.findings), report.config)
    own = {name: [each.sentence for each in findings if each.rosette == name] for name in rosettes}
    return [sentence(each) for each in findings if not each.rosette] + grouped(own)


def _shown_events(events: Sequence[Event]) -> list[Event]:
    """Return the events in their order. Of too many, keep the gravest and then the newest."""
    gravity = {"info": 0, "warning": 1, "alarm": 2}
    ranked = sorted(range(len(events)), key=lambda index: gravity[events[index].severity])
    return [events[index] for index in sorted(ranked[-MOST_EVENTS:])]
