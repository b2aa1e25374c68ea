"""The mqtt source: its payloads, its order, and a real broker that restarts."""

import json

import numpy as np
import pytest
from paho.mqtt import publish

from daq_monitor.config.sources import MqttSourceSettings
from daq_monitor.sources.device import DeviceSource
from daq_monitor.sources.factory import make_driver
from daq_monitor.sources.mqtt.order import MessageOrder
from daq_monitor.sources.mqtt.payloads import BadMessage, PayloadDecoder
from tests.broker import Broker
from tests.support import wait_for

ROWS = [[1, 2], [3, 4]]
CSIJSON = {"data": [{"no": 7, "vals": [1, 2]}, {"no": 8, "vals": [3, 4]}]}


def settings(**keys):
    usual = {"url": "mqtt://127.0.0.1:1", "topic": "t", "rate_hz": 100, "channels": ["a", "b"]}
    return MqttSourceSettings(type="mqtt", **usual | keys)


@pytest.mark.parametrize(
    ("payload", "keys", "rows", "counts"),
    [
        ({"a": 1, "b": "2"}, {}, ROWS[:1], []),
        ({"a": [1, 3], "b": [2, 4], "t": [5, 6]}, {"time": "t"}, ROWS, [5, 6]),
        ({"a": [1, 3], "b": 2, "t": "1970-01-01T00:00:09Z"}, {"time": "t"}, [[1, 2], [3, 2]], [9]),
        ([{"a": 1, "b": 2}, {"a": 3, "b": 4}], {}, ROWS, []),
        ([{"a": 1, "b": None}, {"b": 4}], {}, [[1, np.nan], [np.nan, 4]], []),
        (ROWS, {}, ROWS, []),
        ([[7, 2, 1], [8, 4, 3]], {"columns": ["n", "b", "a"], "counter": "n"}, ROWS, [7, 8]),
        ({"rows": ROWS}, {"paths": {"a": "rows.*.0", "b": "rows.*.1"}}, ROWS, []),
        (
            CSIJSON,
            {"paths": {"a": "data.vals.0", "b": "data.vals.1"}, "counter": "data.no"},
            ROWS,
            [7, 8],
        ),
        (b"1,2\r\n3,4", {}, ROWS, []),
        (b"b:2 a:1", {}, ROWS[:1], []),
    ],
)
def test_each_shape_of_message_gives_its_rows(payload, keys, rows, counts):
    payload = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    found = PayloadDecoder(settings(**keys)).decode(payload)
    np.testing.assert_array_equal(found[0], rows)
    np.testing.assert_array_equal(found[1], counts)


@pytest.mark.parametrize(
    ("payload", "said"),
    [
        (b'{"zero": true}', "none of `channels`"),
        (b'{"a": [1, 2], "b": [1, 2, 3]}', "differ in length"),
        (b"[" * 50_000, "not valid JSON"),
        (b"1" * 1_000_001, "max_message_bytes"),
    ],
    ids=["command", "ragged", "deep", "large"],
)
def test_a_message_without_rows_says_why(payload, said):
    with pytest.raises(BadMessage, match=said):
        PayloadDecoder(settings()).decode(payload)


@pytest.mark.parametrize(
    ("keys", "count"),
    [
        ({"counter": "n"}, lambda rows: rows),
        ({"counter": "n"}, lambda rows: rows[:1]),
        ({"counter": "n"}, lambda rows: rows[:1] // 10),
        ({"counter": "n", "counter_modulus": 64}, lambda rows: (rows + 30) % 64),
        ({"time": "t", "time_unit": "us"}, lambda rows: 1.7e15 + rows * 1e4),
        ({"time": "t"}, lambda rows: rows[-1:] / 100),
    ],
)
def test_a_repeat_counts_once_and_a_loss_is_exact(keys, count):
    order, taken, lost = MessageOrder(settings(**keys)), [], 0
    for first in (0, 10, 10, 0, 20, 50, 60):
        rows = np.arange(first, first + 10.0)
        new = order.take(np.column_stack([rows, -rows]), count(rows))
        taken, lost = [*taken, *new.values[:, 0]], lost + sum(new.lost.values())
    assert taken == [*range(30), *range(50, 70)]
    assert lost == 20


def test_a_window_that_overlaps_the_last_run_gives_only_its_new_rows():
    order, rows = MessageOrder(settings(counter="n")), np.arange(10.0)
    order.last = 6.0
    assert order.take(np.column_stack([rows, rows]), rows).values[:, 0].tolist() == [7, 8, 9]


def test_a_restart_of_the_broker_repeats_nothing_and_states_what_it_lost():
    blocks, notices = [], []
    with Broker(persistent=True) as broker:

        def send(first):
            rows = list(range(first, first + 10))
            payload = json.dumps({"a": rows, "b": rows, "n": rows})
            publish.single("t", payload, 1, retain=True, hostname="127.0.0.1", port=broker.port)

        def has(last):
            return any(last in block.values for block in blocks)

        source = DeviceSource("s", make_driver(settings(url=broker.url, counter="n")), {})
        send(-10)
        source.start(blocks.append, notices.append, {})
        try:
            source.attempted.wait()
            for first in (0, 10, 10):
                send(first)
            wait_for(lambda: has(19))
            broker.restart()
            wait_for(lambda: send(50) or has(59))
        finally:
            source.stop()
    assert np.hstack([b.values for b in blocks])[0].tolist() == [*range(20), *range(50, 60)]
    assert (sum(b.lost_rows for b in blocks), sum(b.gap_s for b in blocks)) == (30, 0)
    assert [notice.kind for notice in notices] == ["source-down", "source-up"]
