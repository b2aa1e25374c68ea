"""No harm to the files may lower the figures without a word."""

import random
import shutil
from pathlib import Path

import pytest

from daq_monitor.base.errors import DaqMonitorError
from daq_monitor.store import database
from daq_monitor.store.recovery import read_stored
from daq_monitor.store.upkeep import reset_history
from tests.store.bench import files, noise_mpa, rig, run, stored_state
from tests.support import reference_sum

HARMS = {
    "deleted": lambda path: path.unlink(),
    "emptied": lambda path: path.write_bytes(b""),
    "halved": lambda path: path.write_bytes(path.read_bytes()[: path.stat().st_size // 2]),
    "zeroed": lambda path: path.write_bytes(bytes(path.stat().st_size)),
    "noise": lambda path: path.write_bytes(random.Random(0).randbytes(path.stat().st_size)),
}
each_harm = pytest.mark.parametrize("harm", HARMS.values(), ids=HARMS)


def losses(config):
    return [warning for warning in map(str, read_stored(config).findings) if "store" in warning]


@pytest.fixture
def killed(tmp_path):
    """1000 samples in the checkpoint and the last good copy, and 600 more in the journal."""
    config = rig(tmp_path)
    run(config, noise_mpa(1000))
    run(config, noise_mpa(300, 1), noise_mpa(300, 2), stop=False)
    return config


@each_harm
def test_a_harmed_store_falls_back_and_says_for_good_what_was_lost(killed, harm):
    whole = stored_state(killed)
    harm(killed.state_dir / "store.sqlite")
    (killed.state_dir / "journal").unlink()
    before = files(killed)
    assert len(losses(killed)) == 1
    assert files(killed) == before
    run(killed)
    run(killed)
    state, [warning] = stored_state(killed), losses(killed)
    assert (state.samples, state.damage) == (1000, pytest.approx(whole.damage))
    assert state.criterion_sum == pytest.approx(reference_sum(noise_mpa(1000)))
    assert "600 samples of 'r'" in warning
    lost = float(warning.split("a damage of ")[1].split(". ")[0])
    assert lost == pytest.approx(
        (whole.criterion_sum - state.criterion_sum) / 50**4 / 1e7, rel=1e-3
    )
    alarms = [event.message for event in read_stored(killed).events if event.kind == "store"]
    assert alarms == [warning]


@each_harm
@pytest.mark.parametrize("name", ["store.sqlite", "journal"])
def test_harm_to_one_file_loses_nothing_or_says_so(killed, harm, name):
    harm(killed.state_dir / name)
    run(killed)
    samples = stored_state(killed).samples
    assert samples >= 1000
    assert samples == 1600 or f"{1600 - samples} samples" in losses(killed)[0]


@each_harm
@pytest.mark.parametrize("stop", [True, False])
def test_the_last_good_copy_and_the_journal_give_back_every_sample(tmp_path, harm, stop):
    config = rig(tmp_path)
    run(config, noise_mpa(100))
    run(config, noise_mpa(30, 1), noise_mpa(30, 2), stop=stop)
    whole = stored_state(config)
    harm(config.state_dir / "store.sqlite")
    run(config)
    assert (stored_state(config).samples, stored_state(config).damage) == (160, whole.damage)
    assert "No sample is known to be lost" in losses(config)[0]


@each_harm
def test_harm_to_the_last_good_copy_costs_nothing_and_is_mended(killed, harm):
    harm(killed.state_dir / "last-good.sqlite")
    run(killed)
    assert (stored_state(killed).samples, losses(killed)) == (1600, [])
    assert database.read(killed.state_dir / "last-good.sqlite").head.samples == {"r": 1600}


@each_harm
def test_a_journal_lost_with_its_witness_is_not_passed_over(killed, harm):
    (killed.state_dir / "journal").write_bytes(b"")
    (killed.state_dir / "last-commit").write_bytes(b"\1" * 100)
    harm(killed.state_dir / "last-commit")
    run(killed)
    assert "damage may read low" in losses(killed)[0]


def test_a_store_copied_without_its_journal_is_not_passed_over(killed):
    for path in set(killed.state_dir.iterdir()) - {killed.state_dir / "store.sqlite"}:
        path.unlink()
    assert "damage may read low" in losses(killed)[0]


def test_recordings_betray_a_history_whose_files_are_all_gone(tmp_path):
    config = rig(tmp_path, recording={})
    run(config, noise_mpa(10))
    for path in filter(Path.is_file, config.state_dir.iterdir()):
        path.unlink()
    with pytest.raises(DaqMonitorError, match=r"store\.sqlite is missing"):
        run(config)


def test_a_store_that_was_stopped_cleanly_needs_no_witness(killed):
    run(killed)
    (killed.state_dir / "last-commit").write_bytes(b"")
    run(killed)
    assert (stored_state(killed).samples, losses(killed)) == (1600, [])


def test_no_flipped_bit_changes_a_figure(tmp_path):
    config = rig(tmp_path, {"planes": 1})
    run(config, noise_mpa(200))
    whole, path = stored_state(config), config.state_dir / "store.sqlite"
    data, noticed = path.read_bytes(), 0
    used = [at for at, byte in enumerate(data) if byte]
    for at in [*range(16, 100), *random.Random(0).sample(used, 60)]:
        path.write_bytes(data[:at] + bytes([data[at] ^ 1 << at % 8]) + data[at + 1 :])
        try:
            stored = read_stored(config)
        except DaqMonitorError as error:
            assert "newer daq-monitor" in str(error)
            continue
        assert stored.engine.states()[0].damage == whole.damage
        noticed += any("store was damaged" in warning for warning in map(str, stored.findings))
    assert noticed > 30


def test_the_remains_are_archived(killed):
    HARMS["noise"](killed.state_dir / "store.sqlite")
    (killed.state_dir / "journal").unlink()
    remains = (killed.state_dir / "store.sqlite").read_bytes()
    run(killed)
    [kept] = killed.state_dir.glob("archive/*-damaged/store.sqlite")
    assert kept.read_bytes() == remains


@each_harm
def test_with_no_good_copy_it_refuses_until_reset_carries_the_damage_on(killed, harm):
    run(killed)
    damage = stored_state(killed).damage
    for path in killed.state_dir.glob("*.sqlite*"):
        harm(path)
    with pytest.raises(DaqMonitorError, match=r"damage last counted was: r .*--carry-damage"):
        run(killed)
    reset_history(killed, [], carry_damage=True)
    run(killed)
    assert (stored_state(killed).samples, stored_state(killed).damage) == (0, damage)


def test_when_every_file_is_emptied_even_a_reset_leaves_a_warning(killed):
    for path in killed.state_dir.iterdir():
        HARMS["emptied"](path)
    with pytest.raises(DaqMonitorError, match="so is its last good copy"):
        run(killed)
    with pytest.raises(DaqMonitorError, match="none can be carried"):
        reset_history(killed, [], carry_damage=True)
    reset_history(killed, [], carry_damage=False)
    assert "damage may read low" in losses(killed)[0]


@pytest.mark.parametrize(
    ("gone", "samples", "words"),
    [
        ("last-good.sqlite", 10, "5 samples of 'r'"),
        ("last-commit", 15, "its last good copy"),
        ("nothing", 15, "No sample is known to be lost"),
    ],
)
def test_an_older_copy_put_in_its_place_is_noticed(tmp_path, gone, samples, words):
    config = rig(tmp_path)
    run(config, noise_mpa(10))
    shutil.copy(config.state_dir / "store.sqlite", tmp_path / "older")
    run(config, noise_mpa(5))
    run(config)  # which retires the journal that would bring the older copy up to date
    shutil.copy(tmp_path / "older", config.state_dir / "store.sqlite")
    (config.state_dir / gone).unlink(missing_ok=True)
    run(config)
    assert stored_state(config).samples == samples
    assert words in losses(config)[0]


def test_reset_carries_even_the_damage_that_a_fall_back_lost(killed):
    damage = stored_state(killed).damage
    for name in ("store.sqlite", "journal"):
        (killed.state_dir / name).unlink()
    reset_history(killed, [], carry_damage=True)
    assert stored_state(killed).damage == damage
