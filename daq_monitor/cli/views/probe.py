"""What `probe` prints."""

import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict

from rich.console import Group, RenderableType
from rich.live import Live
from rich.text import Text

from daq_monitor.base.encoding import printable
from daq_monitor.base.errors import DaqMonitorError, InputError, suggest
from daq_monitor.base.wording import format_number
from daq_monitor.cli.views.states import console, plain_table, print_json
from daq_monitor.config.settings import Config
from daq_monitor.service.probe.probe import SourceProbe, SourceReport, serial_ports

_REFRESH_S = 0.2
_CLOSING_S = 10.0


def show_ports(as_json: bool) -> None:
    if as_json:
        _print_as_json([])
    else:
        console().print(_ports(), "", "To try a source: daq-monitor probe -c rig.toml", sep="\n")


def show_sources(config: Config, names: Sequence[str], duration_s: float, as_json: bool) -> None:
    """Probe and print the sources. Then raise DaqMonitorError if any has a problem."""
    for name in names:
        if name not in config.sources:
            raise InputError(f"--source: no source '{name}'. {suggest(name, config.sources)}")
    if not as_json:
        console().print(_ports(), "")
    reports = _watch(config, list(dict.fromkeys(names)), duration_s)
    if as_json:
        _print_as_json(reports)
    else:
        console().print(Group(*(_source(config, report, final=True) for report in reports)))
    if faulty := [f"'{report.source}'" for report in reports if report.problems]:
        raise DaqMonitorError(f"the probe found a problem with {', '.join(faulty)}")


def _watch(config: Config, names: Sequence[str], duration_s: float) -> list[SourceReport]:
    stop = threading.Event()
    probes = [SourceProbe(config, name, duration_s, stop) for name in names]
    for each in probes:
        each.start()
    screen = console(stderr=True)
    with (
        suppress(KeyboardInterrupt),
        Live(console=screen, transient=True, auto_refresh=False) as live,
    ):
        # Not `join`: an interrupt would leave it believing that the thread has ended.
        while any(each.is_alive() for each in probes) and not stop.wait(_REFRESH_S):
            if screen.is_terminal:
                live.update(
                    Group(*(_source(config, each.report()) for each in probes)), refresh=True
                )
    stop.set()
    for each in probes:
        each.join(_CLOSING_S)
    return [each.report() for each in probes]


def _print_as_json(reports: Sequence[SourceReport]) -> None:
    ports = [asdict(port) for port in serial_ports()]
    print_json({"schema": 1, "ports": ports, "sources": [asdict(each) for each in reports]})


def _ports() -> RenderableType:
    ports = serial_ports()
    if not ports:
        return Text("No serial port was found.")
    table = plain_table("Serial port", "Description", "Lasting name", left=3)
    for port in ports:
        table.add_row(*(Text(printable(cell or "–", 200)) for cell in asdict(port).values()))
    return table


def _source(config: Config, report: SourceReport, final: bool = False) -> RenderableType:
    verdict, style = ("problem", "bold red") if report.problems else ("ok", "green")
    if not final and not report.problems:
        verdict, style = "listening", ""
    parts: list[RenderableType] = [
        Text.assemble((report.source, "bold"), f" ({report.type}): ", (verdict, style))
    ]
    if report.rows > report.unreadable_rows:
        rates = format_number(report.rate_hz, "Hz")
        if config.sources[report.source].is_live:
            rates = f"{format_number(report.measured_rate_hz, 'Hz')} measured, {rates} expected"
        parts += [
            Text(
                f"{rates}; {format_number(report.rows)} "
                f"rows, {format_number(report.unreadable_rows)} unreadable, "
                f"{format_number(report.lost_rows)} lost"
            ),
            _channels(report),
        ]
    for label, style, lines in (("problem", "red", report.problems), ("note", "", report.notes)):
        parts += [Text.assemble((f"{label}: ", style), printable(line, 1000)) for line in lines]
    return Group(*parts, "")


def _channels(report: SourceReport) -> RenderableType:
    table = plain_table("Channel", "Reading", "Now", "Least", "Most", "Noise", "Rejected")
    for each in report.channels:
        table.add_row(
            Text(printable(each.channel)),
            format_number(each.reading, _symbol(each.reading_unit)),
            format_number(each.last, _symbol(each.unit)),
            format_number(each.minimum),
            format_number(each.maximum),
            format_number(each.noise_rms, digits=2),
            format_number(each.unreadable + each.saturated + each.out_of_range),
        )
    return table


def _symbol(unit: str | None) -> str:
    return "µε" if unit == "microstrain" else unit or ""
