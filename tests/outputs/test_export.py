import csv
import re

import numpy as np
import pytest

from daq_monitor.base.errors import InputError
from daq_monitor.config.load import parse_config
from daq_monitor.outputs.export import StressExport, export_tables
from tests.outputs.report.support import counted, details, noise, sine
from tests.support import STEEL, make_config, reference_cycles, reference_sum


def read(path, delimiter=","):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, delimiter=delimiter))


def column(rows, name):
    return np.array([float(row[name] or "nan") for row in rows])


def named(*names):
    rosette = {"material": "s", "gauges": {"e1": 0}, "criterion": "normal", "planes": 2}
    return parse_config({"materials": {"s": STEEL}, "rosettes": dict.fromkeys(names, rosette)})


def test_damage_by_angle_follows_the_closed_form(tmp_path):
    export_tables(tmp_path, details(counted(make_config(), sine(100, 50))))
    rows = read(tmp_path / "r-planes.csv")
    amplitudes_mpa = 100 * np.cos(np.radians(np.arange(180))) ** 2
    assert column(rows, "angle_deg").tolist() == list(range(180))
    assert column(rows, "damage") == pytest.approx(50 * (amplitudes_mpa / 50) ** 4 / 1e7, rel=1e-9)
    assert [row["angle_deg"] for row in rows if row["critical"] == "1"] == ["0.0"]


def test_the_cyclogram_and_the_matrix_hold_an_independent_count(tmp_path):
    signal = noise(30, 3000) + 20
    export_tables(tmp_path, details(counted(make_config(), signal)))
    ranges, means, counts = np.array(reference_cycles(signal)).T
    cyclogram, matrix = read(tmp_path / "r-cyclogram.csv"), read(tmp_path / "r-matrix.csv")
    for classed, row in zip(cyclogram, matrix, strict=True):
        at_or_above = ranges / 2 >= float(row["amplitude_from_mpa"])
        inside = at_or_above & (ranges / 2 < float(row["amplitude_to_mpa"]))
        assert float(classed["cycles"]) == counts[inside].sum()
        assert float(classed["cycles_at_or_above"]) == counts[at_or_above].sum()
        for heading in list(row)[3:]:
            low, high = map(float, re.findall(r"-?[\d.]+", heading))
            assert float(row[heading]) == counts[inside & (means >= low) & (means < high)].sum()
    assert column(cyclogram, "cycles").sum() == counts.sum()


def test_the_history_ends_at_the_present_damage(tmp_path):
    signal = noise(30, 5000)
    export_tables(tmp_path, details(counted(make_config(), signal)))
    rows = read(tmp_path / "r-history.csv")
    assert len(rows) > 2
    assert (rows[-1]["samples"], rows[-1]["distance_km"]) == ("5000", "")
    assert float(rows[-1]["duration_s"]) == pytest.approx(50)
    assert float(rows[-1]["damage"]) == pytest.approx(reference_sum(signal) / 50**4 / 1e7)


def test_with_no_samples_the_tables_have_their_headers(tmp_path):
    paths = export_tables(tmp_path / "new", details(counted(make_config())))
    assert [path.read_text().startswith("rosette,") for path in paths] == [True] * 9
    assert read(tmp_path / "new" / "r-cyclogram.csv") == []
    assert not column(read(tmp_path / "new" / "r-planes.csv"), "critical").any()


def test_any_name_makes_a_safe_and_distinct_file(tmp_path):
    names = ["..", "A:b", "a*b", "con.txt", "..\\up", "Рама", "桁" * 100, "-rf", 'a,"b"']
    paths = export_tables(tmp_path, details(counted(named(*names), sine(10, 1))))
    assert len({path.name.casefold() for path in tmp_path.iterdir()}) == 9 * len(names)
    assert all(re.fullmatch(r"\w[\w-]*\.csv", path.name) for path in paths)
    found = [read(path)[0]["rosette"] for path in paths[::9]]
    assert found == [name.replace("-rf", "'-rf") for name in names]
    assert (tmp_path / "Рама-planes.csv").read_bytes().startswith(b"\xef\xbb\xbf")


@pytest.mark.parametrize("name", ["=1*2", "@SUM(A1)", "-2", " =A1", "a;=A1"])
def test_no_cell_is_a_formula(tmp_path, name):
    with StressExport(tmp_path / "stress.csv", [name]) as listener:
        engine = counted(named(name), sine(10, 1), listeners=[listener])
    for path in (tmp_path / "stress.csv", export_tables(tmp_path, details(engine))[0]):
        for delimiter in ",;":
            row = list(csv.reader(path.read_text().splitlines(), delimiter=delimiter))[1]
            assert not any(cell.strip().startswith(("=", "@")) for cell in row)
            assert not row[0].startswith("-")


def test_a_decimal_comma_brings_semicolons(tmp_path):
    export_tables(tmp_path, details(counted(make_config(), sine(100, 1))), decimal_comma=True)
    first = read(tmp_path / "r-planes.csv", ";")[0]
    assert "." not in first["damage"]
    assert float(first["damage"].replace(",", ".")) == pytest.approx(2**4 / 1e7)


def test_stresses_are_streamed_with_their_principal_values(tmp_path):
    path = tmp_path / "stress.csv"
    sx, sy, txy = np.array([[0, 100, 0], [0, 0, 100], [100, 100, 0], [80, 20, -40]], float).T
    with StressExport(path, ["r"]) as listener:
        counted(make_config(), sx, sy, txy, rate_hz=10, listeners=[listener], rows=3)
        assert not path.exists()
    expected = {
        "sample": [0, 1, 2, 3],
        "time_s": [0, 0.1, 0.2, 0.3],
        "sigma_x_mpa": sx,
        "sigma_y_mpa": sy,
        "tau_xy_mpa": txy,
        "sigma_1_mpa": [100, 100, 100, 100],
        "sigma_2_mpa": [0, -100, 100, 0],
        "principal_angle_deg": [90, 45, np.nan, np.degrees(np.arctan(-0.5))],
    }
    rows = read(path)
    assert list(rows[0]) == ["rosette", *expected]
    for name, values in expected.items():
        assert column(rows, name) == pytest.approx(values, abs=1e-9, nan_ok=True), name


def test_without_a_rate_the_time_is_empty(tmp_path):
    for _ in range(2):  # and an earlier export may be replaced
        with StressExport(tmp_path / "s.csv", ["r"]) as listener:
            counted(make_config(), [1, 2], rate_hz=None, listeners=[listener])
    assert [row["time_s"] for row in read(tmp_path / "s.csv")] == ["", ""]


def test_a_failed_replay_leaves_no_export(tmp_path):
    with pytest.raises(InputError), StressExport(tmp_path / "s.csv", ["r"]) as listener:
        counted(make_config(), [1, 2], listeners=[listener])
        raise InputError("the second log cannot be read")
    assert not list(tmp_path.iterdir())


def test_a_log_is_never_overwritten(tmp_path):
    log = tmp_path / "day-1.csv"
    log.write_text("e1\n1\n")
    with pytest.raises(InputError, match="not an earlier stress export"), StressExport(log, ["r"]):
        pass
    assert log.read_text() == "e1\n1\n"
