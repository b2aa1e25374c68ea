"""Figures, findings, levels and verdicts are the same by every way of counting."""

import asyncio
import json
import pickle
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from daq_monitor import Monitor, load_config
from daq_monitor.assessment.verdict import judge
from daq_monitor.base.block import Block
from daq_monitor.cli.main import app
from daq_monitor.logs.sequence import LogOptions
from daq_monitor.monitor.engine import Engine
from daq_monitor.service.fleet.analysis import Analysis
from daq_monitor.service.fleet.archive import find_vehicles
from daq_monitor.service.fleet.cache import Cache
from daq_monitor.service.fleet.tasks import Job, code_digest
from daq_monitor.store.opening import open_store
from daq_monitor.store.recorder import to_parquet
from tests.monitor.feeding import assert_same_state, split
from tests.release.outputs import RATE_HZ, START_UNIX_S, readings
from tests.service.fleet.test_fleet import ThisProcess
from tests.service.rig import GAUGES, rig_table, write_toml
from tests.store.bench import commit
from tools.signals import plants

ROWS = 20_000
IN_MV_PER_V = {"unit": "mV/V", "gauge_factor": 2.1}
FAULTS = [
    (plants.spike, 3000),
    (plants.open_wire, 3),
    (plants.fading, 0.1),
    (plants.frozen, None),
    (plants.held, 5),
]
faults = st.lists(st.tuples(st.sampled_from(FAULTS), st.integers(2000, 17_000)), max_size=2)
channels = st.sampled_from([{}, IN_MV_PER_V, {"low_pass_hz": 10}, {"spikes": "reject"}])
cuts = st.lists(st.integers(1, ROWS - 1), min_size=1, max_size=4)


def answer(detail, findings, config):
    verdict = judge(detail, config, findings)
    shown = verdict.grade, verdict.statements, verdict.reservations
    return [each.as_dict() for each in findings], detail.state.level, detail.level_reasons, shown


def command(*words):
    return CliRunner().invoke(app, [*map(str, words)], catch_exceptions=False).stdout


@settings(max_examples=8)
@given(faults, channels, cuts, st.booleans())
@example([], IN_MV_PER_V, [ROWS - 1], False)  # a finding that only a block's units can bring
def test_every_way_of_counting_gives_the_same_answer(planted, channel, cuts, is_killed):
    values = readings(rows=ROWS)
    for (plant, size), row in planted:
        plant(values, 0, row, size, np.random.default_rng(row))
    units, end_unix_s = ("microstrain",) * 3, START_UNIX_S + ROWS / RATE_HZ
    whole = Block("s", tuple(GAUGES), values.round(2), units, RATE_HZ, end_unix_s=end_unix_s)
    with tempfile.TemporaryDirectory() as scratch:
        rosette, folder = {"planes": 6, "design_life_h": 100, "hysteresis": 0}, Path(scratch)
        table = rig_table("unused", rosette, {"rate_hz": RATE_HZ}, channels={"*": channel})
        path = write_toml(folder / "rig.toml", table)
        config, unbroken = load_config(path), Engine(load_config(path))
        unbroken.feed(whole)
        expected = answer(unbroken.detail("r"), unbroken.findings(), config)

        monitor = Monitor(config)
        (folder / "archive" / "rig").mkdir(parents=True)
        for number, part in enumerate(split(whole, cuts)):
            monitor._engine.feed(part)
            monitor = pickle.loads(pickle.dumps(monitor))
            with open_store(config) as store:
                commit(store, part)
                if not is_killed:
                    store.finish()
            (folder / "archive" / "rig" / f"{number}.parquet").write_bytes(
                to_parquet("rig", [part])
            )
            job = Job(config, LogOptions(), code_digest())
            analysis = Analysis(job, ThisProcess(), Cache(folder / "cache", folder, job), True)
            [vehicle] = asyncio.run(analysis.run(find_vehicles(folder / "archive")))

        status = json.loads(command("status", "-c", path, "--json"))
        assert (status["findings"], status["rosettes"][0]["level"]) == expected[:2]
        report = command("report", "-c", path, "-o", folder / "report.html")
        assert judge(unbroken.detail("r"), config, unbroken.findings()).headline in report
        assert all(reservation in report for reservation in expected[3][2])
        with open_store(config) as store:
            for detail, findings in (
                (store.engine.detail("r"), store.engine.findings()),
                (monitor._detail("r"), monitor.findings()),
                (vehicle.summary.details[0], vehicle.findings),
            ):
                assert answer(detail, findings, config) == expected
                assert_same_state(replace(detail.state, site="rig"), unbroken.state("r"))
