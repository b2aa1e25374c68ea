"""What a log's blocks say of their rows' times, however the file is cut into chunks."""

import gzip
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest

from daq_monitor.logs.text import chunks, delimited
from daq_monitor.store.recorder import to_parquet
from tests.logs.samples import CLEAN, NAMES, ROWS, STRAIN, cells, read_paths, table
from tests.support import make_config

BERLIN = ZoneInfo("Europe/Berlin")
SUMMER_S, SPRING_S, AUTUMN_S = (
    datetime(2025, *day, 1, tzinfo=UTC).timestamp() for day in ((7, 1), (3, 30), (10, 26))
)
ROW = np.arange(ROWS)


@pytest.fixture(params=[None, 1501, 53], autouse=True)
def chunk_bytes(request, monkeypatch):
    """At 53 bytes, nearly every row ends a chunk."""
    if request.param:
        monkeypatch.setattr(delimited, "HEAD_BYTES", 2000)
        monkeypatch.setattr(chunks, "CHUNK_BYTES", request.param)


def stamps(times_s, zone=UTC, form="%Y-%m-%d %H:%M:%S"):
    return [datetime.fromtimestamp(time_s, zone).strftime(form) for time_s in times_s]


def positions(result):
    return np.concatenate([block.positions for block in result.blocks])


def in_berlin():
    return make_config(time_zone="Europe/Berlin")


@pytest.mark.parametrize("offsets_s", [ROW, ROW // 7, ROW * 9 + ROW % 3, ROW + 500 * (ROW > 99)])
def test_a_dated_row_is_placed_by_its_own_stamp(read, offsets_s):
    text = table(cells(stamps(SUMMER_S + offsets_s)))
    for content in (text, gzip.compress(text.encode())):
        np.testing.assert_array_equal(positions(read(content)), SUMMER_S + offsets_s)


@pytest.mark.parametrize("wild", ["", "2035-01-01 00:00:00", "1970-01-01 00:00:00"])
@pytest.mark.parametrize("row", [0, 1, 100, 101, ROWS - 2, ROWS - 1])
def test_one_wrong_stamp_is_filled_in_and_is_no_step(read, wild, row):
    written = stamps(SUMMER_S + ROW)
    written[row] = wild
    result = read(table(cells(written)))
    np.testing.assert_array_equal(positions(result), SUMMER_S + ROW)
    assert (result.gap_s, result.duration_s) == (0, ROWS)


@pytest.mark.parametrize("before_s", [SUMMER_S + 5000, SUMMER_S - 4e8, 10])
def test_no_block_spans_a_step_of_the_clock(read, before_s):
    times_s = np.where(ROW < 100, before_s, SUMMER_S) + ROW
    blocks = read(table(cells(stamps(times_s)))).blocks
    ends = np.cumsum([block.rows for block in blocks])
    assert 100 in ends
    assert [block.end_unix_s for block in blocks] == times_s[ends - 1].tolist()
    found = np.concatenate([block.positions for block in blocks])
    np.testing.assert_array_equal(found[100:], times_s[100:])
    assert (found[:100] < 0).all() == (before_s == 10)


def test_undated_logs_share_positions_only_with_their_copies(read):
    own = positions(read(CLEAN))
    assert own.max() < 0 and (np.diff(own) == 1).all()
    np.testing.assert_array_equal(positions(read(gzip.compress(CLEAN.encode()))), own)
    assert positions(read(table(cells(ROW / 50 + 7))))[0] != own[0]
    assert positions(read(table(cells(strain=STRAIN + 1))))[0] != own[0]


def test_recordings_are_told_apart_by_their_first_time(read):
    blocks = read(table(cells(stamps(SUMMER_S + ROW)))).blocks
    later = read(table(cells(stamps(SUMMER_S + 999 + ROW)))).blocks
    first, second = (positions(read(to_parquet("rig", each))) for each in (blocks, later))
    assert first.max() < 0 and (np.diff(first) == 1).all() and first[0] != second[0]


@pytest.mark.parametrize("change_s", [SPRING_S, AUTUMN_S])
@pytest.mark.parametrize("step_s", [1, 60, 1800, 3600])
def test_summer_time_is_no_gap_and_no_step(read, change_s, step_s):
    times_s = change_s + step_s * (ROW - 120)
    result = read(table(cells(stamps(times_s, BERLIN))), config=in_berlin())
    np.testing.assert_array_equal(positions(result), times_s)
    assert result.gap_s == 0 and "clock" not in result.warnings
    assert "local time in Europe/Berlin" in " ".join(result.history.assumptions)


def test_a_log_in_the_second_pass_follows_one_in_the_first_and_copies_keep_their_pass(tmp_path):
    starts_s = {"a": AUTUMN_S - 240, "b": AUTUMN_S, "c": AUTUMN_S + 240, "d": AUTUMN_S + 9000}
    for name, start_s in starts_s.items():
        (tmp_path / name).write_text(table(cells(stamps(start_s + ROW, BERLIN))))
    result = read_paths([tmp_path / name for name in "aabcadb"], config=in_berlin())
    expected_s = np.concatenate([starts_s[name] + ROW for name in "aabcadb"])
    np.testing.assert_array_equal(positions(result), expected_s)
    assert result.history.files[2].describe().endswith("02:00:00 to 2025-10-26 02:03:59 CET")


def test_stated_zones_and_unix_times_are_left_alone(read):
    times_s = SUMMER_S + ROW / 2
    for written in (stamps(times_s, BERLIN, "%Y-%m-%dT%H:%M:%S.%f%z"), times_s):
        result = read(table(cells(written)), config=in_berlin())
        np.testing.assert_array_equal(positions(result), times_s)


@pytest.mark.parametrize("zone", [None, "UTC"])
def test_parquet_stamps_are_local_unless_they_have_a_zone(tmp_path, zone):
    times = pl.from_epoch(pl.Series((SUMMER_S + ROW).astype(int))).dt.replace_time_zone(zone)
    pl.DataFrame(dict(zip(NAMES, [times, *STRAIN], strict=True))).write_parquet(tmp_path / "a")
    result = read_paths([tmp_path / "a"], config=in_berlin())
    np.testing.assert_array_equal(positions(result), SUMMER_S + ROW - (0 if zone else 7200))


def test_a_spreadsheets_days_are_local_dates(read):
    days = 45839 + (3 * 3600 + ROW) / 86_400  # 1 July 2025, from 03:00
    result = read(table(cells(days), [("date", *NAMES[1:])]), config=in_berlin())
    np.testing.assert_allclose(positions(result), SUMMER_S + ROW, rtol=0, atol=1e-5)


def test_a_headers_start_is_local(read):
    header = [["LabVIEW Measurement"], ["Date", "2025/07/01"], ["Time", "03:00:00"]]
    text = table(header=[*header, ("X_Value", *NAMES[1:])], separator="\t")
    result = read(text, config=in_berlin())
    np.testing.assert_allclose(positions(result), SUMMER_S + ROW / 50, rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("form", "last", "is_whole"),
    [
        *(("{:.2f}", cut, cut == "760.91") for cut in ("7", "760", "760.", "760.9", "760.91")),
        *(("{:g}", cut, cut != "7") for cut in ("7", "760.9", "760.91")),
        *(("{:.0f}", cut, cut == "760") for cut in ("7", "76", "760")),
        *(("{:.3e}", cut, cut[-1] == "2") for cut in ("7.609", "7.609e+0", "7.609e+02")),
    ],
)
def test_a_file_that_ends_inside_its_last_number(read, form, last, is_whole):
    result = read(table(cells(number=form.format)) + f"4.80,1,2,{last}")
    expected = [1, 2, float(last)] if is_whole else [np.nan] * 3
    np.testing.assert_array_equal(result.values[:, ROWS], expected)
    assert ("1 torn or malformed" in result.warnings) != is_whole
