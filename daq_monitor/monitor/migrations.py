"""Every earlier shape of stored state, and how it becomes today's. No other file knows one."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from daq_monitor.base.arrays import Floats, Snapshot
from daq_monitor.base.errors import DaqMonitorError
from daq_monitor.fatigue.counting.packed_cells import PackedCells

SNAPSHOT_VERSION = 3

_NEVER = 2**62
_FAULTS_2 = (
    *("open", "unreadable", "stuck", "saturated", "disagreeing"),
    *("drifting", "undersampled", "fading", "held"),
)
_REJECTIONS_2 = {
    "unreadable": "missing-reading",
    "saturated": "at-limit",
    "spike": "rejected-spike",
}
_REMARKS_2 = {
    "the order of": "rewired",
    "damage was carried": "carried-damage",
    "its calib": "dropped-zero",
}


def migrated(snapshot: Snapshot) -> Snapshot:
    """Return an engine's snapshot in today's shape. The one that is given stays as it is."""
    if snapshot["version"] > SNAPSHOT_VERSION:
        raise DaqMonitorError("these counts were saved by a newer daq-monitor. Upgrade this one")
    for step in (_from_1, _from_2)[snapshot["version"] - 1 :]:
        snapshot = step(snapshot)
    return snapshot


def out_of_store(snapshot: Snapshot, table: Mapping[int, bytes], losses: Sequence[str]) -> Snapshot:
    """Return a checkpoint's snapshot in today's shape, with its records from the store's table.

    Up to format 2 a checkpoint listed no records, and held its `losses` beside the snapshot.
    """
    if snapshot["version"] < SNAPSHOT_VERSION:
        snapshot = migrated(snapshot | {"losses": losses})
        lines = [
            line for each in snapshot["rosettes"].values() for line in each["history"]["closed"]
        ]
        for line in lines:
            line["count_bytes"] = len(table.get(line["id"], b""))
        snapshot["records"]["data"] = table.keys() - {line["id"] for line in lines}
    records = migrated(snapshot)["records"]
    return snapshot | {
        "records": records | {"data": {str(id): table[id] for id in records["data"]}}
    }


def journal_values(kept: Snapshot) -> Floats:
    """Return the readings of a block in a journal of format 1, which held them as decimals."""
    return np.asarray(kept["values"].astype(np.float64) / 10 ** kept["decimals"])


def _from_1(old: Snapshot) -> Snapshot:
    """Make each rosette's whole history one open period, to which the journal belongs too."""
    rosettes = {}
    for number, (name, kept) in enumerate(old["rosettes"].items(), 1):
        sweep, timeline = kept["sweep"], kept["timeline"]
        places = np.flatnonzero(np.unpackbits(sweep["counted_cells"])).astype(np.int32)
        cells = PackedCells(places, sweep["cell_counts"], sweep["mean_class_mpa"]).compressed()
        rows, before = (
            sweep["samples"] + timeline["rejected_samples"],
            kept["life"]["before_distance"],
        )
        times = kept["history"]["points"][:, 1:3]
        starts = (unix_s - np.nan_to_num(time_s) for time_s, unix_s in times if unix_s > 0)
        rosettes[name] = kept | {
            "sweep": sweep | {"cells": cells.data},
            "before_distance": before if before.any() else None,
            "past": None,
            "periods": [],
            "period": {"id": number, "start_unix_s": next(starts, None)} if rows else None,
            "rows": rows,
            "end_unix_s": timeline["unix_s"],
            "cut_row": _NEVER if rows else 0,
        }
    return old | {"rosettes": rosettes, "last_id": len(rosettes)}


def _from_2(old: Snapshot) -> Snapshot:
    """Give each object its own part, under the names of its fields."""
    remarks = [{"kind": "store-loss", "sentence": text} for text in old.get("losses", ())]
    for kept in old.get("remarks", ()):
        kinds = (kind for start, kind in _REMARKS_2.items() if kept["text"].startswith(start))
        remarks.append(kept | {"kind": next(kinds, "log"), "sentence": kept["text"]})
    reporters = {}
    for name, kept in old["rosettes"].items():
        levels = kept["assessor"]["levels"]
        reporters[name] = kept["assessor"] | {
            "levels": {"settled": [levels["level"], [], levels["ranks"]]}
        }
    return {
        "version": 3,
        "records": {"last_id": old["last_id"], "data": old.get("records", {})},
        "conditioners": {name: _source_from_2(kept) for name, kept in old["sources"].items()},
        "rosettes": {name: _rosette_from_2(kept) for name, kept in old["rosettes"].items()},
        "reporters": reporters,
        "kept_findings": remarks,
    }


def _rosette_from_2(old: Snapshot) -> Snapshot:
    life, waveforms = old["life"], {}
    if kept := old.get("waveforms"):
        *listed, newest = (each | {"data": b""} for each in kept["kept"])
        waveforms = kept | dict(zip(("end", "rows", "size"), kept["rows"], strict=True))
        waveforms |= {"kept": listed, "newest": newest}
    return old | {
        "history": old | {"open": old, "closed": [_line_from_2(line) for line in old["periods"]]},
        "recent": {"points": [*zip(life["marks_s"].tolist(), life["marked_damage"], strict=True)]},
        "trend": old["history"],
        "waveforms": waveforms,
        "newest_microstrain": [*old["newest_microstrain"].values()],
    }


def _line_from_2(old: Snapshot) -> Snapshot:
    return old | {"suspect_damage": max(old["damage"], 0.0) * old["suspect"]}


def _source_from_2(old: Snapshot) -> Snapshot:
    names = list(old["gauges"])

    def by_gauge(tables: Mapping[str, Snapshot], **keys: str) -> Snapshot:
        """Return an array for each key, with a row for each gauge."""
        return {
            new: np.array([np.nan if tables[n][key] is None else tables[n][key] for n in names])
            for new, key in keys.items()
        }

    slow = {key: _channel_from_2(kept) for key, kept in old["slow"].items()}
    new = {
        "names": names,
        "clock": old["clock"],
        "gauges": [_gauge_from_2(old["gauges"][name]) for name in names],
        "zeros": np.array([old["zeros"][name] for name in names]),
        "health": _health_from_2(old["health"]),
        "rate": old.get("rate", {}),
        "gaps": {
            "missed": old["gap"],
            "lost_rows": old["lost_rows"],
            "seen": {"throttle": old["gap_throttle"]},
        },
        "sensors": slow,
    }
    if kept := old["odometer"]:  # whose channel came last
        was_read = kept["first_km"] is not None
        new["odometer"] = kept | {"channel": [*slow.values()][-1], "was_read": was_read}
    if "look_ahead" in old:  # which version 1 lacks
        ahead, conditions = old["look_ahead"], old["conditions"]
        arrays = by_gauge(ahead["gauges"], memory="memory", labels="marks", judged="judged")
        new["look_ahead"] = {"held": ahead["held"], **arrays}
        same = {key: key for key in ("last_microstrain", "waiting", "bounds_microstrain")}
        new["steps"] = by_gauge(old["steps"], zeros_microstrain="zero_microstrain", **same)
        new["conditions"] = dict(
            zip(("present", "file", "due_row"), conditions["now"], strict=True)
        )
        new["conditions"]["channels"] = {
            n: _channel_from_2(c) for n, c in conditions["channels"].items()
        }
    return new


def _channel_from_2(old: Snapshot) -> Snapshot:
    return old | {"stale": {"count": old["stale_rows"], "throttle": old["throttle"]}}


def _gauge_from_2(old: Snapshot) -> Snapshot:
    seen: dict[str, Any] = {}
    for kind, count in old["rejected"].items():
        largest = old["furthest_microstrain"].get(kind)
        seen[_REJECTIONS_2.get(kind, kind)] = {"count": count, "largest_microstrain": largest}
    seen |= {
        kind: kept | {"words": kept["times"]} for kind, kept in old.get("sightings", {}).items()
    }
    for kind in seen.keys() & old["throttles"]:
        seen[kind]["throttle"] = old["throttles"][kind]
    zero, spikes = old["first_zero"], old["spikes"]
    return old | {
        "seen": {kind: kept for kind, kept in seen.items() if kept["count"]},
        "first_zero": zero and zero | {"total_ticks": int(zero["total_ticks"])},
        "spikes": None if spikes is None else {"memory": spikes},
    }


def _health_from_2(old: Snapshot) -> Snapshot:
    """Give each check its own arrays. Version 1 had fewer faults, and shorter arrays."""
    gauges, latches = len(old["gauges"]), np.zeros((len(old["gauges"]), len(_FAULTS_2), 7))
    latches[:, : old["latches"].shape[1], : old["latches"].shape[2]] = old["latches"]
    memory = np.tile([0, 0, np.inf, np.inf, -np.inf, np.inf, -np.inf, *[np.nan] * 4], (gauges, 1))
    memory[:, : old["memory"].shape[1]] = old["memory"]
    checks: Snapshot = {fault: {"latches": latches[:, i]} for i, fault in enumerate(_FAULTS_2)}
    checks["stuck"]["memory"] = np.delete(memory, [3, 4], axis=1)
    checks["saturated"]["extremes_microstrain"] = memory[:, 3:5]
    checks["drifting"]["trends"] = old["trends"]
    checks["disagreeing"]["kept_windows"] = {n: [kept] for n, kept in old["agreements"].items()}
    checks["fading"]["memories"] = {n: [*r.values()] for n, r in old.get("relations", {}).items()}
    checks["held"] |= {"memory": old["repeats"]} if "repeats" in old else {}
    rates = old.get("held_rates", [""] * gauges)
    return old | {
        "checks": checks,
        "seen": [{"held": {"count": 1, "words": [rate]}} if rate else {} for rate in rates],
        "raw": {"kept": old["raw_windows"]},
        "conditioned": {"kept": old["conditioned_windows"]},
    }
