"""`daq-monitor probe`."""

from pathlib import Path
from typing import Annotated

import typer

from daq_monitor.base.errors import InputError
from daq_monitor.cli.flags.common import AsJson


def probe(
    config: Annotated[
        Path | None,
        typer.Option("--config", "-c", metavar="FILE", help="Without it, only list the ports."),
    ] = None,
    source: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Open only this source. May be repeated."),
    ] = None,
    duration: Annotated[float, typer.Option(metavar="S", help="How long to listen.")] = 5.0,
    as_json: AsJson = False,
) -> None:
    """List the serial ports, and try each source.

    It shows live values, the measured rate, noise and rejects, and names what is wrong. It stores
    and publishes nothing. Ctrl-C ends it early. The exit status is 1 if it found a problem.
    """
    from daq_monitor.cli.views.probe import show_ports, show_sources
    from daq_monitor.config.load import load_config

    if not 0 < duration <= 86_400:
        raise InputError(f"--duration must be above 0 and at most 86400 seconds, not {duration:g}")
    if config is None and source:
        raise InputError("--source names a source of a configuration. Give that with -c")
    if config is None:
        show_ports(as_json)
        return
    settings = load_config(config)
    if not settings.sources:
        raise InputError(f"{config}: sources: missing. Add a [sources.NAME] table to probe")
    show_sources(settings, source or list(settings.sources), duration, as_json)
