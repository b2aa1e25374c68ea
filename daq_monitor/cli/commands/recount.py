"""`daq-monitor recount`."""

from typing import Annotated

import typer

from daq_monitor.base.wording import format_number
from daq_monitor.cli.flags.common import ConfigPath
from daq_monitor.cli.views.progress import progress_bar


def recount(
    config: ConfigPath,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only show the figures before and after.")
    ] = False,
) -> None:
    """Count the stored history again, under changed settings.

    It is exact where recordings reach. Elsewhere the damage is worked out from the stored classes,
    or carried over, and shows as estimated. Exclusions stay, and the old history is archived. Stop
    the daemon first; --dry-run works while it runs.
    """
    from daq_monitor.assessment import phrases
    from daq_monitor.cli.views.states import console, plain_table, print_warnings
    from daq_monitor.config.load import load_live_config
    from daq_monitor.service.history.recount import recount_history

    settings = load_live_config(config)
    with progress_bar("Recounting") as show:
        result = recount_history(settings, dry_run, show)
    for change in result.changes:
        states = change.before, change.after
        table = plain_table(change.after.rosette, "Before", "After")
        table.add_row("Damage", *(format_number(state.damage) for state in states))
        table.add_row("  estimated", *(format_number(state.estimated_damage) for state in states))
        table.add_row("Remaining life", *(phrases.life(s, "h") or phrases.UNKNOWN for s in states))
        table.add_row("Critical plane", *map(phrases.critical_plane, states))
        table.add_row("Level", *map(phrases.level, states))
        console().print(table, f"\nThe history: {change.describe()}.\n")
    print(
        f"The old history is in {result.archive}"
        if result.archive
        else f"Nothing was changed. To adopt this, run: {settings.command('recount')}"
    )
    print_warnings(result.findings)
