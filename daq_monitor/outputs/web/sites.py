"""What the dashboard shows: plain data of one site or many, wherever it was counted."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from daq_monitor.assessment.charts import CyclesByAmplitude, Polar
from daq_monitor.outputs.web.liveness import Liveness

Json = Mapping[str, Any]

WINDOWS_S = (5, 30, 300)
"""The lengths of the stress trace that a viewer can choose."""


@dataclass(frozen=True)
class Tile:
    """What the overview shows of a rosette beyond its state."""

    polar: Polar | None = None
    material: str | None = None
    open_share: float | None = None
    silent: bool = False
    """Whether its samples are overdue, or its source is down."""


@dataclass(frozen=True)
class Site:
    """One daemon's results. Tiles and charts are functions, so that only those shown are made."""

    name: str
    liveness: Liveness
    status: Json
    """Its status object, with the states of any release."""
    events: Sequence[Json]
    """Oldest first."""
    tile: Callable[[str], Tile]
    charts: Callable[[str, int, str], Json]
    """It takes a rosette, a window and an event's row. The page hides a chart that is left out."""
    time_zone: str = "UTC"
    """The name of the zone in which its times are shown."""


class Sites(Protocol):
    """The process that serves the dashboard."""

    title: str

    def revision(self) -> float:
        """Return a number that changes whenever `sites` would give something new."""

    def liveness(self) -> Liveness:
        """Return the health of this process, for the top of the page and for /healthz."""

    def sites(self) -> Sequence[Site]:
        """Return the newest results."""


def published_site(
    name: str,
    liveness: Liveness,
    status: Json,
    events: Sequence[Json],
    planes: Mapping[str, Json],
    cyclograms: Mapping[str, Json],
    time_zone: str = "UTC",
) -> Site:
    """Return a site from its MQTT payloads. `planes` and `cyclograms` are by rosette."""

    def tile(rosette: str) -> Tile:
        # G is not published, so without damage there is nothing to draw.
        if not (payload := planes.get(rosette)) or not any(payload["damage"]):
            return Tile()
        angles, tilts, damage = (
            np.array(payload[k]) for k in ("angles_deg", "tilts_deg", "damage")
        )
        return Tile(Polar(angles, tilts, damage, payload["critical_angle_deg"]))

    def charts(rosette: str, _window_s: int, _event: str) -> Json:
        if not (payload := cyclograms.get(rosette)):
            return {}
        edges_mpa, cycles = np.array(payload["amplitude_edges_mpa"]), np.array(payload["cycles"])
        return {"cyclogram": CyclesByAmplitude(edges_mpa, cycles)}

    return Site(name, liveness, status, events, tile, charts, time_zone)
