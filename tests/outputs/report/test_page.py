import numpy as np
import pytest

from daq_monitor import __version__
from daq_monitor.assessment.reevaluation import reevaluate
from daq_monitor.base.block import Block
from daq_monitor.base.findings import finding
from daq_monitor.config.load import parse_config
from daq_monitor.monitor.engine import Engine
from daq_monitor.monitor.results.events import Event
from daq_monitor.outputs.report.contents import ReportInput
from daq_monitor.outputs.report.page import write_report
from daq_monitor.outputs.traces import TraceCollector
from tests.outputs.report.support import (
    counted,
    details,
    noise,
    overflows,
    plot_texts,
    printed_pages,
    sine,
)
from tests.support import STEEL, cli, make_config, microstrain, public_file

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

PLOTS = [
    "Damage by angle",
    "Stress over time",
    "Cyclogram and S-N curve",
    "Amplitude × mean matrix",
    "Damage over time",
]
CANTILEVER = """
site = "Cantilever"
[materials.aluminium]
youngs_modulus_mpa = 68000
poisson_ratio = 0.31
curve = { type = "power", slope = 4, amplitude_mpa = 50, cycles = 1e7 }
[rosettes.root]
material = "aluminium"
gauges = { eA = 0, eB = 45, eC = 90 }
criterion = "normal"
"""


def report_of(path, config, *load, rate_hz=100, **more):
    collector = TraceCollector()
    engine = counted(config, *load, rate_hz=rate_hz, listeners=[collector])
    more = {"findings": engine.findings(), "traces": collector.traces()} | more
    write_report(path / "r.html", ReportInput(config, details(engine), **more))
    return path / "r.html"


def test_the_real_cantilever_log_gives_a_report_to_sign(tmp_path, opened):
    log, path = public_file("rosette-cantilever-load.csv"), tmp_path / "report.html"
    (tmp_path / "rig.toml").write_text(CANTILEVER)
    assert cli("replay", log, "-c", tmp_path / "rig.toml", "--report", path).returncode == 0
    page = opened(path)
    verdict = page.locator("main > :first-child").inner_text()
    assert "not proven" in verdict and "Too little data" in verdict
    assert verdict.count("not closed") == 1
    sheet = page.locator(".rosette").inner_text()
    assert "normal at 32°" in sheet and "along 122°" in sheet
    assert "1 302 097" in sheet and "62.33 MPa" in sheet
    assert "The short end holds" in page.locator("#summary").inner_text()
    inputs = page.locator("#inputs").inner_text()
    assert log.name in inputs and "microstrain is assumed" in inputs
    assert str(log.parent) not in page.content() and str(tmp_path) not in page.content()
    assert list(plot_texts(path)) == [*PLOTS, "A large event"]
    assert printed_pages(page) == 4


def test_the_fullest_sheet_keeps_to_one_page_and_fits_a_phone(tmp_path, opened):
    config = make_config(
        {"mean_stress": {"type": "goodman", "ultimate_mpa": 500}},
        {"criterion": "shear", "design_life_km": 1e6, "initial_damage": 0.1, "notch_factor": 1.2}
        | {"gauges": {f"side_frame_gauge_{angle}": angle for angle in (0, 45, 90)}},
        distance={"speed": "v", "unit": "km/h"},
    )
    engine, collector = Engine(config), TraceCollector()
    engine.stress_listeners.append(collector)
    values = np.vstack([microstrain(noise(170, 4000), 0, noise(20, 4000, 1)), np.full(4000, 80)])
    channels = (*config.rosettes["r"].gauges, "v")
    engine.feed(Block("log", channels, values, rate_hz=100, end_unix_s=1.8e9))
    other = reevaluate(engine, "r", make_config().materials["steel"])
    report = ReportInput(
        config, details(engine), traces=collector.traces(), reevaluations={"r": other}
    )
    write_report(tmp_path / "r.html", report)
    page = opened(tmp_path / "r.html")
    assert __version__ in page.locator("header").inner_text()
    assert "Exact value lies within" in page.locator("#reevaluation").inner_text()
    sheet = page.locator(".rosette").inner_text()
    assert "worst tilt" in sheet and "Overloads" in sheet and "#2 is side_f…auge_45" in sheet
    assert "Projected" in plot_texts(tmp_path / "r.html")["Cyclogram and S-N curve"]
    assert not overflows(page, 360)
    page.add_style_tag(content="body { font-family: 'DejaVu Sans', Verdana }")  # the widest
    page.evaluate("document.body.replaceChildren(document.querySelector('.rosette'))")
    assert printed_pages(page) == 1


def test_users_text_stays_text(tmp_path, opened):
    name, gauge = '<img src=x onerror=alert(1)>&amp;"{{7*7}}', "$\\x$<桁&"
    markup = "</style><script>alert(1)</script>"
    rosette = {"material": markup, "gauges": {gauge: 0}, "criterion": "normal"}
    config = parse_config({"site": name, "materials": {markup: STEEL}, "rosettes": {name: rosette}})
    engine = Engine(config)
    engine.feed(Block("log", (gauge,), sine(100, 3)[None], rate_hz=10))
    event = Event(site=name, kind=markup, severity="info", message=markup, rosette=name)
    inputs = [markup, "not-unicode-\udcff.csv"]
    write_report(
        tmp_path / "r.html",
        ReportInput(
            config, details(engine), [finding("log", text=markup)], [event], inputs, [markup]
        ),
    )
    page = opened(tmp_path / "r.html")
    assert page.title() == f"Fatigue report: {name}"
    assert page.locator("h1").inner_text() == name
    for section in ("verdict", "inputs", "events", "assumptions", "settings"):
        assert markup in page.locator(f"#{section}").inner_text()
    assert gauge in plot_texts(tmp_path / "r.html")["Damage by angle"]


def test_every_setting_is_listed_but_no_login_or_folder(tmp_path):
    source = {"type": "serial", "rate_hz": 100, "channels": ["e1", "e2", "e3"]}
    config = make_config(
        rosette={"gate_mpa": 2.5},
        state_dir="/home/alice/state",
        sources={"rig": source | {"port": "socket://bob:hunter2@127.0.0.1:7000"}},
        mqtt={"url": "mqtt://127.0.0.1", "username": "carol", "password_file": "/etc/hunter3"},
    )
    warnings = [
        finding("log", text="5 µm/m", file="/home/alice/our logs/day 1.csv"),
        finding("log", text="none in /home/alice/state, at 3 km/h"),
    ]
    text = report_of(tmp_path, config, findings=warnings).read_text(encoding="utf-8")
    for shown in ("gate_mpa", "2.5", "curve.slope", "planes&nbsp;=&nbsp;180", "127.0.0.1:7000"):
        assert shown in text
    assert "<li>day 1.csv: 5 µm/m<" in text and "<li>none in state, at 3 km/h<" in text
    for hidden in ("alice", "bob:", "carol", "hunter"):
        assert hidden not in text


@pytest.mark.parametrize(
    ("load", "plots"),
    [
        ([], PLOTS[:1]),
        ([5.0], [*PLOTS[:2], PLOTS[4]]),
        ([0, 1e-9], PLOTS),
    ],
    ids=["no samples", "one sample", "a tiny half cycle"],
)
def test_next_to_no_data_still_makes_a_report(tmp_path, load, plots):
    path = report_of(tmp_path, make_config(rosette={"planes": 1}), load)
    assert list(plot_texts(path)) == plots
    assert "Meets" not in path.read_text(encoding="utf-8")


def test_with_no_damage_the_angles_show_g_and_with_no_rate_the_axes_count_samples(tmp_path):
    config = make_config({"curve": {"type": "en1993", "category": 160}})
    texts = plot_texts(report_of(tmp_path, config, sine(10, 20), rate_hz=None))
    assert "Normal at 0°" in texts["G by angle"]
    assert "Sample" in texts["Stress over time"] and "Sample" in texts["Damage over time"]


def test_a_single_peak_in_a_long_history_is_stated(tmp_path):
    load = np.zeros(50_000)
    load[31_415] = 123.4
    assert "σx 0.0 to 123.4" in report_of(tmp_path, make_config(), load).read_text(encoding="utf-8")


def test_of_many_events_the_gravest_are_shown(tmp_path):
    events = [Event(site="s", kind="overload", severity="alarm", message="the first alarm")]
    events += [
        Event(site="s", kind="zero", severity="info", message=f"no. {n}.") for n in range(500)
    ]
    text = report_of(tmp_path, make_config(), events=events).read_text(encoding="utf-8")
    assert "the first alarm" in text and "no. 499." in text and "no. 400." not in text
    assert "501 events" in text


def test_several_rosettes_each_have_a_sheet(tmp_path, opened):
    rosette = {"material": "s", "gauges": {"e1": 0}, "criterion": "normal", "planes": 4}
    rosettes = {f"spot-{number}": rosette for number in range(5)}
    page = opened(
        report_of(tmp_path, parse_config({"materials": {"s": STEEL}, "rosettes": rosettes}))
    )
    assert page.locator(".rosette h2 .name").all_inner_texts() == list(rosettes)
    assert page.locator("#verdict").inner_text().count("no sample has been counted") == 1
    page.get_by_role("link", name="spot-4").click()
    assert page.locator(":target h2 .name").inner_text() == "spot-4"
