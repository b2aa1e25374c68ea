"""Several files as one history, and logs fitted to a configuration's sources."""

from pathlib import Path

import numpy as np
import pytest

from daq_monitor.base.block import Block
from daq_monitor.base.codec import decode, encode
from daq_monitor.base.errors import InputError
from daq_monitor.logs.sequence import LogSequence, find_logs
from daq_monitor.store.recorder import to_parquet
from tests.logs.samples import CLEAN, NAMES, RATE_HZ, ROWS, STRAIN, cells, read_paths, source, table
from tests.support import make_config


def write_parts(folder, **spans):
    for name, (start, stop) in spans.items():
        (folder / f"{name}.csv").write_text(table(cells()[start:stop]))
    return [folder / f"{name}.csv" for name in spans]


@pytest.mark.parametrize("argument", ["", "run*.csv", "**/*"])
def test_a_folder_or_a_glob_is_read_in_natural_order(tmp_path, argument):
    write_parts(tmp_path, run10=(160, 240), run2=(80, 160), run=(0, 80))
    for name in ("rig.toml", "README.txt", ".run3.csv.part", "~$run.xlsx", "report.html"):
        (tmp_path / name).write_text("1,2,3")
    result = read_paths(find_logs([str(tmp_path / argument)]))
    np.testing.assert_array_equal(result.values, STRAIN)
    assert (result.duration_s, result.gap_s) == pytest.approx((ROWS / RATE_HZ, 0))
    assert result.warnings == ""


def test_files_keep_the_order_given_but_alphabetical_order_is_questioned(tmp_path):
    paths = write_parts(tmp_path, run10=(120, 240), run2=(0, 120))
    assert find_logs(list(map(str, paths))) == paths
    assert "alphabetical" in read_paths(paths).warnings


def test_a_folder_of_folders_and_a_name_with_brackets(tmp_path):
    for day in ("day10", "day9 [wet]"):
        (tmp_path / day).mkdir()
        write_parts(tmp_path / day, a=(0, 9))
    assert [path.parent.name for path in find_logs([str(tmp_path)])] == ["day9 [wet]", "day10"]
    assert find_logs([str(tmp_path / "day9 [wet]")]) == [tmp_path / "day9 [wet]" / "a.csv"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["rum.csv"], "Did you mean 'run.csv'"),
        (["*.tdms"], "no log matches"),
        (["empty"], "holds no logs"),
        (["-", "-"], "only once"),
    ],
)
def test_arguments_that_name_no_log(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    Path("run.csv").touch()
    Path("empty").mkdir()
    with pytest.raises(InputError, match=message):
        find_logs(arguments)


@pytest.mark.parametrize("start", [0, 100, 119])
def test_files_that_overlap(tmp_path, start):
    result = read_paths(write_parts(tmp_path, a=(0, 120), b=(start, 240)))
    assert "b.csv: it overlaps the file before it" in result.warnings
    assert result.values.shape[1] == 360 - start


def test_a_pause_between_files_is_a_gap(tmp_path):
    result = read_paths(write_parts(tmp_path, a=(0, 100), b=(150, 240)))
    assert result.gap_s == pytest.approx(1)


def test_a_file_given_twice(tmp_path):
    assert "more than once" in read_paths(write_parts(tmp_path, a=(0, 9)) * 2, rate_hz=1).warnings


def test_files_may_differ_in_layout_and_unit(tmp_path):
    (first,) = write_parts(tmp_path, a=(0, 120))
    rows = [row[::-1] for row in cells(number=lambda value: f"{value / 1000:.5f}")[120:]]
    (tmp_path / "b.txt").write_text(table(rows, (NAMES[::-1], ["mm/m"] * 3 + ["s"]), "\t"))
    np.testing.assert_allclose(read_paths([first, tmp_path / "b.txt"]).values, STRAIN)


def test_empty_files_are_passed_over_with_one_warning(tmp_path):
    paths = write_parts(tmp_path, a=(0, 240))
    for name in "bcd":
        (tmp_path / name).write_text("time,e1,e2,e3\n")
    result = read_paths([*paths, *(tmp_path / name for name in "bcd")])
    assert result.warnings.splitlines() == [
        f"{tmp_path / 'b'} and 2 more: it holds no rows, and is passed over"
    ]
    with pytest.raises(InputError, match="no rows"):
        read_paths([tmp_path / "b", tmp_path / "c"])


@pytest.mark.parametrize(
    ("channels", "skipped"),
    [(NAMES[1:], 1), (NAMES[1:], 0), (NAMES, 0)],
    ids=["exact", "clock", "named"],
)
def test_a_log_without_a_header_takes_its_sources_channels(read, channels, skipped):
    config = make_config(sources={"rig": source(channels)})
    result = read(table([row[skipped:] for row in cells()], ()), config=config)
    np.testing.assert_array_equal(result.values, STRAIN)
    assert (result.duration_s, result.warnings) == (pytest.approx(ROWS / RATE_HZ), "")


def test_columns_to_spare_are_not_guessed_at(read):
    with pytest.raises(InputError, match="no header, so its 4 column"):
        read(
            table([[*row[1:], "7"] for row in cells()], ()),
            config=make_config(sources={"rig": source()}),
        )


def test_a_configured_scale_accepts_volts(read):
    text = table(header=(NAMES, ("s", "V", "V", "V")))
    result = read(text, config=make_config(channels={name: {"scale": 2} for name in NAMES[1:]}))
    assert (result.blocks[0].units, result.warnings) == ((None,) * 3, "")


def two_sources(left, right):
    rosette = {"material": "steel", "criterion": "normal"}
    return make_config(
        sources={"a": source([left]), "b": source([right], port="/dev/ttyUSB1")},
        rosettes={
            "left": rosette | {"source": "a", "gauges": {left: 0}},
            "right": rosette | {"source": "b", "gauges": {right: 0}},
        },
    )


def by_source(result):
    return {block.source: block.values[0].tolist() for block in result.blocks}


def test_one_log_feeds_every_source_that_it_holds(read):
    assert by_source(read(CLEAN, config=two_sources("e1", "e3"))) == {
        "a": list(STRAIN[0]),
        "b": list(STRAIN[2]),
    }
    partly = read(CLEAN, config=two_sources("e1", "e9"))
    assert list(by_source(partly)) == ["a"]
    assert "no log holds the channels of source 'b'" in partly.warnings


def test_sources_that_share_channel_names(read):
    config = two_sources("e1", "e1")
    with pytest.raises(InputError, match="--source"):
        read(CLEAN, config=config)
    assert by_source(read(CLEAN, config=config, source="b")) == {"b": list(STRAIN[0])}
    qualified = read(table(header=(("t", "x", "b.e1", "a.e1"),)), config=config)
    assert by_source(qualified) == {"a": list(STRAIN[2]), "b": list(STRAIN[1])}


def test_a_sequence_carries_on_from_its_snapshot(tmp_path):
    paths = write_parts(tmp_path, a=(0, 100), b=(150, 200), c=(180, 240))
    sequence, gaps_s = LogSequence([], make_config()), []
    for path in paths:
        gaps_s.append(sum(block.gap_s for block in sequence.blocks_of((path,))))
        kept, sequence = encode(sequence.snapshot()), LogSequence([], make_config())
        sequence.restore(decode(kept))
    assert gaps_s == [0, pytest.approx(1), 0]
    assert len(sequence.findings) == 2 and sequence.findings == read_paths(paths).history.findings


@pytest.fixture
def recording(tmp_path):
    blocks = [
        Block("bogie", NAMES[1:], STRAIN, rate_hz=RATE_HZ, end_unix_s=1.7e9, rezero=("e2",)),
        Block("cab", ("speed",), np.ones((1, 5)), rate_hz=1, end_unix_s=1.7e9),
    ]
    (tmp_path / "1.parquet").write_bytes(to_parquet("rig", blocks))
    return [tmp_path / "1.parquet"]


def test_a_recording_serves_a_configuration_without_sources(recording):
    result = read_paths(recording, ["E2"])
    (block,) = result.blocks
    assert (block.source, block.rezero, block.values.tolist()) == (
        "log",
        ("E2",),
        STRAIN[1:2].tolist(),
    )
    assert "microstrain is assumed" in result.history.assumptions[0]


def test_a_recording_that_lacks_the_gauges_is_refused(recording):
    with pytest.raises(InputError, match=r"recording of bogie \(e1, e2, e3\); cab"):
        read_paths(recording, ["e9"])
    with pytest.raises(InputError, match="no rosette reads a source of that name"):
        read_paths(recording, config=two_sources("e1", "e2"))


def test_without_a_header_the_clock_may_follow_a_sources_channels(read):
    text = table([[*row[1:], row[0]] for row in cells()], ())
    result = read(text, config=make_config(sources={"rig": source()}))
    np.testing.assert_array_equal(result.values, STRAIN)
