"""Where a file can be read in two ways, the message names a flag, and that flag settles it."""

import numpy as np
import pytest

from daq_monitor.base.errors import InputError
from daq_monitor.logs.text.preamble import MAX_PREAMBLE_LINES
from tests.logs.samples import CLEAN, NAMES, ROWS, STRAIN, cells, table


def test_values_that_look_like_strain(read):
    text = table(cells(number=lambda value: f"{value / 1e6:.8f}"))
    assert "--unit strain" in read(text).warnings
    settled = read(text, unit="strain")
    np.testing.assert_allclose(settled.microstrain, STRAIN)
    assert settled.warnings == read(text, unit="microstrain").warnings == ""


def test_two_columns_that_match_one_name(read):
    text = table(header=(("time", "e1 raw", "e1 filtered", "e1 raw"),))
    with pytest.raises(InputError, match=r"'e1' matches columns 2 .* 3 .* 4 .*--gauges"):
        read(text, ["e1"])
    with pytest.raises(InputError, match=r"matches columns 2 .*, 4 "):
        read(text, ["e1 raw"])
    assert read(text, ["4"]).values.tolist() == STRAIN[2:].tolist()


def test_two_gauges_that_match_one_column(read):
    with pytest.raises(InputError, match="both read column 2"):
        read(CLEAN, ["e1", "2", "e3"])


def test_a_missing_column_lists_those_there_are(read):
    with pytest.raises(InputError, match=r"log.csv: no column 'e4'.*time, e1, e2, e3"):
        read(CLEAN, ["e4"])


def test_a_name_is_not_the_start_of_a_longer_number(read):
    with pytest.raises(InputError, match="no column 'e1'"):
        read(table(header=(("time", "e10", "e11", "e1.5"),)), ["e1"])


def test_a_stated_unit_that_is_not_a_strain(read):
    text = table(header=(("time", "e1", "e2 [kN]", "e3"),))
    with pytest.raises(InputError, match=r"'kN', which is not a strain.*--unit microstrain"):
        read(text)
    assert (
        "is in 'kN', but --unit has it read as microstrain"
        in read(text, unit="microstrain").warnings
    )


@pytest.mark.parametrize(
    "header", [(("time", "e1 [furlong]", "e2", "e3"),), (NAMES, ("s", *["furlong"] * 3))]
)
def test_a_unit_that_is_unknown(read, header):
    with pytest.raises(InputError, match="'furlong', which is not a strain"):
        read(table(header=header))


def test_names_that_could_be_units(read):
    result = read(table(header=(("ms", "A", "B", "C"),)), ["A", "B", "C"])
    np.testing.assert_array_equal(result.microstrain, STRAIN)


def test_the_unit_flag_overrides_the_files_factor(read):
    result = read(table(header=(NAMES, ("s", "mm/m", "mm/m", "mm/m"))), unit="microstrain")
    np.testing.assert_array_equal(result.microstrain, STRAIN)


def test_brackets_that_hold_no_unit(read):
    result = read(table(header=(("time", "R (A)", "R (B)", "R (C)"),)), ["R (A)", "r b", "R(C)"])
    np.testing.assert_array_equal(result.microstrain, STRAIN)


def test_day_and_month(read):
    text = table(cells([f"03/04/2024 10:{n // 60:02}:{n % 60:02}" for n in range(ROWS)]))
    assert "--date-order" in read(text).warnings
    march, april = (read(text, date_order=order) for order in ("mdy", "dmy"))
    assert march.history.files[0].times().startswith("2024-03-04 10:00:00")
    assert april.history.files[0].times().startswith("2024-04-03 10:00:00")
    assert march.warnings == ""


def test_a_midnight_shows_which_is_the_day(read):
    result = read(
        table(
            cells(
                [f"03/{4 + n // 24:02}/2024 {n % 24}:00" for n in range(ROWS)][:48],
                strain=STRAIN[:, :48],
            )
        )
    )
    assert (result.duration_s, result.gap_s) == (pytest.approx(48 * 3600), 0)


def test_a_gauge_that_is_mostly_empty(read):
    rows = [row if n % 10 == 0 else [*row[:3], ""] for n, row in enumerate(cells())]
    assert "column 4 ('e3') has no number in 216 of 240 rows" in read(table(rows)).warnings


def test_gauges_at_different_rates(read):
    text = (
        "HBM_CATMAN_DATAFILE_40\nMAXLINES: 9\n\nTime 1\te1\tTime 2\te2\ns\tum/m\ts\tum/m\n"
        "dt =10 ms\tdt =10 ms\tdt =20 ms\tdt =20 ms\n\n"
        "0\t1\t0\t5\n0.01\t2\t0.02\t6\n0.02\t3\t0.04\t7\n0.03\t4\t\t\n0.04\t5\t\t\n0.05\t6\t\t\n"
    )
    with pytest.raises(InputError, match=r"at 100 Hz and .* at 50 Hz .*--gauges"):
        read(text, ["e1", "e2"])
    assert read(text, ["e1"]).values.tolist() == [[1, 2, 3, 4, 5, 6]]
    slow = read(text, ["e2"])
    assert (slow.values.tolist(), slow.duration_s) == ([[5, 6, 7]], pytest.approx(0.06))


def test_one_decimal_comma_or_two_columns(read):
    text = "12,5\n11,25\n13,5\n"
    with pytest.raises(InputError, match="--decimal comma or --separator comma"):
        read(text, ["1"])
    assert read(text, ["1"], decimal=",").values.tolist() == [[12.5, 11.25, 13.5]]
    assert read(text, ["1"], separator=",").values.tolist() == [[12, 11, 13]]
    assert read("a,b\n" + text, ["a"]).values.tolist() == [[12, 11, 13]]


def test_decimals_or_thousands(read):
    text = "n;e1\n1;987\n2;1,234\n3;-1,100\n"
    with pytest.raises(InputError, match="--decimal point or --decimal comma"):
        read(text, ["e1"])
    assert read(text, ["e1"], decimal=".").values.tolist() == [[987, 1234, -1100]]
    assert read(text, ["e1"], decimal=",").values.tolist() == [[987, 1.234, -1.1]]
    assert "--decimal" in read(text.replace("987", "2,000"), ["e1"]).warnings


def test_commas_as_both_separator_and_decimal_mark(read):
    with pytest.raises(InputError, match="both the separator and the decimal mark"):
        read(CLEAN.replace(".", ","), ["2"])


def test_a_header_that_is_short_of_names(read):
    text = table(header=(NAMES[:3],))
    with pytest.raises(InputError, match="--header-line 1"):
        read(text, ["e1"])
    assert read(text, ["e1"], header_line=1).values.tolist() == STRAIN[:1].tolist()


def test_a_header_of_numbers(read):
    text = table([row[1:] for row in cells()], (("0", "45", "90"),))
    assert "--header-line 1" in read(text, ["1", "2", "3"]).warnings
    np.testing.assert_array_equal(read(text, ["0", "45", "90"], header_line=1).values, STRAIN)
    np.testing.assert_array_equal(
        read(table(header=(("t", "1", "2", "3"),)), ["1", "2", "3"]).values, STRAIN
    )


def test_a_small_table_above_the_real_one(read):
    result = read("gain,offset,range,bits\n2,0,10,24\n\n" + CLEAN)
    np.testing.assert_array_equal(result.values, STRAIN)
    assert "--header-line" in result.warnings


def test_the_clock_read_as_a_gauge(read):
    assert "looks like the clock" in read(table(header=()), ["1", "2", "3"]).warnings


def test_another_code_page(read):
    text = table(header=(("时间", "应变", "b", "c"),)).encode("gbk")
    assert read(text, ["应变"], encoding="gbk").values.tolist() == STRAIN[:1].tolist()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "it is empty"),
        (b"time,e1,e2,e3\n", "no rows of numbers"),
        (b"1," * 200_000, "longer than the limit of 250 kB"),
        (CLEAN.encode() * 400 + b"1" * 300_000 + b"\n", "longer than the limit of 250 kB"),
        ((b"1," * 5000 + b"1\n") * 3, "5001 columns, and the limit is 4096"),
        (b"remark\n" * (MAX_PREAMBLE_LINES + 1) + CLEAN.encode(), "limit of 10000 lines"),
        (b"words, and more words\n" * 200_000, "limit of 10000 lines or 1 MB"),
        (bytes(range(256)) * 40, "it is not text"),
        (bytes(10_000), "it is not text"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "Save it as xlsx or CSV"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_past_a_limit_or_no_log_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("unit", ["(lbs)", "(x100 µε)"])
def test_a_name_with_a_unit_that_is_no_plain_strain(read, unit):
    with pytest.raises(InputError, match=r"not a strain.*--unit"):
        read(table(header=(("time", f"e1 {unit}", "e2", "e3"),)))
