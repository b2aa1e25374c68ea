"""What is particular to the sources that go through a vendor's library."""

import sys
from contextlib import closing
from math import inf, nan

import can
import numpy as np
import pytest
from labjack.ljm import ljm
from nidaqmx.constants import StrainGageBridgeType
from numpy.testing import assert_allclose, assert_array_equal

from daq_monitor.base.errors import InputError
from daq_monitor.sources.can_signals import RowAssembler, find_messages
from daq_monitor.sources.factory import make_driver
from daq_monitor.sources.faults import SourceFault
from tests.sources.rig import CHANNELS, samples, settings_of
from tests.support import ROOT, cli, wait_for
from tools.emulators.load import Player

WITH_SPEED = {"channels": [*CHANNELS, "speed"], "voltage_channels": ["speed"]}


@pytest.mark.parametrize(
    ("kind", "module"), [("nidaqmx", "nidaqmx"), ("labjack", "labjack.ljm"), ("can", "can")]
)
def test_a_missing_extra_is_named(kind, module, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"pip install \".\[{kind}\]\""):
        make_driver(settings_of(kind))


def test_nidaqmx_asks_for_quarter_bridges_and_adopts_the_coerced_rate(make_rig):
    inputs = [f"Mod1/ai{number}" for number in (3, 1, 2, 0)]
    rig = make_rig("nidaqmx", rate_hz=1000, inputs=inputs, **WITH_SPEED).start()
    rig.pass_on(np.array([[100, -200, 300, 4.5]]))

    gauge, *_, speed = rig.device.server.channels
    assert gauge.strain_config_raw == StrainGageBridgeType.QUARTER_BRIDGE_I.value
    assert (gauge.physical_channel, gauge.gage_factor) == ("Mod1/ai3", 2.1)
    assert (gauge.min_val, gauge.max_val, speed.max_val) == (-0.01, 0.01, 10)
    assert_allclose(rig.rows, [[100, -200, 300, 4.5]])
    assert rig.blocks[0].rate_hz == 50_000 / 31
    assert "1612.9 Hz, not at the 1000" in rig.first_message()


def test_nidaqmx_names_a_wrong_device_and_a_busy_one(make_rig):
    rig = make_rig("nidaqmx")
    stranger = make_driver(rig.settings.model_copy(update={"inputs": ("Dev9/ai0",) * 3}))
    with pytest.raises(SourceFault, match="no device has that name"):
        stranger.open()
    rig.device.server.running = "another program's task"
    rig.start_source()
    assert "busy" in rig.first_message()
    rig.device.server.running = None
    rig.wait_until_open(1)


def test_nidaqmx_clears_the_task_of_a_daemon_that_was_killed(make_rig):
    rig = make_rig("nidaqmx")
    killed = make_driver(rig.settings)
    killed.open()
    rig.start_source()
    rig.source.attempted.wait()
    assert rig.notices == []
    rig.pass_on(samples(rig.settings, 100))


def test_nidaqmx_leaves_a_running_daemon_its_task(make_rig):
    rig = make_rig("nidaqmx").start()
    with Player(rig.config, "s", rig.device), closing(make_driver(rig.settings)) as second:
        rig.wait_for_rows(1)
        with pytest.raises(SourceFault, match="busy"):
            second.open()
    rig.pass_on(samples(rig.settings, 100))
    assert (rig.openings, rig.notices) == (1, [])


def test_an_ni_9219_converts_every_sample_or_is_refused(make_rig):
    rig = make_rig("nidaqmx", {"product": "NI 9219"}, rate_hz=100).start()
    rows = samples(rig.settings, 100)
    rig.pass_on(rows)
    assert_allclose(rig.rows, rows)

    rig = make_rig("nidaqmx", {"product": "NI 9219"}, rate_hz=1000)
    with closing(make_driver(rig.settings)) as driver, pytest.raises(SourceFault, match="at most"):
        driver.open()


def test_nidaqmx_names_a_server_that_is_gone(make_rig):
    rig = make_rig("nidaqmx")
    rig.device.unplug()
    rig.start_source()
    assert f"no NI gRPC Device Server answers at {rig.settings.server}" in rig.first_message()


def test_labjack_sets_its_inputs_up_and_scales_volts(make_rig):
    inputs = ["AIN0", "AIN2", "AIN4", "AIN7"]
    keys = {"differential": True, "amplifier_gain": 10, "range_v": 0.1, "rate_hz": 20}
    rig = make_rig("labjack", inputs=inputs, **keys, **WITH_SPEED).start()
    rig.device.samples.extend([0.025, -0.05, 0.1005, 4.5])
    rig.wait_for_rows(1)

    assert_allclose(rig.rows, [[1, -2, inf, 4.5]])
    registers = rig.device.registers
    assert (registers["AIN2_RANGE"], registers["AIN2_NEGATIVE_CH"]) == (0.1, 3)
    assert (registers["AIN7_RANGE"], registers["AIN7_NEGATIVE_CH"]) == (10, 199)


def test_labjack_takes_over_a_stream_that_was_left_running(make_rig):
    rig = make_rig("labjack")
    rig.device.scan_list = ["AIN0"]
    rig.start().pass_on(samples(rig.settings, 100))
    assert rig.notices == []


def test_labjack_rides_out_a_link_that_stalls_for_two_seconds(make_rig):
    rig = make_rig("labjack").start()
    rig.device.stall(samples(rig.settings, 4000))
    rig.pass_on(samples(rig.settings, 100))
    rig.source.stop()
    assert (len(rig.rows), rig.lost_rows) == (4100, 0)


def test_labjack_names_its_missing_library(monkeypatch):
    monkeypatch.setattr(ljm, "_staticLib", None)
    with pytest.raises(InputError, match="LJM library"):
        make_driver(settings_of("labjack"))


DBC = """VERSION ""
BU_: Module
BO_ 1 Front: 5 Module
 SG_ e1 : 0|16@1- (0.5,0) [0|0] "µm/m" Vector__XXX
 SG_ e2 : 23|16@0+ (1,-32768) [-5000|5000] "µm/m" Vector__XXX
 SG_ n : 32|4@1+ (1,0) [0|14] "" Vector__XXX
BO_ 2147483650 Rear: 3 Module
 SG_ e3 : 0|16@1- (1,0) [0|0] "µm/m" Vector__XXX
 SG_ n : 16|4@1+ (1,0) [0|14] "" Vector__XXX
VAL_ 2147483650 e3 1000 "Open" ;
"""


@pytest.fixture
def two_messages(tmp_path):
    (tmp_path / "module.dbc").write_text(DBC, encoding="cp1252")
    return {"dbc": str(tmp_path / "module.dbc"), "signals": {}, "counter": "n"}


def test_can_joins_messages_by_their_count_and_screens_markers(two_messages):
    settings = settings_of("can", **two_messages)
    assembler = RowAssembler(find_messages(settings), settings)
    for identifier, data in [
        *[(1, "0A00 8007 00"), (2, "FDFF 00")],
        *[(2, "0100 01"), (1, "0200 8001 01")],  # the other way round
        (2, "0200 02"),  # its partner was lost
        *[(1, "FF7F 1000 03"), (2, "E803 03")],  # a rail, out of range, and "Open"
        *[(1, "0000"), (2, "0400 04"), (1, "0000 8000 05")],  # one is too short
    ]:
        assert assembler.add(identifier, identifier == 2, bytes.fromhex(data))
    assert not assembler.add(2, False, bytes(3))

    values, counts = assembler.take()
    expected = [[5, 7, -3], [1, 1, 1], [nan, nan, 2], [inf, -inf, nan], [nan, nan, 4]]
    assert_array_equal(values, expected)
    assert_array_equal(counts, range(5))


def test_can_follows_a_counter_that_wraps_early(two_messages, make_rig):
    rig = make_rig("can", **two_messages).start()
    rows = samples(rig.settings, 100)
    rig.pass_on(rows)
    assert_array_equal(rig.rows, rows)
    assert rig.lost_rows == 0


def test_can_reads_plain_signals_beside_a_multiplexer_value_that_the_file_omits(tmp_path):
    (tmp_path / "module.dbc").write_text(
        'VERSION ""\nBU_: Module\nBO_ 1 Front: 5 Module\n'
        + "".join(f' SG_ e{n + 1} : {8 * n}|8@1- (1,0) [0|0] "" Vector__XXX\n' for n in range(3))
        + ' SG_ page M : 24|8@1+ (1,0) [0|0] "" Vector__XXX\n'
        + ' SG_ supply m0 : 32|8@1+ (1,0) [0|0] "" Vector__XXX\n'
    )
    keys = {"dbc": str(tmp_path / "module.dbc"), "signals": {}}
    settings = settings_of("can", counter="page", **keys)
    assembler = RowAssembler(find_messages(settings), settings)
    for data in ("010203 00 09", "040506 01 09"):
        assembler.add(1, False, bytes.fromhex(data))
    assert_array_equal(assembler.take()[0], [[1, 2, 3], [4, 5, 6]])
    with pytest.raises(InputError, match="'supply' is multiplexed"):
        find_messages(settings_of("can", counter="supply", **keys))


def test_can_does_not_call_a_bus_of_error_frames_quiet(make_rig):
    rig = make_rig("can", silent_after_s=0.5).start()
    wait_for(lambda: rig.device.bus.send(can.Message(is_error_frame=True)) or rig.notices)
    assert "only error frames" in rig.first_message()


def test_check_compares_the_units_of_a_dbc_file_with_those_of_the_gauges(tmp_path):
    dbc = (ROOT / "configs" / "source-can.dbc").read_text()
    (tmp_path / "source-can.dbc").write_text(dbc.replace("um/m", "mV/V", 2))
    text = (ROOT / "configs" / "source-can.toml").read_text()
    (tmp_path / "rig.toml").write_text(text + '[channels.e1]\nunit = "mV/V"\ngauge_factor = 2')
    [warning] = cli("check", "-c", tmp_path / "rig.toml").stderr.splitlines()
    assert "sources.module: the device gives gauge e2 in mV/V, not in microstrain" in warning


def test_can_names_the_frames_it_sees_instead(make_rig):
    rig = make_rig("can", silent_after_s=1).start()
    stranger = can.Message(arbitration_id=0x123, is_extended_id=False)
    wait_for(lambda: rig.device.bus.send(stranger) or rig.notices)
    assert "such as 0x123 arrive, but not 0x100" in rig.first_message()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"counter": None}, r"module.dbc: the channels lie in several messages \(Front, Rear\)"),
        ({"counter": "m"}, "Front has no counter 'm'"),
        ({"signals": {"e1": "Front.e11"}}, "Did you mean 'Front.e1'"),
        ({"signals": {"e1": "n"}}, "could be Front.n or Rear.n"),
        ({"interface": "virtaul"}, "Did you mean 'virtual'"),
        ({"dbc": "absent.dbc"}, "absent.dbc"),
        ({"dbc": __file__}, "not a DBC file"),
    ],
)
def test_can_refuses_what_no_retry_could_mend(keys, words, two_messages):
    with pytest.raises(InputError, match=words):
        make_driver(settings_of("can", **two_messages | keys))
