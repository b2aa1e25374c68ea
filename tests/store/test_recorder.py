import json
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from daq_monitor.base.block import Block
from daq_monitor.base.block_format import RECORDING_KEY
from daq_monitor.base.errors import InputError
from daq_monitor.logs.formats.recording import is_recording, read_recording
from daq_monitor.logs.sequence import LogOptions, LogSequence, find_logs
from daq_monitor.monitor.engine import Engine
from daq_monitor.store.folder import Folder, recordings_in
from daq_monitor.store.opening import open_store
from daq_monitor.store.recorder import to_parquet
from daq_monitor.store.recovery import read_stored
from daq_monitor.store.upkeep import reset_history
from tests.store.bench import commit, disk_full, noise_mpa, rig, run, stored_state, stress_block
from tests.store.test_store import commit_until_stored
from tests.support import reference_sum


def replayed(config):
    engine = Engine(config)
    for block in LogSequence(
        find_logs([str(Folder(config).recordings)]), config, LogOptions()
    ).blocks():
        engine.feed(block)
    return engine.states()[0]


def test_replaying_the_folder_gives_the_live_figures_through_kills_gaps_and_zeros(tmp_path):
    config = rig(tmp_path, recording={}, channels={"e1": {"low_pass_hz": 100}})
    run(config, noise_mpa(1500) + 20, stop=False)
    run(config, noise_mpa(100, 1), stop=False)
    with open_store(config) as store:
        commit(store, stress_block([], rezero=("e1", "e2")), stress_block([1, np.nan, 1e5, 3]))
        commit(store, stress_block(noise_mpa(100, 2), lost_rows=5, gap_s=1.5))
        store.finish()
    live, replay = stored_state(config), replayed(config)
    assert (live.samples, live.rejected_samples, live.lost_samples) == (1702, 2, 5)
    for key in ("samples", "rejected_samples", "lost_samples", "coverage", "cycles", "damage"):
        assert getattr(replay, key) == getattr(live, key)


def test_a_checkpoint_that_was_cut_short_records_nothing_twice(tmp_path):
    config, signal = rig(tmp_path, recording={}), noise_mpa(200)
    with open_store(config) as store:
        commit(store, stress_block(signal[:100]))
        store._record()
        commit(store, stress_block(signal[100:]))
    run(config)
    assert replayed(config).criterion_sum == pytest.approx(reference_sum(signal), rel=1e-9)


def test_the_oldest_files_make_way_and_nobody_elses(tmp_path):
    config = rig(tmp_path, {"planes": 1}, recording={"quota_mb": 1, "folder": "raw"})
    (tmp_path / "raw").mkdir()
    (tmp_path / "raw" / "0-mine.parquet").write_bytes(b"mine")
    run(config, *(noise_mpa(6000, seed) for seed in range(20)))
    paths = recordings_in(tmp_path / "raw")
    assert 0.7e6 < sum(path.stat().st_size for path in paths) <= 1e6
    [newest] = read_recording(paths[-1])
    assert np.array_equal(newest.values, stress_block(noise_mpa(6000, 19)).values)
    assert (tmp_path / "raw" / "0-mine.parquet").exists()


def test_rows_that_a_full_disk_kept_out_replay_as_lost(tmp_path):
    config = rig(tmp_path, recording={})
    with open_store(config) as store:
        commit(store, stress_block(noise_mpa(10)))
        with disk_full():
            commit(store, stress_block(noise_mpa(7)))
        commit_until_stored(store)
        commit(store, stress_block(noise_mpa(10)))
        store.finish()
    assert stored_state(config).samples == 27
    assert (replayed(config).samples, replayed(config).lost_samples) == (20, 7)


def test_a_recording_that_fails_is_an_event_and_costs_no_count(tmp_path):
    config = rig(tmp_path, recording={"folder": "blocked"})
    (tmp_path / "blocked").touch()
    run(config, noise_mpa(10))
    assert stored_state(config).samples == 10
    [event] = [event for event in read_stored(config).events if event.kind == "recording"]
    assert "not recorded" in event.message


def test_after_a_reset_the_folder_holds_the_new_history(tmp_path):
    config = rig(tmp_path, recording={})
    run(config, noise_mpa(10), stop=False)
    reset_history(config, [], carry_damage=False)
    run(config, noise_mpa(4))
    assert replayed(config).samples == 4
    assert len(recordings_in(Folder(config).recordings, "before-*/")) == 1


def test_it_is_a_plain_table_too_whatever_the_channels_are_called(tmp_path):
    fast = Block("a", ("time", "^.*$"), np.array([[1.0, 2], [3, np.nan]]), None, 2.0)
    blocks = [replace(fast, end_unix_s=10.0), Block("b", ("*",), np.array([[5.0]]))]
    path = tmp_path / "r.parquet"
    path.write_bytes(to_parquet("rig", blocks))
    table = pl.read_parquet(path).to_dict(as_series=False)
    assert (table["source"], table["time"]) == (["a", "a", "b"], [1, 2, None])
    assert [stamp and stamp.timestamp() for stamp in table["_time"]] == [9.5, 10, None]
    for back, block in zip(read_recording(path), blocks, strict=True):
        np.testing.assert_array_equal(back.values, block.values)


def test_other_files_are_not_recordings_and_bad_ones_are_named(tmp_path):
    path = tmp_path / "r.parquet"
    path.write_bytes(to_parquet("rig", [stress_block([1, 2])]))
    assert is_recording(path)
    table, metadata = pl.read_parquet(path), pl.read_parquet_metadata(path)[RECORDING_KEY]
    table.with_columns(pl.col("e1") * 2).write_parquet(path, metadata={RECORDING_KEY: metadata})
    with pytest.raises(InputError, match="fail their checksum"):
        list(read_recording(path))
    table.write_parquet(path, metadata={RECORDING_KEY: json.dumps({"version": 2})})
    with pytest.raises(InputError, match="newer daq-monitor"):
        list(read_recording(path))
    table.write_parquet(path)
    assert not is_recording(path)
    path.write_bytes(b"PAR1 and no more")
    assert not is_recording(path)
