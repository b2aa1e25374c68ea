"""Every payload that leaves the product, against the schemas that it ships."""

import json
import socket
import subprocess
from dataclasses import fields
from urllib.request import ProxyHandler, build_opener

import numpy as np
import pytest
from jsonschema import Draft202012Validator, ValidationError

from daq_monitor.monitor.engine import Engine
from daq_monitor.monitor.results.events import Event
from daq_monitor.monitor.results.state import State
from daq_monitor.outputs.mqtt.messages import Topics
from tests.broker import Broker, Received, Subscriber, needs_mosquitto
from tests.outputs.mqtt.support import RIG, stress_block
from tests.schemas import SCHEMAS, check, check_message
from tests.support import COMMAND, cli, free_port, make_config, wait_for

LINES = "100,-40,20\n-300,90,10\nnot a sample\n50000,0,0\n200,10,-70\n" * 20


def a_state():
    return Engine(make_config()).states()[0].as_dict()


@pytest.mark.parametrize("name", SCHEMAS)
def test_each_schema_is_one(name):
    Draft202012Validator.check_schema(SCHEMAS[name])


@pytest.mark.parametrize(("name", "record"), [("state", State), ("event", Event)])
def test_the_schemas_declare_every_key(name, record):
    assert set(SCHEMAS[name]["properties"]) == {field.name for field in fields(record)}


def test_a_later_release_may_add_keys():
    newer = a_state() | {"crack_length_mm": 3.5}
    check("status", {"schema": 1, "rosettes": [newer], "warnings": [], "uptime_s": 1})
    assert not any("additionalProperties" in json.dumps(schema) for schema in SCHEMAS.values())


@pytest.mark.parametrize(
    "fault",
    [
        {"damage": -1},
        {"damage": None},
        {"samples": "7"},
        {"critical_angle_deg": 180},
        {"schema": 2},
    ],
)
def test_a_wrong_state_is_refused_even_inside_the_status(fault):
    with pytest.raises(ValidationError):
        check("status", {"schema": 1, "rosettes": [a_state() | fault], "warnings": []})


@pytest.mark.parametrize("criterion", ["normal", "weighted-shear", "shear", "gusev"])
@pytest.mark.parametrize("rows", [0, 1, 300])
def test_messages_fit_for_every_criterion_from_the_first_sample_on(criterion, rows):
    rosette = {"criterion": criterion, "planes": 18, "design_life_h": 1000}
    engine = Engine(make_config(rosette=rosette))
    engine.feed(stress_block(*np.random.default_rng(3).normal(0, 50, (3, rows)), rate_hz=100))
    engine.review()
    detail, topics = engine.detail("r"), Topics("rig")
    for message in [topics.state(detail.state), *topics.details(detail)]:
        check_message(Received(message.topic, json.loads(message.payload), True, 1))


@needs_mosquitto
def test_all_that_the_real_commands_give_fits(tmp_path):
    config, log, web_port = tmp_path / "rig.toml", tmp_path / "log.csv", free_port()
    log.write_text(f"e1,e2,e3\n{LINES}")
    with (
        Broker(persistent=True) as broker,
        Subscriber(broker) as subscriber,
        socket.create_server(("127.0.0.1", 0)) as amplifier,
    ):
        amplifier.settimeout(200)
        rig = RIG.format(port=f"socket://127.0.0.1:{amplifier.getsockname()[1]}", url=broker.url)
        config.write_text(f'state_dir = "state"\n{rig}\n[web]\nlisten = "127.0.0.1:{web_port}"\n')
        broker.stop()

        def served():
            url = f"http://127.0.0.1:{web_port}/api/state"
            with build_opener(ProxyHandler({})).open(url) as response:
                return json.load(response)

        daemon = subprocess.Popen([*COMMAND, "run", "-c", config], stderr=subprocess.PIPE)
        try:
            with amplifier.accept()[0] as wire:
                assert any(b"cannot be reached" in line for line in daemon.stderr)
                for counted in range(60, 301, 60):  # long enough for a state to be put by
                    wire.sendall(f"\n{LINES}".encode())
                    wait_for(lambda counted=counted: served()["rosettes"][0]["samples"] >= counted)
                check("status", served())
                broker.start()
                subscriber.wait("+/+/r/history")
                subscriber.wait("+/+/events")
        finally:
            daemon.terminate()
            daemon.communicate()
        for command in (["status"], ["replay", log, "--publish"]):
            result = cli(*command, "-c", config, "--json")
            assert result.returncode == 0, result.stderr
            check("status", json.loads(result.stdout))
        subscriber.catch_up()

    kinds = {message.topic.rpartition("/")[2] for message in subscriber.messages}
    assert kinds == {"status", "state", "planes", "cyclogram", "history", "events", "findings"}
    for message in subscriber.messages:
        check_message(message)
