import re
from pathlib import Path

import pytest

from daq_monitor import Monitor, load_config
from daq_monitor.base.errors import InputError
from daq_monitor.config.load import load_live_config
from tests.support import ROOT, cli

EXAMPLES = sorted((ROOT / "configs").glob("*.toml"))


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_every_example_starts_a_monitor(path):
    config = load_config(path)
    assert [state.rosette for state in Monitor(config).states()] == list(config.rosettes)
    assert not [warning for source in config.sources.values() for warning in source.warnings()]


def test_init_writes_what_check_accepts_and_never_overwrites(run):
    run("init")
    checked = run("check", "-c", "rig.toml")
    assert "e2 at 45° (microstrain)" in checked.out
    assert " \n" not in checked.out
    assert not checked.err and not Path("state").exists()

    Path("rig.toml").write_text("mine")
    with pytest.raises(InputError, match=r"rig\.toml exists"):
        run("init")
    assert Path("rig.toml").read_text() == "mine"


def test_every_line_that_init_comments_out_is_valid(run):
    text = re.sub(r"(?m)^# (?=\[|\w+ = )", "", run("init", "-").out)
    Path("all.toml").write_text(text, encoding="utf-8")
    config = load_live_config("all.toml")
    assert config.mqtt and config.rosettes["point-1"].design_life_h


def test_check_names_the_file_the_key_and_the_nearest_valid_one(tmp_path):
    text = (ROOT / "configs" / "wagon-bogie.toml").read_text()
    (tmp_path / "typo.toml").write_text(text.replace("poisson_ratio", "poison_ratio"))
    checked = cli("check", "-c", tmp_path / "typo.toml")
    assert checked.returncode == 2
    assert re.fullmatch(r"error: .*typo.toml.*poison_ratio.*'poisson_ratio'\?\n", checked.stderr)


def test_check_warns_of_a_baud_rate_that_cannot_carry_the_samples(run):
    text = (ROOT / "configs" / "wagon-bogie.toml").read_text()
    Path("slow.toml").write_text(text.replace("921600", "9600"))
    assert re.match(r"warning: sources\.bogie.*baud", run("check", "-c", "slow.toml").err)
