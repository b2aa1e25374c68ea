"""`daq-monitor status`."""

from typing import Annotated

import typer

from daq_monitor.cli.flags.common import AsJson
from daq_monitor.cli.flags.history import HistoryFlags


def status(
    history: HistoryFlags,
    as_json: AsJson = False,
    events: Annotated[
        int, typer.Option(min=0, metavar="N", help="List this many of the latest events.")
    ] = 5,
) -> None:
    """Show the stored figures, running or stopped.

    It changes nothing, and never holds up the daemon.
    """
    from dataclasses import replace

    from rich.text import Text

    from daq_monitor.base.wording import moment, utc_stamp
    from daq_monitor.cli.views.states import (
        console,
        plain_table,
        print_details,
        print_json,
        print_warnings,
    )
    from daq_monitor.monitor.results.state import status_object

    stored = history.read()
    committed, zone = utc_stamp(stored.committed_unix_s), stored.engine.config.zone
    if as_json:
        # The figures are as old as the last commit, however recently they were read.
        states = [replace(state, time=committed) for state in stored.engine.states()]
        print_json(status_object(states, stored.findings))
    else:
        daemon = "running" if stored.running else "stopped"
        print(f"The daemon is {daemon}. Stored: {moment(committed, zone)}\n")
        print_details([stored.engine.detail(name) for name in stored.engine.rosettes])
    print_warnings(stored.findings)
    if events and stored.events and not as_json:
        table = plain_table("Time", "Severity", "Latest events", left=3)
        for event in stored.events[-events:]:
            table.add_row(moment(event.time, zone), event.severity, Text(event.message))
        console().print(table)
