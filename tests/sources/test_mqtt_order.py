"""The order of MQTT messages, against a plain list of what was sent."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq_monitor.sources.mqtt.order import MessageOrder
from tests.sources.test_mqtt import settings

ROWS, MESSAGE_S, DATE_S = 10, 0.1, 1_700_000_000
COUNTS = {
    "rows": ({"counter": "n"}, lambda rows: rows),
    "first row": ({"counter": "n"}, lambda rows: rows[:1]),
    "messages": ({"counter": "n"}, lambda rows: rows[:1] // ROWS),
    "rows wrap": ({"counter": "n", "counter_modulus": 512}, lambda rows: rows % 512),
    "messages wrap": ({"counter": "n", "counter_modulus": 64}, lambda rows: rows[:1] // ROWS % 64),
    "uptime": ({"time": "t", "time_unit": "ms"}, lambda rows: rows * 10),
    "dated rows": ({"time": "t", "time_unit": "us"}, lambda rows: DATE_S * 1e6 + rows * 1e4),
    "dated messages": ({"time": "t"}, lambda rows: DATE_S + rows[-1:] / 100),
}
UNDATED = [name for name in COUNTS if not name.startswith("dated")]


class Receiver:
    def __init__(self, kind, step_s=MESSAGE_S):
        keys, self.count = COUNTS[kind]
        self.settings, self.step_s = settings(**keys), step_s
        self.order, self.now_s, self.read = MessageOrder(self.settings), 0.0, []

    def send(self, *numbers, garbled_by=0):
        for number in numbers:
            rows = np.arange(ROWS * number, ROWS * (number + 1.0))
            self.send_rows(rows, self.count(rows + ROWS * garbled_by))

    def send_rows(self, rows, counts):
        self.order.take(np.column_stack([rows, -rows]), counts, self.now_s)
        self.wait(self.step_s)

    def wait(self, seconds):
        self.now_s += seconds
        self.order.expire(self.now_s)
        self.read += iter(self.order.ready.pop, None)

    def restart(self):
        self.order.flush(self.now_s)
        self.wait(5)
        self.order = MessageOrder(self.settings)
        if self.read and self.read[-1].bookmark:
            assert len(self.read[-1].bookmark) < 300
            self.order.memory.resume(self.read[-1].bookmark)

    def assert_counted(self, numbers, lost_messages=0):
        assert self.order.set_aside == []
        self.restart()
        counted = np.vstack([rows.values for rows in self.read])[:, 0]
        assert (counted[::ROWS] / ROWS).tolist() == list(numbers)
        assert counted.tolist() == [ROWS * n + row for n in numbers for row in range(ROWS)]
        assert sum(sum(rows.lost.values()) for rows in self.read) == ROWS * lost_messages


MISHAPS = st.one_of(
    st.tuples(st.just("shuffle"), st.permutations(range(4))),
    st.tuples(st.sampled_from(["repeat", "repeat after a restart", "lose"]), st.integers(1, 4)),
    st.tuples(st.just("garble"), st.sampled_from([-5, -2, -1, 1, 2, 24, 2**24 + 27])),
    st.tuples(st.sampled_from(["play again", "play again after a restart"]), st.just(0)),
    st.tuples(st.just("pause"), st.sampled_from([0.5, 30])),
)


@pytest.mark.parametrize("kind", COUNTS)
@given(mishaps=st.lists(MISHAPS, max_size=8), step_s=st.sampled_from([0.001, MESSAGE_S]))
def test_each_message_counts_once_and_in_order(kind, mishaps, step_s):
    receiver, expected, lost = Receiver(kind, step_s), [], 0
    number = 0

    def go_on(order):
        nonlocal number
        receiver.send(*(number + each for each in order))
        expected.extend(range(number, number + len(order)))
        number += len(order)

    go_on(range(6))
    for mishap, size in mishaps:
        if mishap.endswith("restart"):
            receiver.restart()
        if mishap == "shuffle":
            go_on(size)
        elif mishap.startswith("repeat"):
            receiver.send(*range(number - size, number))
        elif mishap == "lose":
            number, lost = number + size, lost + size
        elif mishap == "garble":
            if kind == "dated messages" and abs(size) == 1:
                size *= 2  # The same stamp as a neighbour's is taken for jitter.
            receiver.send(number, garbled_by=size)
            expected.append(number)
            number += 1
        elif mishap == "pause":
            receiver.wait(size)
        elif kind in UNDATED and not (receiver.settings.counter_modulus and number > 24):
            receiver.wait(2)
            number = 0
            go_on(range(6))
            receiver.wait(2)
        go_on(range(6))
        if mishap in ("lose", "garble"):
            receiver.wait(2)
    receiver.assert_counted(expected, lost)


@pytest.mark.parametrize("kind", UNDATED)
@pytest.mark.parametrize("step_s", [0.001, MESSAGE_S])
@pytest.mark.parametrize("length", [5, 20, 40, 300])
def test_a_programme_counts_each_time_that_it_is_played(kind, step_s, length):
    receiver = Receiver(kind, step_s)
    receiver.send(*[*range(length)] * 3)
    receiver.assert_counted([*range(length)] * 3)


def test_a_programme_that_began_again_while_the_daemon_was_away_is_known_by_its_pace():
    receiver = Receiver("messages")
    receiver.send(*range(30))
    receiver.restart()
    receiver.send(*range(10, 30))
    receiver.assert_counted([*range(30), *range(10, 30)])


@pytest.mark.parametrize("kind", ["rows", "messages", "uptime"])
def test_a_repeat_may_reach_further_back_than_the_bookmark(kind):
    receiver = Receiver(kind, 0.001)
    receiver.send(*range(200))
    receiver.restart()
    receiver.send(*range(100, 210))
    receiver.assert_counted(range(210))


@pytest.mark.parametrize("kind", COUNTS)
@pytest.mark.parametrize("place", [0, 1, 6, 7])
def test_a_garbled_count_at_either_end_loses_nothing(kind, place):
    receiver = Receiver(kind)
    for number in range(8):
        receiver.send(number, garbled_by=(2**20 + 27) * (number == place))
    receiver.assert_counted(range(8))


@pytest.mark.parametrize("garbled", [np.nan, 3.0, 2.0**24])
@pytest.mark.parametrize("row", [0, 4, 9])
def test_so_does_that_of_one_row(garbled, row):
    receiver, rows = Receiver("rows"), np.arange(200.0, 210.0)
    receiver.send(*range(20))
    receiver.send_rows(rows, np.where(rows == 200 + row, garbled, rows))
    receiver.send(21, 22)
    receiver.assert_counted(range(23))


def test_a_message_that_comes_after_the_wait_is_set_aside():
    receiver = Receiver("messages")
    receiver.send(0, 1, *range(3, 30), 2, *range(30, 50))
    assert len(receiver.order.set_aside) == 1
    receiver.order.set_aside.clear()
    receiver.assert_counted([0, 1, *range(3, 50)], lost_messages=1)


def test_a_dated_backlog_is_passed_on_and_is_no_loss():
    receiver, sent = Receiver("dated rows"), [*range(900, 920), *range(20), *range(920, 940)]
    receiver.send(*sent)
    receiver.assert_counted(sent)
    for rows in receiver.read:
        np.testing.assert_allclose(rows.positions - DATE_S, rows.values[:, 0] / 100, atol=1e-6)
        assert not rows.interrupted


def test_a_bookmark_of_an_earlier_release_still_cuts_a_window_that_overlaps():
    receiver = Receiver("rows")
    receiver.order.memory.resume("6.0")
    receiver.send(0)
    assert receiver.read[0].values[:, 0].tolist() == [7, 8, 9]


@pytest.mark.parametrize("kind", COUNTS)
@given(
    places=st.lists(st.one_of(st.integers(0, 12), st.sampled_from([np.nan, 1e9, -3])), max_size=40),
    step_s=st.sampled_from([0.001, MESSAGE_S, 2]),
)
def test_whatever_the_counts_a_new_message_is_counted_or_set_aside(kind, places, step_s):
    receiver, rows = Receiver(kind, step_s), np.arange(float(ROWS))
    for number, place in enumerate(places):
        receiver.send_rows(rows + ROWS * number, receiver.count(rows + ROWS * place))
    receiver.order.flush(receiver.now_s)
    receiver.wait(0)
    counted = [row for each in receiver.read for row in each.values[:, 0]]
    assert len(set(counted)) == len(counted)
    assert len(counted) == ROWS * (len(places) - len(receiver.order.set_aside))


def test_a_clock_that_shows_only_whole_seconds_keeps_the_order_of_arrival():
    receiver = Receiver("dated messages")
    receiver.count = lambda rows: DATE_S + rows // 100
    receiver.send(*range(50))
    receiver.assert_counted(range(50))
