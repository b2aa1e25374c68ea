"""The state and the daemon's health for Prometheus, in its base units."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import get_args

from prometheus_client import generate_latest
from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from daq_monitor.monitor.results.keys import Key
from daq_monitor.monitor.results.state import KEYS, Level, State
from daq_monitor.outputs.web.liveness import Liveness

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_Sample = tuple[dict[str, str], float | None]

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


def exposition(site: str, states: Sequence[State], health: Liveness) -> bytes:
    """Return the text of /metrics. A figure that is unknown has no sample."""
    return generate_latest(_Scrape(site, states, health))


@dataclass(frozen=True)
class _Scrape(Collector):
    site: str
    states: Sequence[State]
    health: Liveness

    def collect(self) -> Iterator[Metric]:
        for name, meaning, samples in (*self._of_rosettes(), *self._of_daemon()):
            kind = "counter" if name.endswith("_total") else "gauge"
            family = Metric(f"daq_monitor_{name.removesuffix('_total')}", meaning, kind)
            for labels, value in samples:
                if value is not None:
                    family.add_sample(f"daq_monitor_{name}", {"site": self.site, **labels}, value)
            yield family

    def _of_rosettes(self) -> Iterator[tuple[str, str, list[_Sample]]]:
        rosettes = [({"rosette": state.rosette}, state) for state in self.states]
        for key, (name, meaning, factor) in METRICS.items():
            values = [(labels, getattr(state, key)) for labels, state in rosettes]
            yield name, meaning, [(at, v * factor) for at, v in values if v is not None]
        levels = get_args(Level)
        yield (
            "level",
            "0 ok, 1 warning, 2 alarm.",
            [(labels, levels.index(state.level)) for labels, state in rosettes],
        )
        yield (
            "gauges_ok",
            "1 while no gauge of the rosette has a fault.",
            [(labels, state.gauge_health == "ok") for labels, state in rosettes],
        )

    def _of_daemon(self) -> Iterator[tuple[str, str, list[_Sample]]]:
        health = self.health
        yield "state_age_seconds", "Time since the figures were renewed.", [({}, health.age_s)]
        yield "store_ok", "1 while the store takes writes.", [({}, health.store_ok)]
        yield "broker_up", "1 while the MQTT broker is connected.", [({}, health.broker_up)]
        yield (
            "source_up",
            "1 while the source delivers.",
            [({"source": name}, up) for name, up in health.sources_up.items()],
        )
