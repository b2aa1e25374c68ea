"""How a configuration differs from the one that a stored history was counted with."""

import json
import shlex
from collections.abc import Collection, Iterator
from typing import Any

from daq_monitor.base.errors import InputError
from daq_monitor.base.findings import Finding, finding
from daq_monitor.config.load import parse_config
from daq_monitor.config.settings import Config
from daq_monitor.config.tables import HOST_TABLES
from daq_monitor.monitor.identity import identity
from daq_monitor.store.records import Checkpoint

_MOST_LINES = 6
_FACTOR_KEYS = (".notch_factor", ".size_factor", ".surface_factor")
_FILTER_KEYS = ("low_pass_hz", "low_pass_order", "transverse_sensitivity_percent")


class SettingsChanged(InputError):
    """The stored sums would be wrong under the present settings."""


def stored_config(config: Config | None, checkpoint: Checkpoint) -> Config:
    """Return the settings that the history was counted with, on the folders of `config`."""
    # As text, since the order of gauges and rosettes is part of the settings.
    if config and json.dumps(config.counting_tables()) == json.dumps(checkpoint.settings):
        return config
    stored = parse_config(checkpoint.settings, origin="the settings kept in the store")
    return stored.model_copy(update={key: getattr(config, key) for key in HOST_TABLES if config})


def changed_keys(config: Config, checkpoint: Checkpoint) -> dict[str, dict[str, str]]:
    """Return, for each rosette that is stored and configured, how each key has changed, if any."""
    present, found = json.loads(json.dumps(identity(config))), {}
    for name in [name for name in checkpoint.identity if name in present]:
        was, now = checkpoint.identity[name], present[name]
        keys = [key for key in was | now if was.get(key, ...) != now.get(key, ...)]
        if keys:
            found[name] = {k: f"changed from {_shown(was, k)} to {_shown(now, k)}" for k in keys}
    return found


def refuse_changes(config: Config, checkpoint: Checkpoint, afresh: Collection[str] = ()) -> None:
    """Raise SettingsChanged, with one command that mends it, unless the history suits `config`."""
    gone = [name for name in checkpoint.identity if name not in config.rosettes]
    changed = changed_keys(config, checkpoint)
    if not {*gone, *changed} - {*afresh}:
        return
    reset = config.command("reset") + "".join(
        f" --rosette {shlex.quote(name)}" for name in dict.fromkeys([*afresh, *gone, *changed])
    )
    if missing := [name for name in gone if name not in afresh]:
        raise SettingsChanged(
            f"rosettes.{missing[0]}: the store holds this rosette's history, but the configuration "
            f"no longer has it. Put it back, or archive its history with `{reset}`"
        )
    lines = list({f"{key}: {how}": 0 for keys in changed.values() for key, how in keys.items()})
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES - 1 :] = [f"and {len(lines) - _MOST_LINES + 1} more keys"]
    names = ", ".join(f"'{name}'" for name in changed)
    raise SettingsChanged(
        "\n  ".join([f"the stored history of {names} was counted with other settings:", *lines])
        + f"\nTo keep the history, adopt them with `{config.command('recount')}`, or change them "
        f"back.\nFor a new part, start again with `{reset}`"
    )


def renamed_sources(config: Config, checkpoint: Checkpoint) -> dict[str, str]:
    """Return the new name of each stored source that the configuration has under another."""
    stored = checkpoint.settings.get("sources", {})
    gone, new = stored.keys() - config.sources.keys(), config.sources.keys() - stored.keys()
    pairs = [
        (keys[f"rosettes.{name}.source"], config.source_of(name))
        for name, keys in checkpoint.identity.items()
        if name in config.rosettes
    ]
    pairs += [(*gone, *new)] if len(gone) == len(new) == 1 else []
    return {old: name for old, name in pairs if old in gone and name in new}


def is_recalibrated(gauge: str, keys: Collection[str]) -> bool:
    """Return whether changed keys make a measured zero of this gauge worthless."""
    return any(
        (key.startswith(f"channels.{gauge}.") and not key.endswith(_FILTER_KEYS))
        or (key.startswith(("sources.", "rosettes.")) and key.endswith((".unit", ".source")))
        for key in keys
    )


def changes_damage_law(keys: Collection[str]) -> bool:
    """Return whether changed keys change what a cycle costs."""
    return any(
        {"curve", "shear_curve", "mean_stress"} & {*key.split(".")} or key.endswith(_FACTOR_KEYS)
        for key in keys
    )


def rewirings(config: Config, checkpoint: Checkpoint) -> Iterator[Finding]:
    """Yield a finding for each source whose gauges now come from other columns or inputs."""
    tables, counted = config.counting_tables().get("sources", {}), config.gauge_channels()
    for source, stored in checkpoint.settings.get("sources", {}).items():
        was, now = _wiring(stored), _wiring(tables.get(source, stored))
        moved = [g for g in counted.get(source, ()) if g in was and was[g] != now.get(g)]
        if moved:
            moves = "; ".join(f"{gauge} from {was[gauge]} to {now[gauge]}" for gauge in moved)
            yield finding("rewired", moves=moves, source=source, names_source=True)


def _wiring(source: dict[str, Any]) -> dict[str, str]:
    """Return where each channel of a source's table comes from."""
    channels = source["channels"]
    if "inputs" in source:
        return dict(zip(channels, source["inputs"], strict=True))
    if source["type"] in ("can", "folder"):  # which go by name
        return {name: source.get("signals", {}).get(name, name) for name in channels}
    columns = source.get("columns") or source.get("fields") or channels
    return {name: f"column {place}" for place, name in enumerate(columns, 1)}


def _shown(keys: dict[str, Any], key: str) -> str:
    return json.dumps(keys[key], ensure_ascii=False) if key in keys else "its default"
