"""The unit file, and the daemon's side of its bargain with systemd."""

import os
import re
import shutil
import socket
import subprocess
import sys
from tempfile import TemporaryDirectory
from uuid import uuid4

import pytest

from daq_monitor.service.daemon.systemd import tell_systemd
from tests.broker import Broker
from tests.outputs.mqtt.support import RIG
from tests.support import COMMAND, ROOT, cli

UNIT = (ROOT / "systemd" / "daq-monitor.service").read_text()

needs_systemd = pytest.mark.skipif(
    not shutil.which("systemd-analyze"), reason="systemd-analyze is not installed"
)


def setting(key):
    return re.search(rf"^{key}=(.*)$", UNIT, re.MULTILINE)[1]


@pytest.fixture
def systemd(request, monkeypatch):
    """A notify socket, with NOTIFY_SOCKET naming it."""
    abstract = getattr(request, "param", "") == "abstract"
    # pytest's own folders can be too long for a socket's address.
    with TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as end:
        address = f"@{uuid4().hex}" if abstract else f"{folder}/notify"
        end.bind(address.replace("@", "\0"))
        end.settimeout(200)
        monkeypatch.setenv("NOTIFY_SOCKET", address)
        yield end


def heard_until(systemd, start):
    heard = [systemd.recv(4096).decode()]
    while not heard[-1].startswith(start):
        heard.append(systemd.recv(4096).decode())
    return heard


def analyze(tmp_path, unit, *arguments):
    """The program has to exist, so Python stands in for the installed path."""
    path = tmp_path / "daq-monitor.service"
    path.write_text(unit.replace(setting("ExecStart").split()[0], sys.executable))
    return subprocess.run(["systemd-analyze", *arguments, path], capture_output=True, text=True)


@needs_systemd
def test_the_unit_verifies_and_a_misspelt_one_would_not(tmp_path):
    strictly = ("verify", "--recursive-errors=no")
    result = analyze(tmp_path, UNIT, *strictly)
    assert result.returncode == 0, result.stderr
    assert analyze(tmp_path, UNIT.replace("WatchdogSec", "WatchdogSecs"), *strictly).returncode


@needs_systemd
def test_the_unit_is_hardened(tmp_path):
    result = analyze(tmp_path, UNIT, "security", "--offline=true", "--threshold=30")
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.parametrize("systemd", ["path", "abstract"], indirect=True)
def test_each_notice_is_one_datagram_and_a_status_stays_one_line(systemd):
    for message in ("READY=1", "WATCHDOG=1", "STATUS=at 'frame\nSTOPPING=1'", "STOPPING=1"):
        tell_systemd(message)
    expected = ["READY=1", "WATCHDOG=1", "STATUS=at 'frame STOPPING=1'", "STOPPING=1"]
    assert heard_until(systemd, "STOPPING") == expected


def test_a_socket_that_nobody_reads_holds_nothing_up(systemd):
    for _ in range(2000):
        tell_systemd("WATCHDOG=1")
    assert systemd.recv(4096) == b"WATCHDOG=1"


def test_the_daemon_is_ready_and_alive_with_no_port_and_a_frozen_broker(systemd, tmp_path):
    state = tmp_path / "var-lib"
    state.mkdir()
    with Broker() as broker:
        broker.freeze()
        (tmp_path / "rig.toml").write_text(RIG.format(port=tmp_path / "unplugged", url=broker.url))
        daemon = subprocess.Popen(
            [*COMMAND, "run", "-c", tmp_path / "rig.toml"],
            env=os.environ | {"STATE_DIRECTORY": str(state)},
        )
        try:
            heard_until(systemd, "READY=1")
            for _ in range(2):
                heard_until(systemd, "WATCHDOG=1")
            assert "damage" in heard_until(systemd, "STATUS=")[-1]
            daemon.terminate()
            heard_until(systemd, "STOPPING=1")
            assert daemon.wait(100) == 0
        finally:
            daemon.kill()
            daemon.wait()
    assert any(state.iterdir())


def test_a_bad_configuration_ends_with_the_status_that_stops_restarts(tmp_path):
    (tmp_path / "rig.toml").write_text("sight = 'rig'\n")
    result = cli("run", "-c", tmp_path / "rig.toml")
    assert result.returncode == int(setting("RestartPreventExitStatus"))
