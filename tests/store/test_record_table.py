"""The periods' counts lie in the store, and not in memory."""

import shutil

import numpy as np
import pytest

from daq_monitor import InputError
from daq_monitor.service.commands import SetExcluded
from daq_monitor.service.history.recount import recount_history
from daq_monitor.store.opening import open_store
from daq_monitor.store.recovery import read_stored
from tests.store.bench import commit, disk_full, noise_mpa, rig, stress_block
from tests.support import reference_sum

STRETCHES_MPA = [noise_mpa(500, seed) for seed in range(4)]


def count_periods(store):
    for stretch_mpa in STRETCHES_MPA:
        commit(store, stress_block(stretch_mpa, restart=True))
    return store.engine.rosettes["r"].history.closed


def without_the_second(store):
    """Exclude the second period, and return the state."""
    period = store.engine.rosettes["r"].history.closed[1]
    assert not SetExcluded(True, [], [period.id], None, None, "me", "").carry_out(store, {}).refused
    return store.engine.state("r")


def assert_is_the_rest(state):
    rest_mpa = np.concatenate([STRETCHES_MPA[0], *STRETCHES_MPA[2:]])
    assert state.criterion_sum == pytest.approx(reference_sum(rest_mpa), rel=1e-9)


def test_a_count_waits_in_memory_only_until_a_checkpoint_has_it(tmp_path):
    with open_store(rig(tmp_path)) as store:
        with disk_full():
            ids = {period.id for period in count_periods(store)}
            assert not store.checkpoint() and ids <= store.engine.counts._waiting.keys()
        store.finish()
        assert store.engine.counts._waiting == {}
    with open_store(rig(tmp_path)) as store:
        assert store.engine.counts._waiting == {}
        assert_is_the_rest(without_the_second(store))


@pytest.mark.parametrize("harm", ["folder deleted", "store overwritten"])
def test_the_counts_outlive_harm_to_the_files_of_a_running_daemon(tmp_path, harm):
    config = rig(tmp_path)
    with open_store(config) as store:
        count_periods(store)
        assert store.checkpoint()
        if harm == "folder deleted":
            shutil.rmtree(config.state_dir)
        else:
            store.folder.store.write_bytes(b"junk" * 50_000)
        store.checkpoint()
        store.finish()
    with open_store(config) as store:
        assert_is_the_rest(without_the_second(store))


def test_counts_that_both_copies_have_lost_are_named_and_their_damage_is_kept(tmp_path):
    config = rig(tmp_path)
    with open_store(config) as store:
        periods = count_periods(store)
        assert store.checkpoint()
        for path in (store.folder.store, store.folder.last_good):
            path.write_bytes(b"junk" * 50_000)
        store.checkpoint()
        store.finish()
    whole = reference_sum(np.concatenate(STRETCHES_MPA)) / 50**4 / 1e7
    stored = read_stored(config)
    assert stored.engine.state("r").damage == pytest.approx(whole, rel=1e-9)
    assert "lost-periods" in [each.kind for each in stored.findings]
    with pytest.raises(InputError, match="`recount`"):
        SetExcluded(True, [], [periods[1].id], None, None, "me", "").send(config)
    recount_history(config, False, lambda _: None)
    with open_store(config) as store:
        assert store.engine.state("r").peak_stress_mpa == stored.engine.state("r").peak_stress_mpa
        state, kinds = without_the_second(store), [each.kind for each in store.engine.findings()]
    assert "lost-periods" not in kinds and "estimated" in kinds
    assert state.damage == pytest.approx(whole - periods[1].damage, rel=0.1)
    assert state.estimated_damage == pytest.approx(periods[0].damage + periods[2].damage)
