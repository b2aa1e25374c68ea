"""`time_zone`: what is refused, what is shown, and what is read back."""

import json
import re
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from daq_monitor.base.block import Block
from daq_monitor.base.errors import InputError
from daq_monitor.base.wording import moment, time_span
from daq_monitor.cli.flags.times import read_time
from daq_monitor.config.load import load_config
from daq_monitor.store.opening import open_store
from tests.cli.commands.test_report_and_export import RIG
from tests.outputs.web.rig import sine
from tests.store.bench import commit
from tests.support import make_config, microstrain

BERLIN = ZoneInfo("Europe/Berlin")


def unix_s(stamp):
    return datetime.fromisoformat(stamp).replace(tzinfo=UTC).timestamp()


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("Europe/Berln", "Did you mean 'Europe/Berlin'"),
        ("new york", "Did you mean 'America/New_York'"),
        *((name, "a region and a city") for name in ("CEST", "+01:00", "", "Europe", "localtime")),
    ],
)
def test_an_unknown_zone_is_refused_with_advice(name, advice):
    with pytest.raises(InputError, match=f"time_zone.*is not a time zone.*{advice}"):
        make_config(time_zone=name)


@pytest.mark.parametrize(
    ("zone", "stamp", "shown"),
    [
        ("UTC", "2026-10-25T00:30", "2026-10-25 00:30:00 UTC"),
        ("Europe/Berlin", "2026-10-25T00:30", "2026-10-25 02:30:00 CEST"),
        ("Europe/Berlin", "2026-10-25T01:30", "2026-10-25 02:30:00 CET"),
        ("America/Sao_Paulo", "2026-01-01T01:00", "2025-12-31 22:00:00 UTC-03:00"),
        ("Europe/Moscow", "2014-10-25T21:30", "2014-10-26 01:30:00 UTC+04:00"),  # MSK, twice
    ],
)
def test_a_time_is_read_as_it_is_shown(zone, stamp, shown):
    assert moment(unix_s(stamp), ZoneInfo(zone)) == moment(f"{stamp}Z", ZoneInfo(zone)) == shown
    assert read_time("--from", shown, ZoneInfo(zone)) == unix_s(stamp)


def test_a_span_names_each_zone_once():
    assert time_span(0, 60) == "1970-01-01 00:00:00 to 1970-01-01 00:01:00 UTC"
    across = time_span("2026-10-25T00:30Z", "2026-10-25T01:30Z", BERLIN)
    assert across == "2026-10-25 02:30:00 CEST to 2026-10-25 02:30:00 CET"


@pytest.mark.parametrize("text", ["2026-07-01 12:00", "2026-07-01T10:00Z", "2026-07-01 10:00 utc"])
def test_a_time_is_local_unless_it_says(text):
    assert read_time("--to", text, BERLIN) == unix_s("2026-07-01T10:00")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("2026-10-25 02:30", "came twice.*02:30:00 CEST' or '.*02:30:00 CET'"),
        ("2026-03-29 02:30", "does not exist in Europe/Berlin"),
        ("2026-07-01 12:00 CET", "Write '2026-07-01 12:00:00 CEST'"),
        ("noon", "is not a time"),
    ],
)
def test_a_doubtful_time_is_refused(text, said):
    with pytest.raises(InputError, match=said):
        read_time("--to", text, BERLIN)


def test_commands_show_the_zone_and_take_it_back(run, tmp_path):
    (path := tmp_path / "rig.toml").write_text(f'time_zone = "Europe/Berlin"\n{RIG}')
    values, end_s = microstrain(sine(100), 0, 0), unix_s("2026-10-25T01:37:30")
    with open_store(load_config(path)) as store:
        commit(store, Block("rig", ("e1", "e2", "e3"), values, rate_hz=100, end_unix_s=end_s))
        store.finish()
    rig = "-c", "rig.toml"

    start, end = re.findall(r"2026\S+ \S+ \w+", run("periods", *rig).out)[:2]
    assert re.fullmatch(r"2026-10-25 02:37:\d\d CET", end)
    run("exclude", *rig, "--from", start, "--to", end, "--reason", "a crane")
    period = json.loads(run("periods", *rig, "--json").out)["periods"][0]
    assert period["excluded"]
    assert re.fullmatch(r"2026-10-25T01:37:[\d.]+Z", period["end"])
    run("include", *rig, "--from", start, "--to", end)
    assert re.search(r"Stored: \S+ \S+ CES?T", run("status", *rig).out)
    run("report", *rig)
    assert re.search(r"written \S+ \S+ CES?T", (tmp_path / "report.html").read_text("utf-8"))
