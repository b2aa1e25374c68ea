"""The contract of `Source`, shown on every kind."""

import threading
from typing import get_args

import pytest
from numpy.testing import assert_allclose

from daq_monitor.base.errors import InputError
from daq_monitor.config.sources import AnySourceSettings
from daq_monitor.sources.faults import SourceFault, action_for
from tests.sources.rig import OTHER_TABLES, TABLES, Rig, samples, settings_of
from tests.support import wait_for

KINDS = [*TABLES, *OTHER_TABLES]
every_kind = pytest.mark.parametrize("kind", KINDS)


def test_no_kind_is_left_out():
    assert {type(settings_of(kind)) for kind in KINDS} == set(
        get_args(get_args(AnySourceSettings)[0])
    )


@every_kind
def test_it_delivers_each_row_once_and_ends_its_thread_at_the_stop(kind, make_rig):
    rig = make_rig(kind)
    assert rig.source.warnings() == []
    assert not rig.source.attempted.is_set()
    assert rig.start().source.attempted.wait(100)
    rows = samples(rig.settings, 200)
    rig.pass_on(rows[:100])
    rig.pass_on(rows[100:])
    assert rig.source.up
    rig.source.stop()

    assert_allclose(rig.rows, rows, rtol=1e-12)
    assert {block.source for block in rig.blocks} == {"s"}
    assert (rig.source.up, rig.notices) == (False, [])
    assert "source s" not in [thread.name for thread in threading.enumerate()]


@every_kind
@pytest.mark.parametrize("rows_before", [0, 100])
def test_an_outage_is_retried_with_one_notice_at_each_end(kind, rows_before, make_rig):
    # A CAN module that is unplugged only falls silent.
    rig = make_rig(kind, silent_after_s=1 if kind == "can" else 200)
    rows = samples(rig.settings, 200)
    if rows_before:
        rig.start().pass_on(rows[:rows_before])
    rig.device.unplug()
    if not rows_before:
        rig.start_source()
    assert rig.source.attempted.wait(100)
    assert rig.first_message().startswith("source 's' is down: ")
    assert not rig.source.up

    rig.device.plug()
    rig.wait_until_open(2 if rows_before or kind == "can" else 1)
    rig.pass_on(rows[rows_before:])
    wait_for(lambda: len(rig.kinds) > 1)
    assert rig.kinds[:2] == ["source-down", "source-up"]
    assert rig.source.up or kind == "can"
    assert_allclose(rig.rows, rows, rtol=1e-12)


@every_kind
def test_a_fault_that_nobody_foresaw_is_retried(kind, make_rig):
    rig = make_rig(kind)
    read = rig.source._read

    def fail_once():
        rig.source._read = read
        raise ZeroDivisionError("in a library")

    rig.source._read = fail_once
    rig.start().pass_on(samples(rig.settings, 100))
    wait_for(lambda: rig.source.up)
    assert rig.first_message() == "source 's' is down: ZeroDivisionError: in a library"


@every_kind
def test_a_new_run_goes_on_from_the_bookmarks(kind, make_rig):
    first = make_rig(kind).start()
    rows = samples(first.settings, 200)
    first.pass_on(rows[:100])
    first.source.stop()
    bookmarks = {key: at for block in first.blocks for key, at in (block.bookmarks or {}).items()}
    assert bool(bookmarks) == (kind in OTHER_TABLES)

    second = Rig(first.config, first.device)
    second.start_source(bookmarks)
    try:
        second.wait_until_open(1)
        repeated = 50 if kind == "mqtt" else 0  # A logger may send a window that overlaps.
        second.device.count -= repeated
        second.device.send(rows[100 - repeated :])
        second.wait_for_rows(100)
    finally:
        second.source.stop()
    assert_allclose(second.rows, rows[100:], rtol=1e-12)


@pytest.mark.parametrize("kind", OTHER_TABLES)
def test_a_bad_file_or_message_is_skipped_with_a_warning(kind, make_rig):
    rig = make_rig(kind).start()
    rows = samples(rig.settings, 200)
    rig.pass_on(rows[:100])
    rig.device.write(b"\0\1" * 5000)
    assert "is not counted" in rig.first_message()
    rig.pass_on(rows[100:])
    assert_allclose(rig.rows, rows, rtol=1e-12)
    assert (set(rig.kinds), rig.source.up) == ({"source-warning"}, True)


@pytest.mark.parametrize(
    ("fault", "in_an_input"),
    [
        (InputError("not a log"), "skip"),
        (PermissionError(), "skip"),
        (SourceFault("unplugged"), "retry"),
        (OSError("a bad sector"), "skip"),
        (ZeroDivisionError(), "skip"),
    ],
)
def test_only_a_fault_at_set_up_ends_the_daemon(fault, in_an_input):
    actions = [action_for(fault, stage) for stage in ("set-up", "connection", "input")]
    assert actions == ["exit", "retry", in_an_input]
