"""The routes that other people's tools rely on."""

import time

import pytest
from prometheus_client.parser import text_string_to_metric_families

from daq_monitor.base.findings import finding
from tests.outputs.web.rig import sine, uniaxial
from tests.support import ROOT

DAMAGE = 100 * (100 / 50) ** 4 / 1e7  # 100 cycles of 100 MPa, on slope 4 through 50 MPa at 1e7


def scrape(rig):
    families = text_string_to_metric_families(rig.get("metrics")[2])
    return {sample.name: sample for family in families for sample in family.samples}


def test_the_state_is_the_posted_one_and_no_newer(rig):
    rig.feed(*uniaxial(sine(100), 30))
    rig.post(findings=(finding("log", text="Mind the gauge."),))
    rig.feed(sine(300))
    status = rig.json("api/state")
    assert status == {
        "schema": 1,
        "rosettes": [rig.board.posting.states[0].as_dict()],
        "warnings": ["Mind the gauge."],
        "findings": [finding("log", text="Mind the gauge.").as_dict()],
    }
    assert status["rosettes"][0]["damage"] == pytest.approx(DAMAGE)


def test_metrics_are_in_base_units(rig):
    rig.feed(*uniaxial(sine(100), 30))
    rig.board.broker_up = False
    rig.post()
    values = {name: sample.value for name, sample in scrape(rig).items()}
    assert values["daq_monitor_damage"] == pytest.approx(DAMAGE)
    assert values["daq_monitor_samples_total"] == 4001
    assert values["daq_monitor_measured_seconds_total"] == pytest.approx(4.001)
    assert values["daq_monitor_max_range_pascals"] == pytest.approx(200e6)
    assert values["daq_monitor_critical_angle_degrees"] == 30
    assert values["daq_monitor_remaining_life_seconds"] == pytest.approx(4 / DAMAGE, rel=0.02)
    assert values["daq_monitor_level"] == 0
    assert (values["daq_monitor_source_up"], values["daq_monitor_broker_up"]) == (1, 0)


def test_an_unknown_figure_has_no_metric(rig):
    samples = scrape(rig)
    assert samples["daq_monitor_damage"].value == 0
    assert "daq_monitor_remaining_life_seconds" not in samples
    assert "daq_monitor_broker_up" not in samples


def test_names_survive_as_metric_labels(start):
    name = 'a"} 1 \\n \\ µ{x="'
    samples = scrape(start({name: {}}, site=name))
    assert samples["daq_monitor_damage"].labels == {"site": name, "rosette": name}


def test_every_metric_is_documented(rig):
    manual = "".join(
        (ROOT / "docs" / page).read_text("utf-8") for page in ("dashboard.md", "state.md")
    )
    lines = rig.get("metrics")[2].splitlines()
    names = [line.split()[2] for line in lines if line.startswith("# TYPE")]
    assert names
    assert [n for n in names if f"`{n.removeprefix('daq_monitor_')}`" not in manual] == []


@pytest.mark.parametrize(
    ("posting", "broker_up", "code", "status", "problem"),
    [
        ({}, None, 200, "ok", None),
        ({}, True, 200, "ok", None),
        ({}, False, 200, "degraded", "broker"),
        ({"store_ok": False}, True, 503, "failing", "store"),
        ({"sources_up": {"a": True, "b": False}}, True, 503, "failing", "'b' is down"),
        ({"posted_monotonic_s": time.monotonic() - 31}, True, 503, "failing", "stale"),
    ],
)
def test_health_fails_when_history_is_being_lost(rig, posting, broker_up, code, status, problem):
    rig.board.broker_up = broker_up
    rig.post(**posting)
    health = rig.json("healthz")
    assert (rig.get("healthz")[0], health["status"]) == (code, status)
    assert [problem in text for text in health["problems"]] == ([True] if problem else [])


@pytest.mark.parametrize(("interval_s", "stale"), [(1, True), (10, False)])
def test_staleness_allows_for_the_commit_interval(start, interval_s, stale):
    rig = start(store={"commit_interval_s": interval_s})
    rig.post(posted_monotonic_s=time.monotonic() - 6)
    assert rig.json("healthz")["stale"] == stale


@pytest.mark.parametrize("method", ["POST", "PUT", "DELETE"])
def test_nothing_can_be_written(rig, method):
    assert {rig.get(path, method)[0] for path in ("", "api/state", "metrics", "healthz")} == {405}


@pytest.mark.parametrize(
    "path",
    [
        "nothing",
        "internal/static/..%2Fserver.py",
        "internal/rosette",
        "internal/rosette?site=other&name=r&window_s=5",
        "internal/rosette?site=rig&name=other&window_s=5",
        "internal/rosette?site=rig&name=r&window_s=1e9",
    ],
)
def test_anything_else_is_not_found(rig, path):
    assert rig.get(path)[0] == 404


def test_the_page_may_load_only_from_its_own_server(rig):
    policy = rig.get("")[1]["Content-Security-Policy"]
    assert policy.startswith("default-src 'none'")
    assert "unsafe" not in policy


def test_loopback_answers_only_to_domains_that_are_listed(start):
    rig = start(web={"listen": 0, "allowed_hosts": ["Rig.example.org"]})
    for host in ("localhost:80", "127.0.0.1", "[::1]:80", "rig-pc", "rig.example.org:443"):
        assert rig.get("api/state", Host=host)[0] == 200
    status, _, text = rig.get("api/state", Host="other.example.org")
    assert status == 421
    assert "web.allowed_hosts" in text
