"""`daq-monitor report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq_monitor.cli.flags.common import Rosettes, chosen_rosettes
from daq_monitor.cli.flags.history import HistoryFlags

if TYPE_CHECKING:
    from daq_monitor.config.materials import Material
    from daq_monitor.outputs.report.contents import ReportInput
    from daq_monitor.store.recovery import Stored


def report(
    history: HistoryFlags,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The HTML file to write.")
    ] = Path("report.html"),
    rosettes: Rosettes = None,
    curve: Annotated[
        str | None, typer.Option(metavar="TABLE", help="Re-evaluate under this S-N curve.")
    ] = None,
    mean_stress: Annotated[
        str | None, typer.Option(metavar="TABLE", help="Re-evaluate under this mean-stress rule.")
    ] = None,
    material: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Re-evaluate under this material of the configuration."),
    ] = None,
) -> None:
    """Write a printable report of the stored figures.

    The daemon may be running or stopped, and nothing stored is changed. For a log, use replay
    --report. A TABLE has the keys it would have in the configuration:

    \b
      daq-monitor report -c rig.toml -o rig.html
      daq-monitor report -c rig.toml --curve 'iiw, fat = 90' --mean-stress iiw
      daq-monitor report -c rig.toml --mean-stress '{ type = "goodman", ultimate_mpa = 500 }'
    """
    from daq_monitor.cli.flags.material import other_materials
    from daq_monitor.config.load import load_config
    from daq_monitor.outputs.files import check_report_path
    from daq_monitor.outputs.report.page import write_report

    check_report_path(output)
    # The flags are checked first, since a long journal takes time to read.
    settings = load_config(history.config) if history.config else history.read().engine.config
    others = other_materials(
        settings, chosen_rosettes(settings, rosettes), material, curve, mean_stress
    )
    stored = history.read()
    names = chosen_rosettes(stored.engine.config, rosettes)
    others = {name: other for name, other in others.items() if name in names}
    origin = history.config.name if history.config else "as kept in the store"
    contents = _contents(stored, names, others, origin)
    write_report(output, contents)
    _print(contents)
    print(f"Wrote {output}")


def _contents(
    stored: "Stored", names: list[str], others: dict[str, "Material"], config_name: str
) -> "ReportInput":
    from daq_monitor.assessment.reevaluation import reevaluate
    from daq_monitor.base.wording import moment
    from daq_monitor.outputs.report.contents import ReportInput

    engine = stored.engine
    left_out = engine.rosettes.keys() - names
    return ReportInput(
        engine.config,
        [engine.detail(name) for name in names],
        stored.findings,
        [event for event in stored.events if event.rosette not in left_out],
        inputs=[
            f"The stored history up to {moment(stored.committed_unix_s, engine.config.zone)}. "
            f"The daemon is {'running' if stored.running else 'stopped'}.",
            f"Configuration: {config_name}",
        ],
        assumptions=[]
        if engine.config.reads_only_files
        else ["The part is taken to have been at rest whenever the daemon was not running."],
        reevaluations={name: reevaluate(engine, name, other) for name, other in others.items()},
    )


def _print(contents: "ReportInput") -> None:
    from daq_monitor.assessment.verdict import findings_about, shared_reservations
    from daq_monitor.cli.views.states import console, plain_table, print_warnings
    from daq_monitor.outputs.report.comparison import HEADINGS, comparisons
    from daq_monitor.outputs.report.page import judge_report

    verdicts, screen = judge_report(contents), console()
    for verdict in verdicts:
        screen.print(f"{verdict.state.rosette}: {verdict.headline}.", *verdict.statements)
    for reservation in shared_reservations(verdicts):
        screen.print(f"- {reservation}")
    for comparison in comparisons(contents.details, contents.reevaluations):
        screen.print(f"\n{comparison.rosette}. {comparison.method}")
        table = plain_table("", *HEADINGS)
        for row in comparison.rows:
            table.add_row(*row)
        screen.print(
            *([table] if comparison.rows else []), comparison.conclusion, *comparison.notes
        )
    screen.print()
    names = [verdict.state.rosette for verdict in verdicts]
    print_warnings(findings_about(names, contents.findings, contents.config))
