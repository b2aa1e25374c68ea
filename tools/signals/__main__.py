"""Plant faults in healthy records, and look for false alarms. docs/signals.md has the results.

python -m tools.signals [--short]
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from daq_monitor.base.block import Block
from daq_monitor.base.kinds import GAUGE_FAULTS
from daq_monitor.config.load import parse_config
from daq_monitor.logs.sequence import LogOptions, LogSequence
from daq_monitor.monitor.engine import Engine
from tests.support import STEEL
from tools.signals import loads, plants

DATA = Path(__file__).parents[3] / "shared" / "data"
RECORDS = {
    "rosette-cantilever-load.csv": ({"eA": 0, "eB": 45, "eC": 90}, None),
    "railbridge-ni9235.txt": ({"2": 0, "3": 45, "4": 90}, "strain"),
    "catman-8gauge.asc": ({"FTG1": 0, "FTG2": 45, "FTG3": 90}, None),
    "lvm-battery-strain.lvm": ({"Untitled 4": 0}, "strain"),
    "arduino-hx711-strain.txt": ({"1": 0}, None),
    "rfcnt-long-series.csv": ({"1": 0}, None),
    "rosette-SIMULATED-sgcalc.csv": ({"SG5_1": 0, "SG5_2": 45, "SG5_3": 90}, "microstrain"),
}
GAUGES = {"e1": 0, "e2": 45, "e3": 90}
START_UNIX_S = 1e9


def configured(gauges=GAUGES, **channel):
    rosette = {"material": "steel", "gauges": gauges, "criterion": "normal", "planes": 12}
    tables = {"materials": {"steel": STEEL}, "rosettes": {"r": rosette}}
    return parse_config(tables | {"channels": {"*": channel}})


def counted(values, rate_hz, restart_row=None, **channel):
    engine, rows = Engine(configured(**channel)), values.shape[1]
    whole = Block("log", tuple(GAUGES), values, rate_hz=rate_hz)
    whole = replace(whole, end_unix_s=START_UNIX_S + (rows - 1) / rate_hz)
    engine.feed(whole.part(0, restart_row or rows))
    if restart_row:
        engine.feed(replace(whole.part(restart_row, rows), restart=True))
    engine.settle()
    return engine


def alarms(engine):
    """Return the events that say that the signal is bad."""
    return [
        event
        for event in engine.take_events()
        if event.kind in ("spike", "step")
        or (event.kind == "gauge-fault" and GAUGE_FAULTS[event.message.split(": ")[1]].reason)
    ]


def read(name):
    gauges, unit = RECORDS[name]
    config = configured(gauges)
    return config, list(LogSequence([DATA / name], config, LogOptions(unit=unit)).blocks())


def hosts(trials):
    """Yield healthy records to plant in, each with its rate. A third are real, if available."""
    bridge = None
    if DATA.exists():
        bridge = 1e6 * np.hstack([block.values for block in read("railbridge-ni9235.txt")[1]])
        bridge = bridge[:, 3000:10_000] - bridge[:, :1000].mean(axis=1, keepdims=True)
    for seed in range(trials):
        random, rate_hz = np.random.default_rng(seed), [100, 200, 1000][seed % 3]
        if seed % 3 == 2 and bridge is not None:
            # The train passes to and fro, so that the record has no seams.
            yield np.tile(np.hstack([bridge, bridge[:, ::-1]]), 44), 1024
            continue
        bending = loads.along(loads.road(random, 600 * rate_hz, rate_hz))
        torsion = loads.twisted(loads.road(random, 600 * rate_hz, rate_hz, 30 * (seed % 2)))
        yield loads.measured(random, bending + torsion), rate_hz


def plant_faults(trials):
    records = [(values, hz, counted(values, hz).state("r")) for values, hz in hosts(trials)]
    print("| Fault | Found | Delay | Life, against the healthy record |\n|---|--:|--:|--:|")
    for title, (plant, sizes) in plants.PLANTS.items():
        for size in sizes:
            delays_s, ratios = [], []
            for seed, (healthy, rate_hz, true) in enumerate(records):
                random, values = np.random.default_rng(seed), healthy.copy()
                row = int(random.uniform(0.3, 0.5) * values.shape[1])
                plant(values, seed // 3 % 3, row, size, random)
                restart_row = row if plant is plants.step else None
                engine = counted(values, rate_hz, restart_row, spikes="reject")
                if found := alarms(engine):
                    time = np.datetime64(found[0].time.rstrip("Z")).astype(float) / 1000
                    delays_s.append(time - START_UNIX_S - row / rate_hz)
                if restart_row:
                    engine = counted(values, rate_hz, restart_row, step_after_gap="ignore")
                ratios.append(engine.state("r").remaining_life_h / true.remaining_life_h)
            delay = f"{max(np.median(delays_s), 0):.0f} s" if delays_s else "–"
            share = f"{100 * len(delays_s) / len(records):.0f} %"
            lives = f"{min(ratios):.2f} to {max(ratios):.2f}"
            print(f"| {title.format(size)} | {share} | {delay} | {lives} |")


def false_alarms(hours):
    found = []
    for seed in range(4 * hours):
        kind, rate_hz = list(loads.KINDS)[seed % len(loads.KINDS)], [50, 100, 200][seed % 3]
        values = loads.healthy(kind, seed, 900 * rate_hz, rate_hz)
        moved = np.ptp(values[:, : 10 * rate_hz], axis=1) > 0
        if moved.any() and not moved.all():
            print(f"{kind}, seed {seed}: left out, since a gauge that has never moved may be dead")
            continue
        engine = counted(values, rate_hz)
        found += [f"{kind}, seed {seed}: {event.message}" for event in alarms(engine)[:1]]
        if engine.state("r").rejected_samples:
            found.append(f"{kind}, seed {seed}: rows were rejected")
    names = [name for name in RECORDS if (DATA / name).exists()]
    for name in names:
        config, blocks = read(name)
        engine = Engine(config)
        for block in blocks:
            engine.feed(block)
        engine.settle()
        found += [f"{name}: {event.message}" for event in alarms(engine)]
    print(f"\n{len(found)} false alarms in {hours} hours and {len(names)} public records")
    print(*found, sep="\n")
    return found


if __name__ == "__main__":
    is_short = "--short" in sys.argv
    plant_faults(2 if is_short else 36)
    sys.exit(bool(false_alarms(4 if is_short else 100)))
