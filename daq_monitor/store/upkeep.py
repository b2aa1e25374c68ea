"""Backs up and resets a stored history."""

import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from daq_monitor.base.atomic import make_folder, reason
from daq_monitor.base.errors import DaqMonitorError, InputError, suggest
from daq_monitor.base.findings import finding
from daq_monitor.base.wording import format_number
from daq_monitor.config.settings import Config
from daq_monitor.monitor.engine import Engine
from daq_monitor.store import database
from daq_monitor.store.changes import (
    changed_keys,
    changes_damage_law,
    is_recalibrated,
    stored_config,
)
from daq_monitor.store.folder import Folder, recordings_in, time_stamp
from daq_monitor.store.opening import taken_over
from daq_monitor.store.record_table import RecordTable
from daq_monitor.store.records import Head
from daq_monitor.store.recovery import Found, NoGoodCopy, find_existing, hold_or_carry, recover
from daq_monitor.store.store import Store


@dataclass(frozen=True)
class Reset:
    archive: Path
    outcomes: list[str]
    """What became of each rosette, in a sentence."""


def back_up(config: Config, target: Path) -> tuple[Path, Head]:
    """Write a verified copy of the store as one new file. A folder gets a dated name."""
    folder = Folder(config)
    if target.is_dir():
        target /= f"{config.site}-{time_stamp()}.sqlite"
    if target.exists():
        raise InputError(f"{target} exists already, and a backup never overwrites. Name a new file")
    if not target.parent.is_dir():
        raise InputError(f"{target}: there is no folder {target.parent}")
    found = find_existing(folder)
    if found.loss:
        raise DaqMonitorError(
            f"no backup was made. {found.loss} Start the daemon once, which repairs the store and "
            "keeps a note of the loss, and then back it up"
        )
    try:
        database.write_copy(target, found.contents.standing_alone())
    except (OSError, sqlite3.Error) as error:
        raise DaqMonitorError(f"cannot write {target}: {reason(error)}") from error
    if found.contents.records.lost:  # the daemon has merged periods since the store was read
        target.unlink()
        return back_up(config, target)
    return target, found.contents.head


def reset_history(config: Config, rosettes: Sequence[str], carry_damage: bool) -> Reset:
    """Archive the store, then start the named rosettes afresh: all of them, if none is named."""
    try:
        with taken_over(config) as (folder, found):
            return _reset(config, folder, found, rosettes, carry_damage)
    except NoGoodCopy:
        if rosettes:
            raise
    with (folder := Folder(config)).locked():
        return _reset_unreadable(config, folder, carry_damage)


def _reset(
    config: Config, folder: Folder, found: Found, rosettes: Sequence[str], carry_damage: bool
) -> Reset:
    head = found.contents.head
    if found.latest.samples.keys() == head.samples.keys():
        head = found.latest  # so that lost damage is carried too
    names = list(dict.fromkeys(rosettes or head.samples))
    for name in names:
        if name not in head.samples:
            raise InputError(f"the store holds no rosette '{name}'. {suggest(name, head.samples)}")
        if carry_damage and name not in config.rosettes:
            raise InputError(
                f"rosette '{name}' is no longer configured, so its damage of "
                f"{head.damage[name]:.6g} has nowhere to go. Reset it without --carry-damage, and "
                "give that figure to its successor as initial_damage"
            )
    everything = len(names) == len(head.samples)
    engine = recover(config, found, names)
    if everything:  # but the findings on losses stay for as long as any of the old damage does
        losses = [each for each in engine.kept_findings if each.kind == "store-loss"]
        engine.kept_findings, engine.records.last_id = losses if carry_damage else [], 0
    kept = _carry_on(engine, found, names) if carry_damage else []
    for name in names if carry_damage else ():
        engine.carry_damage(name, head.damage[name])
    archive = archive_history(folder, found, "reset")
    outcomes = _start_afresh(Store(folder, engine, found), head, names, carry_damage)
    if everything:
        _move_recordings_aside(folder)
    return Reset(archive, outcomes + kept)


def archive_history(folder: Folder, found: Found, action: str) -> Path:
    """Copy the history into a new archive, before `action` replaces it."""
    try:
        archive = folder.new_archive(action)
        database.write_copy(archive / folder.store.name, found.contents.standing_alone())
    except (OSError, sqlite3.Error) as error:
        raise _not_archived(error) from error
    return archive


def _carry_on(engine: Engine, found: Found, names: Sequence[str]) -> list[str]:
    """Give the new histories the zeros that still hold. Return what the user should know."""
    old = recover(stored_config(engine.config, found.checkpoint), found)
    changed, said = changed_keys(engine.config, found.checkpoint), []
    for name in names:
        keys, was, now = changed.get(name, {}), old.rosettes[name], engine.rosettes[name]
        if changes_damage_law(keys):
            engine.keep(carried := finding("carried-damage", rosette=name))
            said.append(
                f"warning: {carried}. To work it out anew, restore the archive and `recount`."
            )
        for gauge in [gauge for gauge in now.gauges if was.conditioner.measured_zero(gauge)]:
            zero = format_number(was.conditioner.measured_zero(gauge), "µε")
            if is_recalibrated(gauge, keys):
                said.append(
                    f"Gauge {gauge}: its calibration changed, so its zero of {zero} is "
                    "dropped. Zero it again."
                )
            else:
                now.conditioner.adopt_zero(gauge, was.conditioner.measured_zero(gauge))
                said.append(
                    f"Gauge {gauge}: its zero of {zero} is kept. Zero it again if it is new."
                )
    return list(dict.fromkeys(said))


def _reset_unreadable(config: Config, folder: Folder, carry_damage: bool) -> Reset:
    """Reset a store of which no copy can be read. The mark may still know the totals."""
    mark = folder.read_mark()
    if carry_damage and not mark:
        raise InputError(
            "no file gives the damage so far, so none can be carried. Reset without "
            "--carry-damage, and set initial_damage to the last published figure"
        )
    head = mark or Head(0, {}, {})
    store = Store(folder, Engine(config, counts=RecordTable({})), None)
    if not carry_damage:
        text = "An earlier history was lost with its store, so damage may read low."
        store.engine.keep(finding("store-loss", text=text))
    archive = folder.new_archive("damaged")
    try:
        folder.keep_remains(archive)
    except OSError as error:
        raise _not_archived(error) from error
    if carry_damage:
        hold_or_carry(store.engine, head, head.damage)
    outcomes = _start_afresh(store, head, list(head.samples), carry_damage)
    _move_recordings_aside(folder)
    return Reset(archive, outcomes)


def _not_archived(error: Exception) -> DaqMonitorError:
    return DaqMonitorError(f"nothing was changed: cannot write the archive: {reason(error)}")


def _start_afresh(store: Store, old: Head, names: Sequence[str], carry_damage: bool) -> list[str]:
    outcomes = []
    for name in names:
        if name not in store.engine.rosettes:
            future = "It is no longer configured"
        elif carry_damage:
            future = "That damage is carried forward"
        else:
            future = "It starts again"
        outcomes.append(
            f"Rosette '{name}' was reset after {format_number(old.samples[name])} samples and "
            f"{format_number(old.damage[name])} of damage. {future}."
        )
        store.raise_event("reset", "warning", outcomes[-1], rosette=name)
    store.finish()
    return outcomes


def _move_recordings_aside(folder: Folder) -> None:
    """Move the recordings aside, so that their folder replays to the new history's figures."""
    aside = folder.recordings / f"before-{time_stamp()}"
    for path in recordings_in(folder.recordings):
        path.rename(make_folder(aside) / path.name)
