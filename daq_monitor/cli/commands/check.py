"""`daq-monitor check`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from daq_monitor.base.encoding import printable
from daq_monitor.base.errors import DaqMonitorError
from daq_monitor.cli.flags.common import ConfigPath

if TYPE_CHECKING:
    from daq_monitor.config.settings import Config


def check(
    path: ConfigPath,
    compile_now: Annotated[
        bool,
        typer.Option(
            "--compile", help="Also compile what the daemon needs, so that it starts at once."
        ),
    ] = False,
) -> None:
    """Validate a configuration, and show how it is read.

    It also compares it with the stored history, if there is one. It opens no device.
    """
    from daq_monitor.cli.views.states import print_warnings
    from daq_monitor.config.load import load_config
    from daq_monitor.monitor.memory import refuse_if_too_large

    config = load_config(path)
    refuse_if_too_large(config)
    rewired = _compare_with_history(config) if config.sources else []
    rows = list(_summary(config))
    width = max(len(label) for label, _ in rows)
    live = bool(config.sources) and "site" in config.model_fields_set
    print(
        f"{path} is valid{'' if live else ' for replay. To run live, it needs site and sources'}.\n"
    )
    for label, text in rows:
        print(f"{label:<{width}}   {printable(text, len(text))}")
    print_warnings([*rewired, *_warnings(config)])
    if compile_now:
        from daq_monitor.service.daemon.pipeline import warm_up

        print("\nCompiling for this processor, which can take some minutes.", flush=True)
        warm_up(config)
        print("A daemon that runs as this user will now start without compiling.")


def _compare_with_history(config: "Config") -> list[str]:
    """Raise if the daemon would refuse the settings, and return what else is worth a warning."""
    from daq_monitor.store.changes import refuse_changes, rewirings
    from daq_monitor.store.folder import Folder
    from daq_monitor.store.recovery import find

    try:
        found = find(Folder(config))
    except DaqMonitorError as error:
        return [f"it was not compared with the stored history: {error}"]
    if not found:
        return []
    refuse_changes(config, found.checkpoint)
    return [each.text for each in rewirings(config, found.checkpoint)]


def _summary(config: "Config") -> Iterator[tuple[str, str]]:
    from daq_monitor.config.load import state_folder
    from daq_monitor.monitor.memory import megabytes, needed_bytes

    yield "Site", config.site
    for name, source in config.sources.items():
        yield f"Source {name}", f"{source.describe()}: {', '.join(source.channels)}"
    for name, material in config.materials.items():
        yield f"Material {name}", material.describe()
    for name, rosette in config.rosettes.items():
        source_name = config.source_of(name)
        gauges = ", ".join(
            f"{gauge} at {angle_deg:g}° ({config.unit_of(source_name, gauge)})"
            for gauge, angle_deg in rosette.gauges.items()
        )
        yield f"Rosette {name}", f"{rosette.criterion.type} in {rosette.material}: {gauges}"
    yield "Memory", f"up to about {megabytes(needed_bytes(config))}"
    if config.sources:
        yield "State", str(state_folder(config).absolute())
        yield "MQTT", config.mqtt.url if config.mqtt else "off"
        yield "Dashboard", config.web.listen if config.web else "off"


def _warnings(config: "Config") -> Iterator[str]:
    """Yield warnings. What this machine lacks is no error: the daemon may run on another."""
    from daq_monitor.config.broker_access import read_access
    from daq_monitor.sources.factory import make_source
    from daq_monitor.sources.faults import action_for

    for name, source in config.sources.items():
        found = source.warnings()
        try:
            found += make_source(config, name).warnings()
        except DaqMonitorError as error:
            if action_for(error, "set-up") == "exit":
                found.append(str(error))
        yield from (f"sources.{name}: {warning}" for warning in found)
    for name, material in config.materials.items():
        yield from (f"materials.{name}: {warning}" for warning in material.warnings())
    if config.mqtt:
        try:
            read_access(config.mqtt)
        except DaqMonitorError as error:
            yield str(error)
