"""What the page asks for. These shapes are internal, and change together with the page."""

import json
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from daq_monitor.assessment import phrases
from daq_monitor.assessment.ranking import level_order
from daq_monitor.monitor.results.state import State, read_state
from daq_monitor.outputs.web.sites import Json, Site

_TILE_SECTORS = 36
_PLOT_SECTORS = 360


def encode(value: Any) -> bytes:
    """Return JSON, in which arrays are lists and dataclasses are objects."""
    return json.dumps(value, allow_nan=False, separators=(",", ":"), default=_plain).encode()


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist()
    return {field.name: getattr(value, field.name) for field in fields(value)}


def status(sites: Sequence[Site]) -> Json:
    """Return /api/state. With several sites, each warning and finding names its own."""
    if len(sites) == 1:
        return sites[0].status
    return {
        "schema": 1,
        "rosettes": [state for site in sites for state in site.status["rosettes"]],
        "warnings": [f"{site.name}: {text}" for site in sites for text in site.status["warnings"]],
        "findings": [{**f, "site": s.name} for s in sites for f in s.status.get("findings", ())],
    }


def overview(title: str, sites: Sequence[Site]) -> Json:
    """Return a tile for each rosette of each site, the worst first."""
    found = [(read_state(state), site) for site in sites for state in site.status["rosettes"]]
    found.sort(key=lambda pair: level_order(pair[0]))
    return {
        "title": title,
        "many_sites": len(sites) > 1,
        "rosettes": [_tile(state, site) for state, site in found],
    }


def _tile(state: State, site: Site) -> Json:
    tile = site.tile(state.rosette)
    return {
        **vars(tile),
        "site": site.name,
        "time_zone": site.time_zone,
        "state": state.as_dict(),
        "frozen": site.liveness.frozen,
        "polar": tile.polar and tile.polar.worst(_TILE_SECTORS),
        "words": {
            "lives": phrases.lives(state),
            "life_basis": phrases.life_basis(state),
            "band": phrases.band(state),
            "failure": phrases.probability(state.failure_probability),
            "plane": phrases.critical_plane(state),
            "crack": phrases.crack(state),
            "coverage": phrases.coverage(state.coverage),
            "polar_meaning": phrases.by_angle_meaning(state),
        },
    }


def rosette(site: Site, name: str, window_s: int, event: str) -> Json:
    """Return one rosette's charts, and the warnings and events of its site."""
    polar = site.tile(name).polar
    return {
        "polar": polar and polar.worst(_PLOT_SECTORS),
        "warnings": site.status["warnings"],
        "time_zone": site.time_zone,
        "events": list(reversed(site.events)),
        **site.charts(name, window_s, event),
    }
