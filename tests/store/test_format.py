"""Files of format version 1 must open in every later release.

If this fails, mend the code that reads them. `write_fixture` shows how they were made, and is there
to make the files of a later format beside them.
"""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from daq_monitor.logs.formats.recording import read_recording
from daq_monitor.store import database
from daq_monitor.store.folder import recordings_in
from daq_monitor.store.opening import open_store
from daq_monitor.store.recovery import read_stored
from daq_monitor.store.upkeep import reset_history
from tests.service.rig import GAUGES
from tests.store.bench import MQTT, commit, rig, run, stress_block, waiting
from tests.support import reference_sum

FIXTURE = Path(__file__).with_name("format-1")
STEPS = np.arange(3000)
SIGNAL_MPA = 20.0 + (STEPS * STEPS * 37 + STEPS * 11) % 101 - 50  # the same on any numpy
IN_CHECKPOINT, IN_JOURNAL, LATER = SIGNAL_MPA[:1500], SIGNAL_MPA[1500:1600], SIGNAL_MPA[1600:]
CARRIED_DAMAGE = 1e-7  # one cycle of 50 MPa


def settings(folder):
    """The second rosette's gauge keeps a filter's state and a zero."""
    rosette = {"material": "steel", "criterion": "normal", "planes": 2}
    return rig(
        folder,
        rosettes={
            "plain": rosette | {"gauges": {"e1": GAUGES["e1"]}},
            "filtered": rosette | {"gauges": {"e3": GAUGES["e3"]}},
        },
        channels={"e3": {"low_pass_hz": 100}},
        mqtt=MQTT,
        recording={},
    )


def write_fixture(folder):
    """The files of a daemon that was killed; returns where they are."""
    config = settings(folder)
    run(config, [-50, 50, -50])
    reset_history(config, [], carry_damage=True)
    with open_store(config) as store:
        commit(store, stress_block(IN_CHECKPOINT), stress_block([], rezero=("e3",)))
        store.finish()
    with open_store(config) as store:
        commit(store, stress_block(IN_JOURNAL, lost_rows=3), keep_states=True)
    shutil.rmtree(config.state_dir / "archive")
    shutil.rmtree(next(config.state_dir.glob("recordings/before-*")))
    (config.state_dir / "last-good.sqlite").unlink()
    return config.state_dir


def carried_on(config):
    run(config, LATER)
    return read_stored(config).engine.states()


def test_a_store_of_format_1_carries_on_as_an_unbroken_count(tmp_path):
    config = settings(tmp_path)
    shutil.copytree(FIXTURE, config.state_dir)
    with open_store(config) as store:
        assert "plain/history" in [message.topic for message in waiting(store)]
        assert {"reset", "zero"} <= {event.kind for event in store.events}
    plain, filtered = carried_on(config)
    criterion_sum = reference_sum(SIGNAL_MPA)
    assert (plain.samples, plain.lost_samples) == (3000, 3)
    assert plain.criterion_sum == pytest.approx(criterion_sum, rel=1e-9)
    assert plain.damage == pytest.approx(CARRIED_DAMAGE + criterion_sum / 50**4 / 1e7, rel=1e-9)

    write_fixture(tmp_path / "today")
    _, today = carried_on(settings(tmp_path / "today"))
    assert filtered.criterion_sum == pytest.approx(today.criterion_sum, rel=1e-9)


def test_a_store_of_format_1_is_converted_once_and_a_copy_is_kept(tmp_path):
    config = settings(tmp_path)
    shutil.copytree(FIXTURE, config.state_dir)
    before = database.read(config.state_dir / "store.sqlite")
    figures = [(s.samples, s.damage) for s in read_stored(config).engine.states()]
    run(config)
    run(config)
    [copy] = config.state_dir.glob("archive/*/*")
    assert database.read(copy) == replace(before, open_ended=False)
    assert (before.version, database.read(config.state_dir / "store.sqlite").version) == (1, 3)
    assert [(s.samples, s.damage) for s in read_stored(config).engine.states()] == figures


def test_a_recording_of_format_1_reads_back():
    [path] = recordings_in(FIXTURE / "recordings")
    samples, rezero = read_recording(path)
    np.testing.assert_allclose(samples.values, stress_block(IN_CHECKPOINT).values, atol=1e-9)
    assert (samples.rate_hz, rezero.rezero) == (1000, ("e3",))
