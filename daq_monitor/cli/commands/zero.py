"""`daq-monitor zero`."""

from typing import TYPE_CHECKING, Annotated

import typer

from daq_monitor.base.errors import InputError, suggest
from daq_monitor.cli.flags.common import ConfigPath
from daq_monitor.cli.flags.history import print_answer

if TYPE_CHECKING:
    from daq_monitor.config.settings import Config


def zero(
    config: ConfigPath,
    rosette: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Only this rosette's gauges. May be repeated."),
    ] = None,
    channel: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Only this gauge, or SOURCE.NAME. May be repeated."),
    ] = None,
) -> None:
    """Zero the gauges of the running daemon.

    Their present readings become zero strain, so unload the part first. The step makes no cycle,
    and the zero is kept across restarts.
    """
    from daq_monitor.config.load import load_live_config
    from daq_monitor.service.commands import Zero

    settings = load_live_config(config)
    print_answer(Zero(_gauges(settings, rosette or [], channel or [])).send(settings))


def _gauges(config: "Config", rosettes: list[str], channels: list[str]) -> dict[str, list[str]]:
    """Return the gauges that were named, by source: all of them, if none was."""
    every = [(s, gauge) for s, gauges in config.gauge_channels().items() for gauge in gauges]
    chosen = [] if rosettes or channels else every
    for name in rosettes:
        if name not in config.rosettes:
            raise InputError(f"--rosette: no rosette '{name}'. {suggest(name, config.rosettes)}")
        chosen += [(config.source_of(name), gauge) for gauge in config.gauges_of(name)]
    for name in channels:
        matches = [(s, gauge) for s, gauge in every if name in (gauge, f"{s}.{gauge}")]
        if not matches:
            raise InputError(
                f"--channel: no gauge '{name}'. {suggest(name, [g for _, g in every])}"
            )
        if len(matches) > 1:
            choices = " or ".join(f"{source}.{gauge}" for source, gauge in matches)
            raise InputError(f"--channel: several sources have a gauge '{name}'. Say {choices}")
        chosen += matches
    by_source: dict[str, list[str]] = {}
    for source, gauge in dict.fromkeys(chosen):
        by_source.setdefault(source, []).append(gauge)
    return by_source
