"""Excludes periods from a stored history, and includes them again."""

import getpass
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import tzinfo
from typing import Literal

from daq_monitor.base.errors import DaqMonitorError, InputError
from daq_monitor.base.findings import Finding, finding
from daq_monitor.base.wording import count, format_duration, format_number, time_span, utc_stamp
from daq_monitor.config.settings import Config
from daq_monitor.monitor.engine import Engine
from daq_monitor.monitor.results.periods import Correction, Period
from daq_monitor.store.folder import Folder
from daq_monitor.store.recovery import find
from daq_monitor.store.store import Store

_KEPT_CORRECTIONS = 1000
_NAMED_PERIODS = 5
_ROUNDING_S = 0.002  # times are printed to the millisecond


@dataclass(frozen=True)
class PeriodChoice:
    """Periods to exclude or include: those with these ids, or else those in a span of time."""

    excluded: bool
    rosettes: list[str]
    ids: list[int]
    from_unix_s: float | None
    to_unix_s: float | None
    user: str
    reason: str


def user_name() -> str:
    with suppress(KeyError, OSError):
        return os.environ.get("SUDO_USER") or getpass.getuser()
    return "an unknown user"


def prepare(engine: Engine, choice: PeriodChoice) -> Iterator[None]:
    """Do the slow part of `set_excluded` in short steps, between which rows may be counted."""
    while True:
        wanted = {
            engine.rosettes[name]: {p.id: choice.excluded for p in _to_change(chosen, choice)}
            for name, chosen in _chosen(engine, choice).items()
        }
        waiting = [r for r, excluded in wanted.items() if excluded and not r.is_prepared(excluded)]
        if not waiting:
            return
        yield from waiting[0].prepare(wanted[waiting[0]])


def set_excluded(store: Store, choice: PeriodChoice) -> list[str]:
    """Change the engine's history, and return what was done. A checkpoint must follow."""
    engine, said, zone = store.engine, [], store.engine.config.zone
    action: Literal["exclude", "include"] = "exclude" if choice.excluded else "include"
    chosen, before = _chosen(engine, choice), {s.rosette: s.damage for s in engine.states()}
    store.report_lost_counts()
    for lost in (each for each in engine.kept_findings if each.kind == "lost-periods"):
        if lost.rosette is None or lost.rosette in chosen:
            raise InputError(f"nothing was changed. {lost.text}")
    for name in chosen:
        if periods := _to_change(chosen[name], choice):
            engine.set_excluded(name, {period.id for period in periods}, choice.excluded)
    for name in chosen:
        if not (periods := _to_change(chosen[name], choice)):
            said.append(f"{name}: {_describe(chosen[name], zone)}: {action}d already.")
            continue
        correction = Correction(
            time=utc_stamp(),
            user=choice.user,
            action=action,
            subject=_describe(periods, zone),
            reason=choice.reason,
            damage_before=before[name],
            damage_after=engine.state(name).damage,
        )
        said += [record(store, name, correction), *_overreach(periods, choice)]
    return said


def _to_change(periods: Sequence[Period], choice: PeriodChoice) -> list[Period]:
    return [period for period in periods if period.excluded != choice.excluded]


def record(store: Store, rosette: str, correction: Correction) -> str:
    """Keep a correction in the history and as an event. Return it as a sentence."""
    corrections = store.engine.rosettes[rosette].corrections
    corrections[:] = [*corrections, correction][-_KEPT_CORRECTIONS:]
    verb = {"recount": "recounted"}.get(correction.action, f"{correction.action}d")
    before, after = map(format_number, (correction.damage_before, correction.damage_after))
    message = f"{rosette}: {correction.user} {verb} {correction.subject}. "
    message += f"Damage was {before}, and is {after}."
    message += f" Reason: {correction.reason}" if correction.reason else ""
    store.raise_event(correction.action, "warning", message, rosette=rosette)
    return message


def beyond_recordings(config: Config) -> Iterator[Finding]:
    """Yield a finding for each rosette whose stored figures rest on more than its recordings."""
    with suppress(DaqMonitorError):
        found = find(Folder(config))
        for name, kept in found.snapshot["rosettes"].items() if found else ():
            periods = kept["history"]["closed"]
            causes = {
                "leave out excluded periods": any(period["excluded"] for period in periods),
                "include damage from before the recordings": kept["carried_damage"]
                or any(period["estimated_share"] for period in periods),
            }
            if how := " and ".join(cause for cause, holds in causes.items() if holds):
                yield finding("unlike-live", how=how, rosette=name)


def _chosen(engine: Engine, choice: PeriodChoice) -> dict[str, list[Period]]:
    if unknown := [name for name in choice.rosettes if name not in engine.rosettes]:
        raise InputError(f"--rosette: the stored history has no rosette '{unknown[0]}'")
    names = choice.rosettes or engine.rosettes
    every = {name: engine.rosettes[name].history.periods() for name in names}
    chosen = {name: [p for p in periods if _is_meant(p, choice)] for name, periods in every.items()}
    found = {period.id for periods in chosen.values() for period in periods}
    if missing := [each for each in choice.ids if each not in found]:
        where = " in that rosette" if choice.rosettes else ""
        raise InputError(
            f"--period: there is no period {missing[0]}{where}. "
            "Old periods merge, and then get a new id: `daq-monitor periods` lists the present ones"
        )
    if not found:
        raise InputError("no period lies between --from and --to. `daq-monitor periods` lists them")
    return {name: periods for name, periods in chosen.items() if periods}


def _is_meant(period: Period, choice: PeriodChoice) -> bool:
    if choice.from_unix_s is None or choice.to_unix_s is None:
        return period.id in choice.ids
    if (end_s := period.end_unix_s) is None:
        return False
    start_s = period.start_unix_s or end_s
    from_s, to_s = choice.from_unix_s - _ROUNDING_S, choice.to_unix_s + _ROUNDING_S
    if from_s <= start_s and end_s <= to_s:
        return True
    # A neighbour that merely touches the span, through jitter in the clock, is not meant.
    touch_s = min(0.25, (to_s - from_s) / 4)
    return min(end_s, to_s) - max(start_s, from_s) > touch_s


def _describe(periods: Sequence[Period], zone: tzinfo) -> str:
    ids = ", ".join(str(period.id) for period in periods[:_NAMED_PERIODS])
    more = f" and {len(periods) - _NAMED_PERIODS} more" if len(periods) > _NAMED_PERIODS else ""
    start_s, end_s = periods[0].start_unix_s, periods[-1].end_unix_s
    span = f", {time_span(start_s, end_s, zone)}" if start_s and end_s else ""
    samples = count(sum(period.samples for period in periods), "sample")
    return f"period{'s' * (len(periods) > 1)} {ids}{more} ({samples}{span})"


def _overreach(periods: Sequence[Period], choice: PeriodChoice) -> list[str]:
    """Return a sentence if the periods reach beyond the time that was asked for."""
    if choice.from_unix_s is None or choice.to_unix_s is None:
        return []
    before_s = choice.from_unix_s - (periods[0].start_unix_s or choice.from_unix_s)
    after_s = (periods[-1].end_unix_s or choice.to_unix_s) - choice.to_unix_s
    parts = [
        f"{format_duration(seconds)} {side}"
        for seconds, side in ((before_s, "before --from"), (after_s, "after --to"))
        if seconds > _ROUNDING_S
    ]
    undo = "include" if choice.excluded else "exclude"
    return [
        f"That is more than you asked for: a period cannot be split, so it takes in "
        f"{' and '.join(parts)}. To undo it, `{undo}` the same time."
    ] * bool(parts)
