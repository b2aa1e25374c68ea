"""Restarts, changed settings and a failing disk."""

import json
import shutil
import sqlite3
import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from daq_monitor.base.errors import DaqMonitorError, InputError
from daq_monitor.config.load import load_config, parse_config
from daq_monitor.monitor.identity import identity
from daq_monitor.store import database
from daq_monitor.store.folder import Folder
from daq_monitor.store.opening import downtime, open_store
from daq_monitor.store.records import Head
from daq_monitor.store.recovery import read_stored
from tests.service.rig import GAUGES
from tests.store.bench import (
    MQTT,
    commit,
    disk_full,
    files,
    noise_mpa,
    rig,
    run,
    stored_state,
    stress_block,
    waiting,
)
from tests.support import ROOT, STEEL, reference_sum

ROSETTE = {"material": "steel", "gauges": GAUGES, "criterion": "normal", "planes": 6}


@pytest.mark.parametrize("stop", [True, False])
def test_the_residue_is_carried_across_a_restart(tmp_path, stop):
    """Σ n·range³ is 1128 for the whole, and 884 for the two parts counted apart."""
    config = rig(tmp_path, materials={"steel": STEEL | {"curve": STEEL["curve"] | {"slope": 3}}})
    run(config, [0, 6, 2, 8], stop=stop)
    run(config, [10, 3, 7, 0], stop=stop)
    assert stored_state(config).criterion_sum * 2**3 == pytest.approx(1128)


def test_any_mix_of_stops_and_kills_equals_an_unbroken_count(tmp_path):
    config, signal = rig(tmp_path), noise_mpa(3000)
    for number, part in enumerate(np.split(signal, 5)):
        run(config, *np.split(part, 3), stop=number == 2)
    state = stored_state(config)
    assert (state.samples, state.duration_s) == (3000, pytest.approx(3))
    assert state.criterion_sum == pytest.approx(reference_sum(signal), rel=1e-9)


def test_recovery_gives_the_very_state_that_was_published_and_no_event_twice(tmp_path):
    config = rig(tmp_path, {"allowed_damage": 1e-6}, channels={"e1": {"low_pass_hz": 100}})
    with open_store(config) as store:
        commit(store, stress_block(noise_mpa(2000)), stress_block([5000.0, 0], lost_rows=7))
        commit(store, stress_block(noise_mpa(50), rezero=("e1",), gap_s=2.0))
        [published], raised = store.engine.states(), list(store.events)
    with open_store(config) as store:
        [recovered] = store.engine.states()
        assert recovered.as_dict() | {"time": ""} == published.as_dict() | {"time": ""}
        assert {"level", "zero"} <= {event.kind for event in raised}
        assert list(store.events)[:-1] == raised


def test_a_periods_count_is_kept_from_a_checkpoint_on_and_missed_if_it_goes(tmp_path):
    config = rig(tmp_path)
    with open_store(config) as store:
        commit(store, stress_block(noise_mpa(100)), replace(stress_block([1]), restart=True))
        first = store.engine.rosettes["r"].history.closed[0]
        assert store.checkpoint()
    with closing(sqlite3.connect(Folder(config).store)) as connection, connection:
        connection.execute("DELETE FROM records WHERE id = ?", [first.id])
    with open_store(config) as store:
        assert first.count_bytes and store.engine.rosettes["r"].history.closed == [first]
        assert "table 'records' is missing" in store.engine.findings()[0].text


def test_the_journal_is_retired_and_the_store_stays_bounded(tmp_path):
    config, sizes = rig(tmp_path, {"planes": 1}), []
    with open_store(config) as store:
        for _ in range(40):
            commit(store, stress_block(noise_mpa(40_000)))
            store.checkpoint_if_due()
            sizes.append(sum(path.stat().st_size for path in config.state_dir.iterdir()))
    assert max(sizes[20:]) < 1.2 * max(sizes[:20]) < 25e6  # 38 MB went through it


def test_the_journal_is_recounted_under_the_settings_it_was_measured_with(tmp_path):
    run(rig(tmp_path), [0, 100, -100, 0], stop=False)
    narrow = rig(tmp_path, source={"valid_range": [-10, 10]})
    run(narrow, [0, 100])
    state = stored_state(narrow)
    assert (state.samples, state.rejected_samples) == (5, 1)
    assert state.max_range_mpa == pytest.approx(200)


@pytest.mark.parametrize("path", sorted(ROOT.glob("configs/**/*.toml")), ids=lambda p: p.name)
def test_the_kept_settings_read_back_the_same(path):
    if "rosettes" not in path.read_text():
        pytest.skip("another program's configuration")
    config = load_config(path)
    kept = parse_config(json.loads(json.dumps(config.counting_tables())))
    assert (kept.rosettes, kept.channels) == (config.rosettes, config.channels)
    assert (kept.materials, kept.sources) == (config.materials, config.sources)
    assert identity(kept) == identity(config)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"rosette": {"planes": 12}}, "rosettes.r.planes: changed from 6 to 12"),
        ({"rosette": {"gate_mpa": 2}}, "rosettes.r.gate_mpa: changed from its default to 2"),
        ({"materials": {"steel": STEEL | {"poisson_ratio": 0.28}}}, "steel.poisson_ratio"),
        ({"rosettes": {"renamed": ROSETTE}}, "rosettes.r: the store holds"),
    ],
)
def test_a_change_that_invalidates_the_sums_is_refused_by_name(tmp_path, change, named):
    config = rig(tmp_path)
    run(config, noise_mpa(10), stop=False)
    before = files(config)
    with pytest.raises(InputError, match=named):
        run(rig(tmp_path, **change))
    assert files(config) == before


def test_an_added_rosette_starts_from_then_on(tmp_path):
    run(rig(tmp_path), noise_mpa(10), stop=False)
    both = rig(tmp_path, rosettes={"r": ROSETTE, "new": ROSETTE}, site="renamed")
    run(both, noise_mpa(4), stop=False)
    stored = read_stored(both)
    assert [state.samples for state in stored.engine.states()] == [14, 4]
    assert [e.rosette for e in stored.events if e.kind == "configuration"] == [None, "new"]


def test_a_newer_store_is_refused_untouched(tmp_path):
    config = rig(tmp_path)
    run(config, noise_mpa(10))
    with closing(sqlite3.connect(Folder(config).store)) as connection:
        connection.execute(f"PRAGMA user_version = {database.FORMAT_VERSION + 1}")
    before = files(config)
    for use in (run, read_stored):
        with pytest.raises(DaqMonitorError, match="newer daq-monitor"):
            use(config)
    assert files(config) == before


def test_a_second_writer_is_refused_and_the_first_goes_on(tmp_path):
    config = rig(tmp_path)
    with open_store(config) as store:
        with pytest.raises(DaqMonitorError, match="already running"):
            run(config)
        assert commit(store, stress_block([1, 2]))
        assert read_stored(config).running
    assert not read_stored(config).running


@pytest.mark.parametrize("stop", [True, False])
def test_reading_changes_nothing(tmp_path, stop):
    config = rig(tmp_path)
    run(config, noise_mpa(10), stop=stop)
    before = files(config)
    assert stored_state(config).samples == 10
    assert files(config) == before


def test_a_reader_that_never_leaves_holds_up_nothing(tmp_path):
    config = rig(tmp_path)
    with open_store(config) as store, closing(sqlite3.connect(store.folder.store)) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM head").fetchall()
        assert commit(store, stress_block([1, 2]))
        store.finish()
    assert stored_state(config).samples == 2


def test_no_store_is_not_zero_damage(tmp_path):
    with pytest.raises(InputError, match="no stored history"):
        read_stored(rig(tmp_path))
    assert not (tmp_path / "state").exists()


def commit_until_stored(store):
    while not commit(store):
        time.sleep(0.05)


def test_a_full_disk_raises_the_alarm_holds_back_events_and_loses_nothing(tmp_path):
    config, signal = rig(tmp_path, mqtt=MQTT), noise_mpa(300)
    with open_store(config) as store:
        commit(store, stress_block(signal[:100]))
        before = len(waiting(store))
        with disk_full():
            store.raise_event("test", "info", "raised while the disk was full")
            stored = [commit(store, stress_block(part)) for part in np.split(signal[100:], 2)]
        assert stored == [False, False]
        [alarm] = [json.loads(message.payload) for message in waiting(store)[before:]]
        assert (alarm["kind"], alarm["severity"]) == ("store", "alarm")
        assert [each.text for each in store.findings()] == [alarm["message"]]
        assert stored_state(config).samples == 100

        commit_until_stored(store)
        commit(store)
        assert store.findings() == []
    assert stored_state(config).criterion_sum == pytest.approx(reference_sum(signal), rel=1e-9)
    news = [(e.kind, e.severity) for e in read_stored(config).events if e.kind in ("store", "test")]
    assert news == [("store", "alarm"), ("test", "info"), ("store", "info")]


def test_it_starts_on_a_full_disk_and_says_what_stopping_there_loses(tmp_path):
    config = rig(tmp_path)
    run(config, noise_mpa(10))
    with disk_full(), open_store(config) as store:
        assert not commit(store, stress_block([1, 2]))
        with pytest.raises(DaqMonitorError, match="is lost"):
            store.finish()
    assert stored_state(config).samples == 10


def test_a_first_start_on_a_full_disk_is_refused_and_leaves_no_ruin(tmp_path):
    config = rig(tmp_path)
    with disk_full(), pytest.raises(DaqMonitorError, match="cannot write"):
        run(config)
    assert files(config) == {}


@pytest.mark.parametrize("victim", ["store.sqlite", "journal", "."])
def test_files_deleted_under_the_daemon_are_written_again_from_memory(tmp_path, victim):
    config = rig(tmp_path)
    with open_store(config) as store:
        commit(store, stress_block(noise_mpa(10)))
        path = config.state_dir / victim
        shutil.rmtree(path) if path.is_dir() else path.unlink()
        assert not commit(store, stress_block(noise_mpa(10)))
        commit_until_stored(store)
        assert read_stored(config).running
    assert stored_state(config).samples == 20


@pytest.mark.parametrize(
    ("boot", "unix_s", "told"),
    [
        ("same", 0.0, "for 10 min."),
        ("same", 2e9, "for 10 min."),
        ("next", 1e9 + 7200, "for 2 h by the wall clock"),
        ("next", 0.0, "for an unknown time"),
    ],
)
def test_downtime_trusts_the_wall_clock_only_when_there_is_no_other(boot, unix_s, told):
    last = Head(1, {}, {}, unix_s=1e9, boot_id="same", uptime_s=100)
    assert told in downtime(last, Head(2, {}, {}, unix_s=unix_s, boot_id=boot, uptime_s=700))


def test_each_restart_says_how_the_last_run_ended(tmp_path):
    config = rig(tmp_path)
    for stop in (True, False, True):
        run(config, [0, 1], stop=stop)
    events = [e for e in read_stored(config).events if e.kind in ("start", "downtime")]
    assert [event.severity for event in events] == ["info", "info", "warning"]
    assert "a clean stop" in events[1].message
    assert "a crash or a power cut" in events[2].message
