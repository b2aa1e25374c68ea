"""Findings: all that limits trust in a figure. `kinds.py` has the table of their kinds."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

from daq_monitor.base.kinds import GAUGE_FAULTS, KINDS, Direction
from daq_monitor.base.wording import count

_MOST_NAMES, _MOST_OF_A_KIND = 8, 60
_PUBLISHED = (
    *("kind", "rosette", "gauges", "source", "first", "last", "count"),
    *("life_reads", "material", "accepted", "text"),
)


@dataclass(frozen=True, kw_only=True)
class Finding:
    """Something that limits trust in the figures, and what it is about."""

    kind: str
    sentence: str
    """What is wrong and what to do, without the names that lead `text`."""
    rosette: str | None = None
    gauges: tuple[str, ...] = ()
    source: str | None = None
    names_source: bool = False
    """Whether `text` starts with the source's name."""
    material_name: str | None = None
    file: str | None = None
    more_files: int = 0
    """How many further files it is true of."""
    first: str | None = None
    """When it was first seen, in ISO 8601, where that is known."""
    last: str | None = None
    count: int = 1
    ongoing: bool = False
    """Whether its cause is still there, for the kinds that come and go."""
    reason: str | None = None
    """If it holds the level at "warning" or above, why, as a clause."""
    accepted: dict[str, str] | None = field(default=None, hash=False)

    @property
    def life_reads(self) -> Direction:
        """Which way it makes the life err."""
        return KINDS[self.kind].life_reads

    @property
    def material(self) -> bool:
        """Whether it bars a pass."""
        return KINDS[self.kind].material

    @property
    def text(self) -> str:
        """The sentence, after the names of what it is about."""
        subjects = (
            f"{self.file} and {self.more_files} more" if self.more_files else self.file,
            self.source if self.names_source else None,
            self.rosette,
            self.material_name and f"materials.{self.material_name}",
            name_gauges(self.gauges) if self.gauges else None,
        )
        return ": ".join([*filter(None, subjects), self.sentence])

    def __str__(self) -> str:
        return self.text

    def as_dict(self) -> dict[str, Any]:
        """Return an element of the published list `findings`."""
        return {key: getattr(self, key) for key in _PUBLISHED} | {"gauges": list(self.gauges)}


_FIELDS = {each.name for each in fields(Finding)}


def finding(kind: str, **keys: Any) -> Finding:
    """Return a finding in its kind's words. The keys are its fields, and the words to fill in."""
    sentence, reason = KINDS[kind].sentence, KINDS[kind].reason
    return Finding(
        kind=kind,
        sentence=sentence.format(kind=kind, **keys),
        reason=reason.format(kind=kind, **keys) if reason and keys.get("ongoing") else None,
        **{key: keys[key] for key in keys.keys() & _FIELDS},
    )


def alike_joined(findings: Iterable[Finding]) -> list[Finding]:
    """Return one finding for all the gauges of which the same is said."""
    alike: dict[tuple[str, str], list[Finding]] = {}
    for each in findings:
        alike.setdefault((each.kind, each.sentence), []).append(each)
    return [
        replace(
            group[0],
            gauges=tuple(gauge for each in group for gauge in each.gauges),
            first=min((each.first for each in group if each.first), default=None),
            last=max((each.last for each in group if each.last), default=None),
            count=max(each.count for each in group),
        )
        for group in alike.values()
    ]


def with_more(kept: Sequence[Finding], new: Finding) -> list[Finding]:
    """Return the findings with one more. If the same was said before, the two are added up.

    Of too many of one kind, the oldest goes.
    """
    counts_rows = KINDS[new.kind].sentence.startswith("{rows}")

    def subject(found: Finding) -> tuple[object, ...]:
        return found.kind, found.source, found.rosette, found.gauges, counts_rows or found.sentence

    for index, old in enumerate(kept):
        if subject(old) == subject(new):
            total, more_files = old.count + new.count, old.more_files + (new.file != old.file)
            sentence = finding(new.kind, rows=count(total, "row")).sentence if counts_rows else None
            both = replace(new, count=total, more_files=more_files, first=old.first or new.first)
            return [
                *kept[:index],
                replace(both, sentence=sentence or new.sentence),
                *kept[index + 1 :],
            ]
    alike = [each for each in kept if each.kind == new.kind]
    return [*(each for each in kept if each not in alike[:-_MOST_OF_A_KIND]), new]


def warnings_among(findings: Iterable[Finding]) -> list[Finding]:
    """Return the findings that every display shows. The others are left to the verdict."""
    return [each for each in findings if KINDS[each.kind].is_warning]


def gravest_fault(findings: Iterable[Finding]) -> str | None:
    """Return the gravest fault that a gauge has now, if any has one."""
    ongoing = {each.kind for each in findings if each.ongoing}
    return next((kind for kind in GAUGE_FAULTS if kind in ongoing), None) if ongoing else None


def level_reasons(findings: Iterable[Finding]) -> list[str]:
    """Return why the findings call for "warning". A gauge's first reason stands for all."""
    reasons: dict[object, str] = {}
    for each in findings:
        if each.reason:
            reasons.setdefault(each.gauges or each.kind, each.reason)
    return list(reasons.values())


def name_gauges(names: Sequence[str]) -> str:
    """Return "gauge e1", or "gauges e1, e2"."""
    more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
    return f"gauge{'s' * (len(names) > 1)} {', '.join(names[:_MOST_NAMES])}{more}"
