import gzip
import json
import os
import pty
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from daq_monitor.base.errors import DaqMonitorError, InputError
from tests.broker import Broker, Subscriber
from tests.logs.samples import CLEAN, NAMES, ROWS, STRAIN, cells, table
from tests.support import COMMAND, reference_sum

GAUGES = ("--gauges", "e1=0,e2=45,e3=90")
ONE_GAUGE_SUM = reference_sum(0.21 * STRAIN[0])
CONFIG = """
[materials.steel]
youngs_modulus_mpa = 210000
poisson_ratio = 0.3
curve = { type = "power", slope = 4, amplitude_mpa = 50, cycles = 1e7 }
[rosettes.r]
material = "steel"
gauges = { e1 = 0 }
criterion = "normal"
"""
SOURCES = """
[sources.bogie]
type = "serial"
port = "/dev/ttyUSB0"
rate_hz = 50
channels = ["e1"]
[sources.cab]
type = "serial"
port = "/dev/ttyUSB1"
rate_hz = 1
channels = ["speed"]
[distance]
speed = "cab.speed"
unit = "m/s"
"""


@pytest.fixture
def run(run, monkeypatch):
    """In a folder that has log.csv and rig.toml."""
    monkeypatch.setenv("POLARS_MAX_THREADS", "2")
    Path("log.csv").write_text(CLEAN)
    Path("rig.toml").write_text(CONFIG)
    return run


def states(output):
    return json.loads(output.out)["rosettes"]


def test_gauges_report_two_criteria_on_assumed_steel(run):
    output = run("replay", "log.csv", "--gauges", "2 = 0°", "--json", "--site", "rig-3")
    assert list(json.loads(output.out)) == ["schema", "rosettes", "warnings", "findings"]
    normal, weighted = states(output)
    assert (normal["rosette"], weighted["criterion"], normal["site"]) == (
        "normal",
        "weighted-shear",
        "rig-3",
    )
    assert normal["criterion_sum"] == pytest.approx(ONE_GAUGE_SUM, rel=1e-9)
    assert "assumed to be steel" in output.err
    assert "microstrain is assumed" in output.err


def test_the_table_comes_with_its_input_and_assumptions(run):
    text = run("replay", "log.csv", *GAUGES).out
    for expected in ("log.csv: text (UTF-8, commas), 240 rows", "Critical plane", "steel"):
        assert expected in text


@pytest.mark.parametrize("threads", ["1", "3"])
def test_a_configuration_on_any_number_of_threads(run, threads):
    (state,) = states(run("replay", "log.csv", "-c", "rig.toml", "--json", "--threads", threads))
    assert (state["samples"], state["criterion_sum"]) == (
        ROWS,
        pytest.approx(ONE_GAUGE_SUM, rel=1e-9),
    )


def test_the_command_that_is_offered_works(run):
    with pytest.raises(InputError, match="say which columns are gauges") as refusal:
        run("replay", "log.csv")
    assert all(name in str(refusal.value) for name in NAMES)
    command = str(refusal.value).splitlines()[-1].split()
    assert command == ["daq-monitor", "replay", "log.csv", *GAUGES]
    assert states(run(*command[1:], "--json"))[0]["samples"] == ROWS


def test_bridge_readings_need_a_gauge_factor(run):
    Path("log.csv").write_text("e1 [mV/V]\n0\n0.001\n0\n")
    with pytest.raises(InputError, match="--gauge-factor"):
        run("replay", "log.csv", "--gauges", "e1=0")
    output = run("replay", "log.csv", "--gauges", "e1=0", "--gauge-factor", "2", "--json")
    assert states(output)[0]["max_range_mpa"] == pytest.approx(0.21 * 4 * 1 / 2, rel=1e-4)


def test_a_speed_of_another_source_is_read_row_by_row(run):
    Path("rig.toml").write_text(CONFIG + 'source = "bogie"\n' + SOURCES)
    rows = [[*row[:2], "" if n % 3 else "10" if n < 120 else "30"] for n, row in enumerate(cells())]
    Path("log.csv").write_text(table(rows, (("time", "e1", "speed"),)))
    output = run("replay", "log.csv", "-c", "rig.toml", "--json")
    (state,) = states(output)
    assert "no number" not in output.err
    assert state["distance_km"] == pytest.approx(2.4 * (10 + 30) / 1000, rel=0.01)


def test_a_speed_that_is_absent_or_in_another_unit_gets_a_warning(run):
    Path("rig.toml").write_text(CONFIG + 'source = "bogie"\n' + SOURCES)
    assert "no column 'cab.speed'" in run("replay", "log.csv", "-c", "rig.toml").err
    Path("log.csv").write_text(table(header=(("time", "e1", "e2", "speed [km/h]"),)))
    assert "is in 'km/h', but is read as m/s" in run("replay", "log.csv", "-c", "rig.toml").err


def test_most_rows_rejected_is_a_warning_and_all_an_error(run):
    Path("log.csv").write_text(table(cells(strain=np.where(abs(STRAIN) > 200, 20_000, STRAIN))))
    warnings = json.loads(run("replay", "log.csv", "-c", "rig.toml", "--json").out)["warnings"]
    [rejected] = [text for text in warnings if "most rows were rejected" in text]
    assert "--unit" in rejected
    with pytest.raises(InputError, match=r"all 240 rows were rejected.*--unit"):
        run("replay", "log.csv", *GAUGES, "--unit", "strain", "--export-stress", "stress.csv")
    assert not Path("stress.csv").exists()


def test_every_output_at_once(run):
    flags = "--cross-check --report report.html --export tables --export-stress stress.csv --json"
    output = run("replay", "log.csv", "-c", "rig.toml", *flags.split())
    (recount,) = json.loads(output.out)["cross_check"]
    assert recount["criterion_sum"] == pytest.approx(ONE_GAUGE_SUM, rel=1e-9)
    assert "Cross-check of r" in output.err
    assert "<h1>log.csv</h1>" in Path("report.html").read_text()
    assert len(Path("stress.csv").read_text().splitlines()) == ROWS + 1
    assert len(list(Path("tables").glob("r-*.csv"))) == 9


def test_publishing_at_a_pace(run):
    with Broker() as broker, Subscriber(broker) as subscriber:
        Path("rig.toml").write_text(f'{CONFIG}[mqtt]\nurl = "{broker.url}"\n')
        run("replay", "log.csv", "-c", "rig.toml", "--publish", "--speed", "20", "--site", "rig")
        subscriber.wait("daq-monitor/rig/r/state", lambda state: state["samples"] == ROWS)
        assert not broker.retained()


def test_a_failed_output_does_not_cost_the_figures(run, capsys):
    Path("tables/r-planes.csv").mkdir(parents=True)
    with pytest.raises(DaqMonitorError, match="cannot write"):
        run("replay", "log.csv", "-c", "rig.toml", "--export", "tables", "--json")
    assert states(capsys.readouterr())[0]["samples"] == ROWS


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--gauges e1", "'e1' is not COLUMN=ANGLE"),
        ("--gauges e1=22,5", "'5' is not COLUMN=ANGLE"),
        ("--gauges e1=nan", "is not COLUMN=ANGLE"),
        ("--gauges e1=0,e1=90", "'e1' is given twice"),
        ("--gauges e1=0,e2=1,e3=2", "^--gauges: gauges at 0°, 1°, 2° are too close"),
        ("--gauges 9=0", "it has 4 column"),
        ("--gauges e1=0 -c rig.toml", "not both"),
        ("--gauges e1=0 --unit counts", "need a scale"),
        ("-c rig.toml --unit volts", "--unit: 'volts' is not one of"),
        ("-c rig.toml --rate 0", "--rate must be above 0"),
        ("-c rig.toml --site a/b", "--site: 'a/b' cannot be a name"),
        ("-c rig.toml --source b", "--source: no rosette reads 'b'"),
        ("-c rig.toml --speed 2", "only with --publish"),
        ("-c rig.toml --publish", "needs a broker"),
        ("-c rig.toml --encoding klingon", "not a known encoding"),
        ("-c rig.toml --decimal dot", "not one of point, comma"),
        ("-c rig.toml --header-line 999", "past its end"),
        ("-c rig.toml --report log.csv", "also an input"),
        ("-c rig.toml --export-stress rig.toml", "also an input"),
        ("-c rig.toml --report none/report.html", "folder does not exist"),
        ("-c rig.toml --export log.csv", "a folder is needed"),
        ("r-planes.csv -c rig.toml --export .", "also an input"),
    ],
)
def test_bad_flags_are_refused_and_no_input_is_touched(run, flags, message):
    Path("r-planes.csv").write_text(CLEAN)
    with pytest.raises(InputError, match=message):
        run("replay", "log.csv", *flags.split())
    assert Path("log.csv").read_text() == Path("r-planes.csv").read_text() == CLEAN


def everything_shown(terminal):
    shown = b""
    with os.fdopen(terminal, "rb", buffering=0) as screen, suppress(OSError):
        while piece := screen.read(4096):
            shown += piece
    return shown


def test_gzip_on_standard_input_with_progress_on_a_terminal():
    terminal, device = pty.openpty()
    screen = ThreadPoolExecutor(1).submit(everything_shown, terminal)
    done = subprocess.run(
        [*COMMAND, "replay", "-", "--gauges", "e1=0", "--json"],
        input=gzip.compress(CLEAN.encode("utf-16")),
        stdout=subprocess.PIPE,
        stderr=device,
        env=os.environ | {"TERM": "xterm"},
        check=True,
    )
    os.close(device)
    assert b"Counting" in screen.result()
    state = json.loads(done.stdout)["rosettes"][0]
    assert state["criterion_sum"] == pytest.approx(ONE_GAUGE_SUM, rel=1e-9)


def test_inspect_shows_a_log_and_the_command_to_start_from(run):
    rows = [[row[0], "20.5", *row[1:]] for row in cells(number=lambda v: f"{v / 1e6:.8f}")]
    Path("a b.csv").write_text(table(rows, (("t", "[b]Temp [°C]", "SG 1", "SG 2", "SG 3"),)))
    text = run("inspect", "a b.csv").out
    for expected in ("Rows    240", "Rate    50 Hz", "Length  4.8 s", "[b]Temp [°C]"):
        assert expected in text
    assert text.endswith("replay 'a b.csv' --gauges 'SG 1=0,SG 2=45,SG 3=90' --unit strain\n")
    (log,) = json.loads(run("inspect", "a b.csv", "--json").out)["logs"]
    assert log["channels"][2] == {
        **{
            "position": 3,
            "name": "SG 1",
            "handle": "SG 1",
            "unit": None,
            "kind": "number",
            "rate_hz": 50,
            "samples": ROWS,
        },
        "minimum": pytest.approx(STRAIN[0].min() / 1e6),
        "maximum": pytest.approx(STRAIN[0].max() / 1e6),
    }
