"""Recordings made by others. The sums were computed with the `rainflow` package."""

import pytest

from daq_monitor.base.errors import InputError
from daq_monitor.logs.sequence import LogOptions, LogSequence
from daq_monitor.logs.survey import survey_log
from daq_monitor.monitor.engine import Engine
from daq_monitor.service.replay.replay import ReplayOptions, run_replay
from tests.support import make_config, public_file

ALUMINIUM = {"youngs_modulus_mpa": 68_000, "poisson_ratio": 0.31}
ROSETTE = {"eA": 0, "eB": 45, "eC": 90}
SIMULATED = {"SG5_1": 0, "SG5_2": 45, "SG5_3": 90}


def replay(name, gauges, unit=None, material=None, criterion="normal"):
    config = make_config(material, {"gauges": gauges, "criterion": criterion})
    history = LogSequence([public_file(name)], config, LogOptions(unit=unit))
    return run_replay(history, config, ReplayOptions()).states[0], [
        str(note) for note in history.findings
    ]


@pytest.mark.parametrize(
    ("criterion", "angle_deg", "criterion_sum"),
    [("normal", 32, 1.302096911e6), ("weighted-shear", 37, 3.470412892e6)],
)
def test_the_cantilever(criterion, angle_deg, criterion_sum):
    state, warnings = replay("rosette-cantilever-load.csv", ROSETTE, None, ALUMINIUM, criterion)
    assert (state.samples, state.critical_angle_deg, warnings) == (3225, angle_deg, [])
    assert state.criterion_sum == pytest.approx(criterion_sum, rel=1e-8)
    assert state.duration_s == pytest.approx(322.5)


@pytest.mark.parametrize("criterion", ["normal", "weighted-shear"])
def test_both_criteria_find_the_cantilevers_axis(criterion):
    along_the_beam = {"eA": -32, "eB": 13, "eC": 58}
    state, _ = replay("rosette-cantilever-load.csv", along_the_beam, None, ALUMINIUM, criterion)
    assert min(state.critical_angle_deg, 180 - state.critical_angle_deg) <= 2
    assert state.criterion_sum == pytest.approx(1.302096911e6, rel=0.01)


def test_the_closed_cycles_of_the_load_sequence():
    config = make_config(rosette={"gauges": {"1": 0}})
    engine = Engine(config)
    for block in LogSequence([public_file("rfcnt-long-series.csv")], config).blocks():
        engine.feed(block)
    totals = engine.rosettes["r"].whole.sweep.totals()
    assert (totals.cycles - totals.open_cycles)[totals.critical_plane] == 2358


def test_the_cantilevers_workbook():
    state, _ = replay("rosette-cantilever-load.xlsx", {"3": 0, "4": 45, "5": 90}, None, ALUMINIUM)
    assert (state.samples, state.critical_angle_deg) == (3225, 32)
    assert state.criterion_sum == pytest.approx(1.302096911e6, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "column", "unit", "rows", "criterion_sum", "duration_s"),
    [
        ("railbridge-ni9235.txt", "2", "strain", 14_336, 3.405788574e5, 14),
        ("catman-8gauge.asc", "FTG1", None, 16_752, 1.475598379e4, 335.04),
        ("lvm-battery-strain.lvm", "Untitled 4", "strain", 3870, 3.369579245e4, 3871.3),
        ("arduino-hx711-strain.txt", "1", None, 344, 8.341155071e4, 90.1),
        ("rfcnt-long-series.csv", "1", None, 10_001, 6.803279368e10, None),
    ],
)
def test_single_gauges(name, column, unit, rows, criterion_sum, duration_s):
    state, warnings = replay(name, {column: 0}, unit)
    assert (state.samples, state.rejected_samples, warnings) == (rows, 0, [])
    assert state.criterion_sum == pytest.approx(criterion_sum, rel=1e-8)
    assert state.duration_s == (duration_s and pytest.approx(duration_s, rel=1e-3))


def test_a_wrong_unit_row_needs_the_flag_and_gets_a_warning():
    with pytest.raises(InputError, match=r"SG5_3.*'mm'.*--unit"):
        replay("rosette-SIMULATED-sgcalc.csv", SIMULATED)
    state, (warning,) = replay("rosette-SIMULATED-sgcalc.csv", SIMULATED, "microstrain")
    assert (state.samples, state.critical_angle_deg, state.duration_s) == (
        1500,
        0,
        pytest.approx(3),
    )
    assert state.criterion_sum == pytest.approx(4.315015064e9, rel=1e-8)
    assert "'mm'" in warning


@pytest.mark.parametrize(
    ("name", "columns", "rows", "rate_hz", "second"),
    [
        ("catman-4byte.bin", 10, 100, 300, ("poti5k", "Ohm")),
        ("catman-8byte.bin", 10, 100, 300, ("poti5k", "Ohm")),
        ("lvm-decimal-comma.lvm", 4, 10, 25_600, ("Excitation (Trigger)", "Newtons")),
        ("lvm-empty-fields.lvm", 9, 7, 1000, ("Dev0/Ai0", None)),
        ("tdms-windturbine-acc.tdms", 8, 18_000, 30, ("TP_ACC_LAT19_315deg_Y", "g")),
        ("tdms-daqmx-raw.tdms", 7, 2000, 50_000, ("Second Chan", "Volts")),
        ("toa5-weather.dat", 24, 57, 1 / 86_400, ("RECORD", "RN")),
        ("mdf4-ecu-demo.mf4", 26, 2, 1, ("ASAM.M.SCALAR.SBYTE.IDENTICAL.DISCRETE", "hours")),
        ("rpc3-ncode.rsp", 5, 2048, 250, ("ACC_76zGlob", "m/s^2")),
    ],
)
def test_format_samples(name, columns, rows, rate_hz, second):
    survey = survey_log(public_file(name), LogOptions())
    assert (len(survey.channels), survey.rows, survey.warnings) == (columns, rows, [])
    assert survey.rate_hz == pytest.approx(rate_hz)
    assert (survey.channels[1].name, survey.channels[1].unit) == second


def test_rpc3_values_agree_with_their_header_to_one_step():
    channel = survey_log(public_file("rpc3-ncode.rsp"), LogOptions()).channels[0]
    assert (channel.minimum, channel.maximum) == pytest.approx((-197.9693, 232.29092), abs=0.0072)
