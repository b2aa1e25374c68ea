from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from daq_monitor.base.block import Block
from daq_monitor.service.daemon.daemon import commit_period_s
from daq_monitor.service.daemon.inbox import Inbox, merged
from tests.service.rig import rig_table
from tests.store.bench import MQTT, rig, stress_block
from tests.support import wait_for


def test_blocks_are_joined_except_across_a_loss_a_gap_or_a_new_rate():
    blocks = [
        stress_block([1], lost_rows=2, end_unix_s=1.0),
        stress_block([2, 3], end_unix_s=2.0),
        stress_block([], gap_s=1.0),
        stress_block([4]),
        stress_block([5], lost_rows=1),
        stress_block([6], rate_hz=5.0),
    ]
    joined = merged(blocks)
    outlines = [(block.rows, block.lost_rows, block.gap_s) for block in joined]
    assert outlines == [(3, 2, 0), (1, 0, 1), (1, 1, 0), (1, 0, 0)]
    assert joined[0].end_unix_s == 2.0
    assert np.array_equal(*(np.hstack([b.values for b in some]) for some in (joined, blocks)))


def test_a_full_queue_counts_what_it_drops_and_spares_the_other_source(tmp_path):
    source = rig_table("unused")["sources"]["s"]
    sources = {"s": source, "slow": source | {"channels": ["t"]}}
    inbox = Inbox(rig(tmp_path, {"source": "s"}, sources=sources))
    for _ in range(100):
        inbox.deliver(stress_block(np.zeros(40_000), lost_rows=1, gap_s=0.5, rate_hz=1e9))
    inbox.deliver(Block("slow", ("t",), np.ones((1, 1))))
    batch = inbox.take()
    slow, *blocks = batch.blocks
    assert (slow.source, slow.rows) == ("slow", 1)
    assert sum(block.values.nbytes for block in blocks) < 33e6
    assert sum(block.rows + block.lost_rows for block in blocks) == 100 * 40_001
    assert sum(block.gap_s for block in blocks) == 50
    assert batch.dropped_rows == {"s": 100 * 40_000 - sum(block.rows for block in blocks)}
    assert inbox.take().blocks == []


@pytest.mark.parametrize(("release", "dropped"), [(Inbox.take, {}), (Inbox.stop_waiting, {"s": 1})])
def test_a_source_far_ahead_of_real_time_waits_for_room(tmp_path, release, dropped):
    inbox = Inbox(rig(tmp_path))
    inbox.deliver(Block("s", ("e1",), np.zeros((1, 8_000_000)), rate_hz=1000.0))
    with ThreadPoolExecutor(1) as thread:
        delivery = thread.submit(inbox.deliver, stress_block([1]))
        wait_for(delivery.running)
        with pytest.raises(TimeoutError):
            delivery.result(0.05)
        release(inbox)
    assert inbox.take().dropped_rows == dropped


@pytest.mark.parametrize(("interval_s", "period_s"), [(0.2, 0.2), (1, 1), (1.5, 0.75), (60, 1)])
def test_commits_fall_in_step_with_publications(tmp_path, interval_s, period_s):
    assert commit_period_s(rig(tmp_path, mqtt=MQTT | {"interval_s": interval_s})) == period_s
