"""Every field of the engine is declared as stored or as derived."""

from collections import deque
from dataclasses import is_dataclass

import numpy as np
import pytest

from daq_monitor.base.codec import decode, encode
from daq_monitor.base.stateful import Stateful, stored_fields
from daq_monitor.config.load import parse_config
from daq_monitor.logs.sequence import LogSequence
from daq_monitor.monitor.engine import Engine
from tests.monitor.feeding import block, restarted
from tests.release import rig

MIX = {"slow": {"when": {"speed": [0, 70]}}}


def stateful_parts(value):
    """Yield each stateful object that a value holds in a stored field, however deep."""
    if isinstance(value, Stateful):
        yield value
        for name in stored_fields(type(value)):
            yield from stateful_parts(getattr(value, name))
    elif isinstance(value, dict | list | deque):
        for item in value.values() if isinstance(value, dict) else value:
            yield from stateful_parts(item)


def undeclared(owner):
    declared = {*stored_fields(type(owner)), *owner.derived}
    return [f"{type(owner).__name__}.{name}" for name in vars(owner) if name not in declared]


def all_classes(base=Stateful):
    return {each for kind in base.__subclasses__() for each in (kind, *all_classes(kind))}


@pytest.fixture(scope="module")
def engine():
    """An engine that has used every mechanism."""
    engine = Engine(parse_config(rig.table(conditions=MIX)), counts={})
    values = rig.readings()
    values[0, 700], values[1, 900], values[3, 2000:] = np.nan, 5000, 3
    whole = block(values, tuple(rig.CHANNELS), "s", rate_hz=rig.RATE_HZ, end_unix_s=1.8e9)
    engine.feed(whole)
    engine.feed(block(values[:, :500], whole.channels, "s", gap_s=9.0, bookmarks={"a": "b"}))
    engine.review()
    engine.findings()
    return engine


def test_no_field_is_undeclared(engine):
    owners = [*stateful_parts([engine, engine.bookmarks, LogSequence([], engine.config)])]
    assert [name for owner in owners for name in undeclared(owner)] == []
    unseen = all_classes() - {kind for owner in owners for kind in type(owner).__mro__}
    assert [kind for kind in unseen if kind.__module__.startswith("daq_monitor")] == []


def test_a_forgotten_field_is_found():
    class Forgetful(Stateful):
        rows: int = 0

    owner = Forgetful()
    owner.rows, owner.warned = 5, True
    assert undeclared(owner) == ["Forgetful.warned"]


def test_nothing_with_state_hides_in_a_derived_field(engine):
    stored = {id(each) for each in stateful_parts([engine, engine.bookmarks])}
    for owner in stateful_parts(engine):
        for name in set(owner.derived) - {"_whole", "_settled", "_windows", "_sides"}:
            assert {id(each) for each in stateful_parts(vars(owner).get(name))} <= stored, name
        for name in stored_fields(type(owner)):
            if is_dataclass(value := getattr(owner, name)):
                assert vars(value).keys() <= stored_fields(type(value)).keys(), name


def test_a_restored_engine_has_the_same_snapshot(engine):
    assert encode(restarted(engine).snapshot()) == encode(decode(encode(engine.snapshot())))
