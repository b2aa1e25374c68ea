"""`daq-monitor inspect`."""

import shlex
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from daq_monitor.base.wording import format_duration, format_number, utc_stamp
from daq_monitor.cli.flags.common import AsJson, flag_name
from daq_monitor.cli.flags.logs import LogFlags, Logs

if TYPE_CHECKING:
    from daq_monitor.logs.survey import Survey


def inspect(logs: Logs, reading: LogFlags, as_json: AsJson = False) -> None:
    """Show what a log holds, and the replay command to start from."""
    from daq_monitor.cli.views.states import print_json, print_warnings
    from daq_monitor.logs.paths import find_logs
    from daq_monitor.logs.survey import survey_log

    options = reading.options()
    surveys = [survey_log(path, options) for path in find_logs(logs)]
    command = replay_command(logs, surveys[0], reading)
    warnings = [f"{each.file}: {text}" for each in surveys for text in each.warnings]
    if as_json:
        described = [_as_dict(survey) for survey in surveys]
        print_json({"schema": 1, "logs": described, "command": command, "warnings": warnings})
    else:
        for survey in surveys:
            parts = (_summary(survey), channel_table(survey), "\n".join(survey.assumptions))
            print(*filter(None, parts), sep="\n\n", end="\n\n")
        print(advice(surveys[0], command))
    print_warnings(warnings)


def _start(survey: "Survey") -> str | None:
    from daq_monitor.logs.mapping.time_column import is_date

    return utc_stamp(survey.start_unix_s) if is_date(survey.start_unix_s) else None


def _as_dict(survey: "Survey") -> dict[str, Any]:
    left_out = ("flags", "warnings", "start_unix_s")
    facts = {key: value for key, value in asdict(survey).items() if key not in left_out}
    return facts | {"start": _start(survey)}


def _summary(survey: "Survey") -> str:
    facts = {
        "File": survey.file,
        "Format": survey.format,
        "Rows": format_number(survey.rows),
        "Rate": format_number(survey.rate_hz, "Hz", 6) if survey.rate_hz else "unknown",
        "Length": survey.duration_s and format_duration(survey.duration_s),
        "Start": _start(survey),
    }
    return "\n".join(f"{label:<7} {fact}" for label, fact in facts.items() if fact)


def channel_table(survey: "Survey", whole: bool = True) -> str:
    """Return a log's columns as a table. Without `whole`, it has no figures."""
    from daq_monitor.cli.views.states import console, plain_table

    headings = ["Column", "Name", "Unit", "Holds", "Samples", "Minimum", "Maximum", "Rate"]
    several_rates = len({channel.rate_hz for channel in survey.channels} - {None}) > 1
    shown = 7 + several_rates if whole else 4
    table = plain_table(*headings[:shown], left=4)
    for channel in survey.channels:
        cells = [
            *(str(channel.position), channel.name or "–", channel.unit or "–", channel.kind),
            format_number(channel.samples or (0 if channel.kind in ("empty", "number") else None)),
            *(format_number(end, digits=6) for end in (channel.minimum, channel.maximum)),
            format_number(channel.rate_hz, "Hz", 6),
        ]
        table.add_row(*cells[:shown])
    with (terminal := console()).capture() as captured:
        terminal.print(table)
    return "\n".join(line.rstrip() for line in captured.get().splitlines())


def replay_command(logs: Sequence[str], survey: "Survey", reading: LogFlags) -> str:
    """Return a command to start from, with the flags that the user has already given."""
    words = ["daq-monitor", "replay", *logs, *(survey.flags or ["--gauges", "COLUMN=ANGLE"])]
    for name, value in vars(reading).items():
        flag = flag_name(name)
        if value is not None and value is not False and flag not in words:
            words += [flag] if value is True else [flag, str(value)]
    return shlex.join(words)


def advice(survey: "Survey", command: str) -> str:
    if not survey.flags:
        return (
            f"No column looks like a strain gauge. If one is, name it and its angle:\n\n  {command}"
        )
    return (
        "Start from this. The columns and angles are a guess: put in each gauge's own, in degrees\n"
        f"counter-clockwise from the part's x axis.\n\n  {command}"
    )
