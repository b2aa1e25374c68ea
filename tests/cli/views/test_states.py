import re

import numpy as np

from daq_monitor.cli.views.states import print_details, print_warnings
from tests.monitor.feeding import block, fed, one_gauge, sine


def printed(capsys, config, *blocks):
    engine = fed(config, *blocks)
    print_details([engine.detail(name) for name in engine.rosettes])
    print_warnings(engine.findings())
    return capsys.readouterr()


def test_rows_that_say_nothing_are_left_out(capsys):
    out, err = printed(capsys, one_gauge(), block([0, 10, 0]))
    assert "Largest range" in out
    assert not any(label in out for label in ("Remaining", "Distance", "per hour", "required"))
    assert err == ""


def test_a_life_from_a_record_that_is_mostly_residue_is_marked(capsys):
    cycles = sine(50, 1, 100, 20)
    steady, _ = printed(capsys, one_gauge(), block(cycles, rate_hz=20))
    assert "117 days" in steady  # 1e7 cycles at 1 Hz, of which 99 in 100 have closed
    assert "days to" not in steady and "too short" not in steady
    used = one_gauge(rosette={"initial_damage": 0.1})
    loaded, _ = printed(capsys, used, block(np.append(-900, cycles), rate_hz=20))
    assert re.search(r"[\d.]+ days to 10\d days", loaded)
    assert "too short to tell" in loaded


def test_an_empty_history_does_not_read_as_ok(capsys):
    out, err = printed(capsys, one_gauge())
    assert " ok" not in out
    assert "warning: r: no sample has been counted" in err


def test_coverage_is_rounded_down(capsys):
    out, _ = printed(capsys, one_gauge(), block(np.append(np.nan, np.zeros(100_000))))
    assert "99.99 %" in out
