"""The folder source, against writers that behave like real loggers."""

import os
import shutil
import time
from itertools import pairwise

import numpy as np
import pytest

from daq_monitor import load_config
from daq_monitor.monitor.common.bookmarks import Bookmarks
from daq_monitor.monitor.common.records import Records
from daq_monitor.sources.faults import SourceFault
from daq_monitor.sources.folder import ledger, listing
from daq_monitor.sources.folder.follower import Follower
from tests.service.rig import rig_table, road_microstrain

SIGNAL = road_microstrain(3, 6000).round(2)
START = np.datetime64("2026-03-01T00:00:00.000")


def text(start, stop, header=True, dated=True):
    rows = [
        f"{START + np.timedelta64(10 * n, 'ms')}," * dated + ",".join(map(str, SIGNAL[:, n])) + "\n"
        for n in range(start, stop)
    ]
    return ("time," * dated + "e1,e2,e3\n") * header + "".join(rows)


class Watch:
    """A follower, with what the daemon would have stored of it."""

    def __init__(self, folder, **keys):
        self.folder, self.blocks, self.warnings, self.records = folder, [], [], Records()
        self.bookmarks = Bookmarks(self.records)
        source = {"type": "folder", "path": str(folder), "channels": ["e1", "e2", "e3"]}
        table = rig_table("") | {"sources": {"s": source | {"settle_s": 0} | keys}}
        self.config = load_config(table)
        self.restart()

    def restart(self):
        self.bookmarks.write_records()
        self.bookmarks = Bookmarks(self.records)
        warn = lambda file, said: self.warnings.append(f"{file}: {said}")  # noqa: E731
        self.follower = Follower(
            self.config, "s", self.config.sources["s"], self.bookmarks.of("s"), warn
        )

    def poll(self, most=None):
        for number, block in enumerate(self.follower.poll(), 1):
            self.blocks.append(block)
            self.bookmarks.update("s", block.bookmarks or {})
            if number == most:
                return self.restart()
        return None

    def write(self, name, content, mode="w"):
        (path := self.folder / name).parent.mkdir(exist_ok=True)
        with path.open(mode) as file:
            file.write(content)
        self.poll()

    def has(self, *stretches):
        expected = np.hstack([SIGNAL[:, start:stop] for start, stop in stretches])
        np.testing.assert_array_equal(np.hstack([b.values for b in self.blocks]), expected)

    @property
    def gap_s(self):
        return sum(block.gap_s for block in self.blocks)


@pytest.fixture
def watch(tmp_path, monkeypatch):
    monkeypatch.setattr(listing, "_SHORTEST_SWEEP_S", 0)
    monkeypatch.setattr(listing, "_IDLE_SHARE", 1e9)
    (tmp_path / "in").mkdir()
    return Watch(tmp_path / "in")


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_file_that_grows_by_torn_lines_gives_each_row_once(watch, restarts, newline):
    whole = text(0, 3000).replace("\n", newline).encode()
    cuts = [
        0,
        5,
        30,
        70,
        *sorted(np.random.default_rng(1).integers(200, len(whole), 25)),
        len(whole),
    ]
    for start, stop in pairwise(cuts):
        watch.write("a.csv", whole[start:stop], "ab")
        if restarts:
            watch.restart()
    watch.has((0, 3000))
    assert watch.gap_s == 0


def test_a_kill_after_any_block_loses_and_repeats_nothing(watch):
    for n in range(6):
        (watch.folder / f"run{5 * n}.csv").write_text(text(500 * n, 500 * n + 500))
    for _ in range(10):
        watch.poll(most=1)
    watch.has((0, 3000))


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("restarts", [False, True])
def test_a_rotation_by_renaming_keeps_the_rows_written_just_before_it(watch, dated, restarts):
    watch = Watch(watch.folder, rate_hz=100)
    log = watch.folder / "table.dat"
    watch.write(log.name, text(0, 500, dated=dated))
    for n in (1, 2):
        with log.open("a") as file:
            file.write(text(1000 * n - 500, 1000 * n, header=False, dated=dated))
        if n == 2:
            log.with_suffix(".dat.1").rename(log.with_suffix(".dat.2"))
        log.rename(log.with_suffix(".dat.1"))
        if restarts:
            watch.restart()
        watch.write(log.name, text(1000 * n, 1000 * n + 500, dated=dated))
    watch.has((0, 2500))
    assert not watch.warnings


def test_a_rotation_during_a_backlog_keeps_the_order(watch):
    watch = Watch(watch.folder, settle_s=0.5)
    log = watch.folder / "table.dat"
    watch.write("table.dat.1", text(0, 50))
    time.sleep(0.6)
    log.write_text(text(50, 1000))
    for block in watch.follower.poll():
        if not watch.blocks:
            log.rename(log.with_suffix(".dat.2"))
            log.write_text(text(1000, 3000))
        watch.blocks.append(block)
    watch.poll()
    time.sleep(0.6)
    watch.poll()
    watch.has((0, 3000))


def test_a_logger_that_overwrites_its_oldest_file_is_followed(watch):
    for n in range(6):
        watch.write(f"day/{n % 3}.csv", text(500 * n, 500 * n + 500))
    watch.has((0, 3000))
    assert watch.gap_s == 0


def test_a_rewritten_file_is_named_and_only_its_new_rows_count(watch):
    watch.write("a.csv", text(0, 500))
    watch.write("a.csv", text(200, 400).replace(",", ";"))
    watch.write("a.csv", text(400, 800, header=False).replace(",", ";"), "a")
    watch.has((0, 800))
    assert "a.csv: it was rewritten" in watch.warnings[0]


def test_an_unreadable_file_is_a_gap_and_a_late_one_still_counts(watch):
    watch.write("1.csv", text(0, 500))
    watch.write("2.csv", b"\0\1" * 5000, "wb")
    watch.write("3.csv", text(1000, 1500))
    assert watch.gap_s == pytest.approx(5, abs=0.01)
    assert "2.csv is not counted" in watch.warnings[0]
    watch.write("2.csv", text(500, 1000))
    watch.write("4.csv", text(1500, 2000))
    watch.has((0, 500), (1000, 1500), (500, 1000), (1500, 2000))
    assert "out of order" in watch.warnings[-1]
    assert watch.gap_s == pytest.approx(5, abs=0.01)


def test_a_slow_copy_keeps_its_place(watch):
    watch = Watch(watch.folder, settle_s=0.5)
    (watch.folder / "2.csv").write_text(text(1000, 1500))
    whole = text(0, 1000)
    watch.write("1.csv", whole[:9000])
    watch.write("1.csv", whole[9000:], "a")
    time.sleep(0.6)
    watch.poll()
    watch.has((0, 1500))


def test_a_share_that_vanishes_is_an_outage_and_a_copy_of_it_counts_nothing(watch):
    watch.write("1.csv", text(0, 500))
    watch.write("2.csv", text(500, 1000))
    away = watch.folder.rename(watch.folder.with_name("away"))
    with pytest.raises(SourceFault, match="mounted"):
        watch.poll()
    watch.folder.mkdir()
    with pytest.raises(SourceFault, match="mounted"):
        watch.poll()
    shutil.copytree(away, watch.folder, dirs_exist_ok=True, copy_function=shutil.copy)
    watch.write("3.csv", text(1000, 1500))
    watch.has((0, 1500))


def test_deleted_files_are_forgotten_but_do_not_count_again(watch, monkeypatch):
    monkeypatch.setattr(ledger, "_KEPT_GONE", 3)
    for n in range(12):
        (watch.folder / f"{n}.csv").write_text(text(100 * n, 100 * n + 100))
        os.utime(watch.folder / f"{n}.csv", (1e9 + n, 1e9 + n))
        (watch.folder / f"{n - 2}.csv").unlink(missing_ok=True)
        watch.poll()
    assert len(watch.bookmarks.of("s")) <= 2 + 3 + 2
    (watch.folder / "0.csv").write_text(text(0, 100))
    os.utime(watch.folder / "0.csv", (1e9, 1e9))
    watch.poll()
    watch.has((0, 1200))


def test_a_file_for_each_channel_waits_for_the_others(watch):
    for n in range(2):
        rows = [line.split(",") for line in text(500 * n, 500 * n + 500).splitlines()]
        for place in (3, 1, 2):
            watch.write(f"{n}/{rows[0][place]}.csv", "".join(f"{r[0]},{r[place]}\n" for r in rows))
    watch.has((0, 1000))


def test_a_tdms_file_that_gains_segments_gives_each_row_once(watch):
    nptdms = pytest.importorskip("nptdms")
    for n in range(3):
        with nptdms.TdmsWriter(watch.folder / "a.tdms", "a" if n else "w") as writer:
            part, clock = SIGNAL[:, 500 * n : 500 * n + 500], {"wf_increment": 0.01}
            writer.write_segment(
                [nptdms.ChannelObject("g", f"e{i + 1}", part[i], clock) for i in range(3)]
            )
        watch.poll()
    watch.has((0, 1500))
    assert not watch.warnings
