import re
import tomllib
from dataclasses import fields

import pytest

from daq_monitor.base.kinds import GAUGE_FAULTS as FAULTS
from daq_monitor.monitor.results.state import State
from tests.monitor.feeding import serial
from tests.support import ROOT, make_config


def page(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def test_every_key_of_the_state_and_every_fault_is_described():
    assert [f.name for f in fields(State) if f"`{f.name}`" not in page("state.md")] == []
    assert [fault for fault in FAULTS if f"| `{fault}` |" not in page("signals.md")] == []


@pytest.mark.parametrize("name", ["signals.md", "life.md"])
def test_the_example_loads(name):
    tables = tomllib.loads(re.search(r"```toml\n(.*?)```", page(name), re.DOTALL)[1])
    rosette = tables.pop("rosettes", {}).get("side-frame", {}) | {"source": "bogie"}
    sources = {"bogie": serial(["e1", "e2", "e3"]), "can": serial(["speed", "t1"])}
    assert (
        len(make_config(rosette=rosette, sources=sources, **tables).needed_channels()["can"]) == 1
    )
