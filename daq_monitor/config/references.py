"""Checks that the tables of a configuration agree with each other."""

from functools import partial

from daq_monitor.base.errors import suggest
from daq_monitor.config.base import KeyProblem
from daq_monitor.config.channels import EVERY_GAUGE, SLOW_CHANNEL_KEYS
from daq_monitor.config.derived import resolve
from daq_monitor.config.life import check_shares
from daq_monitor.config.rosettes import RosetteSettings
from daq_monitor.config.tables import Tables


def check_references(config: Tables) -> None:
    """Raise KeyProblem for the first name that refers to nothing, or to the wrong thing."""
    _check_derived(config)
    for name, rosette in config.rosettes.items():
        key = f"rosettes.{name}"
        if rosette.material not in config.materials:
            hint = suggest(rosette.material, config.materials)
            raise KeyProblem(f"{key}.material", f"no material '{rosette.material}'. {hint}")
        try:
            rosette.criterion.check_material(config.materials[rosette.material])
        except KeyProblem as problem:
            where = f"materials.{rosette.material}.{problem.key}"
            raise KeyProblem(where, f"for rosette '{name}', {problem}") from problem
        if config.sources:
            _check_source(config, name, rosette)
        if rosette.design_life_km and not config.distance:
            raise KeyProblem(
                f"{key}.design_life_km", "needs a [distance] table, naming a speed or odometer"
            )
    if config.distance:
        key = "distance.speed" if config.distance.speed else "distance.odometer"
        _check_reference(config, key, config.distance.channel)
    check_shares(config.conditions, bool(config.distance))
    for name, condition in config.conditions.items():
        for channel in condition.when:
            _check_reference(config, f"conditions.{name}.when", channel)
    for source, gauges in config.gauge_channels().items():
        for gauge in gauges:
            _check_gauge(config, source, gauge)
    for name, settings in config.sources.items():
        if settings.type == "folder" and name not in config.gauge_channels():
            raise KeyProblem(
                f"sources.{name}",
                "no rosette reads this folder. Its files run on their own clock, so a speed or a "
                "temperature must stand in the same files as the gauges",
            )
    _check_channel_tables(config)


def _check_reference(config: Tables, key: str, reference: str, near: str | None = None) -> None:
    try:
        source, name = config.locate(reference, near)
    except ValueError as error:
        raise KeyProblem(key, str(error)) from error
    if name in config.gauge_channels().get(source, ()):
        raise KeyProblem(key, f"'{name}' is a gauge of a rosette. Name another channel")


def _check_gauge(config: Tables, source: str, gauge: str) -> None:
    settings = config.channel(source, gauge)
    try:
        settings.check_gauge()
        settings.check_unit(config.unit_of(source, gauge))
        if source in config.sources and config.sources[source].rate_hz:
            settings.check_rate(config.sources[source].rate_hz)
        if settings.temperature:
            _check_reference(config, "temperature.channel", settings.temperature.channel, source)
    except KeyProblem as problem:
        raise KeyProblem(f"channels.{gauge}.{problem.key}", str(problem)) from problem


def _check_channel_tables(config: Tables) -> None:
    """Refuse a table that covers no channel, since a typo would leave a gauge uncalibrated."""
    present = {name: source.channels for name, source in config.sources.items()}
    titles = [
        title
        for source, names in (present or config.needed_channels()).items()
        for name in (*names, EVERY_GAUGE)
        for title in (name, f"{source}.{name}")
    ]
    for title, table in config.channels.items():
        if title not in titles and not table.is_derived:
            hint = suggest(title, titles if "." in title else titles[::2])
            raise KeyProblem(f"channels.{title}", f"there is no such channel. {hint}")
    for address in config.slow_channels():
        if gauge_keys := config.channel(*address).model_fields_set - SLOW_CHANNEL_KEYS:
            allowed = ", ".join(sorted(SLOW_CHANNEL_KEYS))
            raise KeyProblem(
                f"channels.{address.name}.{min(gauge_keys)}",
                f"applies only to a gauge. This channel takes: {allowed}",
            )


def _check_source(config: Tables, name: str, rosette: RosetteSettings) -> None:
    key, source = f"rosettes.{name}", config.source_of(name)
    if rosette.source is None and len(config.sources) > 1:
        choices = ", ".join(config.sources)
        raise KeyProblem(f"{key}.source", f"with several sources, name one of: {choices}")
    if source not in config.sources:
        hint = suggest(source, config.sources)
        raise KeyProblem(f"{key}.source", f"no source '{source}'. {hint}")
    channels = config.sources[source].channels
    for named, gauges in config.weights_of(name).items():
        for gauge in [gauge for gauge in gauges if gauge not in channels]:
            hint = suggest(gauge, channels)
            if gauge == named:
                raise KeyProblem(f"{key}.gauges", f"'{source}' has no channel '{gauge}'. {hint}")
            for other, settings in config.sources.items():
                if gauge.removeprefix(f"{other}.") in settings.channels:
                    hint = f"It is in the source '{other}', but all members must be of one source"
            raise KeyProblem(f"channels.{named}", f"'{source}' has no channel '{gauge}'. {hint}")


def _check_derived(config: Tables) -> None:
    """Refuse a derived channel that is a loop, or that hides a measured one."""
    for title in [title for title, table in config.channels.items() if table.is_derived]:
        for source in config.sources or [config.source_of(next(iter(config.rosettes)))]:
            name = title.removeprefix(f"{source}.")
            resolve(name, partial(config.deriving_table, source))
            if name == EVERY_GAUGE or name in getattr(config.sources.get(source), "channels", ()):
                raise KeyProblem(f"channels.{title}", "a derived channel needs a name of its own")
