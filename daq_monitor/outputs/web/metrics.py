"""The state and the daemon's health for Prometheus, in its base units."""

import re
from collections.abc import Iterator, Sequence
from types import SimpleNamespace
from typing import get_args

from prometheus_client import generate_latest
from prometheus_client.core import Metric

from daq_monitor.monitor.results.keys import Key
from daq_monitor.monitor.results.state import KEYS, Level
from daq_monitor.outputs.web.liveness import Liveness
from daq_monitor.outputs.web.sites import Site

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_Family = tuple[str, str, Sequence[tuple[dict[str, str], float | None]]]
"""A metric's name, its help, and the labels and the value of each sample."""

# By the end of a key: the end of its metric, and the factor to that unit. The first match holds.
_BASE_UNITS = {
    "_per_h": ("_per_second", 1 / 3600),
    "_per_km": ("_per_meter", 1 / 1000),
    "_h": ("_seconds", 3600),
    "_s": ("_seconds", 1),
    "_km": ("_meters", 1000),
    "_mpa": ("_pascals", 1e6),
    "_deg": ("_degrees", 1),
    "_lg": ("_decades", 1),
    "_percent": ("_ratio", 1 / 100),
}


def _metric(name: str, key: Key) -> tuple[str, str, float]:
    """Return the name of a key's metric, its help, and the factor to its unit."""
    unit = next((unit for unit in _BASE_UNITS if name.endswith(unit)), "")
    base_unit, factor = _BASE_UNITS.get(unit, ("_ratio" if key.bounds == (0, 1) else "", 1))
    metric = key.metric if isinstance(key.metric, str) else name.removesuffix(unit) + base_unit
    without_markdown = re.sub(r"[`[]|]\(.*?\)", "", key.meaning)
    return metric, re.split(r"(?<=\.) ", without_markdown)[0], factor


METRICS = {name: _metric(name, key) for name, key in KEYS.items() if key.is_number and key.metric}


def exposition(sites: Sequence[Site]) -> bytes:
    """Return the text of /metrics. A figure that is unknown has no sample."""
    families: dict[str, Metric] = {}
    for site in sites:
        for name, meaning, samples in (*_of_rosettes(site), *_of_daemon(site.liveness)):
            if name not in families:
                kind = "counter" if name.endswith("_total") else "gauge"
                families[name] = Metric(f"daq_monitor_{name.removesuffix('_total')}", meaning, kind)
            for labels, value in samples:
                if value is not None:
                    labels = {"site": site.name, **labels}
                    families[name].add_sample(f"daq_monitor_{name}", labels, value)
    return generate_latest(SimpleNamespace(collect=families.values))


def _of_rosettes(site: Site) -> Iterator[_Family]:
    states = [({"rosette": state["rosette"]}, state) for state in site.status["rosettes"]]
    for key, (name, meaning, factor) in METRICS.items():
        yield name, meaning, [(at, s[key] * factor) for at, s in states if s.get(key) is not None]
    levels = [(at, get_args(Level).index(state["level"])) for at, state in states]
    yield "level", "0 ok, 1 warning, 2 alarm.", levels
    sound = [(at, state["gauge_health"] == "ok") for at, state in states]
    yield "gauges_ok", "1 while no gauge of the rosette has a fault.", sound


def _of_daemon(health: Liveness) -> Iterator[_Family]:
    yield "state_age_seconds", "Time since the figures were renewed.", [({}, health.age_s)]
    yield "store_ok", "1 while the store takes writes.", [({}, health.store_ok)]
    yield "broker_up", "1 while the MQTT broker is connected.", [({}, health.broker_up)]
    sources = [({"source": name}, up) for name, up in health.sources_up.items()]
    yield "source_up", "1 while the source delivers.", sources
