"""Bad cells and torn lines are rejected and counted, and never read as something else."""

import gzip

import numpy as np
import pytest

from daq_monitor.base.errors import InputError
from tests.logs.samples import CLEAN, NAMES, RATE_HZ, ROWS, STRAIN, cells, inserted, table

pytestmark = pytest.mark.usefixtures("either_way")


def with_rejected_row(at):
    return np.insert(STRAIN, at, np.nan, axis=1)


@pytest.mark.parametrize(
    "marker",
    [
        *("", "NAN", '"NAN"', "nan", "-INF", "#N/A", "#DIV/0!", "OVER", "+OVFL", "-----"),
        *("1.#INF", "9.9E+37", "about 5", "12x", "1_0", "0x10", '1"2"'),
    ],
)
@pytest.mark.parametrize("row", [0, 200, ROWS - 1])
def test_a_bad_cell_costs_only_itself(read, marker, row):
    rows, expected = cells(), STRAIN.copy()
    rows[row][2], expected[1, row] = marker, np.nan
    np.testing.assert_array_equal(read(table(rows)).values, expected)


@pytest.mark.parametrize(
    "line",
    [
        "4.0,12",
        "4.0,12,13",
        "4.0,12,5,13,14",
        "ERROR: overrun",
        "4.0,1,2,3\0\0",
        "4.0,1,2,3time,e1,e2,e3",
        '4.0,"1,2",3',
    ],
)
@pytest.mark.parametrize("row", [3, 200])
def test_a_malformed_line_is_a_rejected_row(read, line, row):
    result = read(inserted(CLEAN, row + 1, line))
    np.testing.assert_array_equal(result.values, with_rejected_row(row))
    assert (
        f"1 torn or malformed line(s) were rejected; the first is line {row + 2}" in result.warnings
    )


def test_a_number_torn_at_its_decimal_comma(read):
    text = inserted(table(separator=";").replace(".", ","), 201, "4,0;1,5;2,5;3,")
    assert np.isnan(read(text).values[2, 200])


def test_a_short_and_a_long_line_do_not_cancel(read):
    result = read(inserted(CLEAN, 201, "4.0,1,2", "4.0,1,2,3,4"), ["e1"])
    np.testing.assert_array_equal(result.values, with_rejected_row([200, 200])[:1])


@pytest.mark.parametrize(
    "tail",
    ["4.80,12", "4.80,12,13", "4.8", "4.80,1,2,3\0", "4.80,1" + "\0" * 300_000, '4.8,1,2,"3'],
)
def test_a_torn_last_line_is_rejected(read, tail):
    result = read(CLEAN + tail)
    assert np.isnan(result.values[:, -1]).any()
    np.testing.assert_array_equal(result.values[:, :-1], STRAIN)
    assert "clock" not in result.warnings


def test_a_line_without_its_trailing_separator_or_line_end_is_torn(read):
    np.testing.assert_array_equal(
        read(table(end=";\n", separator=";") + "4.8;1;2;3").values, with_rejected_row(ROWS)
    )


def test_nuls_after_a_whole_line_cost_no_row(read):
    result = read(CLEAN + "\0" * 512)
    np.testing.assert_array_equal(result.values, STRAIN)
    assert "power cut" in result.warnings


def test_a_capture_that_begins_within_a_line(read):
    result = read("34,20\n" + table(header=()), ["2", "3", "4"])
    np.testing.assert_array_equal(result.values, with_rejected_row(0))


def test_a_row_of_markers_at_the_top_is_not_a_header(read):
    np.testing.assert_array_equal(
        read(inserted(CLEAN, 1, "NAN,NAN,NAN,NAN")).values, with_rejected_row(0)
    )


def test_a_first_row_of_unknown_markers_is_counted(read):
    result = read(inserted(CLEAN, 1, "-0.02,OVRFLW,OVRFLW,OVRFLW"))
    np.testing.assert_array_equal(result.values, with_rejected_row(0))


def test_a_torn_gzip_file_is_read_as_far_as_it_goes(read):
    result = read(gzip.compress(CLEAN.encode())[:-300])
    rows = result.values.shape[1] - 1
    assert rows > 150
    np.testing.assert_array_equal(result.values[:, :rows], STRAIN[:, :rows])
    assert "cut short" in result.warnings


def test_a_corrupt_gzip_file_is_refused(read):
    data = bytearray(gzip.compress(CLEAN.encode()))
    data[-6] ^= 1
    with pytest.raises(InputError, match="gzip file is damaged"):
        read(bytes(data))


@pytest.mark.parametrize("options", [{}, {"rate_hz": RATE_HZ}])
def test_a_summary_below_the_table_is_no_sample(read, options):
    result = read(CLEAN + "\nMax,900,900,900\nMean:,1,2,3\n", **options)
    np.testing.assert_array_equal(result.values, STRAIN)
    assert "2 line(s) are taken as a summary" in result.warnings


@pytest.mark.parametrize(
    ("header", "again"),
    [
        ((NAMES,), "time,e3,e2,e1"),
        ((NAMES,), "time,e1,e2,e3,e4"),
        ((NAMES, ("s", "ue", "ue", "ue")), "s,mV/V,mV/V,mV/V"),
    ],
)
def test_a_restart_with_other_columns_is_refused(read, header, again):
    with pytest.raises(InputError, match="the columns change on line 201"):
        read(inserted(table(header=header), 200, again))


def test_decimal_commas_that_appear_only_late(read):
    rows = cells(range(ROWS), "{:.0f}".format) * 3 + [["0", "1,5", "2,25", "-3,125"]]
    assert read(table(rows, separator=";"), rate_hz=1).values[:, -1].tolist() == [1.5, 2.25, -3.125]


@pytest.mark.parametrize("column", [1, 3])
def test_a_dead_gauge_hides_no_other_fault(read, column):
    rows, expected = cells(), STRAIN.copy()
    for number, row in enumerate(rows):
        row[column] = ("", "NAN", "OVER")[number % 3]
    rows[200][column], expected[column - 1] = "12x", np.nan
    result = read(inserted(table(rows), 210, ",,,"))
    np.testing.assert_array_equal(result.values, expected)
    assert "1 cell(s) are not numbers; the first is on line 202" in result.warnings
