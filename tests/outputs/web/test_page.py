"""The dashboard in a real browser, against the real server."""

import re
import time
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect

from daq_monitor.base import codec
from daq_monitor.base.findings import finding
from daq_monitor.compiled.packing import pack
from daq_monitor.monitor.results.events import Event
from daq_monitor.monitor.results.periods import Waveform
from daq_monitor.outputs.web.scope import Scope
from tests.outputs.web.rig import sine, uniaxial
from tests.support import free_port

PLOTS = ("polar", "stress", "cyclogram", "matrix", "history")
PHONE, WALL = (390, 844), (1920, 1080)


def loaded(rig, **posting):
    """100 cycles of 100 MPa along 30°, which do a damage of 1.6e-4 in 4 s."""
    rig.feed(*uniaxial(sine(100), 30))
    rig.post(**posting)
    return rig


def figure(page, label):
    return page.locator("#figures > div", has=page.get_by_text(label, exact=True))


def assert_drawn_soundly(page):
    assert not re.search(r"NaN|undefined|Infinity|null|\[object", page.locator("body").inner_html())
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_from_no_samples_through_no_damage_to_live_figures(rig, visit):
    page = visit(rig)
    expect(page.locator("#overview")).to_be_hidden()
    expect(page.locator("#level")).to_contain_text("No data")
    expect(page.locator("#stress")).to_contain_text("Waiting for samples")
    assert_drawn_soundly(page)

    rig.feed(np.full(50, 100.0 * np.cos(np.radians(30)) ** 2), 25, 100 * np.sqrt(3) / 4)
    rig.post()
    expect(figure(page, "Remaining life")).to_contain_text("No damage so far")
    expect(page.locator("#cyclogram")).to_contain_text("No cycles")
    assert_drawn_soundly(page)

    loaded(rig)
    expect(figure(page, "Damage")).to_contain_text("1.60×10⁻⁴")
    expect(figure(page, "Critical plane")).to_contain_text("30°")
    expect(figure(page, "Remaining life")).to_contain_text(re.compile(r"[67](\.\d+)? h"))
    expect(page.locator("#level")).to_have_text("Life not checked")
    expect(page.locator("#problems")).to_be_empty()
    expect(page.locator(".empty:visible")).to_have_count(0)
    assert_drawn_soundly(page)


def test_an_unknown_rate_is_said(rig, visit):
    rig.feed(sine(100), rate_hz=None)
    rig.post()
    page = visit(rig)
    for part in (figure(page, "Remaining life"), page.locator("#stress"), page.locator("#history")):
        expect(part).to_contain_text("rate is unknown")
    assert_drawn_soundly(page)


def test_a_life_that_leaves_out_most_of_the_damage_is_qualified(start, visit):
    rig = start({"worn": {"initial_damage": 0.1}, "new": {}})
    rig.feed(np.append(sine(10), 300))
    rig.post()
    page = visit(rig)
    expect(page.locator(".tile .life")).to_have_text(
        2 * [re.compile(r"\d+ days to [78]\.\d+ years left")]
    )
    expect(figure(page, "Remaining life")).to_contain_text("measure for longer")
    expect(page.locator("#links")).to_contain_text("2 warnings below")
    # Half a cycle of 155 MPa, against 100 of 10 MPa.
    expect(page.locator("#quality tr", has_text="the residue")).to_contain_text("99.7 %")


def test_the_polar_plot_points_where_the_load_does(rig, visit):
    page = visit(loaded(rig))

    def direction_deg(selector):
        d = page.locator(f"#polar {selector}").first.get_attribute("d")
        x0, y0, x1, y1 = map(float, re.findall(r"-?[\d.]+", d))
        return np.degrees(np.arctan2(y0 - y1, x1 - x0)) % 180

    assert direction_deg(".limit") == pytest.approx(30, abs=0.2)
    assert direction_deg(".reference") == pytest.approx(120, abs=0.2)
    expect(page.locator("#polar .gauge")).to_have_count(3)


def test_pointer_and_keyboard_read_values_and_a_lone_peak_is_kept(start, visit):
    rig = start({"r": {"design_life_h": 1000}})
    sx = np.zeros(200_000)
    sx[100_001] = 123
    rig.feed(sx)
    rig.post()
    page = visit(rig)
    expect(page.locator("#stress")).not_to_contain_text("max 123")
    page.get_by_label("30 s").press("ArrowRight")
    expect(page.locator("#stress")).to_contain_text("max 123")

    page.locator("#matrix").hover()
    expect(page.locator("#matrix .readout")).to_contain_text("Amplitude 60.0 to 64.0 MPa")
    for plot in PLOTS:
        page.locator(f"#{plot}").press("ArrowLeft")
        expect(page.locator(f"#{plot} .readout")).to_be_visible()
        assert_drawn_soundly(page)
    page.keyboard.press("Escape")
    expect(page.locator("#history .readout")).to_be_hidden()


def test_the_history_shows_the_calendar_and_the_waveform_of_an_event(rig, visit):
    when = {"row": 1, "rows_before": 1, "elapsed_s": 0.1, "unix_s": None, "rate_hz": 10.0}
    data = codec.encode(pack(np.array([[0, 500, np.nan, 0]])))
    event = Waveform(
        id=1, suspect=True, range_microstrain=500, units={"e1": "µε"}, data=data, **when
    )
    detail = loaded(rig).board.posting.details["r"]
    rig.post(details={"r": replace(detail, waveforms=(event,))})
    page = visit(rig)
    page.get_by_text("By date").click()
    expect(page.locator("#history")).to_contain_text("by hour")
    page.locator("#view").get_by_text("Events").click()
    expect(page.locator("#history")).to_contain_text("Seconds from the event")
    expect(page.locator("#event option:checked")).to_contain_text("range 500 µε")
    assert_drawn_soundly(page)


def test_the_worst_is_followed_until_another_is_chosen(start, visit):
    rig = start({"a": {"initial_damage": 0.1}, "b": {"alarm": {"peak_stress_mpa": 150}}, "c": {}})
    page = visit(loaded(rig))
    expect(page.locator("#name")).to_have_text("a")
    page.locator(".tile").last.focus()

    rig.feed(sine(200))
    rig.post()
    expect(page.locator(".tile .name")).to_have_text(["b", "a", "c"])
    expect(page.locator("#name")).to_have_text("b")
    expect(page.locator("#level")).to_have_text("Alarm")
    expect(page.locator("#reasons")).to_contain_text("150")
    expect(page.locator("#events")).to_contain_text("Alarm")
    expect(page).to_have_title("Alarm · rig · daq-monitor")

    page.keyboard.press("Enter")
    expect(page.locator("#name")).to_have_text("c")
    page.get_by_text("Follow the worst").click()
    expect(page.locator("#name")).to_have_text("b")


def test_each_fault_shows_in_words_and_clears(rig, visit):
    page = visit(loaded(rig))
    problems, level = page.locator("#problems"), page.locator("#level")
    for posting, problem, badge in [
        ({"sources_up": {"log": False}}, "Source 'log' is down", "No data"),
        ({"store_ok": False}, "store takes no writes", "Stale"),
        ({"posted_monotonic_s": time.monotonic() - 60}, "figures are stale", "Stale"),
    ]:
        rig.post(**posting)
        expect(problems).to_contain_text(problem)
        expect(level).to_have_text(badge)
    loaded(rig)
    expect(problems).to_be_empty()
    rig.board.broker_up = False
    expect(problems).to_contain_text("broker is down")


def test_a_rosette_that_counts_nothing_is_not_ok_though_its_source_is_up(rig, visit, monkeypatch):
    monkeypatch.setattr(Scope, "overdue_s", 60)
    expect(visit(loaded(rig)).locator("#level")).to_have_text("No data")


def test_a_faulty_gauge_is_named(rig, visit):
    detail = loaded(rig).board.posting.details["r"]
    first, second, third = detail.gauges
    state = replace(detail.state, gauge_health="stuck")
    gauges = (first, replace(second, faults=("stuck",)), third)
    rig.post(states=(state,), details={"r": replace(detail, gauges=gauges)})
    page = visit(rig)
    expect(page.locator("#level")).to_have_text("Gauge fault")
    expect(page.locator("#quality tr", has_text="e2")).to_contain_text("Stuck")


def test_a_dead_daemon_shows_and_the_page_recovers_by_itself(start, visit):
    rig = start(web={"listen": free_port()})
    page = visit(loaded(rig), may_lose_link=True)
    rig.stop()
    expect(page.locator("#problems")).to_contain_text("daemon does not answer")
    expect(page.locator("#level")).to_have_text("Stale")
    loaded(rig).start()
    expect(figure(page, "Damage")).to_contain_text("3.20×10⁻⁴")
    expect(page.locator("#problems")).to_be_empty()


def test_a_hung_daemon_shows_too(rig, visit):
    page = visit(loaded(rig), may_lose_link=True)
    with rig.hung():
        expect(page).to_have_title("No connection · rig · daq-monitor")
    expect(page.locator("#level")).to_have_text("Life not checked")


def test_names_stay_text_and_long_ones_fit_a_phone(start, visit):
    name = "<img src=x onerror=alert(1)>&amp;\"'%20?" + 55 * "W"
    rig = start({"plain": {"initial_damage": 0.1}, name: {}}, site=name)
    event = Event(site=name, kind="gap", severity="info", message=name, rosette=name)
    loaded(rig, findings=(finding("log", text=name),), events=(event,), sources_up={name: False})
    page = visit(rig, PHONE)
    page.locator(".tile").last.click()
    for part in ("#site", "#name", "#events", "#warnings", "#problems"):
        expect(page.locator(part)).to_contain_text(name)
    expect(page.locator("img")).to_have_count(1)  # the logo
    assert_drawn_soundly(page)


def test_32_rosettes_fit_a_wall_screen_and_a_phone(start, visit):
    rig = start({f"point-{n}": {"planes": 12, "initial_damage": n / 100} for n in range(32)})
    page = visit(loaded(rig), WALL)
    expect(page.locator(".tile .name")).to_have_text([f"point-{n}" for n in range(31, -1, -1)])
    assert page.evaluate("document.documentElement.scrollHeight <= innerHeight")
    page.set_viewport_size({"width": PHONE[0], "height": PHONE[1]})
    page.locator(".tile").nth(1).click()
    expect(page.locator("#name")).to_have_text("point-30")
    expect(page.locator("#name")).to_be_in_viewport()
    assert_drawn_soundly(page)
    page.evaluate("document.body.style.letterSpacing = '0.3em'")  # wider than any system's font
    for tile in page.locator(".tile").all():
        assert tile.evaluate("tile => tile.scrollWidth <= tile.clientWidth")


def test_the_theme_follows_the_system_until_it_is_switched(rig, visit):
    page = visit(rig, color_scheme="dark")
    expect(page.locator("html")).to_have_css("color-scheme", "dark")
    page.get_by_label("Switch between light and dark").click()
    page.reload()
    expect(page.locator("#name")).to_have_text("r")
    expect(page.locator("html")).to_have_css("color-scheme", "light")


def test_figures_and_ticks_read_well(rig, visit):
    results = visit(rig).evaluate(
        """async () => {
          const { figure, percent, plain, span } = await import("./internal/static/format.js");
          const { linear, logarithmic } = await import("./internal/static/scales.js");
          const labels = (scale) => scale.ticks.map(scale.label).join(" ");
          return [
            figure(999.6), figure(-0.0009996), figure(1.2345e-7), figure(null), plain(100),
            plain(2e-5), percent(0.99999), percent(1), span(119), span(3 * 86400),
            labels(linear([-0.3, 0.35], [0, 700], 100)),
            labels(logarithmic([4, 250], [600, 0], 20)),
          ];
        }"""
    )
    assert results == [
        *("1\u00a0000", "−0.00100", "1.23×10⁻⁷", "–", "100"),
        *("2×10⁻⁵", "99.9 %", "100 %", "119 s", "3.00 days"),
        *("−0.3 −0.2 −0.1 0 0.1 0.2 0.3", "5 10 20 50 100 200"),
    ]


def test_times_are_in_the_zone_of_the_site_wherever_the_viewer_is(start, visit):
    rig = start(time_zone="Europe/Berlin")
    rig.events += [
        Event(site="rig", kind="reset", severity="info", message="Reset.", time=f"2025-10-26T{at}Z")
        for at in ("00:30:00.000", "01:30:00.000")
    ]
    page = visit(loaded(rig), timezone_id="Asia/Tokyo")
    expect(page.locator("#events")).to_contain_text("2025-10-26 02:30:00 CEST")
    expect(page.locator("#events")).to_contain_text("2025-10-26 02:30:00 CET")
    expect(page.locator("#links")).to_contain_text(re.compile(r"Live [\d:]+ CES?T"))
