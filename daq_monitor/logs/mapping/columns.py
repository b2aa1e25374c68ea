"""Decides which columns of a log feed which source of a configuration, and in what unit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from daq_monitor.base.block import Unit
from daq_monitor.base.errors import InputError, suggest
from daq_monitor.base.wording import format_number
from daq_monitor.config.settings import Config
from daq_monitor.logs.base.log import STAMP_KINDS, Log, LogOptions
from daq_monitor.logs.base.names import candidates, find_column, is_time_name
from daq_monitor.logs.base.units import gauge_unit, split_unit
from daq_monitor.logs.mapping.time_column import runs_like_a_clock


@dataclass(frozen=True)
class Pick:
    """One channel, as found in a log."""

    channel: str
    column: int
    unit: Unit | None = None
    """The unit, if the flag or the file gives it rather than the configuration."""
    factor: float = 1.0
    is_gauge: bool = False
    plain_microstrain: bool = False
    """Whether it is a gauge whose values are counted as they stand."""


def select(log: Log, config: Config, options: LogOptions) -> dict[str, list[Pick]]:
    """Return by source the channels that this log holds."""
    gauges = config.gauge_channels()
    needed = {s: channels for s, channels in config.needed_channels().items() if s in gauges}
    if options.source:
        if options.source not in needed:
            raise InputError(
                f"--source: no rosette reads '{options.source}'. {suggest(options.source, needed)}"
            )
        needed = {options.source: needed[options.source]}
    if not any(column.name for column in log.columns):
        needed = _name_columns(log, config, needed)
    found = {
        source: [_column(log, source, channel) for channel in channels]
        for source, channels in _present(log, needed).items()
    }
    _refuse_shared_columns(log, config, found)
    picks = {}
    for source, columns in found.items():
        picks[source] = [
            _gauge(log, config, options, source, Pick(channel, column, is_gauge=True))
            if channel in gauges[source]
            else Pick(channel, column)
            for channel, column in zip(needed[source], columns, strict=True)
        ]
        picks[source] += _slow_channels_of_others(log, config, source)
        _check_rates(log, [pick.column for pick in picks[source]], options)
        _check_travel_unit(log, config, source, picks[source])
    return picks


def _slow_channels_of_others(log: Log, config: Config, source: str) -> list[Pick]:
    """Pick other sources' speeds and temperatures, which the gauges' own rows place in time."""
    picks = []
    for other, name in config.slow_channels():
        if other == source:
            continue
        spelling = _spelling(log, other, name)
        if candidates(spelling, log.columns) and spelling not in config.sources[source].channels:
            picks.append(Pick(f"{other}.{name}", _column(log, other, name)))
        else:
            log.warnings.append(
                f"it has no column '{other}.{name}' beside the gauges, so that channel is unknown"
            )
    return picks


def _check_travel_unit(log: Log, config: Config, source: str, picks: Sequence[Pick]) -> None:
    if not config.distance:
        return
    address = config.locate(config.distance.channel)
    channel = address.name if address.source == source else ".".join(address)
    for pick in (pick for pick in picks if pick.channel == channel):
        stated, configured = log.columns[pick.column].unit, config.distance.unit
        if stated and stated.lower() != configured and config.channel(*address).scale == 1:
            log.warnings.append(
                f"{log.label(pick.column)} is in '{stated}', but is read as {configured}. "
                "Check `unit` under [distance]"
            )


def _name_columns(
    log: Log, config: Config, needed: dict[str, tuple[str, ...]]
) -> dict[str, tuple[str, ...]]:
    """Give a log without a header its source's channels, and return that source alone."""
    count = len(log.columns)
    if log.header_hint:
        log.warnings.append(log.header_hint)
    if not config.sources or all(c.isdigit() for channels in needed.values() for c in channels):
        return needed
    layouts = {s: names for s in needed if (names := _source_layout(log, config, s))}
    if len(layouts) > 1:
        raise InputError(
            f"it has no header, and suits sources {', '.join(layouts)}. Say which with --source"
        )
    if not layouts:
        listed = "; ".join(f"'{s}' has {len(config.sources[s].channels)}" for s in needed)
        hint = f" ({log.header_hint})" if log.header_hint else ""
        raise InputError(
            f"it has no header, so its {count} column(s) must be a source's channels, "
            f"but {listed}. List every column in `channels`, or add a header{hint}"
        )
    ((source, names),) = layouts.items()
    log.columns = [
        replace(column, name=name, unit=column.unit or split_unit(name)[1] * is_time_name(name))
        for column, name in zip(log.columns, names, strict=True)
    ]
    listed = ", ".join(name or "(time)" for name in names)
    log.assumptions.append(f"With no header, the columns are those of '{source}': {listed}.")
    return {source: needed[source]}


def _source_layout(log: Log, config: Config, source: str) -> list[str] | None:
    """Return a name for every column, if the log has a source's whole lines or its channels."""
    settings = config.sources[source]
    whole_lines = getattr(settings, "line_columns", settings.channels)
    return _laid_out(log, whole_lines) or _laid_out(log, settings.channels)


def _laid_out(log: Log, names: Sequence[str]) -> list[str] | None:
    """Return a name for every column, if they are these with at most a clock at either end."""
    extra = len(log.columns) - len(names)
    stamped = extra > 0 and all(column.kind in STAMP_KINDS for column in log.columns[:extra])
    if extra == 0 or stamped or (extra == 1 and runs_like_a_clock(log, 0)):
        return [""] * extra + list(names)
    last = len(names)
    if extra == 1 and (log.columns[last].kind in STAMP_KINDS or runs_like_a_clock(log, last)):
        return [*names, ""]
    return None


def _spelling(log: Log, source: str, channel: str) -> str:
    qualified = f"{source}.{channel}"
    return qualified if not channel.isdigit() and candidates(qualified, log.columns) else channel


def _present(log: Log, needed: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
    """Return the sources of which the log holds anything. An incomplete one is refused later."""
    if len(needed) == 1:
        return needed
    held = {
        source: {c for c in channels if candidates(_spelling(log, source, c), log.columns)}
        for source, channels in needed.items()
    }
    whole = {source for source in needed if len(held[source]) == len(needed[source])}
    claimed = {channel for source in whole for channel in held[source]}
    present = {s: channels for s, channels in needed.items() if s in whole or held[s] - claimed}
    return present or dict([next(iter(needed.items()))])


def _column(log: Log, source: str, channel: str) -> int:
    try:
        index = find_column(_spelling(log, source, channel), log.columns)
    except InputError as error:
        if log.header_hint:
            raise InputError(f"no column '{channel}': {log.header_hint}") from error
        raise
    column = log.columns[index]
    if column.problem:
        raise InputError(f"{log.label(index)} cannot be read: {column.problem}")
    if column.kind in STAMP_KINDS:
        raise InputError(f"{log.label(index)} holds dates or times. Choose another in --gauges")
    bare = split_unit(column.name)[0]
    if column.name and bare.casefold() != channel.casefold():
        log.assumptions.append(f"'{channel}' is {log.label(index)}.")
    elif channel.isdigit() and int(channel) != index + 1:
        log.assumptions.append(f"'{channel}' is {log.label(index)}, by its name, not its position.")
    return index


def _refuse_shared_columns(log: Log, config: Config, found: dict[str, list[int]]) -> None:
    needed = config.needed_channels()
    owners: dict[int, str] = {}
    for source, columns in found.items():
        for column in columns:
            if owners.setdefault(column, source) != source:
                raise InputError(
                    f"{log.label(column)} could belong to source '{owners[column]}' or '{source}'. "
                    "Say which this log is with --source, or name its columns source.channel"
                )
    for name in config.rosettes:
        source = config.source_of(name)
        by_channel = dict(zip(needed[source], found.get(source, ()), strict=False))
        columns = [by_channel[gauge] for gauge in config.gauges_of(name) if gauge in by_channel]
        if twice := [column for column in columns if columns.count(column) > 1]:
            raise InputError(
                f"two gauges of one rosette both read {log.label(twice[0])}. Check --gauges"
            )


def _check_rates(log: Log, columns: Sequence[int], options: LogOptions) -> None:
    groups = {log.columns[index].group: index for index in reversed(columns)}
    if len(groups) < 2:
        return
    listed = " and ".join(
        log.label(index)
        + (f" at {format_number(rate_hz, 'Hz')}" if (rate_hz := log.columns[index].rate_hz) else "")
        for index in sorted(groups.values())[:3]
    )
    if not (options.resample and log.can_resample):
        advice = ", or give --resample to interpolate the slower ones" * log.can_resample
        raise InputError(
            f"{listed} have different rates or start times. Choose channels that were sampled "
            f"together with --gauges{advice}"
        )
    log.warnings.append(
        f"{listed} are interpolated to the fastest one's times, which can miss peaks"
    )


def _gauge(log: Log, config: Config, options: LogOptions, source: str, pick: Pick) -> Pick:
    column, label = log.columns[pick.column], log.label(pick.column)
    settings, source_settings = config.channel(source, pick.channel), config.sources.get(source)
    scaled = "scale" in settings.model_fields_set
    configured = settings.unit or (source_settings.unit if source_settings else None)
    stated = gauge_unit(column.unit)
    if is_time_name(column.name) or (
        pick.column == 0 and len(log.columns) > 1 and runs_like_a_clock(log, 0)
    ):
        log.warnings.append(f"{label} looks like the clock, yet is read as a gauge. Check --gauges")
    if options.unit:
        if column.unit and stated != (options.unit, 1.0):
            log.warnings.append(
                f"{label} is in '{column.unit}', but --unit has it read as {options.unit}"
            )
        log.assumptions.append(f"The gauges are in {options.unit}, as --unit says.")
        return replace(pick, unit=options.unit)
    if stated:
        unit, factor = stated
        explicit = settings.unit or (source_settings and "unit" in source_settings.model_fields_set)
        if explicit and unit != configured:
            log.warnings.append(
                f"{label} is in '{column.unit}', not the configuration's {configured}. "
                "The log is believed; --unit overrides it"
            )
        log.assumptions.append(f"The log gives the unit: {column.unit}.")
        return replace(
            pick, unit=unit, factor=factor, plain_microstrain=unit == "microstrain" and not scaled
        )
    if column.unit and not (settings.unit or scaled):
        raise InputError(
            f"{label} is in '{column.unit}', which is not a strain. Choose another column, "
            "or if the label is wrong, give --unit microstrain or --unit strain. In a "
            f"configuration, set `unit` in [channels.{pick.channel}]"
        )
    if column.unit and not scaled:
        log.warnings.append(f"{label} is in '{column.unit}', but is configured as {configured}")
    log.assumptions.append(
        f"The gauges are in {configured}, as the configuration says."
        if configured
        else "The log states no unit, so microstrain is assumed; --unit changes that."
    )
    return replace(pick, plain_microstrain=configured in (None, "microstrain") and not scaled)
