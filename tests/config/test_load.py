"""A configuration as people type and save it."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq_monitor.base.errors import InputError
from daq_monitor.config.load import load_config

CLEAN = """\
site = "Prüfstand"  # “as is”, = 1,5

[sources.bogie]
type = "serial"
port = "COM3"
rate_hz = 1000
channels = ["e1", "e2", "e3"]
unit = "microstrain"
valid_range = [-900,900]

[materials.steel]
youngs_modulus_mpa = 210000
poisson_ratio = 0.3
curve = { type = "power", slope = 4.5, amplitude_mpa = 50, cycles = 1e7 }

[rosettes.frame]
material = "steel"
gauges = { e1 = 0,e2 = -22.5, e3 = 90 }
criterion = "weighted-shear"
"""


@pytest.fixture
def load(tmp_path):
    def write_and_load(text, encoding="utf-8"):
        (tmp_path / "rig.toml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "rig.toml")

    return write_and_load


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_encodings_and_line_ends(load, encoding, end):
    assert load(CLEAN.replace("\n", end), encoding) == load(CLEAN)


def test_cyrillic_windows(load):
    assert load(CLEAN.replace("Prüfstand", "Вагон 17"), "cp1251").site == "Вагон 17"


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ('"weighted-shear"', '"Weighted Shear"'),
        ('"serial"', '"SERIAL"'),
        ('"microstrain"', '"Microstrain"'),
        ('"microstrain"', '"µm/m"'),
        ('"steel"', "“steel”"),
        ('"steel"', "„steel“"),
        ('["e1", "e2", "e3"]', "[‘e1’, “e2”, “e3”]"),
        ("0.3", "0,3"),
        ("0.3", "0,300  # steel"),
        ("4.5", "4,5"),
        ("-22.5", "−22,5"),
        ("rate_hz = ", "rate_hz\u00a0=\u00a0"),
        (CLEAN, f"```toml\n{CLEAN}```\n"),
    ],
    ids=lambda text: text[:20],
)
def test_what_can_mean_one_thing_only(load, clean, typed):
    assert load(CLEAN.replace(clean, typed)) == load(CLEAN)


@pytest.mark.parametrize("typed", [r"C:\temp\new", r"D:\Users\kim", "C:\\data\\", r"C:\\temp"])
def test_backslashes_in_a_windows_path(load, typed):
    folder = load(f'state_dir = "{typed}"\n{CLEAN}').state_dir
    assert str(folder).endswith(typed.replace("\\\\", "\\"))


@pytest.mark.parametrize(
    ("clean", "typed", "message"),
    [
        ("210000", "210,000", "line 12: 210,000 may have decimals or thousands"),
        ("210000", "210 000", "line 12: not valid TOML.*without thousands separators"),
        ("210000", "210 GPa", "line 12: .*Leave out the unit"),
        ("0.3", ".3", "line 13: .*digit on both sides"),
        ("0.3", "", "line 13: .*Give the key a value"),
        ('"weighted-shear"', "normal", "line 19: .*Put text in quotes"),
        ("rate_hz = 1000", "rate_hz = 1\nrate_hz = 2", "line 7: .*already given"),
        ("rate_hz = 1000", "rate_hz = true", "line 6: sources.bogie.rate_hz: should be a number"),
        ("e3 = 90", "e3 = False", "line 18: rosettes.frame.gauges: should be a number"),
        ("rate_hz", "rate", "line 6: sources.bogie.rate: unknown key. Did you mean 'rate_hz'"),
        ("rate_hz = 1000", "", "line 3: sources.bogie.rate_hz: missing"),
        ("slope = 4.5", 'slope = "steep"', "line 14: materials.steel.curve.slope: should be a num"),
        ('"weighted-shear"', '"normall"', "line 19: .*Did you mean 'normal'"),
    ],
)
def test_a_fault_is_given_its_line_and_its_cure(load, clean, typed, message):
    with pytest.raises(InputError, match=f"rig.toml, {message}"):
        load(CLEAN.replace(clean, typed))


def test_a_password_is_never_echoed(load):
    with pytest.raises(InputError, match="line 21") as refusal:
        load(CLEAN + "[mqtt]\npassword = hunter2\n")
    assert "hunter2" not in str(refusal.value)


def test_a_missing_or_empty_file_points_to_init(load, tmp_path):
    with pytest.raises(InputError, match=r"No such file.*daq-monitor init"):
        load_config(tmp_path / "none.toml")
    with pytest.raises(InputError, match=r"no settings.*daq-monitor init"):
        load("# nothing yet\n")


@given(st.integers(0, len(CLEAN)), st.integers(0, 9), st.text("\"'“”[]{}=,.#\\\n 1e-", max_size=4))
def test_no_edit_gives_a_traceback(load, at, cut, typed):
    try:
        assert load(CLEAN[:at] + typed + CLEAN[at + cut :]).rosettes
    except InputError as error:
        assert "rig.toml" in str(error)
