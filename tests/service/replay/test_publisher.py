import math

import numpy as np
import pytest

from daq_monitor.base.errors import DaqMonitorError, InputError
from daq_monitor.monitor.engine import Engine
from daq_monitor.monitor.results.events import Event
from daq_monitor.service.replay import publisher as replay_publisher
from daq_monitor.service.replay.publisher import ReplayPublisher
from tests.broker import Broker, Subscriber, needs_mosquitto
from tests.outputs.mqtt.support import STATE, STATUS, Publishing, complaints, stress_block
from tests.support import free_port, make_config, reference_sum, wait_for

STRESS_MPA = np.random.default_rng(2).normal(0, 40, 1000)


def config_for(url, **settings):
    return make_config(site="rig", mqtt={"url": url, "interval_s": 3600} | settings)


def replay(config, events=(), midway=lambda: None, **options):
    engine = Engine(config)
    with ReplayPublisher(config, **options) as publisher:
        for half in np.split(STRESS_MPA, 2):
            engine.feed(stress_block(half))
            publisher.publish(engine, [])
            midway()
        publisher.publish(engine, events, final=True)


def test_the_final_state_and_every_event_arrive_and_nothing_is_retained():
    events = [
        Event(site="rig", kind="overload", severity="alarm", message=f"{n}") for n in range(50)
    ]
    with Broker() as broker, Subscriber(broker) as subscriber:
        replay(config_for(broker.url), events)
        state = subscriber.wait(STATE, lambda state: state["samples"] == 1000)
        subscriber.wait("+/+/r/cyclogram", lambda cyclogram: cyclogram["samples"] == 1000)
        assert state["criterion_sum"] == pytest.approx(reference_sum(STRESS_MPA))
        assert subscriber.payloads("+/+/events") == [event.as_dict() for event in events]
        assert not subscriber.payloads(STATUS)
        assert not broker.retained()


def test_a_live_daemon_keeps_its_connection_and_its_retained_topics(caplog):
    with Broker() as broker, Publishing(broker.url, client_id="rig"):
        wait_for(lambda: len(broker.retained()) == 5)
        before = broker.retained()
        replay(config_for(broker.url, client_id="rig"))
        assert broker.retained() == before
    assert not complaints(caplog)


def test_retain_leaves_the_result_on_the_broker():
    with Broker() as broker:
        replay(config_for(broker.url), retain=True)
        retained = broker.retained()
    assert (retained[STATUS], retained[STATE]["samples"]) == ("offline", 1000)
    assert len(retained) == 5


def test_an_unreachable_broker_is_an_error_before_any_work():
    publisher = ReplayPublisher(config_for(f"mqtt://127.0.0.1:{free_port()}"))
    with pytest.raises(DaqMonitorError, match="cannot be reached"), publisher:
        pytest.fail("the replay began")


@needs_mosquitto
def test_the_final_state_arrives_though_the_broker_restarts():
    with Broker(persistent=True) as broker, Subscriber(broker) as subscriber:
        replay(config_for(broker.url), midway=broker.restart)
        assert subscriber.wait(STATE, lambda state: state["samples"] == 1000)


def test_a_final_state_that_cannot_be_delivered_is_an_error(monkeypatch):
    monkeypatch.setattr(replay_publisher, "_PATIENCE_S", 0)
    with Broker() as broker, pytest.raises(DaqMonitorError, match="final state was not published"):
        replay(config_for(broker.url), midway=broker.kill)


class Clock:
    """Stands in for the `time` module, and only moves when slept on."""

    def __init__(self):
        self.now_s = 0.0

    def monotonic(self):
        return self.now_s

    def sleep(self, seconds):
        self.now_s += seconds


@pytest.mark.parametrize("timing", [{"rate_hz": 100}, {"steps_s": np.tile([0.0, 0.02], 500)}])
def test_pacing_hands_over_every_row_when_its_time_has_come(timing, monkeypatch):
    monkeypatch.setattr(replay_publisher, "time", clock := Clock())
    publisher = ReplayPublisher(config_for("mqtt://127.0.0.1"), speed=5)
    block = stress_block(STRESS_MPA, gap_s=3600, **timing)
    pieces = []
    for piece in publisher.paced([block, block]):
        pieces.append(piece)
        rows = sum(piece.rows for piece in pieces)
        assert clock.now_s == pytest.approx(rows / 100 / 5, abs=0.003)
    assert max(piece.rows for piece in pieces) < 60
    assert np.array_equal(np.hstack([p.values for p in pieces]), np.tile(block.values, 2))
    assert sum(piece.gap_s for piece in pieces) == 7200


def test_pacing_needs_a_rate():
    publisher = ReplayPublisher(config_for("mqtt://127.0.0.1"), speed=1)
    with pytest.raises(InputError, match="--rate"):
        next(publisher.paced([stress_block(STRESS_MPA)]))


@pytest.mark.parametrize("speed", [0, -1, math.nan, math.inf])
def test_a_senseless_speed_is_refused(speed):
    with pytest.raises(InputError, match="--speed must be above 0"):
        ReplayPublisher(config_for("mqtt://127.0.0.1"), speed)


def test_publishing_needs_a_broker():
    with pytest.raises(InputError, match=r"\[mqtt\]"):
        ReplayPublisher(make_config())
