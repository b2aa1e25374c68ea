"""The daemon in this process, with real ports and a real broker."""

import asyncio
import json
import socket
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
from typer.testing import CliRunner

from daq_monitor.base.errors import DaqMonitorError, InputError
from daq_monitor.cli.main import app
from daq_monitor.config.load import load_config
from daq_monitor.monitor.engine import Engine
from daq_monitor.outputs.mqtt import MqttOutput
from daq_monitor.service.daemon.daemon import Daemon
from daq_monitor.store.recovery import read_stored
from tests.broker import Broker, Subscriber
from tests.service.rig import GAUGES, Plug, rig_table, write_toml
from tests.store.bench import noise_mpa, stored_state
from tests.support import microstrain, reference_sum, wait_for

QUICK = {"commit_interval_s": 0.05, "history_interval_s": 0.05}
TOPIC = "daq-monitor/rig/"


@pytest.fixture
def plug(tmp_path):
    with Plug(tmp_path / "port") as plug:
        yield plug


def configure(plug, **tables):
    return write_toml(plug.path.with_name("rig.toml"), rig_table(plug.path, store=QUICK, **tables))


@contextmanager
def running(path):
    """Leaving it stops the daemon, and raises whatever the daemon raised."""
    daemon, stop, loop = Daemon(load_config(path)), asyncio.Event(), asyncio.new_event_loop()
    with ThreadPoolExecutor(1) as thread:
        daemon.outcome = thread.submit(loop.run_until_complete, daemon.run(stop))
        try:
            wait_for(lambda: daemon.ready.is_set() or daemon.outcome.done(), 200)
            yield daemon
        finally:
            loop.call_soon_threadsafe(stop.set)
            daemon.outcome.exception()
            loop.close()
    daemon.outcome.result()


def posted(daemon, samples, rosette=0):
    wait_for(lambda: daemon.board.posting.states[rosette].samples == samples, what="the samples")
    return daemon.board.posting.states[rosette]


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def test_one_dead_source_stops_no_other_and_the_dashboard_says_so(plug):
    source = rig_table(plug.path)["sources"]["s"]
    rosette = {"material": "steel", "gauges": GAUGES, "criterion": "normal"}
    path = configure(
        plug,
        sources={"s": source, "dead": source | {"port": str(plug.path.with_name("absent"))}},
        rosettes={"r": rosette | {"source": "s"}, "other": rosette | {"source": "dead"}},
        web={"listen": "127.0.0.1:0"},
    )
    with running(path) as daemon:
        plug.send(microstrain(noise_mpa(50), 0, 0))
        posted(daemon, 50)
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(daemon.web_url.rstrip("/") + "/api/state") as response:
            status = json.load(response)
        assert [state["samples"] for state in status["rosettes"]] == [50, 0]
        assert "Source 'dead' is down." in status["warnings"]
        assert daemon.board.posting.sources_up == {"s": True, "dead": False}


def test_an_unplug_keeps_the_residue_and_lowers_coverage(plug):
    signal = noise_mpa(100)
    with running(configure(plug)) as daemon:
        plug.send(microstrain(signal[:50], 0, 0))
        posted(daemon, 50)
        plug.pull_out()
        wait_for(lambda: not daemon.board.posting.sources_up["s"])
        plug.plug_in()
        plug.send(microstrain(signal[50:], 0, 0))
        state = posted(daemon, 100)
    assert state.criterion_sum == pytest.approx(reference_sum(signal), rel=1e-9)
    assert state.coverage < 1
    kinds = [event.kind for event in daemon.board.posting.events]
    assert kinds.index("source-down") < kinds.index("source-up")


def test_what_waited_through_an_outage_and_a_restart_goes_out_in_order(plug):
    with Broker(persistent=True) as broker, Subscriber(broker) as subscriber:
        path = configure(plug, mqtt={"url": broker.url, "interval_s": 0.05})
        broker.stop()
        with running(path) as daemon:
            for samples in (10, 20, 30):
                plug.send(microstrain(noise_mpa(10), 0, 0))
                posted(daemon, samples)
                for _ in range(3):
                    seen = daemon.board.posting
                    wait_for(lambda seen=seen: daemon.board.posting is not seen)
        broker.start()
        with running(path):
            subscriber.wait(TOPIC + "events", lambda event: event["kind"] == "downtime")
        subscriber.wait(TOPIC + "status", lambda status: status == "offline")
    history = [state["samples"] for state in subscriber.payloads(TOPIC + "r/history")]
    assert history == sorted(history)
    assert {10, 20, 30} <= set(history)
    stored_ids = [event.id for event in read_stored(load_config(path)).events]
    assert [event["id"] for event in subscriber.payloads(TOPIC + "events")] == stored_ids


def test_zero_reaches_the_daemon_makes_no_cycle_and_outlives_it(plug):
    path, loaded = configure(plug), microstrain(np.full(2500, 60.0), 0, 0)
    with pytest.raises(DaqMonitorError, match="no daemon is running"):
        command("zero", "-c", path)
    with running(path) as daemon:
        with pytest.raises(DaqMonitorError, match="e1"):  # it has no reading yet
            command("zero", "-c", path, "--channel", "s.e1")
        plug.send(loaded)
        posted(daemon, 2500)
        told = command("zero", "-c", path, "--rosette", "r")
        assert all(gauge in line for gauge, line in zip(GAUGES, told.splitlines(), strict=True))
    plug.plug_in()
    with running(path) as daemon:
        plug.send(loaded[:, :10])
        assert posted(daemon, 2510).max_range_mpa < 1e-3
    residue_mpa = read_stored(load_config(path)).engine.rosettes["r"].whole.sweep.residue_mpa(0)
    assert residue_mpa[-1] == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(
    ("flag", "name", "hint"), [("--rosette", "rr", "mean 'r'"), ("--channel", "E1", "mean 'e1'")]
)
def test_zero_names_what_it_does_not_know(plug, flag, name, hint):
    with pytest.raises(InputError, match=hint):
        command("zero", "-c", configure(plug), flag, name)


def test_status_backup_and_reset_from_the_command_line(plug, tmp_path):
    path = configure(plug)
    with running(path) as daemon:
        plug.send(microstrain([-50, 50, -50], 0, 0))
        posted(daemon, 3)
        assert "is running" in command("status", "-c", path)
        assert "copy.sqlite" in command("backup", "-c", path, tmp_path / "copy.sqlite")
    assert "carried forward" in command("reset", "-c", path, "--carry-damage")
    [state] = json.loads(command("status", "-c", path, "--json"))["rosettes"]
    assert (state["samples"], state["damage"]) == (0, pytest.approx(1e-7))


def test_a_crash_in_the_count_ends_the_daemon_and_stores_none_of_it(plug, monkeypatch):
    count = Engine.count

    def count_then_crash(engine, block):
        count(engine, block)
        raise ZeroDivisionError

    with Broker() as broker, Subscriber(broker) as subscriber:
        path = configure(plug, mqtt={"url": broker.url, "interval_s": 0.05})
        with pytest.raises(ZeroDivisionError), running(path) as daemon:
            plug.send(microstrain(noise_mpa(10), 0, 0))
            subscriber.wait(TOPIC + "r/state", lambda state: state["samples"] == 10)
            monkeypatch.setattr(Engine, "count", count_then_crash)
            plug.send(microstrain(noise_mpa(10), 0, 0))
            wait_for(daemon.outcome.done)
        subscriber.wait(TOPIC + "status", lambda status: status == "offline")
    monkeypatch.undo()
    assert stored_state(load_config(path)).samples == 10


def test_a_crash_in_the_link_ends_the_daemon(plug, monkeypatch):
    async def crash(*_):
        raise ZeroDivisionError

    monkeypatch.setattr(MqttOutput, "run", crash)
    path = configure(plug, mqtt={"url": "mqtt://127.0.0.1:1"})  # never dialled
    with pytest.raises(ZeroDivisionError), running(path) as daemon:
        wait_for(daemon.outcome.done)
    assert not read_stored(load_config(path)).running


def test_a_port_in_use_is_one_error_and_no_crash(plug):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        path = configure(plug, web={"listen": f"127.0.0.1:{taken.getsockname()[1]}"})
        with pytest.raises(DaqMonitorError, match="in use"), running(path):
            pass
    with running(configure(plug)) as daemon:
        [resumed] = [event for event in daemon.board.posting.events if event.kind == "downtime"]
    assert "a clean stop" in resumed.message
