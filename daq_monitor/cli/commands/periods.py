"""`daq-monitor periods`."""

from dataclasses import asdict
from datetime import tzinfo
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from daq_monitor.base.wording import format_number, moment, percent
from daq_monitor.cli.flags.common import AsJson, Rosettes, chosen_rosettes
from daq_monitor.cli.flags.history import HistoryFlags
from daq_monitor.cli.views.desk import print_table

if TYPE_CHECKING:
    from daq_monitor.assessment.calendar import Bin
    from daq_monitor.monitor.results.periods import Period

_PERIOD_HEADINGS = ("Id", "From", "To", "Samples", "Damage", "Share", "")
_BIN_HEADINGS = ("Samples", "Damage", "Share", "Of it suspect", "Excluded")


class By(StrEnum):
    hour = "hour"
    day = "day"
    month = "month"


def periods(
    history: HistoryFlags,
    rosettes: Rosettes = None,
    by: Annotated[
        By | None, typer.Option(help="Add the periods up, by this step in time_zone.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """List the periods of the stored history, each with its damage.

    The daemon may be running or stopped. `exclude` takes the ids.
    """
    from daq_monitor.assessment.calendar import damage_by
    from daq_monitor.cli.views.states import console, print_json

    engine = history.read().engine
    found = {
        n: engine.rosettes[n].history.periods() for n in chosen_rosettes(engine.config, rosettes)
    }
    if as_json and by:
        bins = [
            {"rosette": n} | asdict(b)
            for n in found
            for b in damage_by(found[n], by.value, engine.config.zone)
        ]
        print_json({"schema": 1, "by": by.value, "bins": bins})
    elif as_json:
        every = sorted(((p, n) for n in found for p in found[n]), key=lambda each: each[0].start_s)
        print_json({"schema": 1, "periods": [period.as_dict(name) for period, name in every]})
    else:
        for name, own in found.items():
            state, earlier = engine.state(name), engine.detail(name).earlier_damage
            before = f", with {format_number(earlier)} from before" if earlier else ""
            console().print(f"{name}: damage {format_number(state.damage)}{before}\n")
            if by:
                rows = (
                    _bin_row(each, state.damage)
                    for each in damage_by(own, by.value, engine.config.zone)
                )
                print_table((engine.config.time_zone, *_BIN_HEADINGS), rows)
            else:
                rows = (_period_row(each, state.damage, engine.config.zone) for each in own)
                print_table(_PERIOD_HEADINGS, rows, left=3)
            print()


def _period_row(period: "Period", total: float, zone: tzinfo) -> list[str]:
    labels = {
        "suspect": period.suspect,
        "excluded": period.excluded,
        "estimated": period.estimated_share,
    }
    return [
        str(period.id),
        *(moment(s, zone) if s else "–" for s in (period.start_unix_s, period.end_unix_s)),
        format_number(period.samples),
        format_number(period.damage),
        percent(period.damage / total if total and not period.excluded else None),
        ", ".join(label for label, holds in labels.items() if holds),
    ]


def _bin_row(each: "Bin", total: float) -> list[str]:
    return [
        each.label,
        format_number(each.samples),
        format_number(each.damage),
        percent(each.damage / total if total else None),
        format_number(each.suspect_damage) if each.suspect_periods else "",
        format_number(each.excluded_damage) if each.excluded_periods else "",
    ]
