"""What the planes, cyclogram and discovery messages hold."""

import re

import numpy as np
import pytest

from daq_monitor.config.load import parse_config
from daq_monitor.monitor.engine import Engine
from daq_monitor.outputs.mqtt.home_assistant import discovery_messages
from daq_monitor.outputs.mqtt.messages import cyclogram_payload, planes_payload, to_json
from tests.outputs.mqtt.support import Publishing, stress_block
from tests.support import STEEL, make_config, reference_cycles, wait_for


def detail_of(sx, txy=0, **rosette):
    engine = Engine(make_config(rosette=rosette))
    engine.feed(stress_block(sx, txy=txy))
    return engine.detail("r")


def test_planes_follow_the_normal_stress_around_a_uniaxial_load():
    planes = planes_payload(detail_of([-50, 50, -50]))
    # One cycle of amplitude 50 cos²α on the curve N = 1e7 (50/σ)⁴.
    expected = 1e-7 * np.cos(np.radians(np.arange(180))) ** 8
    assert planes["angles_deg"] == list(range(180))
    assert planes["damage"] == pytest.approx(expected, abs=1e-18)


def test_the_worst_tilt_stands_for_each_angle():
    detail = detail_of([-50, 50, -50], [20, -30, 10], criterion="gusev", planes=36)
    planes = planes_payload(detail)
    assert planes["angles_deg"] == list(range(0, 180, 5))
    worst = [detail.damage[detail.angles_deg == angle].max() for angle in range(0, 180, 5)]
    assert planes["damage"] == worst


def test_the_cyclogram_is_a_histogram_of_an_independent_count():
    stress_mpa = np.random.default_rng(1).normal(0, 30, 500)
    cyclogram = cyclogram_payload(detail_of(stress_mpa))
    ranges, _, counts = np.array(reference_cycles(stress_mpa)).T
    expected = np.histogram(ranges / 2, cyclogram["amplitude_edges_mpa"], weights=counts)[0]
    assert cyclogram["cycles"] == expected.tolist()
    assert expected.sum() == counts.sum()


def test_home_assistant_finds_sensors_that_read_real_keys_of_real_topics(broker):
    with Publishing(broker.url, home_assistant=True):
        wait_for(lambda: "daq-monitor/rig/r/planes" in broker.retained())
        retained = broker.retained()
    sensors = [value for topic, value in retained.items() if topic.startswith("homeassistant/")]
    assert {"Damage", "Level", "Remaining life"} <= {sensor["name"] for sensor in sensors}
    for sensor in sensors:
        key = re.fullmatch(r"\{\{ value_json\.(\w+) \}\}", sensor["value_template"])[1]
        assert key in retained[sensor["state_topic"]]
        assert retained[sensor["availability_topic"]] == "online"


def test_discovery_ids_are_legal_and_distinct_whatever_the_names():
    rosette = {"material": "steel", "gauges": {"e1": 0}, "criterion": "normal"}
    rosettes = dict.fromkeys(["рама", "балка", "a b", "a_b", "{{ 1 }}"], rosette)
    config = parse_config({"site": "вагон 7", "materials": {"steel": STEEL}, "rosettes": rosettes})
    topics = [message.topic for message in discovery_messages(config, "ha")]
    assert len(set(topics)) == len(topics) > 5
    assert all(re.fullmatch(r"ha/sensor/[\w-]+/[\w-]+/config", t, re.ASCII) for t in topics)


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_a_number_that_is_not_finite_is_never_sent(value):
    assert to_json({"rosette": "NaN", "damage": [0.5]}) == '{"rosette":"NaN","damage":[0.5]}'
    with pytest.raises(ValueError, match="not JSON compliant"):
        to_json({"damage": [value]})
