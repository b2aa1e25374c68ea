"""Binary logs, each written here by its format's own library."""

import struct
import sys
from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest

from daq_monitor.base.errors import InputError
from daq_monitor.logs.formats import binary, mdf
from tests.logs.samples import NAMES, RATE_HZ, ROWS, STRAIN, TIMES_S, read_paths

GAUGES = dict(zip(NAMES[1:], STRAIN, strict=True))
START = datetime(2024, 3, 25, 10)
MOMENTS = [START + timedelta(seconds=time_s) for time_s in TIMES_S]


def write_tdms(path, slow=1):
    nptdms = pytest.importorskip("nptdms")
    with nptdms.TdmsWriter(path) as writer:
        for part in np.split(np.arange(ROWS), 4):
            writer.write_segment(
                [
                    nptdms.ChannelObject(
                        "rig",
                        name,
                        values[part][::step] / 1e6,
                        {"wf_increment": step / RATE_HZ, "unit_string": "Strain"},
                    )
                    for (name, values), step in zip(GAUGES.items(), (1, slow, 1), strict=True)
                ]
            )


def write_mdf(path, slow=1, invalid=None):
    asammdf = pytest.importorskip("asammdf")
    signals = [asammdf.Signal(v, TIMES_S, "µm/m", name) for name, v in GAUGES.items()]
    signals[1] = asammdf.Signal(
        STRAIN[1, ::slow], TIMES_S[::slow], "µm/m", "e2", invalidation_bits=invalid
    )
    with asammdf.MDF(version="4.10") as file:
        for group in [signals] if slow == 1 else [signals[1:2], signals[::2]]:
            file.append(group)
        file.save(path).rename(path)


def write_rpc3(path, **options):
    rpc3 = pytest.importorskip("rpc3")
    signals = [rpc3.Channel(name, "microstrain", 1 / RATE_HZ, v) for name, v in GAUGES.items()]
    written = path.with_suffix(".rsp")  # the writer insists on the extension
    rpc3.write(str(written), signals, datatype=float, pts_per_group=256, **options)
    written.rename(path)


def write_catman(path, size=8):
    """No library writes these, so the layout is spelt out."""

    def text(string):
        return struct.pack("<h", len(string)) + string.encode("cp1252")

    head = text("") * 33 + struct.pack("<hi", 3, ROWS) + bytes(4 * 4)
    samples = b""
    for number, (name, values) in enumerate(GAUGES.items()):
        extended = struct.pack("<dd124xb7x", 45376.5, 1000 / RATE_HZ, {8: 0, 4: 1, 2: 2}[size])
        head += struct.pack("<hi", number, ROWS) + text(f"{name} Träger") + text("µm/m") + text("")
        head += struct.pack("<hhdi", 0, 8, 45376.5, len(extended)) + extended + bytes(11)
        if size == 2:
            samples += struct.pack("<dd", values.min(), values.max())
            values = np.round((values - values.min()) / np.ptp(values) * 32767)
        samples += values.astype("<u2" if size == 2 else f"<f{size}").tobytes()
    path.write_bytes(struct.pack("<hi", 5012, 6 + len(head)) + head + samples)


def write_xlsx(path, *more_sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Notes on rig", 3])
    for title in ("Run 1", *more_sheets):
        sheet = book.create_sheet(title)
        for row in (["Bogie test"], [], NAMES, [None, "µε", "µε", "µε"]):
            sheet.append(row)
        for moment, values in zip(MOMENTS, STRAIN.T.tolist(), strict=True):
            sheet.append([moment, *values])
    book.save(path)


def write_parquet(path):
    pl.DataFrame({"note": ["ok"] * ROWS, "stamp": MOMENTS} | GAUGES).write_parquet(path)


WRITERS = {
    "tdms": (write_tdms, 1e-9),
    "mdf": (write_mdf, 0),
    "rpc3": (write_rpc3, 1e-3),
    "catman": (write_catman, 0),
    "catman, 4 bytes": (lambda path: write_catman(path, 4), 1e-3),
    "catman, 2 bytes": (lambda path: write_catman(path, 2), 0.1),
    "xlsx": (write_xlsx, 0),
    "parquet": (write_parquet, 0),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "log[1].dat"


@pytest.mark.parametrize("name", WRITERS)
def test_a_binary_log_gives_the_clean_result(path, name):
    write, precision = WRITERS[name]
    write(path)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(binary, "CHUNK_ROWS", 100)
        patch.setattr(mdf, "_FRAGMENT_BYTES", 1000)
        result = read_paths([path])
    np.testing.assert_allclose(result.microstrain, STRAIN, atol=precision, rtol=0)
    assert (result.duration_s, result.warnings) == (pytest.approx(ROWS / RATE_HZ), "")


@pytest.mark.parametrize("name", ["mdf", "rpc3", "catman", "xlsx", "parquet"])
def test_a_damaged_file_is_refused_in_one_message(path, name, capfd):
    WRITERS[name][0](path)
    path.write_bytes(path.read_bytes()[:1500])
    capfd.readouterr()
    with pytest.raises(InputError, match=r"log\[1].dat: it is damaged"):
        read_paths([path])
    assert capfd.readouterr() == ("", "")


def test_a_torn_tdms_file_is_read_as_far_as_it_goes(path):
    write_tdms(path)
    path.write_bytes(path.read_bytes()[:-80])
    result = read_paths([path])
    np.testing.assert_allclose(result.microstrain[:, :-10], STRAIN[:, :-10])
    assert np.isnan(result.values[2, -10:]).all()
    assert "cut short" in result.warnings


@pytest.mark.parametrize("write", [write_tdms, write_mdf])
def test_gauges_at_different_rates(path, write, monkeypatch):
    monkeypatch.setattr(binary, "CHUNK_ROWS", 70)
    write(path, slow=2)
    with pytest.raises(InputError, match=r"different rates.*--gauges.*--resample"):
        read_paths([path])
    assert read_paths([path], ["e2"]).blocks[0].rate_hz == RATE_HZ / 2
    result = read_paths([path], ["e2", "e1", "e3"], resample=True)
    np.testing.assert_allclose(result.microstrain[1], STRAIN[0])
    np.testing.assert_allclose(result.microstrain[0, ::2], STRAIN[1, ::2])
    np.testing.assert_allclose(result.microstrain[0, 1], (STRAIN[1, 0] + STRAIN[1, 2]) / 2)
    assert result.duration_s == pytest.approx(ROWS / RATE_HZ)


def test_samples_that_mdf_marks_invalid_are_rejected(path):
    write_mdf(path, invalid=np.arange(ROWS) == 7)
    assert np.argwhere(np.isnan(read_paths([path]).values)).tolist() == [[1, 7]]


def test_the_padding_of_an_rpc3_frame_is_no_sample(path):
    write_rpc3(path, omit_samples_param=True)
    np.testing.assert_allclose(read_paths([path]).values, STRAIN, atol=1e-3)


def test_a_workbook_with_several_sheets_of_numbers(path):
    write_xlsx(path, "Run 2")
    assert "numbers on Run 2 too. Choose with --sheet" in read_paths([path]).warnings
    assert read_paths([path], sheet="run 2").history.files[0].format == "xlsx (sheet 'Run 2')"
    with pytest.raises(InputError, match="Did you mean 'Run"):
        read_paths([path], sheet="Run 3")


def test_a_missing_reader_names_its_extra(path, monkeypatch):
    path.write_bytes(b"TDSm" + bytes(100))
    monkeypatch.setitem(sys.modules, "nptdms", None)
    with pytest.raises(InputError, match="needs the 'tdms' extra"):
        read_paths([path])
