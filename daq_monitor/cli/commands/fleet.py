"""`daq-monitor fleet`."""

import sys
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq_monitor.base.errors import InputError
from daq_monitor.base.findings import Finding, finding
from daq_monitor.base.wording import format_duration
from daq_monitor.cli.flags.common import AsJson, ConfigPath, ReportPath, usable_cores
from daq_monitor.cli.flags.logs import LogFlags

if TYPE_CHECKING:
    from daq_monitor.config.settings import Config
    from daq_monitor.monitor.results.state import State
    from daq_monitor.service.fleet.analysis import VehicleCount


class Order(StrEnum):
    damage = "damage"
    life = "life"


def fleet(
    archive: Annotated[
        Path, typer.Argument(metavar="DIR", help="A folder with one sub-folder per vehicle.")
    ],
    config: ConfigPath,
    reading: LogFlags,
    as_json: AsJson = False,
    report: ReportPath = None,
    sort: Annotated[
        Order,
        typer.Option(case_sensitive=False, help="Rank by the life used, or by remaining life."),
    ] = Order.damage,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="A Dask scheduler, in place of this machine's cores."),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=256, help="Local workers; by default one per core."),
    ] = None,
    cache: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where to keep counts; by default ~/.cache/daq-monitor."),
    ] = None,
    no_cache: Annotated[
        bool, typer.Option("--no-cache", help="Count everything again, and keep nothing.")
    ] = False,
) -> None:
    """Re-analyse a fleet's archive, and rank its vehicles.

    Each vehicle's figures equal a replay of its folder. Finished files are cached.
    """
    options = reading.options()
    if scheduler and workers:
        raise InputError("--workers sizes a local cluster. Leave it out with --scheduler")
    import asyncio

    from daq_monitor.config.load import load_config
    from daq_monitor.outputs.files import check_report_path
    from daq_monitor.service.fleet.analysis import Analysis
    from daq_monitor.service.fleet.archive import find_vehicles, loose_logs
    from daq_monitor.service.fleet.cache import Cache, usual_cache_folder
    from daq_monitor.service.fleet.cluster import open_cluster
    from daq_monitor.service.fleet.tasks import Job, code_digest

    job = Job(load_config(config), options, code_digest())
    vehicles = find_vehicles(archive, apart_from=cache)
    logs = sum(len(vehicle.logs) for vehicle in vehicles)
    if report:
        check_report_path(report)
    kept = Cache(None if no_cache else cache or usual_cache_folder(), archive, job)

    async def analyse() -> tuple[list["VehicleCount"], int]:
        async with open_cluster(scheduler, workers or min(usable_cores(), logs or 1)) as cluster:
            with _progress(logs) as advance:
                analysis = Analysis(job, cluster, kept, bool(report), advance)
                return await analysis.run(vehicles), len(analysis.read_logs)

    counts, read = asyncio.run(analyse())
    if not any(state.samples for count in counts for state in count.states):
        hint = " (every worker must see the archive at the same path)" * bool(scheduler)
        raise InputError(f"no log in {archive} could be counted{hint}. {counts[0].problems[0]}")
    strays = [
        finding("log", text="it is in no vehicle's folder, and is left out", file=str(path))
        for path in loose_logs(archive)
    ]
    print(
        f"Vehicles: {len(vehicles)}. Logs: {read} read, {logs - read} from the cache.",
        file=sys.stderr,
    )
    _print(counts, strays, sort, as_json)
    if report:
        _write_report(report, job.config, counts, strays)
        print(f"Wrote {report}", file=sys.stderr)


@contextmanager
def _progress(logs: int) -> Iterator[Callable[[int], None]]:
    from rich import progress

    from daq_monitor.cli.views.states import console

    columns = ("Logs", progress.BarColumn(), progress.MofNCompleteColumn())
    with progress.Progress(
        *columns, console=console(stderr=True), transient=True, disable=not sys.stderr.isatty()
    ) as bar:
        task = bar.add_task("", total=logs)
        yield lambda done: bar.advance(task, done)


def _print(
    counts: Sequence["VehicleCount"], strays: list[Finding], sort: Order, as_json: bool
) -> None:
    from daq_monitor.assessment.ranking import by_life_used, by_remaining_life
    from daq_monitor.cli.views.states import print_json, print_warnings
    from daq_monitor.monitor.results.state import status_object
    from daq_monitor.service.fleet.analysis import fleet_warnings

    rank = by_remaining_life if sort is Order.life else by_life_used
    states = rank(state for count in counts for state in count.states)
    warnings = [*fleet_warnings(counts), *map(str, strays)]
    incomplete = [count.name for count in counts if count.problems]
    for assumption in dict.fromkeys(text for c in counts for text in c.summary.assumptions):
        print(assumption, file=sys.stderr if as_json else sys.stdout)
    if as_json:
        status = status_object(states, strays) | {"warnings": warnings, "incomplete": incomplete}
        status["findings"] += [f.as_dict() | {"site": c.name} for c in counts for f in c.findings]
        print_json(status)
    else:
        _print_table(states, set(incomplete))
    print_warnings(warnings)


def _print_table(states: Sequence["State"], incomplete: Collection[str]) -> None:
    from daq_monitor.assessment import phrases
    from daq_monitor.base.encoding import printable
    from daq_monitor.cli.views import states as printing

    table = printing.plain_table(
        "Vehicle", "Rosette", "Level", "Damage", "Life left", "Plane", "Measured", "Data", left=3
    )
    for state in states:
        table.add_row(
            printable(state.site),
            state.rosette,
            phrases.level(state),
            phrases.damage(state),
            phrases.life(state, "km") or phrases.life(state, "h") or phrases.UNKNOWN,
            phrases.critical_plane(state),
            format_duration(state.duration_s),
            "incomplete" if state.site in incomplete else phrases.coverage(state.coverage),
        )
    printing.console().print("", table, "")
    printing.print_life_footnote(states)


def _write_report(
    path: Path, config: "Config", counts: Sequence["VehicleCount"], strays: list[Finding]
) -> None:
    from daq_monitor.outputs.report.contents import VehicleResult
    from daq_monitor.outputs.report.fleet import write_fleet_report

    vehicles = [
        VehicleResult(
            count.name,
            count.summary.details,
            complete=not count.problems,
            inputs=count.summary.inputs,
            findings=count.findings,
            assumptions=count.summary.assumptions,
        )
        for count in counts
    ]
    write_fleet_report(path, config, vehicles, strays)
