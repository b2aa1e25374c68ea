"""What every kind of device must do beyond the contract of a source, each against its emulator."""

import threading
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose

from daq_monitor.config.load import parse_config
from daq_monitor.logs.sequence import LogOptions, LogSequence
from daq_monitor.sources.factory import make_driver
from tests.sources.rig import TABLES, config_of, samples, state_after
from tests.support import wait_for

pytestmark = pytest.mark.parametrize("kind", TABLES)


def replayed(config, rows, folder):
    log = folder / "samples.csv"
    np.savetxt(log, rows, delimiter=",", header="e1,e2,e3", comments="")
    return state_after(config, LogSequence([log], config, LogOptions()).blocks())


def test_it_gives_the_damage_of_a_replay_and_none_for_saturation(kind, make_rig, tmp_path):
    rig = make_rig(kind).start()
    rows = samples(rig.settings)
    rows[[100, 300], [0, 1]] = np.inf, -np.inf
    rig.pass_on(rows)

    assert_allclose(rig.rows, rows, rtol=1e-12)
    live = state_after(rig.config, rig.blocks)
    replay = replayed(rig.config, np.delete(rows, [100, 300], axis=0), tmp_path)
    assert (live.samples, live.rejected_samples) == (598, 2)
    assert live.damage == pytest.approx(replay.damage, rel=1e-9)
    assert live.damage > 0
    assert (live.cycles, live.critical_angle_deg) == (replay.cycles, replay.critical_angle_deg)
    assert (rig.lost_rows, rig.gap_s, rig.notices) == (0, 0, [])
    assert all(block.rate_hz == 2000 and block.end_unix_s for block in rig.blocks)


def test_an_outage_is_one_gap_with_one_notice_at_each_end(kind, make_rig):
    # A CAN module that is unplugged only falls silent.
    rig = make_rig(kind, silent_after_s=1 if kind == "can" else 200)
    rows = samples(rig.settings, 200)
    began = time.monotonic()
    rig.start().pass_on(rows[:100])
    rig.device.unplug()
    unplugged = time.monotonic()
    wait_for(lambda: sum(not block.rows for block in rig.blocks) >= 3, what="a growing gap")
    assert not rig.source.up

    rig.device.skip(0 if kind == "nidaqmx" else 500)  # its counter ran on meanwhile
    plugged = time.monotonic()
    rig.device.plug()
    rig.wait_until_open(2)
    rig.pass_on(rows[100:])
    wait_for(lambda: rig.source.up)
    rig.source.stop()

    assert_allclose(rig.rows, rows, rtol=1e-12)
    assert rig.kinds[:2] == ["source-down", "source-up"]
    assert len(rig.kinds) == 2 or kind == "can"
    assert rig.lost_rows == 0
    assert plugged - unplugged - 100 / 2000 <= rig.gap_s <= time.monotonic() - began


def test_rows_that_the_device_loses_are_accounted_for(kind, make_rig):
    if kind == "gsv":
        pytest.skip("a GSV does not number its frames")
    rig = make_rig(kind).start()
    rows = samples(rig.settings, 200)
    rig.pass_on(rows[:100])
    rig.device.skip(300)
    if kind == "nidaqmx":  # it tells of an overflow, but not of how large
        rig.wait_until_open(2)
    rig.pass_on(rows[100:])

    assert_allclose(rig.rows, rows, rtol=1e-12)
    if kind == "nidaqmx":
        assert (rig.lost_rows, rig.gap_s > 0) == (0, True)
        assert "overflowed" in rig.first_message()
    else:
        assert (rig.lost_rows, rig.gap_s) == (300, 0)


def test_stopping_delivers_what_has_arrived_and_frees_the_device(kind, make_rig):
    rig = make_rig(kind).start()
    rows = samples(rig.settings, 100)
    rig.device.send(rows)
    rig.source.stop()

    assert_allclose(rig.rows, rows, rtol=1e-12)
    assert not rig.source.up
    assert "source s" not in [thread.name for thread in threading.enumerate()]
    successor = make_driver(rig.settings)
    successor.open()
    successor.close()


def test_the_settings_accept_their_own_dump(kind):
    config = config_of(kind)
    dump = config.model_dump(mode="json", by_alias=True, exclude_unset=True)
    assert parse_config(dump).sources == config.sources
