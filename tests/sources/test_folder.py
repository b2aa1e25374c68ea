"""The folder source, against writers that behave like real loggers."""

import json
import os
import shutil
import time
from datetime import datetime
from itertools import pairwise

import numpy as np
import pytest

from daq_monitor import load_config
from daq_monitor.logs.sequence import LogSequence
from daq_monitor.logs.text.delimited import TextLog
from daq_monitor.monitor.common.bookmarks import Bookmarks
from daq_monitor.monitor.common.records import Records
from daq_monitor.sources.faults import SourceFault
from daq_monitor.sources.folder import bookmarks, filling, follower, listing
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

    def __init__(self, folder, time_zone="UTC", **keys):
        self.folder, self.blocks, self.warnings, self.records = folder, [], [], Records()
        self.bookmarks = Bookmarks(self.records)
        source = {"type": "folder", "path": str(folder), "channels": ["e1", "e2", "e3"]}
        table = rig_table("") | {"sources": {"s": source | {"settle_s": 0} | keys}}
        self.config = load_config(table | {"time_zone": time_zone})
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
    def findings(self):
        return [(each.kind, each.file) for block in self.blocks for each in block.findings]

    def agrees_with_a_replay_of(self, *names):
        replayed = LogSequence([self.folder / name for name in names], self.config).blocks()
        ours, theirs = ([b.positions for b in each if b.rows] for each in (self.blocks, replayed))
        np.testing.assert_array_equal(np.concatenate(ours), np.concatenate(theirs))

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


def test_a_rewritten_file_is_given_from_its_start(watch):
    watch.write("a.csv", text(0, 500))
    watch.write("a.csv", text(200, 400).replace(",", ";"))
    watch.write("a.csv", text(400, 800, header=False).replace(",", ";"), "a")
    watch.has((0, 500), (200, 800))


def test_a_reused_name_loses_nothing_after_the_clock_was_set_back(watch):
    watch.write("a.csv", text(0, 500))
    watch.write("a.csv", text(500, 900).replace("2026-03-01", "2026-02-28"))
    watch.has((0, 900))


def test_an_unreadable_file_is_a_gap_and_a_late_one_still_counts(watch):
    watch.write("1.csv", text(0, 500))
    watch.write("2.csv", b"\0\1" * 5000, "wb")
    watch.write("3.csv", text(1000, 1500))
    assert watch.gap_s == pytest.approx(5, abs=0.01)
    assert "2.csv is not counted" in watch.warnings[0]
    watch.write("2.csv", text(500, 1000))
    watch.write("4.csv", text(1500, 2000))
    watch.has((0, 500), (1000, 1500), (500, 1000), (1500, 2000))
    assert watch.findings.count(("set-aside", "2.csv")) == 1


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


def test_deleted_files_are_forgotten_and_a_new_file_with_an_old_time_counts(watch, monkeypatch):
    monkeypatch.setattr(bookmarks, "_KEPT_GONE", 3)
    for n in range(12):
        (watch.folder / f"{n}.csv").write_text(text(100 * n, 100 * n + 100))
        os.utime(watch.folder / f"{n}.csv", (1e9 + n, 1e9 + n))
        (watch.folder / f"{n - 2}.csv").unlink(missing_ok=True)
        watch.poll()
    assert len(watch.bookmarks.of("s")) <= 2 + 3 + 2
    (watch.folder / "0.csv").write_text(text(1200, 1300))
    os.utime(watch.folder / "0.csv", (1e9, 1e9))
    watch.poll()
    watch.has((0, 1300))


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


@pytest.mark.parametrize("clock", ["fine", "coarse", "unset", "none"])
def test_positions_do_not_depend_on_pieces_restarts_or_renames(watch, clock):
    lines = text(0, 400, dated=clock != "none").splitlines(keepends=True)
    if clock == "coarse":
        lines[1:] = [line[:19] + line[23:] for line in lines[1:]]
    lines[250] = lines[250].replace("2026", "2036")
    if clock == "unset":
        lines = [line.replace("2026", "1970") for line in lines]
    cuts, name = [0, 2, 40, 249, 250, 251, 252, 300, 401], "0.csv"
    for start, stop in pairwise(cuts):
        watch.write(name, "".join(lines[start:stop]), "a")
        name = (watch.folder / name).rename(watch.folder / f"{stop}.csv").name
        watch.restart()
    watch.has((0, 400))
    watch.agrees_with_a_replay_of(name)
    assert watch.gap_s == 0


def test_logs_that_grow_in_the_repeated_hour_keep_their_pass(watch):
    watch = Watch(watch.folder, "Europe/Berlin")
    for name, minutes in (("a.csv", [*range(20, 60), *range(10)]), ("b.csv", range(10, 60))):
        lines = [f"2025-10-26 02:{minute:02}:00,{minute},2,3\n" for minute in minutes]
        watch.write(name, "time,e1,e2,e3\n" + "".join(lines[:10]))
        for line in lines[10:]:
            watch.restart()
            watch.write(name, line, "a")
    start_s = datetime.fromisoformat("2025-10-26T02:20+02:00").timestamp()
    found_s = np.concatenate([block.positions for block in watch.blocks if block.rows])
    np.testing.assert_array_equal(found_s, start_s + 60 * np.arange(100))


def test_a_bookmark_of_the_last_release_is_resumed(watch):
    watch.write("a.csv", text(0, 500))
    new = json.loads(watch.bookmarks.of("s")["a.csv"])
    old = [*new[:6], "0123456789ab", new[8], *new[6:9], None]
    watch.bookmarks.update("s", {"a.csv": json.dumps(old), "/forgotten": "5"})
    watch.restart()
    watch.write("a.csv", text(500, 900, header=False), "a")
    watch.has((0, 900))
    watch.agrees_with_a_replay_of("a.csv")


def write_tdms(path, values):
    nptdms = pytest.importorskip("nptdms")
    with nptdms.TdmsWriter(path) as writer:
        clock = {"wf_increment": 0.01}
        writer.write_segment(
            [nptdms.ChannelObject("g", f"e{i + 1}", values[i], clock) for i in range(3)]
        )
    return path.read_bytes()


def test_a_copy_that_sets_its_size_first_is_read_when_it_is_whole(watch, tmp_path):
    whole, copy = write_tdms(tmp_path / "a.tdms", SIGNAL), watch.folder / "a.tdms"
    copy.write_bytes(bytes(len(whole)))
    for filled in (0, 4096, 70_000, len(whole) - 100, len(whole)):
        assert not any(block.rows for block in watch.blocks)
        with copy.open("r+b") as file:
            file.write(whole[:filled])
        os.utime(copy, (2e9, 2e9))
        watch.poll()
    os.utime(copy, (1e9, 1e9))
    watch.poll()
    watch.has((0, 6000))
    assert not (watch.warnings or watch.findings)


def test_a_log_that_truly_ends_in_zeros_is_read_in_the_end(watch, monkeypatch):
    monkeypatch.setattr(filling, "_PATIENCE_S", 0)
    watch.restart()
    write_tdms(watch.folder / "a.tdms", SIGNAL * [[1], [1], [0]] + 0.0)
    watch.poll()
    assert sum(block.rows for block in watch.blocks) == 6000


@pytest.mark.parametrize("fault", [ZeroDivisionError(), OSError(5, "I/O error"), MemoryError()])
def test_whatever_a_reader_raises_sets_only_that_file_aside(watch, monkeypatch, fault):
    def open_or_fail(log, path, *rest, opens=TextLog.__init__):
        if path.name == "0.csv":
            raise fault
        opens(log, path, *rest)

    monkeypatch.setattr(TextLog, "__init__", open_or_fail)
    (watch.folder / "0.csv").write_text(text(0, 500))
    watch.write("1.csv", text(500, 1000))
    watch.has((500, 1000))
    assert watch.findings == [("set-aside", "0.csv")]


def test_foreign_files_and_partial_copies_do_no_harm(watch):
    watch.write("1.csv", text(0, 500))
    watch.write("2.csv", "time,wind\n1,2\n2,3\n")
    watch.restart()
    for ending in ("filepart", "part", "tmp"):
        watch.write(f"3.csv.{ending}", text(500, 700)[:-3])
    assert watch.findings == [("set-aside", "2.csv")]
    watch.write("3.csv", text(500, 1000))
    watch.has((0, 1000))
    assert watch.findings == [("set-aside", "2.csv")]


def test_a_file_that_never_settles_lets_later_ones_pass(watch, monkeypatch):
    monkeypatch.setattr(follower, "_LONGEST_HOLD_S", 0)
    monkeypatch.setattr(Follower, "_is_settled", lambda _, name: name != "0.log")
    (watch.folder / "0.log").write_text("started")
    watch.write("1.csv", text(0, 500))
    watch.has((0, 500))


def test_a_readers_finding_travels_once_for_each_file(watch):
    for n, name in enumerate(("a.csv", "a.csv", "b.csv")):
        rows = text(500 * n, 500 * n + 500, header=n != 1).splitlines(keepends=True)
        rows[100] = rows[100][:25] + "\n"
        watch.write(name, "".join(rows), "a")
        watch.restart()
    assert watch.findings == [("log", "a.csv"), ("log", "b.csv")]
    assert not any(block.rows for block in watch.blocks if block.findings)
