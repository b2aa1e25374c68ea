"""Declared state: each field of an object is either stored or derived.

A snapshot holds each stored field under its name, without a leading underscore. Restoring leaves
a field as it is if the snapshot lacks it, and passes over keys that no field has. So adding or
removing a field needs no migration. Renaming or reshaping one does.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import (
    Annotated,
    Any,
    ClassVar,
    NamedTuple,
    TypeVar,
    Union,
    get_args,
    get_origin,
    get_type_hints,
)

import numpy as np

from daq_monitor.base.arrays import Snapshot

T = TypeVar("T")
_BY_GAUGE, _BY_ROSETTE = "by gauge", "by rosette"
_FIELDS: dict[type, dict[str, tuple[Any, Any]]] = {}
_SCALARS = frozenset({NoneType, bool, int, float, str, bytes})

ByGauge = Annotated[T, _BY_GAUGE]
"""An array or a list with an item for each gauge of a source. It is restored in place."""
ByRosette = Annotated[dict[str, T], _BY_ROSETTE]
"""A tuple of arrays for each rosette. They are restored in place, if their shapes still fit."""


class StoredAs(NamedTuple):
    """An annotation that gives a bulky field a more compact form."""

    save: Callable[[Any], Any]
    load: Callable[[Any], Any]


class Continuing(NamedTuple):
    """What carries on from a snapshot, whose configuration may have differed."""

    rosettes: Collection[str] = ()
    gauges: Sequence[tuple[int, int]] = ()
    """The place of each gauge in its source: now, and in the snapshot."""


NOTHING = Continuing()


class Stateful:
    """An object that carries on after a restart. The fields annotated in its class are stored.

    All its other fields are named in `derived`. They come from the settings or from the stored
    fields, or belong to another object.
    """

    derived: ClassVar[tuple[str, ...]] = ()

    def snapshot(self) -> Snapshot:
        """Return the stored fields as plain data."""
        return {
            name.lstrip("_"): (form.save if isinstance(form, StoredAs) else _plain)(
                getattr(self, name)
            )
            for name, (_, form) in stored_fields(type(self)).items()
        }

    def restore(self, snapshot: Snapshot, continuing: Continuing = NOTHING) -> None:
        """Carry on from a snapshot. The object must be new."""
        for name, (kind, form) in stored_fields(type(self)).items():
            if (key := name.lstrip("_")) not in snapshot:
                continue
            kept, present = snapshot[key], getattr(self, name)
            if isinstance(form, StoredAs):
                present = form.load(kept)
            elif form == _BY_GAUGE:
                present = _restored_by_gauge(kind, kept, present, continuing)
            elif form == _BY_ROSETTE:
                for rosette in present.keys() & kept.keys() & {*continuing.rosettes}:
                    _overwrite(present[rosette], kept[rosette])
            else:
                present = _restored(kind, kept, present, continuing)
            setattr(self, name, present)
        self._derive()

    def _derive(self) -> None:
        """Work out the derived fields afresh, after the stored ones have been restored."""


def stored_fields(owner: Any) -> dict[str, tuple[Any, Any]]:
    """Return the type of each annotated field of a class, and its form of storage if it has one."""
    if owner not in _FIELDS:
        _FIELDS[owner] = {
            name: get_args(kind) if get_origin(kind) is Annotated else (kind, None)
            for name, kind in get_type_hints(owner, include_extras=True).items()
            if get_origin(kind) is not ClassVar
        }
    return _FIELDS[owner]


def _plain(value: Any) -> Any:
    if type(value) in _SCALARS or isinstance(value, np.generic):
        return value
    if isinstance(value, Stateful):
        return value.snapshot()
    if isinstance(value, np.ndarray):
        return value.copy()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
    return [_plain(item) for item in value]


def _restored(kind: Any, kept: Any, present: Any = None, continuing: Continuing = NOTHING) -> Any:
    """Return a value of this type from its plain form. A stateful one is restored in place."""
    origin, inner = _parts(kind)
    if _is_stateful(origin):
        if present is not None and kept is not None:  # the settings decide whether there is one
            present.restore(kept, continuing)
        return present
    if type(kept) in _SCALARS or isinstance(kept, np.generic):
        return kept
    if origin is dict:
        if _is_stateful(inner[1]):
            for key in present.keys() & kept.keys():
                present[key].restore(kept[key], continuing)
            return present
        return {key: _restored(inner[1], item) for key, item in kept.items()}
    if is_dataclass(origin):
        kinds = stored_fields(origin)
        return origin(**{k: _restored(kinds[k][0], kept[k]) for k in kinds if k in kept})  # type: ignore[operator]
    if hasattr(origin, "_fields"):
        return origin(*map(_restored, (each for each, _ in stored_fields(origin).values()), kept))
    if origin is tuple and ... not in inner:
        return tuple(map(_restored, inner, kept))
    if origin in (list, tuple):
        return origin(_restored(inner[0], item) for item in kept)
    return np.array(kept)


@cache
def _parts(kind: Any) -> tuple[Any, tuple[Any, ...]]:
    """Return a type's class and its arguments. That it may be None makes no difference."""
    if get_origin(kind) in (Union, UnionType):
        kind = next(each for each in get_args(kind) if each is not NoneType)
    return get_origin(kind) or kind, get_args(kind)


def _is_stateful(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, Stateful)


def _restored_by_gauge(kind: Any, kept: Any, present: Any, continuing: Continuing) -> Any:
    if isinstance(present, list):
        for ours, theirs in continuing.gauges:
            present[ours] = _restored(get_args(kind)[0], kept[theirs], present[ours])
    elif continuing.gauges:
        if present.shape[1:] != kept.shape[1:]:
            present = np.zeros((len(present), *kept.shape[1:]), present.dtype)
        now, then = np.transpose(continuing.gauges)
        present[now] = kept[then]
    return present


def _overwrite(arrays: Sequence[Any], kept: Sequence[Any]) -> None:
    if [array.shape for array in arrays] == [array.shape for array in kept]:
        for array, values in zip(arrays, kept, strict=True):
            array[:] = values
