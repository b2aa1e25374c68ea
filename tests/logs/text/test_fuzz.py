"""No input gives a traceback or a hang, and the fast reading never differs from the careful one."""

import gzip

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq_monitor.base.errors import InputError
from daq_monitor.logs.base.log import LogOptions
from daq_monitor.logs.survey import survey_log
from daq_monitor.logs.text import delimited
from tests.logs.samples import cells, table
from tests.logs.text.test_variants import VARIANTS

pytestmark = pytest.mark.filterwarnings("error")

PIECES = st.sampled_from(
    [
        *("\n", "\n", "\r", ",", ",", ";", "\t", " ", "|", '"', "#", "\0", ".", "-", "+", "e", ":"),
        *("0", "1", "12.5", "3,25", "1,234", "1.234", "1e400", "9" * 30, "NAN", "inf", "٣", "²"),
        *("time", "e1", "e2", "e3", "s", "µε", "[ms]", "Max", "\ufeff", "\u00a0", "\x0c", "\x1c"),
        *("2024-02-30", "01/02/2024 10:00", "2024-03-25T23:59:60Z", "12:00:01", "TOA5", "X_Value"),
    ]
)
SOUP = st.lists(PIECES, max_size=60).map("".join)
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 30), st.lists(PIECES, max_size=3)), max_size=6
)
STARTS = [data.encode() if isinstance(data, str) else data for data in VARIANTS.values()]


def edited(data, edits, start=0):
    for place, cut, pieces in edits:
        at = start + int(place * (len(data) - start))
        data = data[:at] + "".join(pieces).encode() + data[at + cut :]
    return data


def outcome(read, data, *arguments):
    try:
        result = read(data, *arguments)
    except InputError as error:
        return str(error)
    assert not np.isinf(result.values).any()
    assert 0 <= (result.duration_s or 0) + result.gap_s < np.inf
    return result.values, round(result.duration_s or 0, 3), result.warnings


def survive(read, folder, data):
    outcome(read, data)
    outcome(read, data, ["1"])
    try:
        survey_log(folder / "log.csv", LogOptions())
    except InputError as error:
        assert "log.csv" in str(error)


@given(
    st.one_of(
        st.binary(max_size=200),
        SOUP.map(str.encode),
        SOUP.map(lambda s: gzip.compress(s.encode(), mtime=0)[:-3]),
    )
)
def test_any_bytes(read, tmp_path, data):
    survive(read, tmp_path, data)


@given(st.sampled_from(STARTS), st.integers(1, 700), EDITS)
def test_damaged_beginnings_of_real_layouts(read, tmp_path, start, length, edits):
    survive(read, tmp_path, edited(start[:length], edits))


@given(st.sampled_from(STARTS), EDITS)
def test_the_fast_reading_equals_the_careful_one(read, start, edits):
    data = edited(start[:1500], edits, start=500)
    careful = outcome(read, data)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "BULK_FROM_LINES", 1)
        np.testing.assert_equal(outcome(read, data), careful)


@given(
    st.lists(st.floats(-9000, 9000), min_size=3, max_size=60),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), (" ", "."), ("  ", ",")]),
    st.sampled_from(["{!r}", "{:.17e}", "{:+.17g}"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_any_numbers_in_any_dialect_come_back_exactly(
    read, numbers, dialect, pattern, end, encoding
):
    strain = np.reshape(numbers[: len(numbers) // 3 * 3], (3, -1))
    rows = cells(
        [f"{n / 8:.4f}" for n in range(strain.shape[1])], lambda v: pattern.format(float(v)), strain
    )
    text = table(rows, separator=dialect[0], end=end).replace(".", dialect[1])
    np.testing.assert_array_equal(read(text.encode(encoding)).values, strain)
