"""`fleet` on real Dask clusters, against unbroken replays and the `rainflow` package."""

import asyncio
import json
import os
import subprocess
import sys
from contextlib import ExitStack, nullcontext

import numpy as np
import psutil
import pytest
from typer.testing import CliRunner

from daq_monitor import InputError, load_config
from daq_monitor.base.block import Block
from daq_monitor.cli.main import app
from daq_monitor.logs.sequence import LogOptions, LogSequence, find_logs
from daq_monitor.monitor.engine import Engine
from daq_monitor.service.fleet import cluster
from daq_monitor.service.fleet.analysis import Analysis
from daq_monitor.service.fleet.archive import find_vehicles
from daq_monitor.service.fleet.cache import Cache
from daq_monitor.service.fleet.tasks import Job, VehicleReplay, code_digest, count_logs
from daq_monitor.store.recorder import to_parquet
from tests import schemas
from tests.support import COMMAND, cli, free_port, reference_sum, wait_for

CONFIG = """
[materials.steel]
youngs_modulus_mpa = 200000
poisson_ratio = 0.3
curve = { type = "power", slope = 4, amplitude_mpa = 50, cycles = 1e7 }

[rosettes.r]
material = "steel"
gauges = { e1 = 0 }
criterion = "normal"
planes = 4
"""
FILTER = "[channels.e1]\nlow_pass_hz = 10\nzero_first_s = 1\n"
ROWS = 500


def write_day(folder, day, size=100):
    """Five seconds, an hour after the day before, at a level of its own. Returns the stress."""
    folder.mkdir(parents=True, exist_ok=True)
    random = np.random.default_rng([day, size])
    microstrain = (random.normal(random.normal(0, 3 * size), size, ROWS)).round(1)
    table = np.column_stack([3600 * day + np.arange(ROWS) / 100, microstrain])
    np.savetxt(folder / f"day{day}.csv", table, "%.2f", ",", header="time_s,e1", comments="")
    return 0.2 * microstrain


def write_vehicle(folder, days, size=100):
    return np.concatenate([write_day(folder, day, size) for day in range(1, days + 1)])


@pytest.fixture
def config_path(tmp_path):
    (tmp_path / "fleet.toml").write_text(CONFIG)
    return tmp_path / "fleet.toml"


class ThisProcess:
    """In place of a cluster, where the cluster is not what is tested."""

    async def threads(self):
        return 1

    async def run(self, task, *arguments):
        return task(*arguments)


def analyse(config_path):
    """The only vehicle's outcome, and the names of the logs that were read."""
    archive = config_path.parent / "archive"
    job = Job(load_config(config_path), LogOptions(), code_digest())
    analysis = Analysis(job, ThisProcess(), Cache(archive.with_name("cache"), archive, job))
    (outcome,) = asyncio.run(analysis.run(find_vehicles(archive)))
    return outcome, sorted(path.name for path in analysis.read_logs)


def assert_equals_replay(state, config_path, folder):
    config = load_config(config_path)
    engine = Engine(config)
    for block in LogSequence(find_logs([str(folder)]), config).blocks():
        engine.feed(block)
    unbroken = engine.states()[0].as_dict() | {"site": folder.name, "time": state.time}
    assert state.as_dict() == {
        key: pytest.approx(value, rel=1e-9, abs=0) if isinstance(value, float) else value
        for key, value in unbroken.items()
    }


@pytest.mark.parametrize("conditioning", ["", FILTER], ids=["plain", "filtered"])
def test_adding_a_day_costs_a_day_and_equals_an_unbroken_replay(config_path, conditioning):
    config_path.write_text(CONFIG + conditioning)
    wagon = config_path.parent / "archive" / "wagon-1"
    write_vehicle(wagon, 19)
    outcome, read = analyse(config_path)
    assert len(read) == 19 and not outcome.problems
    assert_equals_replay(outcome.states[0], config_path, wagon)

    assert analyse(config_path)[1] == []
    write_day(wagon, 20)
    assert analyse(config_path)[1] == ["day20.csv"]
    write_day(wagon, 20, size=300)
    outcome, read = analyse(config_path)
    assert read == ["day20.csv"]
    assert_equals_replay(outcome.states[0], config_path, wagon)


def test_a_rezero_in_a_recording_equals_an_unbroken_replay(config_path):
    wagon = config_path.parent / "archive" / "wagon-1"
    wagon.mkdir(parents=True)
    random = np.random.default_rng(0)
    for day, rows in enumerate([130, 257, 300, 120]):  # no whole seconds, which a zero averages
        values, rezero = random.normal(200, 100, (1, rows)).round(), ("e1",) * (day == 2)
        block = Block("log", ("e1",), values, rate_hz=100, rezero=rezero)
        (wagon / f"day{day}.parquet").write_bytes(to_parquet("wagon-1", [block]))
        outcome, read = analyse(config_path)
        if day >= 2:
            assert_equals_replay(outcome.states[0], config_path, wagon)
    assert read == ["day3.parquet"]


@pytest.mark.parametrize(("last_rows", "health"), [(50, "unreadable"), (500, "ok")])
def test_a_short_last_log_does_not_clear_a_gauge_fault(config_path, last_rows, health):
    wagon = config_path.parent / "archive" / "wagon-1"
    wagon.mkdir(parents=True)
    for day, values in enumerate([np.append(0, np.full(299, np.nan)), np.arange(last_rows)]):
        block = Block("log", ("e1",), values[None].astype(float), rate_hz=100)
        (wagon / f"day{day}.parquet").write_bytes(to_parquet("wagon-1", [block]))
    assert analyse(config_path)[0].states[0].gauge_health == health


def test_the_cache_never_hides_a_change(config_path):
    wagon = config_path.parent / "archive" / "wagon-1"
    stress_mpa = write_vehicle(wagon, 3)
    analyse(config_path)

    log, before = wagon / "day2.csv", (wagon / "day2.csv").stat()
    log.write_text(log.read_text().replace("1", "2").replace("e2", "e1"))
    os.utime(log, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert "day2.csv" in analyse(config_path)[1]

    write_day(wagon, 2)
    config_path.write_text(CONFIG.replace("200000", "100000"))
    expected = pytest.approx(reference_sum(stress_mpa / 2), rel=1e-9)
    assert analyse(config_path)[0].states[0].criterion_sum == expected

    for path in (config_path.parent / "cache").glob("*/*/*/*"):
        path.write_bytes(path.read_bytes()[:-9])
    outcome, read = analyse(config_path)
    assert len(read) == 3 and outcome.states[0].criterion_sum == expected


@pytest.mark.parametrize("conditioning", ["", FILTER], ids=["plain", "filtered"])
def test_an_unreadable_log_is_named_until_it_is_mended(config_path, conditioning):
    config_path.write_text(CONFIG + conditioning)
    wagon = config_path.parent / "archive" / "wagon-1"
    write_vehicle(wagon, 4)
    (wagon / "day2.csv").write_bytes(b"\x1f\x8b\x08 not gzip after all")
    for expected_reads in (4, 1):
        outcome, read = analyse(config_path)
        assert len(read) == expected_reads and outcome.states[0].samples == 3 * ROWS
        assert ["day2.csv" in problem for problem in outcome.problems] == [True]

    write_day(wagon, 2)
    outcome, _ = analyse(config_path)
    assert not outcome.problems
    assert_equals_replay(outcome.states[0], config_path, wagon)


def test_logs_whose_order_is_unknown_mark_the_vehicle_incomplete(config_path):
    wagon = config_path.parent / "archive" / "wagon-1"
    write_day(wagon, 1)
    write_day(wagon / "later", 2)
    assert "day2.csv" in analyse(config_path)[0].problems[0]


def test_a_worker_returns_counts_not_samples(config_path, tmp_path):
    log = tmp_path / "long.csv"
    np.savetxt(log, np.random.default_rng(1).normal(0, 100, 200_000), header="e1", comments="")
    job = Job(load_config(config_path), LogOptions(), code_digest())
    assert (
        len(count_logs(job, VehicleReplay(None, {}), [(log,)]).state) < 100_000
    )  # of the 1 600 000 that the samples take


def test_the_local_cluster_ranks_vehicles_and_writes_a_report(config_path, tmp_path):
    archive = tmp_path / "archive"
    sizes = {"wagon 2": 50, "wagon <10>": 200, "wagon 3": 100}
    sums = {name: reference_sum(write_vehicle(archive / name, 3, s)) for name, s in sizes.items()}
    (archive / "wagon 3" / "day4.csv").write_text("the logger's card was full\n")
    (archive / "wagon 4").mkdir()
    command = ["fleet", archive, "-c", config_path, "--cache", tmp_path / "cache", "--workers", 1]

    done = cli(*command, "--json", "--report", tmp_path / "fleet.html")
    result = json.loads(done.stdout)
    schemas.check("status", result)
    found = {state["site"]: state["criterion_sum"] for state in result["rosettes"]}
    assert list(found) == ["wagon <10>", "wagon 3", "wagon 2", "wagon 4"]
    assert found == pytest.approx(sums | {"wagon 4": 0}, rel=1e-9)
    assert result["incomplete"] == ["wagon 3", "wagon 4"]
    assert "day4.csv" in result["warnings"][0]
    assert done.returncode == 0 and "Traceback" not in done.stderr
    page = (tmp_path / "fleet.html").read_text(encoding="utf-8")
    assert "wagon &lt;10&gt;" in page and "microstrain is assumed" in page


def test_logs_are_read_and_doubted_as_in_a_replay(config_path, tmp_path, monkeypatch):
    (tmp_path / "archive" / "a").mkdir(parents=True)
    (tmp_path / "archive" / "a" / "1.csv").write_text("e1\n1\n9\n2e4\n3e4\n2e4\n")
    monkeypatch.setattr(cluster, "open_cluster", lambda *_: nullcontext(ThisProcess()))
    command = ["fleet", str(tmp_path / "archive"), "-c", str(config_path), "--no-cache"]
    done = CliRunner().invoke(app, [*command, "--resample"], catch_exceptions=False)
    assert "a: r: most rows were rejected (3 of 5)" in done.stderr


def test_the_table_ranks_by_life_and_says_what_to_doubt(config_path, tmp_path, monkeypatch):
    archive = tmp_path / "archive"
    write_vehicle(archive / "long", 12, 100)
    write_vehicle(archive / "harsh", 1, 150)
    (archive / "harsh" / "day2.csv").write_text("the logger's card was full\n")
    (archive / "bumped").mkdir()
    (archive / "bumped" / "day1.csv").write_text("time_s,e1\n0,0\n1,20\n2,10\n3,9000\n")
    monkeypatch.setattr(cluster, "open_cluster", lambda *_: nullcontext(ThisProcess()))
    command = ["fleet", str(archive), "-c", str(config_path), "--cache", str(tmp_path / "cache")]

    def table(*flags):
        done = CliRunner().invoke(app, [*command, *flags], catch_exceptions=False)
        rows = [line for line in done.stdout.splitlines() if "   r   " in line]
        return {row.split()[0]: row for row in rows}, done.stderr

    assert list(table()[0]) == ["bumped", "long", "harsh"]
    rows, messages = table("--sort", "life")
    assert list(rows) == ["bumped", "long", "harsh"]  # the first by the short end of its range
    assert "incomplete" in rows["harsh"] and " to over 1 000 years" in rows["bumped"]
    assert "1 read, 14 from the cache" in messages


def test_a_worker_killed_midway_costs_only_time(config_path, tmp_path):
    archive, cache = tmp_path / "archive", tmp_path / "cache"
    sums = {f"w{n}": reference_sum(write_vehicle(archive / f"w{n}", 17, 50 * n)) for n in (1, 2, 3)}
    address = f"tcp://127.0.0.1:{free_port()}"
    dask = [sys.executable, "-m", "dask"]
    quiet = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(*command, **options):
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path, **options))
            stack.callback(process.kill)
            return process

        # Or it would wait 30 s for a result that the killed worker held.
        brisk = os.environ | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "2s"}
        start(*dask, "scheduler", "--host", address, *quiet, env=brisk)
        worker = [*dask, "worker", address, "--host", "127.0.0.1", "--no-nanny", "--nthreads", "1"]
        workers = [start(*worker, *quiet) for _ in range(2)]
        for each in workers:
            connections = psutil.Process(each.pid).net_connections
            wait_for(lambda found=connections: any(c.raddr for c in found()), what="a worker")
        command = ["fleet", archive, "-c", config_path, "--cache", cache, "--json"]
        fleet = start(*COMMAND, *command, "--scheduler", address, stdout=subprocess.PIPE)

        wait_for(lambda: len(list(cache.glob("*/*/*/*"))) >= 1, what="the first count")
        workers[0].kill()
        assert fleet.poll() is None, "the kill came too late to test anything"
        result = json.loads(fleet.communicate()[0])
    assert {s["site"]: s["criterion_sum"] for s in result["rosettes"]} == pytest.approx(sums, 1e-9)
    assert result["incomplete"] == []


def test_a_folder_that_is_no_archive_is_refused(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        find_vehicles(tmp_path / "archive")
    write_day(tmp_path / "archive", 1)
    with pytest.raises(InputError, match="no sub-folders"):
        find_vehicles(tmp_path / "archive")


@pytest.mark.parametrize(
    "address", ["", "foo://127.0.0.1:{}", "tcp://127.0.0.1:x{}", "tls://127.0.0.1:{}"]
)
def test_a_bad_address_is_refused_before_it_is_tried(address):
    with pytest.raises(InputError, match="--scheduler"):
        asyncio.run(cluster.open_cluster(address.format(free_port()), 1).__aenter__())
