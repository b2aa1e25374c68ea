"""The mqtt source: its payloads, and a real broker."""

import json
from contextlib import contextmanager
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from paho.mqtt import publish

from daq_monitor.config.sources import MqttSourceSettings
from daq_monitor.sources.device import DeviceSource
from daq_monitor.sources.factory import make_driver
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


def test_stamps_without_a_zone_run_on_through_the_repeated_hour():
    decoder = PayloadDecoder(settings(time="t"), ZoneInfo("Europe/Berlin"))
    stamps = [f"2025-10-26T{each}" for each in ("01:59", "02:30", "02:59", "02:00", "03:00")]
    found = decoder.decode(json.dumps({"a": [0] * 5, "t": stamps}).encode())[1]
    midnight_s = datetime(2025, 10, 26, tzinfo=UTC).timestamp()
    assert ((found - midnight_s) / 60).tolist() == [-1, 30, 59, 60, 120]


class Subscriber:
    """A source on a real broker, which keeps its blocks and its bookmarks over restarts."""

    def __init__(self, broker, **keys):
        self.broker, self.keys, self.blocks = broker, keys, []

    @contextmanager
    def running(self):
        source = DeviceSource("s", make_driver(settings(url=self.broker.url, **self.keys)), {})
        bookmarks = {key: at for b in self.blocks for key, at in (b.bookmarks or {}).items()}
        source.start(self.blocks.append, lambda _: None, bookmarks)
        try:
            source.attempted.wait()
            yield
        finally:
            source.stop()

    def send(self, numbers, count=lambda number: number):
        """Send messages of ten rows, and wait until the source has seen them."""
        payloads = [{"a": [*range(10 * n, 10 * n + 10)], "n": count(n)} for n in numbers]
        messages = [("t", json.dumps(each), 1) for each in [*payloads, {"end": 1}]]
        before = len(self.findings)
        publish.multiple(messages, hostname="127.0.0.1", port=self.broker.port)
        wait_for(lambda: len(self.findings) > before)

    @property
    def findings(self):
        return [each for block in self.blocks for each in block.findings]

    def assert_counted(self, numbers):
        rows = np.hstack([block.values[0] for block in self.blocks]).tolist()
        assert rows == [row for n in numbers for row in range(10 * n, 10 * n + 10)]
        assert sum(block.lost_rows for block in self.blocks) == 0


@pytest.fixture
def broker():
    with Broker() as running:
        yield running


@pytest.mark.parametrize(
    ("second_run", "new"),
    [(range(8, 20), range(12, 20)), (range(12), range(12))],
    ids=["four messages are repeated", "the programme is played again"],
)
def test_what_follows_a_restart_of_the_daemon(broker, second_run, new):
    subscriber = Subscriber(broker, counter="n")
    for numbers in (range(12), second_run):
        with subscriber.running():
            subscriber.send(numbers)
    subscriber.assert_counted([*range(12), *new])


def test_swapped_messages_and_a_garbled_counter_lose_nothing(broker):
    subscriber = Subscriber(broker, counter="n")
    with subscriber.running():
        subscriber.send([1, 0, 3, 2, 4, 5, 6, 8, 7, 9], lambda n: n + 2**24 * (n == 5))
    subscriber.assert_counted(range(10))
    assert [(each.kind, each.text) for each in subscriber.findings] == [
        ("set-aside", "s: a message is not counted: it holds none of `channels`")
    ]


def test_a_backlog_has_its_own_dates(broker):
    subscriber, start_s = Subscriber(broker, time="n"), 1_700_000_000
    with subscriber.running():
        subscriber.send(range(5), lambda n: start_s + n / 10 + 0.09)
    subscriber.assert_counted(range(5))
    dated = [block for block in subscriber.blocks if block.rows]
    positions = np.hstack([block.positions for block in dated])
    np.testing.assert_allclose(positions - start_s, np.arange(50) / 100, atol=1e-6)
    assert dated[-1].end_unix_s == positions[-1]
