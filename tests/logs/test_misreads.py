"""Layouts that are easy to read wrongly without a word. Each holds the same known readings."""

import zipfile

import numpy as np
import pytest

from daq_monitor.base.errors import InputError
from daq_monitor.logs.base.log import LogOptions
from daq_monitor.logs.survey import survey_log
from daq_monitor.sources.lines import LineDecoder
from tests.logs.samples import read_paths
from tests.support import public_file

VALUES = (300 * np.sin(np.arange(200) / 3) + np.arange(200) % 7).round(1)
ROWS = list(enumerate(VALUES))
AT = "2025-03-14 09:05"


def lines(line, head=""):
    return head + "".join(line(n, value) + "\n" for n, value in ROWS)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "log"


def assert_read(path, gauge="e1", duration_s=None, **options):
    result = read_paths([path], [gauge], **options)
    np.testing.assert_allclose(result.microstrain[0], VALUES, atol=1e-3)
    assert result.gap_s == 0
    if duration_s:
        assert result.duration_s == pytest.approx(duration_s, rel=0.01)


@pytest.mark.parametrize(
    ("text", "gauge", "duration_s"),
    [
        (lines(lambda n, v: f"e2:{-v} e1:{v}"), "e1", None),
        (lines(lambda n, v: f">e1:{v}"), "e1", None),
        (lines(lambda n, v: f"09:05:{n / 10:06.3f} -> {v},{-v}"), "2", 20),
        (lines(lambda n, v: f"{n / 10},{'+-'[int(v < 0)]} {abs(v)}", "time,e1\n"), "e1", 20),
        (lines(lambda n, v: f"{n / 10},{v},0", "time,1,2\n"), "1", 20),
        (lines(lambda n, v: f"{AT}:{n // 10:02},{n % 10 * 100},{v}", "Time,ms,e1\n"), "e1", 20),
        (lines(lambda n, v: f"{n + 1.7e9 * (n > 50):.0f},{v}", "time [s],e1\n"), "e1", 200),
    ],
    ids=["pairs", "teleplot", "stamped", "spaced sign", "numbered", "milliseconds", "clock set"],
)
def test_a_text_layout_gives_its_readings(path, text, gauge, duration_s):
    path.write_text(text)
    assert_read(path, gauge, duration_s)


def test_a_long_table_is_refused_until_a_sensor_is_chosen(path):
    path.write_text(lines(lambda n, v: f"{n},A,{v}\n{n},B,{900 - v}", "time [s],sensor,e1\n"))
    with pytest.raises(InputError, match="--where 'sensor=A'"):
        read_paths([path], ["e1"])
    assert_read(path, where="sensor=A", duration_s=200)


def test_a_capture_gives_the_readings_that_the_daemon_takes(path):
    rows = lines(lambda n, v: f"{10 * n},{v}").splitlines(keepends=True)
    capture = "".join(["HX711 ready\nraw: 8123\n", *rows[:90], "tail 0\n", *rows[90:]])
    path.write_text(capture)
    live = LineDecoder(["ms", "e1"], ["e1"], whole=True).feed(capture.encode()).ravel()
    for found in (live, read_paths([path], ["2"]).values[0]):
        np.testing.assert_array_equal(found[~np.isnan(found)], VALUES)


def test_a_zip_archive_is_read(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("README.md", "not a log")
        archive.writestr("run.csv", lines(lambda n, v: f"{n / 10},{v}", "time,e1\n"))
    assert_read(path, duration_s=20)


@pytest.mark.parametrize(
    ("start", "name"),
    [(b'"TOB1","a"\r\n', "Campbell"), (b"MATLAB 5.0 MAT-file\n", "MATLAB"), (b"%PDF-1.4\n", "PDF")],
)
def test_a_format_that_is_not_read_is_named(path, start, name):
    path.write_bytes(start + b"1,2,3\n" * 50)
    with pytest.raises(InputError, match=name):
        read_paths([path], ["1"])


def write_tdms(path, *runs):
    nptdms = pytest.importorskip("nptdms")
    with nptdms.TdmsWriter(path) as writer:
        for values, properties in zip(np.split(VALUES, len(runs)), runs, strict=True):
            writer.write_segment([nptdms.ChannelObject("g", "e1", values, properties)])


def test_tdms_times_have_their_own_unit_and_a_change_of_rate_is_named(path):
    write_tdms(path, {"wf_increment": 10.0, "wf_xunit_string": "ms"})
    assert_read(path, duration_s=2)
    write_tdms(path, {"wf_increment": 0.01}, {"wf_increment": 0.1})
    assert "wf_increment changes" in read_paths([path], ["e1"]).warnings


def test_a_tdms_scale_that_the_library_lacks_is_refused(path):
    write_tdms(path, {"NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": "Reciprocal"})
    with pytest.raises(InputError, match="Reciprocal"):
        read_paths([path], ["e1"])


def test_files_with_a_channel_each_are_one_log(tmp_path):
    for run in (0, 1):
        for number in (1, 2):
            text = lines(
                lambda n, v, a=run, k=number: f"{20 * a + n / 10},{k * v}", f"time,e{number}\n"
            )
            (tmp_path / f"e{number}-{run}.csv").write_text(text)
    result = read_paths(sorted(tmp_path.iterdir()), ["e1", "e2"])
    np.testing.assert_allclose(result.values, np.outer([1, 2], np.tile(VALUES, 2)))


@pytest.mark.parametrize(
    ("name", "library", "figures"),
    [
        ("imc-sample.raw", "imctermite", (2402, 200, 956.8266)),
        ("dewesoft-drive.d7d", "dwdatareader", (9580, 100, 89.35547)),
    ],
)
def test_the_makers_samples(name, library, figures):
    pytest.importorskip(library)
    first = survey_log(public_file(name), LogOptions()).channels[0]
    assert (first.samples, first.rate_hz, first.maximum) == pytest.approx(figures, rel=1e-6)
