"""The daemon's output against a real broker."""

import gc
import socket
import threading

import psutil
import pytest

from daq_monitor.outputs.mqtt import output
from daq_monitor.outputs.mqtt.session import next_batch_size
from tests.broker import Broker, Subscriber, needs_mosquitto
from tests.outputs.mqtt.support import STATE, STATUS, Publishing, complaints
from tests.support import free_port, wait_for

RETAINED = {
    STATUS,
    STATE,
    *(f"daq-monitor/rig/{t}" for t in ("r/planes", "r/cyclogram", "findings")),
}
HISTORY = "daq-monitor/rig/r/history"


def test_status_brackets_the_states_and_the_last_posting_stays(broker, caplog):
    with Subscriber(broker) as subscriber:
        with Publishing(broker.url, interval_s=3600) as daemon:
            subscriber.wait(STATE)
            daemon.swing()
            daemon.swing()
        subscriber.wait(STATUS, lambda status: status == "offline")
    assert subscriber.payloads(STATUS) == ["online", "offline"]
    assert subscriber.messages[0].topic == subscriber.messages[-1].topic == STATUS
    assert {message.qos for message in subscriber.messages} == {1}
    # The posting in between came too soon, and the last went out only because of the stop.
    assert [state["samples"] for state in subscriber.payloads(STATE)] == [0, 8]
    retained = broker.retained()
    assert set(retained) == RETAINED
    assert retained[STATE] == daemon.board.posting.states[0].as_dict()
    assert retained["daq-monitor/rig/r/planes"]["samples"] == 8
    assert not complaints(caplog)


def test_a_posting_that_came_too_soon_goes_out_though_none_follows(broker):
    with Subscriber(broker) as subscriber, Publishing(broker.url, interval_s=0.2) as daemon:
        subscriber.wait(STATE)
        for _ in range(5):
            daemon.swing()
        assert subscriber.wait(STATE, lambda state: state["samples"] == 20)["damage"] > 0


def test_planes_go_out_less_often_than_states(broker):
    with Subscriber(broker) as subscriber, Publishing(broker.url, detail_interval_s=3600) as daemon:
        subscriber.wait("+/+/r/planes")
        for swings in range(1, 6):
            daemon.swing()
            subscriber.wait(STATE, lambda state, swings=swings: state["samples"] == 4 * swings)
        assert len(subscriber.payloads("+/+/r/planes")) == 2  # the blank one, and its successor


def test_a_restarted_broker_gets_every_retained_topic_back(broker, caplog):
    with Publishing(broker.url) as daemon:
        daemon.swing()
        wait_for(lambda: set(broker.retained()) == RETAINED)
        broker.kill()
        daemon.wait_until_up(False)
        broker.start()
        wait_for(lambda: set(broker.retained()) == RETAINED)
        assert broker.retained()[STATUS] == "online"
        assert broker.retained()[STATE]["samples"] == 4
    assert len(complaints(caplog)) == 1


def test_an_absent_broker_is_one_line_and_the_newest_state_arrives_later(broker, attempts, caplog):
    broker.stop()
    with Publishing(broker.url) as daemon:
        for _ in range(3):
            daemon.swing()
        wait_for(lambda: len(attempts) > 3)
        broker.start()
        assert wait_for(lambda: broker.retained().get(STATE))["samples"] == 12
    (line,) = complaints(caplog)
    assert f"{broker.url} cannot be reached (Connection refused)" in line


def test_the_stop_makes_one_last_attempt(broker, monkeypatch):
    monkeypatch.setattr(output, "_FIRST_RETRY_S", 3600)
    monkeypatch.setattr(output, "_SHUTDOWN_S", 50)
    broker.stop()
    with Publishing(broker.url) as daemon:
        daemon.wait_until_up(False)
        daemon.swing()
        broker.start()
    retained = broker.retained()
    assert (retained[STATUS], retained[STATE]["samples"]) == ("offline", 4)


def test_retries_slow_down_to_a_limit(monkeypatch):
    pauses = []

    async def note(pause_s, stop):
        pauses.append(pause_s)
        if len(pauses) > 5:
            await stop.wait()

    monkeypatch.setattr(output, "_pause", note)
    with Publishing(f"mqtt://127.0.0.1:{free_port()}"):
        wait_for(lambda: len(pauses) > 5)
    assert pauses == [0.02, 0.04, 0.08, 0.1, 0.1, 0.1]


@needs_mosquitto
def test_the_outbox_drains_in_order_beside_the_live_state():
    with Broker(persistent=True) as broker, Subscriber(broker) as subscriber:
        broker.stop()
        with Publishing(broker.url) as daemon:
            daemon.queue("r/history", range(1500))
            daemon.queue("events", [1500])
            daemon.swing()
            broker.start()
            subscriber.wait("+/+/events")
            wait_for(lambda: not daemon.outbox.messages())
        topics = [message.topic for message in subscriber.messages]
        assert [state["n"] for state in subscriber.payloads(HISTORY)] == list(range(1500))
        assert topics.index(STATE) < topics.index(HISTORY)
        assert HISTORY in topics[topics.index("daq-monitor/rig/r/planes") :]
        assert set(broker.retained()) == RETAINED


def test_new_states_overtake_a_backlog_that_never_ends(broker):
    async def never_forget(ids):
        pass

    with Subscriber(broker, STATE) as subscriber, Publishing(broker.url) as daemon:
        daemon.outbox.acknowledge = never_forget
        daemon.queue("r/history", range(100))
        for swings in range(1, 4):
            daemon.swing()
            subscriber.wait(STATE, lambda state, swings=swings: state["samples"] == 4 * swings)
        assert len(daemon.outbox.messages()) == 100
        del daemon.outbox.acknowledge


@pytest.mark.parametrize(("messages_per_s", "sizes"), [(0.2, {1}), (5, {5, 6}), (1000, {20})])
def test_batches_settle_at_about_a_second_of_the_link(messages_per_s, sizes):
    size = 1
    for _ in range(10):
        size = next_batch_size(size, took_s=size / messages_per_s)
    assert size in sizes


def test_a_frozen_broker_is_one_line_and_takes_nothing_from_the_outbox(broker, attempts, caplog):
    with Subscriber(broker) as subscriber, Publishing(broker.url, timeout_s=1) as daemon:
        subscriber.wait("+/+/r/cyclogram")
        caplog.clear()
        broker.freeze()
        daemon.queue("events", range(3))
        daemon.swing()
        daemon.wait_until_up(False)
        before = len(attempts)
        wait_for(lambda: len(attempts) > before + 1)
        assert len(daemon.outbox.messages()) == 3
        (line,) = complaints(caplog)
        assert f"{broker.url} does not answer" in line
        broker.thaw()
        subscriber.wait("+/+/events", lambda event: event["n"] == 2)
        subscriber.wait(STATE, lambda state: state["samples"] == 4)
        wait_for(lambda: not daemon.outbox.messages())
        wait_for(lambda: broker.retained()[STATUS] == "online")


def test_a_frozen_broker_is_noticed_with_nothing_to_send(broker, caplog):
    with Subscriber(broker) as subscriber, Publishing(broker.url, keepalive_s=1) as daemon:
        subscriber.wait("+/+/r/cyclogram")
        broker.freeze()
        daemon.wait_until_up(False)
        broker.kill()
    assert "stopped answering" in complaints(caplog)[0]


@pytest.mark.parametrize("connected", [True, False])
def test_a_frozen_broker_does_not_hold_up_the_stop(broker, connected, monkeypatch, caplog):
    monkeypatch.setattr(output, "_SHUTDOWN_S", 0.2)
    if not connected:
        broker.freeze()
    # Its time-outs are longer than Publishing waits for the stop.
    with Publishing(broker.url, keepalive_s=600) as daemon:
        if connected:
            wait_for(lambda: set(broker.retained()) == RETAINED)
            broker.freeze()
        daemon.swing()
    broker.thaw()
    if connected:
        wait_for(lambda: broker.retained()[STATUS] == "offline", what="the will")
    gc.collect()
    assert not complaints(caplog)


def test_a_hanging_name_look_up_does_not_hold_up_the_stop(monkeypatch, caplog):
    asked, released = threading.Event(), threading.Event()

    def hang(*_, **__):
        asked.set()
        released.wait()
        raise socket.gaierror(socket.EAI_AGAIN, "Temporary failure in name resolution")

    monkeypatch.setattr(output, "_SHUTDOWN_S", 0.1)
    monkeypatch.setattr(socket, "getaddrinfo", hang)
    with Publishing(f"mqtt://localhost:{free_port()}"):
        wait_for(asked.is_set)
    released.set()
    assert not complaints(caplog)


def test_failed_attempts_leave_no_socket_open(broker, attempts):
    broker.freeze()
    with Publishing(broker.url, timeout_s=0.1):
        wait_for(lambda: len(attempts) > 7)
        connections = psutil.Process().net_connections()
        broker.kill()
    assert sum(bool(c.raddr) and c.raddr.port == broker.port for c in connections) <= 2


def test_a_port_that_speaks_something_else_is_one_line(caplog):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        with Publishing(f"mqtt://127.0.0.1:{server.getsockname()[1]}") as daemon:
            with server.accept()[0] as caller:
                caller.recv(1000)
                caller.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n")
            daemon.wait_until_up(False)
            server.close()
    (line,) = complaints(caplog)
    assert "this port speaks MQTT" in line
