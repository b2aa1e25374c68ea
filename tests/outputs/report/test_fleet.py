from dataclasses import replace

from daq_monitor.base.findings import finding
from daq_monitor.outputs.report.contents import VehicleResult
from daq_monitor.outputs.report.fleet import write_fleet_report
from tests.outputs.report.support import counted, details, overflows, printed_pages, sine
from tests.support import make_config

CONFIG = make_config(rosette={"design_life_h": 10})


def vehicle(name, amplitude_mpa, cycles=200, complete=True, **more):
    return VehicleResult(
        name, details(counted(CONFIG, sine(amplitude_mpa, cycles))), complete, **more
    )


def names(page, section):
    return page.locator(f"#{section} tbody th").all_inner_texts()


def test_vehicles_are_ranked_and_the_incomplete_marked(tmp_path, opened):
    vehicles = [
        VehicleResult("unread", [], False),
        vehicle("light", 40, inputs=["day-1.csv"], assumptions=["No unit is stated."]),
        vehicle(
            "<b>torn",
            50,
            complete=False,
            findings=[finding("log", text="cannot be read", file="/home/my logs/day-2.csv")],
        ),
        vehicle("young", 150),
        vehicle("old", 100, cycles=2000),
    ]
    write_fleet_report(
        tmp_path / "f.html", CONFIG, vehicles, [finding("log", text="a worker was lost")]
    )
    page = opened(tmp_path / "f.html")
    torn = "<b>torn (incomplete)"
    assert names(page, "vehicles") == ["old", "young", torn, "light", "unread (incomplete)"]
    assert names(page, "by-damage") == ["old", "young", torn, "light"]
    assert names(page, "by-life") == ["young", "old", torn, "light"]
    verdict = page.locator("#verdict").inner_text()
    assert "Short of design life: 1 of 5 vehicles" in verdict and "unread and <b>torn" in verdict
    row = page.locator("#vehicles tr", has_text="torn").inner_text()
    assert "≥ 2.00e-5" in row and "Not proven" in row
    assert "Meets design life" in page.locator("#vehicles tr", has_text="light").inner_text()
    warnings = page.locator("#warnings").inner_text()
    assert "a worker was lost" in warnings and "torn: day-2.csv: cannot be read" in warnings
    assert "light: day-1.csv" in page.locator("#inputs").inner_text()
    assert "light: No unit is stated." in page.locator("#assumptions").inner_text()
    assert not overflows(page, 360)


def test_hundreds_of_vehicles_are_all_in_the_file_but_print_briefly(tmp_path, opened):
    [detail] = vehicle("", 50).details
    files = [f"day-{day}.csv" for day in range(365)]
    vehicles = [
        VehicleResult(
            f"wagon-{n}",
            [replace(detail, state=replace(detail.state, damage=n / 1e4))],
            True,
            files,
        )
        for n in range(500)
    ]
    write_fleet_report(tmp_path / "f.html", CONFIG, vehicles, [])
    assert (tmp_path / "f.html").stat().st_size < 5e5
    page = opened(tmp_path / "f.html")
    ranked = page.locator("#vehicles tbody th").all_text_contents()
    assert ranked == [f"wagon-{n}" for n in reversed(range(500))]
    assert printed_pages(page) <= 8


def test_an_empty_fleet_says_so(tmp_path):
    write_fleet_report(tmp_path / "f.html", CONFIG, [], [])
    assert "No vehicle was read" in (tmp_path / "f.html").read_text(encoding="utf-8")
