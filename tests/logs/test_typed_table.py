import numpy as np
import pytest

from daq_monitor.base.errors import InputError
from daq_monitor.logs.typed_table import read_table

CLEAN = "stress_mpa,cycles,runout\n310.5,45000,no\n280,120000,\n250,1200000,yes\n"


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, encoding="utf-8"):
        (tmp_path / "tests.csv").write_bytes(text.encode(encoding))
        return read_table(tmp_path / "tests.csv", ("stress_mpa", "cycles"), ("runout", "specimens"))

    return write_and_read


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "Wire tests, 2024\n\n" + CLEAN + "\n,,\n",
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace("\n", "\r\n"),
        CLEAN.replace("120000,\n", "120000\n").replace(",no", ",FALSE").replace("yes", "Wahr"),
        CLEAN.replace("stress_mpa,cycles,runout", "Stress (MPa), Cycles ,Run-out"),
        CLEAN.replace("stress_mpa,cycles,runout", "stress,cycles,runout\nMPa,-,-"),
        CLEAN.replace("45000", '"45,000"').replace("1200000", '"1,200,000"'),
        "stress_mpa;cycles;runout\n310,5;45.000;0\n280;120.000;\n250;1.200.000;1",
        "id,stress_mpa,cycles,runout\nA1,310.5,4.5e4,n\nA2,280,1.2E+05,-\nB1,250,1 200 000,y\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_table_as_people_save_it(read, text, encoding):
    expected = {
        "stress_mpa": [310.5, 280, 250],
        "cycles": [45e3, 120e3, 1.2e6],
        "runout": [0, np.nan, 1],
    }
    np.testing.assert_equal(read(text, encoding), expected)


def test_two_columns_that_could_be_one_with_decimal_commas(read):
    table = read("stress_mpa,cycles\n500,1e4\n490,2e+4\n450,2000000\n")
    np.testing.assert_equal(table, {"stress_mpa": [500, 490, 450], "cycles": [1e4, 2e4, 2e6]})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("280", "28O"), r"line 3, column 1 \('stress_mpa'\): '28O' is not a number"),
        (CLEAN.replace("310.5", "ca. 310"), "line 2, column 1"),
        (CLEAN.replace("310.5", "high"), "line 2, column 1"),
        (CLEAN.replace("45000", ">45000"), "line 2, column 2"),
        (CLEAN.replace("310.5", "310,5"), "line 2 .* does not have the 3 fields"),
        (CLEAN.replace("cycles", "life"), "no column 'cycles': its header has stress_mpa, life"),
        (CLEAN.replace("stress_mpa", "stress [ksi]"), "no column 'stress_mpa'"),
        (CLEAN.replace("runout", "Cycles"), "columns 2 and 3 are both 'cycles'"),
        ("stress_mpa;cycles\n310;45,000\n280;120,000\n", "may have decimals or thousands"),
        ("stress_mpa;cycles\n310;45.000\n280;120.000\n", "may have decimals or thousands"),
        ("310,45000\n280,120000\n", "header must name stress_mpa and cycles"),
        ("", "tests.csv: it is empty"),
    ],
)
def test_what_cannot_be_read_is_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_near_miss_of_an_optional_name_is_not_passed_over(tmp_path):
    path = tmp_path / "tests.csv"
    path.write_text("specimen,stress_mpa,cycles,Run-outs\n1,500,1e4,0\n2,300,2e6,1\n")
    with pytest.raises(InputError, match="'Run-outs' meant as 'runout'"):
        read_table(path, ["stress_mpa", "cycles"], ["specimens", "runout"])
