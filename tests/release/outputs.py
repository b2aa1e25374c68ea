"""What the product gives on a varied set of logs and configurations, as plain data.

Record a release's, in a checkout of that release: python -m tests.release.outputs
"""

import csv
import gzip
import json
import re
import tempfile
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

import daq_monitor
from daq_monitor.assessment.verdict import judge
from daq_monitor.base.block import Block
from daq_monitor.base.findings import warnings_among
from daq_monitor.config.load import parse_config
from daq_monitor.logs.sequence import LogSequence
from daq_monitor.monitor.engine import Engine
from daq_monitor.outputs.export import export_tables
from daq_monitor.outputs.mqtt.messages import Topics
from daq_monitor.service.commands import SetExcluded
from daq_monitor.service.history.recount import recount_history
from daq_monitor.store.opening import open_store
from daq_monitor.store.recovery import read_stored
from daq_monitor.store.upkeep import reset_history
from tests.service.rig import rig_table, road_microstrain
from tests.store.bench import commit
from tests.support import STEEL, microstrain
from tools.signals import plants

RATE_HZ, ROWS = 50, 9000
START_UNIX_S = 1_772_442_000  # 2026-03-02T09:00Z
GAUGES = {"e1": 0, "e2": 45, "e3": 90}
GOODMAN = {"mean_stress": {"type": "goodman", "ultimate_mpa": 500}}
FAT_90 = {"curve": {"type": "iiw", "fat": 90}}
WELD = {"type": "weld", "shear_curve": {"type": "en1993", "category": 80, "stress": "shear"}}
_MOST_EXPORTED_ROWS = 40


def readings(seed=0, rows=ROWS, angles_deg=(0, 45, 90)):
    """Return gauges that follow one load, with a little of a second."""
    first, second = road_microstrain(2, rows, seed) * 0.15
    stress_mpa = first, 0.3 * first + 0.05 * second, 0.4 * first
    noise = np.random.default_rng(seed).normal(0, 0.5, (len(angles_deg), rows))
    return microstrain(*stress_mpa, angles_deg) + noise


def _planted(plant, size, gauge=1):
    values = readings()
    plant(values, gauge, ROWS // 2, size, np.random.default_rng(1))
    return values


def _changed(where, value, values=None):
    values = readings() if values is None else values
    values[where] = value
    return values


def _case(values=None, material=None, rosette=None, more=None, logs=1, unit="", **tables):
    values = readings() if values is None else values
    point = {"material": "steel", "gauges": GAUGES, "criterion": "normal", "planes": 12}
    point |= {"design_life_h": 100} | (rosette or {})
    table = {"materials": {"steel": STEEL | (material or {})}, "rosettes": {"r": point}} | tables
    if "rosettes" in tables:
        table["rosettes"] = {name: point | own for name, own in tables["rosettes"].items()}
    columns = {f"e{number}{unit}": each for number, each in enumerate(values, 1)} | (more or {})
    return table, columns, logs


def replay_cases():
    """Return each case's configuration, its columns, and the number of logs that hold them."""
    row, spare = np.arange(ROWS), (0, 45, 90, 135)
    speed = {"v": 60 + 40 * np.sin(row / 900)}
    by_speed = {"distance": {"speed": "v", "unit": "km/h"}, "more": speed}
    mix = {"slow": {"when": {"v": [0, 60]}, "distance_share": 0.3}}
    mix["fast"] = {"when": {"v": [60, 200]}, "distance_share": 0.7}
    filters = {"e1": {"low_pass_hz": 10}, "e2": {"zero_first_s": 2}, "e3": {"drift_removal_s": 20}}
    heat = {"*": {"temperature": {"channel": "t", "microstrain_per_c": 2}}, "t": {"hold_s": 5}}
    independent = road_microstrain(3, ROWS)
    return {
        "a short record": _case(),
        "sound": _case(readings(rows=40_000)),
        "no design life": _case(readings(rows=40_000), rosette={"design_life_h": None}),
        "short of its life": _case(3 * readings(), rosette={"design_life_h": 1e5}),
        "overloaded": _case(20 * readings(), GOODMAN),
        "only noise": _case(readings() / 200),
        "a few cycles": _case(readings()[:, :150], rosette={"design_life_h": 1e4}),
        "a knee": _case(readings(), FAT_90, {"design_life_h": 1e6, "median_damage": 0.5}),
        "out of phase": _case(independent, rosette={"criterion": "shear"}),
        "gusev": _case(rosette={"criterion": "gusev"}),
        "integral": _case(independent, rosette={"criterion": "integral"}),
        "weld": _case(None, {"curve": {"type": "en1993", "category": 71}}, {"criterion": WELD}),
        "gated": _case(rosette={"gate_mpa": 10, "initial_damage": 0.6}),
        "not zeroed": _case(readings() + 900, GOODMAN),
        "a heavier end": _case(
            readings() * np.where(row > 8500, 5, 1), None, {"recent_window_s": 8}
        ),
        "a spike": _case(_planted(plants.spike, 3000)),
        "a rejected spike": _case(
            _planted(plants.spike, 3000), channels={"*": {"spikes": "reject"}}
        ),
        "an open wire": _case(_planted(plants.open_wire, 3)),
        "fading": _case(_planted(plants.fading, 0.1, 0)),
        "frozen": _case(_planted(plants.frozen, None)),
        "held": _case(_planted(plants.held, 5)),
        "stuck for a while": _case(_changed(np.s_[1, 2000:5000], 12.0)),
        "clipped": _case(np.clip(8 * readings(), -700, 700)),
        "undersampled": _case(np.random.default_rng(2).normal(0, 100, (3, ROWS))),
        "drifting": _case(readings(rows=40_000) + np.arange(40_000) / 50),
        "unreadable": _case(_changed(np.s_[0, 1000:7000], np.nan)),
        "markers": _case(_changed(np.s_[2, 100:8000:900], -9999)),
        "a wrong gain": _case(
            3 * readings(angles_deg=spare) * [[1], [2], [1], [1]],
            rosette={"gauges": dict(zip(("e1", "e2", "e3", "e4"), spare, strict=True))},
        ),
        "already strain": _case(
            unit=" [microstrain]", channels={"*": {"unit": "mV/V", "gauge_factor": 2.1}}
        ),
        "filtered logs": _case(logs=3, channels=filters),
        "a step between logs": _case(readings() + 800 * (row >= ROWS // 2), logs=2),
        "a stale temperature": _case(more={"t": np.where(row < 4000, 25.0, np.nan)}, channels=heat),
        "by distance": _case(rosette={"design_life_km": 1e4}, **by_speed),
        "an odometer": _case(
            more={"d": row * 0.4}, distance={"odometer": "d", "unit": "m"}, logs=3
        ),
        "a mix of conditions": _case(rosette={"design_life_km": 1e4}, conditions=mix, **by_speed),
        "shared gauges": _case(
            _planted(plants.spike, 3000), rosettes={"r": {}, "single": {"gauges": {"e1": 0}}}
        ),
    }


def replayed(table, columns, logs, folder):
    """Return the outputs of a replay of these columns, as logs that lie an hour apart."""
    config, paths = parse_config(table), [folder / f"day{n}.csv" for n in range(logs)]
    rows = np.column_stack(list(columns.values()))
    for number, part in enumerate(np.array_split(rows, logs)):
        times_ms = 1000 * (START_UNIX_S + 3600 * number) + np.arange(len(part)) * 1000 // RATE_HZ
        stamps = times_ms.astype("datetime64[ms]").astype(str)
        lines = (
            f"{t}Z," + ",".join(map("{:.2f}".format, r)) for t, r in zip(stamps, part, strict=True)
        )
        paths[number].write_text("\n".join([",".join(["time", *columns]), *lines, ""]))
    engine, sequence = Engine(config, waveforms=True), LogSequence(paths, config)
    for block in sequence.blocks():
        engine.feed(block)
    engine.settle()
    engine.review()
    return _outputs(engine, sequence.findings + engine.findings(), engine.take_events(), folder)


def stored_life(folder):
    """Return a store's outputs after each step of a life with restarts and corrections."""
    found = {}

    def configured(**rosette):
        point = {"planes": 12, "design_life_h": 100} | rosette
        table = rig_table("unused", point, {"rate_hz": RATE_HZ}, recording={})
        return parse_config(table, folder=folder)

    def run(config, day, values, **fields):
        end_unix_s = START_UNIX_S + 86_400 * day + (values.shape[1] - 1) / RATE_HZ
        whole = Block("s", tuple(GAUGES), values.round(2), rate_hz=RATE_HZ, end_unix_s=end_unix_s)
        with open_store(config) as store:
            commit(store, replace(whole.part(0, 5000), restart=True))
            commit(store, replace(whole.part(5000, whole.rows), **fields))
            store.finish()

    def look(step):
        stored = read_stored(config)
        events = [event for event in stored.events if event.kind not in ("start", "downtime")]
        found[step] = _outputs(stored.engine, stored.findings, events, folder)

    config = configured()
    run(config, 0, readings(1, 40_000), lost_rows=20)
    run(config, 1, _planted(plants.spike, 3000), gap_s=5.0)
    run(config, 2, readings(3) + 700, rezero=("e1",))
    look("counted")
    spike = next(p for p in read_stored(config).engine.detail("r").periods if p.suspect)
    SetExcluded(True, [], [spike.id], None, None, "tester", "a crane").send(config)
    look("excluded")
    config = configured(notch_factor=1.3)
    recount_history(config, False, lambda _: None)
    look("recounted")
    config = configured(notch_factor=1.5)
    reset_history(config, [], True)
    run(config, 3, readings(4))
    look("carried over")
    return found


def _outputs(engine, findings, events, folder):
    details = [engine.detail(name) for name in engine.rosettes]
    verdicts = [judge(detail, engine.config, findings) for detail in details]
    topics = Topics("pinned")
    messages = [m for d in details for m in (topics.state(d.state), *topics.details(d))]
    outputs = {
        "payloads": {m.topic: json.loads(m.payload) | {"time": None} for m in messages},
        "warnings": [each.text for each in warnings_among(findings)],
        "events": [_event(event) for event in events],
        "level reasons": [detail.level_reasons for detail in details],
        "gauges": [asdict(gauge) for detail in details for gauge in detail.gauges],
        "verdicts": [[v.grade.words, v.headline, v.statements, v.reservations] for v in verdicts],
        "exports": {path.name: _table(path) for path in export_tables(folder / "export", details)},
    }
    return json.loads(json.dumps(outputs).replace(f"{folder}/", ""))


def _event(event):
    """Return an event without what depends on when it is raised, or by whom."""
    is_dated = event.time < "2026-04"
    message = re.sub(r"^r: \S+ recounted", "r: somebody recounted", event.message)
    return asdict(event) | {"id": None, "time": event.time * is_dated, "message": message}


def _table(path):
    """Return a table's heading, its length, and rows from all over it."""
    heading, *rows = csv.reader(path.read_text("utf-8-sig").splitlines())
    shown = rows[:: len(rows) // _MOST_EXPORTED_ROWS + 1]
    cells = [dict(zip(heading, map(_cell, row), strict=True)) for row in shown]
    return {"length": len(rows), "rows": cells}


def _cell(text):
    return float(text) if re.fullmatch(r"-?[\d.]+(e[-+]?\d+)?", text) else text


def pinned(release):
    return json.loads(gzip.decompress((release / "outputs.json.gz").read_bytes()))


if __name__ == "__main__":
    recorded = {}
    for name, case in replay_cases().items():
        with tempfile.TemporaryDirectory() as scratch:
            recorded[name] = replayed(*case, Path(scratch))
    with tempfile.TemporaryDirectory() as scratch:
        recorded["stored life"] = stored_life(Path(scratch))
    target = Path(__file__).with_name(daq_monitor.__version__) / "outputs.json.gz"
    target.write_bytes(gzip.compress(json.dumps(recorded).encode(), mtime=0))
