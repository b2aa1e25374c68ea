"""Ports and their faults, through the serial source."""

import errno
import socket
import threading
import time
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
import serial
from numpy.testing import assert_array_equal
from serial.rfc2217 import PortManager

from daq_monitor.sources import counter, device
from daq_monitor.sources.faults import SourceFault
from daq_monitor.sources.port import Port
from tests.sources.rig import samples, settings_of
from tests.support import wait_for

PLAIN = {"columns": None, "counter": None}


@pytest.mark.parametrize("kind", ["serial", "socket"])
def test_a_line_torn_by_an_unplug_is_not_joined_to_the_next(kind, make_rig):
    rig = make_rig(kind, **PLAIN).start()
    rig.device.write(b"34,20,30\n1,2,3\n4,5,6")
    rig.wait_for_rows(1)
    rig.device.unplug()
    rig.first_message()
    rig.device.plug()
    rig.wait_until_open(2)
    rig.device.write(b"6\n7,8,9\n")
    rig.wait_for_rows(2)
    assert_array_equal(rig.rows, [[1, 2, 3], [7, 8, 9]])


def test_a_burst_of_rows_does_not_hide_the_outage_before_it(make_rig):
    rig = make_rig("serial", rate_hz=1, **PLAIN).start()
    rig.device.unplug()
    rig.first_message()
    rig.device.plug()
    rig.wait_until_open(2)
    rig.pass_on(samples(rig.settings, 100))
    assert rig.gap_s >= 0.1  # the first retry's wait


def test_a_peer_that_sends_and_hangs_up_at_once_loses_nothing(make_rig):
    rig = make_rig("socket", **PLAIN)
    port = Port(rig.settings)
    rig.device.write(b"\n1,2,3\n" * 1000)
    rig.device.unplug()
    received = b""
    with pytest.raises(SourceFault, match="closed the connection"):
        while True:
            received += port.read()
    port.close()
    assert received == b"\n1,2,3\n" * 1000


@pytest.mark.filterwarnings("ignore::DeprecationWarning:serial")
def test_a_port_behind_an_rfc2217_server():
    remote = serial.serial_for_url("loop://")

    def serve(listener):
        with listener, listener.accept()[0] as connection:
            manager = PortManager(remote, SimpleNamespace(write=connection.sendall))
            while data := connection.recv(1024):
                if b"go" in b"".join(manager.filter(data)):
                    connection.sendall(b"\n1,2,3\n")

    listener = socket.create_server(("127.0.0.1", 0))
    url = f"rfc2217://127.0.0.1:{listener.getsockname()[1]}"
    threading.Thread(target=serve, args=[listener], daemon=True).start()
    with closing(Port(settings_of("serial", port=url, baudrate=57_600))) as port:
        port.write(b"go")
        received = bytearray()
        wait_for(lambda: received.extend(port.read()) or received == b"\n1,2,3\n")
    assert remote.baudrate == 57_600


def test_a_silent_port_is_reopened_ever_more_rarely_with_one_notice(make_rig):
    rig = make_rig("serial", silent_after_s=0.1)
    began = time.monotonic()
    rig.start().wait_until_open(4)
    assert time.monotonic() - began > 0.1 + 0.2 + 0.4
    assert rig.kinds == ["source-down"]
    assert "not a byte arrives" in rig.first_message()
    assert 0 < rig.gap_s <= time.monotonic() - began


def test_retries_back_off_to_a_limit(make_rig):
    rig, waits = make_rig("serial"), []
    rig.device.unplug()
    rig.source._wait = lambda wait_s: waits.append(wait_s) or time.sleep(0.001)
    rig.start_source()
    wait_for(lambda: len(waits) >= 8)
    assert waits[:8] == [0.1, 0.2, 0.4, 0.8, 1.6, 2, 2, 2]
    assert rig.kinds == ["source-down"]


def test_nothing_but_unreadable_lines_is_a_fault_that_is_explained(make_rig):
    rig = make_rig("serial", silent_after_s=1, **PLAIN).start()
    wait_for(lambda: rig.device.write(b"\n1,2,3,4\n") or rig.notices)
    assert "have 4 fields, not 3" in rig.first_message()
    assert len(rig.rows) and np.isnan(rig.rows).all()


def test_a_clock_that_steps_changes_no_gap(make_rig, monkeypatch):
    days = iter(range(10**6, 0, -1))
    clock = type("Clock", (), {"monotonic": time.monotonic, "time": lambda: 86_400 * next(days)})
    monkeypatch.setattr(device, "time", clock)
    rig = make_rig("serial")
    rig.device.unplug()
    began = time.monotonic()
    rig.start_source()
    wait_for(lambda: len(rig.blocks) >= 2)
    rig.source.stop()
    assert 0.2 <= rig.gap_s <= time.monotonic() - began


@pytest.fixture
def clock(monkeypatch):
    """The clock of the source and the counter, which moves only when a test moves it."""
    clock = SimpleNamespace(now_s=0.0, monotonic=lambda: clock.now_s, time=time.time)
    monkeypatch.setattr(device, "time", clock)
    monkeypatch.setattr(counter, "time", clock)
    return clock


def test_a_board_that_restarts_leaves_a_gap(clock, make_rig):
    rig = make_rig("serial").start()
    rig.pass_on(samples(rig.settings, 20))
    clock.now_s += 40
    rig.device.count = 0
    rig.pass_on(samples(rig.settings, 20))
    assert rig.lost_rows == 0
    assert rig.gap_s == pytest.approx(40 - 20 / 2000)


def test_a_pause_that_outlasts_the_counter_is_lost_rows_and_a_gap_for_the_rest(clock, make_rig):
    rig = make_rig("serial", counter_modulus=256).start()
    rig.pass_on(samples(rig.settings, 20))
    clock.now_s += 0.51
    rig.device.skip(1000)
    rig.pass_on(samples(rig.settings, 20))
    assert rig.lost_rows == 1000 % 256
    assert rig.gap_s + rig.lost_rows / 2000 == pytest.approx(1000 / 2000)


def test_a_fault_in_one_driver_stops_neither_it_nor_another(make_rig):
    broken, sound = make_rig("serial"), make_rig("serial")
    broken.source._driver.read = lambda: 1 / 0
    broken.start().wait_until_open(2)
    sound.start().pass_on(samples(sound.settings, 10))
    assert "ZeroDivisionError" in broken.first_message()
    assert (sound.source.up, sound.notices) == (True, [])


def test_boot_noise_is_dropped_and_the_command_waits_for_it(make_rig):
    rig = make_rig("serial", settle_s=1, send_on_open="start\n", **PLAIN).start()
    rig.device.write(b"\n9,9,9\nbooting\n")
    wait_for(lambda: rig.device.received == b"start\n", what="the command")
    rig.pass_on(np.ones((2, 3)))
    assert_array_equal(rig.rows, np.ones((2, 3)))


def test_named_values_and_a_time_column(make_rig):
    keys = {"columns": ["e3", "t", "note", "e1", "e2"], "time": "t", "time_unit": "us"}
    rig = make_rig("serial", {"named": True, "separator": "\t"}, counter=None, **keys).start()
    rows = samples(rig.settings, 20)
    rig.device.send(rows[:10])
    rig.device.skip(7)
    rig.device.send(rows[10:])
    rig.wait_for_rows(20)
    assert_array_equal(rig.rows, rows)
    assert rig.lost_rows == 7


def test_scattered_losses_do_not_shatter_the_blocks(make_rig):
    rig = make_rig("serial").start()
    rig.device.write(b"".join(b"\n%d,1,2,3\n" % count for count in [*range(0, 400, 2), 399]))
    rig.wait_for_rows(201)
    assert rig.lost_rows == 199
    assert len(rig.blocks) < 20


def test_a_port_is_opened_exclusively(make_rig):
    rig = make_rig("serial").start()
    with pytest.raises(SourceFault, match="the port is busy"):
        Port(rig.settings)


@pytest.mark.parametrize(("name", "words"), [("nothing", "no such port"), ("log", "not a serial")])
def test_a_wrong_path_is_explained(name, words, tmp_path):
    (tmp_path / "log").write_text("1,2,3\n")
    with pytest.raises(SourceFault, match=words):
        Port(settings_of("serial", port=str(tmp_path / name)))


def test_missing_permission_is_explained(monkeypatch, tmp_path):
    def refuse(*arguments):  # root, who may be running the tests, is never refused
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(serial.serialposix.os, "open", refuse)
    with pytest.raises(SourceFault, match=r"permission denied.*usermod -aG dialout"):
        Port(settings_of("serial", port=str(tmp_path / "tty")))


@pytest.mark.parametrize("kind", ["serial", "socket", "frames"])
def test_a_flowing_source_delivers_once_a_tick_and_loses_no_row_at_the_stop(kind, make_rig):
    rig, tick_s = make_rig(kind), 0.25
    rig.source._driver.tick_s = tick_s
    sent = samples(rig.start().settings, rows=2000)
    began_s = time.monotonic()
    for rows in np.split(sent, 100):
        rig.device.send(rows)
        time.sleep(0.01)
    rig.source.stop()
    assert_array_equal(rig.rows, sent)
    assert len(rig.blocks) <= (time.monotonic() - began_s) / tick_s + 3
