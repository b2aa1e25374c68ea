"""A character that cannot be seen is named, wherever it was typed or pasted."""

import pytest

from daq_monitor.base.errors import InputError
from daq_monitor.config.load import load_config
from tests.support import ROOT, cli

STARTER = (ROOT / "daq_monitor" / "config" / "starter.toml").read_text("utf-8")


@pytest.mark.parametrize(
    ("typed", "pasted", "named"),
    [
        ('"rig-1"', '"rig\u00a01"', r"no-break space \(U\+00A0\) after 'rig'"),
        ("rosettes.point-1", 'rosettes."point\u200b1"', "zero width space"),
        ("rate_hz", "rate\u00ad_hz", r"soft hyphen \(U\+00AD\) after 'rate'"),
        ("rate_hz", '"rate_hz\u2060"', "word joiner.*Did you mean 'rate_hz'"),
        ('material = "steel"', 'material = "\u200esteel"', "left-to-right mark.* before 'steel'"),
        ('["e1", ', '["e1\u00a0", ', "no-break space.* after 'e1'"),
        ('"serial"', '"serial\ufe0f"', "variation selector-16"),
        ("ttyUSB0", "ttyUSB0\u202f", "narrow no-break space"),
    ],
)
def test_in_a_configuration(typed, pasted, named, tmp_path):
    (tmp_path / "rig.toml").write_text(STARTER.replace(typed, pasted), "utf-8")
    with pytest.raises(InputError, match=named):
        load_config(tmp_path / "rig.toml")


@pytest.mark.parametrize("arguments", [["-c\u00a0rig.toml", "--x"], ["-c", "rig.toml\u00a0"]])
def test_in_an_argument(arguments):
    refused = cli("check", *arguments)
    assert (refused.returncode, refused.stderr.count("no-break space (U+00A0)")) == (2, 1)
