"""`daq-monitor periods`."""

from collections.abc import Sequence
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from daq_monitor.base.wording import format_number, moment, percent, utc_stamp
from daq_monitor.cli.flags.common import AsJson, Rosettes, chosen_rosettes
from daq_monitor.cli.flags.history import HistoryFlags

if TYPE_CHECKING:
    from rich.table import Table

    from daq_monitor.assessment.calendar import Bin
    from daq_monitor.monitor.results.periods import Period


class By(StrEnum):
    hour = "hour"
    day = "day"
    month = "month"


def periods(
    history: HistoryFlags,
    rosettes: Rosettes = None,
    by: Annotated[By | None, typer.Option(help="Add the periods up, by this step of UTC.")] = None,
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
        bins = [{"rosette": n} | vars(b) for n in found for b in damage_by(found[n], by.value)]
        print_json({"schema": 1, "by": by.value, "bins": bins})
    elif as_json:
        every = sorted(((p, n) for n in found for p in found[n]), key=lambda each: each[0].start_s)
        print_json({"schema": 1, "periods": [period.as_dict(name) for period, name in every]})
    else:
        for name, own in found.items():
            state, earlier = engine.state(name), engine.detail(name).earlier_damage
            before = f", with {format_number(earlier)} from before" if earlier else ""
            table = (
                _bins(damage_by(own, by.value), state.damage) if by else _periods(own, state.damage)
            )
            console().print(f"{name}: damage {format_number(state.damage)}{before}\n", table, "")


def _periods(periods: Sequence["Period"], total: float) -> "Table":
    from daq_monitor.cli.views.states import plain_table

    table = plain_table("Id", "From (UTC)", "To", "Samples", "Damage", "Share", "", left=3)
    for period in periods:
        marks = {
            "suspect": period.suspect,
            "excluded": period.excluded,
            "estimated": period.estimated_share,
        }
        table.add_row(
            str(period.id),
            *(moment(utc_stamp(s)) if s else "–" for s in (period.start_unix_s, period.end_unix_s)),
            format_number(period.samples),
            format_number(period.damage),
            percent(period.damage / total if total and not period.excluded else None),
            ", ".join(mark for mark, holds in marks.items() if holds),
        )
    return table


def _bins(bins: Sequence["Bin"], total: float) -> "Table":
    from daq_monitor.cli.views.states import plain_table

    table = plain_table("UTC", "Samples", "Damage", "Share", "Of it suspect", "Excluded")
    for each in bins:
        table.add_row(
            each.label,
            format_number(each.samples),
            format_number(each.damage),
            percent(each.damage / total if total else None),
            format_number(each.suspect_damage) if each.suspect_periods else "",
            format_number(each.excluded_damage) if each.excluded_periods else "",
        )
    return table
