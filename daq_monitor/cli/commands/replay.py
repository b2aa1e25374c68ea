"""`daq-monitor replay`."""

import math
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq_monitor.base.errors import InputError
from daq_monitor.base.wording import format_number
from daq_monitor.cli.flags.analysis import AnalysisFlags
from daq_monitor.cli.flags.common import AsJson, ReportPath, flag, usable_cores
from daq_monitor.cli.flags.logs import LogFlags, Logs
from daq_monitor.cli.views.progress import progress_bar

if TYPE_CHECKING:
    from daq_monitor.base.block import Block
    from daq_monitor.config.settings import Config
    from daq_monitor.logs.sequence import LogSequence
    from daq_monitor.service.replay.replay import ReplayResult

_MOST_DEFAULT_THREADS = 8  # past this, reading is the limit
_MOST_FILES_LISTED = 6
_CONFIG_HEADING = """\
# Give this file to `daq-monitor replay` with -c. To count live, add `site` at the top and a
# [sources.NAME] table: `daq-monitor init -` prints an example.

"""


def replay(
    logs: Logs,
    analysis: AnalysisFlags,
    reading: LogFlags,
    config: Annotated[
        Path | None, typer.Option("--config", "-c", metavar="FILE", help="The TOML configuration.")
    ] = None,
    from_s: Annotated[
        float | None, flag("--from", "S", "Count only from so many seconds after the start.")
    ] = None,
    to_s: Annotated[float | None, flag("--to", "S", "And only up to so many.")] = None,
    write_config: Annotated[
        Path | None, flag("--write-config", "FILE", "Write what --gauges stands for, as TOML.")
    ] = None,
    as_json: AsJson = False,
    report: ReportPath = None,
    export: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Write damage by angle, cyclogram, matrix and history as CSV."
        ),
    ] = None,
    export_stress: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write the stresses of every sample.")
    ] = None,
    decimal_comma: Annotated[
        bool, typer.Option("--decimal-comma", help="Export with semicolons and decimal commas.")
    ] = False,
    cross_check: Annotated[
        bool, typer.Option("--cross-check", help="Recount the critical plane with fatpack.")
    ] = False,
    publish: Annotated[
        bool, typer.Option("--publish", help="Publish to the broker of the configuration's [mqtt].")
    ] = False,
    speed: Annotated[
        float | None, typer.Option(metavar="X", help="With --publish: go at X times real time.")
    ] = None,
    retain: Annotated[
        bool, typer.Option("--retain", help="With --publish: replace the site's retained topics.")
    ] = False,
    site: Annotated[
        str | None, typer.Option(metavar="NAME", help="The site's name in the results.")
    ] = None,
    threads: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=1, max=256, help="Cores to count on; by default all, up to 8."
        ),
    ] = None,
) -> None:
    """Count the fatigue damage in recorded logs.

    Several logs are one history. Text of nearly any layout is read without flags, as are TDMS,
    MDF, catman, RPC3, xlsx and Parquet. For example:

    \b
      daq-monitor replay log.csv --gauges e1=0,e2=45,e3=90
      daq-monitor replay log.csv --gauges e1=0 --modulus 70000 --curve 'iiw, fat = 28'
      daq-monitor replay recordings/ -c rig.toml --report report.html
    """
    from daq_monitor.logs.paths import find_logs

    if config:
        analysis.refuse_beside_config()
    if config and write_config:
        raise InputError("--write-config goes with --gauges. With -c, you have the file already")
    window_s = (from_s or 0.0, math.inf if to_s is None else to_s)
    if not 0 <= window_s[0] < window_s[1]:
        raise InputError("--from and --to are seconds from the start, and --to must be the later")
    if not publish and (speed is not None or retain):
        raise InputError(
            f"{'--retain' if retain else '--speed'} works only with --publish. Add that"
        )
    # Each of its threads keeps memory of its own, and a few keep up with the count.
    os.environ.setdefault("POLARS_MAX_THREADS", str(min(usable_cores(), 4)))
    log_options, paths = reading.options(), find_logs(logs)
    if not config and analysis.gauges is None:
        raise _ask_for_gauges(paths[0], logs, reading)

    from daq_monitor.logs.sequence import LogSequence
    from daq_monitor.service.replay.replay import ReplayOptions, check_outputs, run_replay

    settings = _settings(config, analysis, site)
    options = ReplayOptions(
        threads=threads or min(usable_cores(), _MOST_DEFAULT_THREADS),
        cross_check=cross_check,
        publish=publish,
        speed=speed,
        retain=retain,
        report=report,
        export=export,
        export_stress=export_stress,
        decimal_comma=decimal_comma,
        material_assumed=not (config or analysis.curve),
        from_flags=not config,
        window_s=window_s,
    )
    if write_config and write_config.exists():
        raise InputError(f"--write-config: {write_config} exists. Name a new file")
    check_outputs(options, [*paths, *filter(None, [config])])
    sequence = LogSequence(paths, settings, log_options)
    with _progress(sequence) as on_block:
        result = run_replay(sequence, settings, options, on_block)
    if write_config:
        _write_config(write_config, analysis, reading)
        result.written.append(write_config)
    _print(result, sequence, as_json)
    if result.failure:
        raise result.failure


def _write_config(path: Path, analysis: AnalysisFlags, reading: LogFlags) -> None:
    from daq_monitor.cli.commands.init import write_new
    from daq_monitor.config.toml_text import to_toml

    tables, unit = analysis.tables(), reading.options().unit
    if unit:
        tables.setdefault("channels", {"*": {}})["*"]["unit"] = unit
    write_new(path, _CONFIG_HEADING + to_toml(tables), "--write-config other.toml")


def _settings(path: Path | None, analysis: AnalysisFlags, site: str | None) -> "Config":
    from daq_monitor.config.base import check_name
    from daq_monitor.config.load import load_config

    config = load_config(path) if path else analysis.config()
    try:
        return config if site is None else config.model_copy(update={"site": check_name(site)})
    except ValueError as error:
        raise InputError(f"--site: {error}") from error


def _ask_for_gauges(path: Path, logs: list[str], reading: LogFlags) -> InputError:
    from daq_monitor.cli.commands.inspect import advice, channel_table, replay_command
    from daq_monitor.logs.survey import survey_log

    survey = survey_log(path, reading.options(), whole=False)
    command = replay_command(logs, survey, reading)
    return InputError(
        f"say which columns are gauges, with --gauges or -c. {survey.file} has:\n\n"
        f"{channel_table(survey, whole=False)}\n\n{advice(survey, command)}"
    )


@contextmanager
def _progress(sequence: "LogSequence") -> Iterator[Callable[["Block"], None]]:
    rows = 0

    def advance(block: "Block") -> None:
        nonlocal rows
        rows += block.rows
        # The share is that of the reader, which a paced replay leaves far ahead.
        done = sequence.fraction_read * rows / max(rows, sequence.rows_read, 1)
        show(done, f"{format_number(rows)} rows")

    with progress_bar("Counting") as show:
        yield advance


def _print(result: "ReplayResult", sequence: "LogSequence", as_json: bool) -> None:
    """Print the result. With --json, all else goes to stderr."""
    from daq_monitor.cli.views.states import console, print_details, print_json, print_warnings
    from daq_monitor.monitor.results.state import status_object

    if as_json:
        recounts = [recount.as_dict() for recount in result.recounts]
        status = status_object(result.states, result.findings)
        print_json(status | ({"cross_check": recounts} if recounts else {}))
    else:
        files = [file.describe() for file in sequence.files]
        if len(files) > _MOST_FILES_LISTED:
            files[2:-2] = [f"… {len(files) - 4} more files …"]
        print(*files, "", sep="\n")
        print_details(result.details)
    sentences = [recount.sentence() for recount in result.recounts]
    screen = console(stderr=as_json)
    for line in (*result.assumptions, *sentences, *(f"Wrote {path}" for path in result.written)):
        screen.print(line)
    sys.stdout.flush()
    print_warnings(result.shown_findings)
