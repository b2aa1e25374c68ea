"""Time the stress export against pandas, and the reports of a large rig and a large fleet."""

import argparse
import resource
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from daq_monitor.base.block import Block
from daq_monitor.config.load import parse_config
from daq_monitor.config.materials import STEEL
from daq_monitor.fatigue.stress import principal_stresses
from daq_monitor.monitor.engine import Engine
from daq_monitor.monitor.results.detail import StressBlock
from daq_monitor.outputs.export import StressExport
from daq_monitor.outputs.report.contents import ReportInput, VehicleResult
from daq_monitor.outputs.report.fleet import write_fleet_report
from daq_monitor.outputs.report.page import write_report
from daq_monitor.outputs.traces import TraceCollector

ROWS = 65_536
STRESS_MPA = np.random.default_rng(0).normal(0, 30, (3, ROWS))


def processor_s(work: Callable[[], object]) -> float:
    start_s = time.process_time()
    work()
    return time.process_time() - start_s


def export(path: Path, blocks: int) -> None:
    with StressExport(path, ["r"]) as listener:
        for first in range(0, blocks * ROWS, ROWS):
            listener(StressBlock("r", first, STRESS_MPA, np.arange(first, first + ROWS) / 1000))


def export_with_pandas(path: Path) -> None:
    columns = ["r", np.arange(ROWS), np.arange(ROWS) / 1000, *STRESS_MPA]
    table = pd.DataFrame(dict(enumerate([*columns, *principal_stresses(STRESS_MPA)])))
    table.to_csv(path, index=False)


def time_export(folder: Path, blocks: int) -> None:
    peaks_mb = []
    for count in (max(blocks // 10, 1), blocks):
        ours_s = processor_s(lambda count=count: export(folder / "ours.csv", count)) / count
        peaks_mb.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
    theirs_s = processor_s(lambda: export_with_pandas(folder / "pandas.csv"))
    print(f"Stress export: {ROWS / ours_s:,.0f} rows/s, {theirs_s / ours_s:.1f} × pandas")
    print(f"  peak memory {peaks_mb[0]:.0f} MB, and {peaks_mb[1]:.0f} MB for 10 × the rows")


def time_reports(folder: Path, rosettes: int, vehicles: int) -> None:
    rosette = {"material": "steel", "gauges": {"a": 0, "b": 45, "c": 90}, "criterion": "normal"}
    names = [f"spot-{number}" for number in range(rosettes)]
    config = parse_config(
        {"materials": {"steel": STEEL}, "rosettes": dict.fromkeys(names, rosette)}
    )
    engine, collector = Engine(config), TraceCollector()
    engine.stress_listeners.append(collector)
    engine.feed(Block("log", ("a", "b", "c"), 5 * STRESS_MPA, rate_hz=1000))
    details = [engine.detail(name) for name in names]
    report = ReportInput(config, details, traces=collector.traces())
    one = VehicleResult("", details[:8], complete=True)
    fleet = [replace(one, name=f"wagon-{number}") for number in range(vehicles)]
    path = folder / "report.html"
    for label, work in {
        f"{rosettes} rosettes": lambda: write_report(path, report),
        f"{vehicles} vehicles of 8 rosettes": lambda: write_fleet_report(path, config, fleet),
    }.items():
        print(f"Report of {label}: {processor_s(work):.1f} s, {path.stat().st_size / 1e6:.1f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short", action="store_true", help="only check that it runs")
    short = parser.parse_args().short
    with tempfile.TemporaryDirectory() as folder:
        time_export(Path(folder), 10 if short else 100)
        time_reports(Path(folder), *((8, 100) if short else (32, 10_000)))


if __name__ == "__main__":
    main()
