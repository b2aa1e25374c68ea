import os
import shutil

import pytest

from daq_monitor.base.errors import DaqMonitorError, InputError
from daq_monitor.store.opening import open_store
from daq_monitor.store.recovery import read_stored
from daq_monitor.store.upkeep import back_up, reset_history
from tests.store.bench import commit, files, noise_mpa, rig, run, stored_state, stress_block
from tests.store.test_store import ROSETTE

ONE_CYCLE_MPA = [-50, 50, -50]
ONE_CYCLE_DAMAGE = 1e-7  # the curve gives 1e7 cycles at an amplitude of 50 MPa


def test_a_backup_of_a_running_store_restores_as_the_docs_say(tmp_path):
    config = rig(tmp_path)
    with open_store(config) as store:
        commit(store, stress_block(ONE_CYCLE_MPA))
        path, _ = back_up(config, tmp_path)
        assert commit(store, stress_block(noise_mpa(10)))
    config.state_dir.rename(tmp_path / "old")
    config.state_dir.mkdir()
    shutil.copy(path, config.state_dir / "store.sqlite")
    run(config, [50, -50])
    assert stored_state(config).damage == pytest.approx(2 * ONE_CYCLE_DAMAGE)


def test_a_backup_overwrites_nothing_and_copies_no_damage(tmp_path):
    config = rig(tmp_path)
    run(config, ONE_CYCLE_MPA)
    with pytest.raises(InputError, match="exists already"):
        back_up(config, config.state_dir / "store.sqlite")
    with pytest.raises(InputError, match="no folder"):
        back_up(config, tmp_path / "absent" / "copy")
    (config.state_dir / "store.sqlite").write_bytes(b"")
    with pytest.raises(DaqMonitorError, match="no backup was made"):
        back_up(config, tmp_path / "copy")


def test_reset_archives_a_history_that_can_still_be_read(tmp_path):
    config = rig(tmp_path)
    run(config, ONE_CYCLE_MPA, stop=False)
    result = reset_history(config, [], carry_damage=False)
    assert (stored_state(config).samples, stored_state(config).damage) == (0, 0)
    assert [e.rosette for e in read_stored(config).events if e.kind == "reset"] == ["r"]
    archived = rig(tmp_path, state_dir=str(result.archive))
    assert stored_state(archived).damage == pytest.approx(ONE_CYCLE_DAMAGE)


def test_carried_damage_counts_once_beside_the_initial_damage(tmp_path):
    for planes in (6, 12, 4):
        config = rig(tmp_path, {"initial_damage": 1e-6, "planes": planes})
        if config.state_dir.exists():
            reset_history(config, [], carry_damage=True)
        run(config, ONE_CYCLE_MPA, stop=False)
    assert stored_state(config).damage == pytest.approx(1e-6 + 3 * ONE_CYCLE_DAMAGE)
    assert stored_state(config).samples == 3


def test_resetting_one_rosette_leaves_the_others_whole(tmp_path):
    run(rig(tmp_path, rosettes=dict.fromkeys("abc", ROSETTE)), ONE_CYCLE_MPA, stop=False)
    edited = rig(tmp_path, rosettes={"a": ROSETTE, "b": ROSETTE | {"planes": 9}})
    before = files(edited)
    with pytest.raises(InputError, match=r"rosettes\.c"):
        reset_history(edited, ["b"], carry_damage=False)
    with pytest.raises(InputError, match="initial_damage"):
        reset_history(edited, ["b", "c"], carry_damage=True)
    with pytest.raises(InputError, match="no rosette 'd'"):
        reset_history(edited, ["d"], carry_damage=False)
    assert files(edited) == before
    reset_history(edited, ["b", "c"], carry_damage=False)
    run(edited, [50, -50])
    damages = [state.damage for state in read_stored(edited).engine.states()]
    assert damages == pytest.approx([2 * ONE_CYCLE_DAMAGE, ONE_CYCLE_DAMAGE / 2])


def test_reset_needs_a_store_and_a_stopped_daemon(tmp_path):
    config = rig(tmp_path)
    with pytest.raises(InputError, match="no stored history"):
        reset_history(config, [], carry_damage=False)
    with open_store(config), pytest.raises(DaqMonitorError, match="Stop it first"):
        reset_history(config, [], carry_damage=False)


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")
def test_what_root_writes_belongs_to_the_owner_of_the_folder(tmp_path):
    config = rig(tmp_path)
    config.state_dir.mkdir()
    os.chown(config.state_dir, 4321, 4321)
    run(config, ONE_CYCLE_MPA)
    reset_history(config, [], carry_damage=True)
    assert {path.stat().st_uid for path in config.state_dir.rglob("*")} == {4321}


def test_a_user_who_may_only_read_cannot_run(tmp_path, monkeypatch):
    config = rig(tmp_path)
    run(config, ONE_CYCLE_MPA)
    monkeypatch.setattr(os, "access", lambda _, mode: mode != os.W_OK)  # root is never refused
    with pytest.raises(DaqMonitorError, match="this user may not write"):
        run(config)
    assert stored_state(config).samples == 3


def test_a_refusal_does_not_wait_for_the_kernel_to_compile(tmp_path):
    run(rig(tmp_path), ONE_CYCLE_MPA)
    changed = rig(tmp_path, {"planes": 7})
    with pytest.raises(InputError, match="planes"), open_store(changed, prepare=pytest.fail):
        pass
