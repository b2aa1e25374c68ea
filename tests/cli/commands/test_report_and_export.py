import csv
import re

import pytest
from typer.testing import CliRunner

from daq_monitor.base.block import Block
from daq_monitor.base.errors import InputError
from daq_monitor.cli.main import app
from daq_monitor.config.load import load_config
from daq_monitor.store.opening import open_store
from tests.outputs.report.support import sine
from tests.support import microstrain

RIG = """
site = "rig"
state_dir = "state"
[sources.rig]
type = "serial"
port = "/dev/ttyUSB0"
rate_hz = 100
channels = ["e1", "e2", "e3"]
[materials.steel]
youngs_modulus_mpa = 210000
poisson_ratio = 0.3
curve = { type = "power", slope = 4, amplitude_mpa = 50, cycles = 1e7 }
[materials.weld]
youngs_modulus_mpa = 210000
poisson_ratio = 0.3
curve = { type = "iiw", fat = 100 }
[rosettes."[bold]frame"]
material = "steel"
gauges = { e1 = 0, e2 = 45, e3 = 90 }
criterion = "normal"
[rosettes.axle]
material = "steel"
gauges = { e1 = 0 }
criterion = "normal"
"""


@pytest.fixture
def rig(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rig.toml").write_text(RIG)
    return tmp_path


@pytest.fixture
def running(rig):
    """A store that is held open, with 200 cycles of 100 MPa in its journal."""
    with open_store(load_config("rig.toml")) as store:
        block = Block("rig", ("e1", "e2", "e3"), microstrain(sine(100, 200), 0, 0), rate_hz=100)
        store.feed(block)
        store.review()
        assert store.commit(store.engine.states())
        yield rig


def run(*arguments):
    return CliRunner().invoke(app, [*arguments, "-c", "rig.toml"], catch_exceptions=False).stdout


def test_the_stored_state_is_reported_and_reevaluated(running):
    printed = run("report", "--rosette", "[bold]frame", "--material", "weld")
    assert "[bold]frame: Within its limits so far" in printed and "axle" not in printed
    found = re.search(r"Damage +(\S+) +\S+ +(\S+) to (\S+)", printed)
    stored, low, high = map(float, found.groups())
    assert stored == 200 * 2**4 / 1e7
    assert 0.85 * 8e-4 < low < 200 / 2e6 * (200 / 100) ** 3 < high < 1.15 * 8e-4
    page = (running / "report.html").read_text(encoding="utf-8")
    assert f"{found[2]} to {found[3]}" in page and "The daemon is running" in page
    assert "Only 1 of 2 rosettes" in page and str(running) not in page


def test_the_stored_state_is_exported(running):
    assert run("export", "-o", "out").count("Wrote") == 18
    with (running / "out" / "axle-planes.csv").open(newline="") as file:
        assert float(next(csv.DictReader(file))["damage"]) == pytest.approx(200 * 2**4 / 1e7)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["report"], "no stored history"),
        (["export"], "no stored history"),
        (["export", "--rosette", "axel"], "Did you mean 'axle'"),
        (["report", "-o", "rig.toml"], "not an HTML file"),
        (["report", "-o", "nowhere/r.html"], "folder does not exist"),
        (["report", "--mean-stress", "goodman"], "--mean-stress ultimate_mpa: missing"),
    ],
)
def test_a_refusal_leaves_nothing_behind(rig, arguments, message):
    with pytest.raises(InputError, match=message):
        run(*arguments)
    assert [path.name for path in rig.iterdir()] == ["rig.toml"]
