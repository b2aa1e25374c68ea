"""The same page and routes for several sites, in a process that has only their payloads."""

import json
import sys
from contextlib import ExitStack
from subprocess import PIPE, Popen

import pytest
from playwright.sync_api import expect
from prometheus_client.parser import text_string_to_metric_families

from daq_monitor.base.block import Block
from daq_monitor.monitor.engine import Engine
from daq_monitor.monitor.results.events import Event
from daq_monitor.outputs.mqtt.messages import cyclogram_payload, planes_payload
from tests.outputs.web.rig import CHANNELS, config_of, get, sine, uniaxial
from tests.outputs.web.test_page import PLOTS, assert_drawn_soundly, figure
from tests.support import ROOT, microstrain


def detail_of(site, amplitude_mpa):
    """100 cycles along 30°. At 100 MPa they do a damage of 1.6e-4."""
    engine = Engine(config_of(site=site))
    readings = microstrain(*uniaxial(sine(amplitude_mpa), 30))
    engine.feed(Block("log", CHANNELS, readings, rate_hz=1000))
    return engine.detail("r")


def two_sites():
    """Both have a rosette "r". One runs a later release. The other runs 1.0.0, and is silent."""
    new, old = detail_of("new", 100), detail_of("old", 50)
    names = (ROOT / "tests" / "release" / "1.0.0" / "names.json").read_text("utf-8")
    old_state = {k: v for k, v in old.state.as_dict().items() if f'"State.{k}"' in names}
    event = Event(site="new", kind="gap", severity="info", message="A gap of 3 s.")
    return {
        "old": {
            "liveness": {"age_s": 4000, "stale": True},
            "status": {"rosettes": [old_state], "warnings": []},
            "events": [],
            "planes": {},
            "cyclograms": {},
        },
        "new": {
            "liveness": {"age_s": 1, "stale": False},
            "status": {"rosettes": [new.state.as_dict() | {"later": 1}], "warnings": ["Mind e2."]},
            "events": [event.as_dict()],
            "planes": {"r": planes_payload(new)},
            "cyclograms": {"r": cyclogram_payload(new)},
        },
    }


@pytest.fixture
def serve():
    """Start a server for these sites. The process that is returned has a `url`."""
    with ExitStack() as stack:

        def start(sites):
            command = [sys.executable, "-m", "tests.outputs.web.published"]
            server = Popen(command, cwd=ROOT, stdin=PIPE, stdout=PIPE, text=True)
            stack.callback(lambda: server.poll() is None and server.communicate())
            print(json.dumps(sites), file=server.stdin, flush=True)
            server.url = server.stdout.readline().strip()
            return server

        yield start


def shown_plots(page):
    return [plot for plot in PLOTS if page.locator(f".panel.{plot}").is_visible()]


def test_the_page_shows_each_site_with_the_charts_that_it_has(serve, visit):
    page = visit(serve(two_sites()))
    expect(page.locator("#site")).to_have_text("depot")
    expect(page.locator(".tile .name")).to_have_text(["new · r", "old · r"])
    expect(figure(page, "Damage")).to_contain_text("1.60×10⁻⁴")
    expect(page.locator("#polar")).to_contain_text("Normal at 30°")
    expect(page.locator("#warnings")).to_contain_text("Mind e2.")
    expect(page.locator("#events")).to_contain_text("A gap of 3 s.")
    page.locator("#cyclogram").hover()
    expect(page.locator("#cyclogram .readout")).to_contain_text("96.0 to 104 MPaCycles100")
    assert shown_plots(page) == ["polar", "cyclogram"]
    assert_drawn_soundly(page)

    page.locator(".tile").last.click()
    expect(page.locator("#name")).to_have_text("old · r")
    expect(figure(page, "Damage")).to_contain_text("1.00×10⁻⁵")
    expect(page.locator("#level")).to_have_text("Stale")
    expect(page.locator("#warnings")).to_have_text("None.")
    assert shown_plots(page) == []
    assert_drawn_soundly(page)


def test_the_page_waits_while_there_is_no_site(serve, browser):
    with browser.new_page() as page:
        page.goto(serve({}).url)
        expect(page.locator("#site")).to_have_text("depot")
        expect(page.locator("#problems")).to_be_empty()
        expect(page.locator("#main")).to_be_hidden()


def test_the_routes_hold_both_sites_and_never_load_numba(serve):
    sites = two_sites()
    server = serve(sites)
    status = json.loads(get(f"{server.url}api/state")[2])
    assert status["rosettes"] == [site["status"]["rosettes"][0] for site in sites.values()]
    assert status["warnings"] == ["new: Mind e2."]

    families = text_string_to_metric_families(get(f"{server.url}metrics")[2])
    values = {f.name: {s.labels["site"]: s.value for s in f.samples} for f in families}
    assert values["daq_monitor_damage"] == pytest.approx({"new": 1.6e-4, "old": 1e-5})
    assert values["daq_monitor_suspect_damage"] == {"new": 0}
    assert values["daq_monitor_store_ok"] == {}

    for path in ("healthz", "internal/overview", "internal/rosette?site=new&name=r&window_s=5"):
        assert get(server.url + path)[0] == 200
    modules = server.communicate()[0].split()
    assert "daq_monitor.outputs.web.views" in modules
    assert "numba" not in modules
