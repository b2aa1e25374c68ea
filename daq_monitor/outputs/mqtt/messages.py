"""The topics, and what is sent on each. The schemas in daq_monitor/schemas describe them."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pydantic_core

from daq_monitor.base.findings import Finding
from daq_monitor.monitor.results.detail import Detail
from daq_monitor.monitor.results.state import State


@dataclass(frozen=True)
class Message:
    topic: str
    payload: str
    retain: bool = False


def to_json(value: Mapping[str, Any]) -> str:
    """Return compact JSON, or raise ValueError for a number that is not finite."""
    text = pydantic_core.to_json(value, inf_nan_mode="constants").decode()  # far the quicker
    if "NaN" in text or "Infinity" in text:  # which may also be part of a name
        return json.dumps(value, separators=(",", ":"), allow_nan=False)
    return text


@dataclass(frozen=True)
class Topics:
    """One site's messages."""

    site: str
    retain: bool = True
    """Whether the broker is to keep the newest message of each topic, but for the events."""

    def below(self, topic: str) -> str:
        return f"daq-monitor/{self.site}/{topic}"

    def status(self, *, online: bool) -> Message:
        return Message(self.below("status"), "online" if online else "offline", self.retain)

    def state(self, state: State) -> Message:
        return self._latest(state, "state", state.as_dict())

    def findings(self, findings: Iterable[Finding], time: str) -> Message:
        listed = [each.as_dict() for each in findings]
        payload = {"schema": 1, "site": self.site, "time": time, "findings": listed}
        return Message(self.below("findings"), to_json(payload), self.retain)

    def details(self, detail: Detail) -> list[Message]:
        return [
            self._latest(detail.state, "planes", planes_payload(detail)),
            self._latest(detail.state, "cyclogram", cyclogram_payload(detail)),
        ]

    def _latest(self, state: State, topic: str, payload: Mapping[str, Any]) -> Message:
        return Message(self.below(f"{state.rosette}/{topic}"), to_json(payload), self.retain)


def planes_payload(detail: Detail) -> dict[str, Any]:
    """Damage by angle. Where an angle has several tilts, the worst of them stands for it."""
    order = np.lexsort((-detail.damage, detail.angles_deg))
    worst = order[np.unique(detail.angles_deg[order], return_index=True)[1]]
    return _heading(detail.state) | {
        "angles_deg": detail.angles_deg[worst].tolist(),
        "tilts_deg": detail.tilts_deg[worst].tolist(),
        "damage": detail.damage[worst].tolist(),
    }


def cyclogram_payload(detail: Detail) -> dict[str, Any]:
    """Cycles by amplitude class on the critical plane, over all means."""
    cyclogram = detail.cyclogram
    return _heading(detail.state) | {
        "amplitude_edges_mpa": cyclogram.amplitude_edges_mpa.tolist(),
        "cycles": cyclogram.cycles.sum(axis=1).tolist(),
        "open_cycles": cyclogram.open_cycles.sum(axis=1).tolist(),
    }


def _heading(state: State) -> dict[str, Any]:
    keys = ("schema", "site", "rosette", "time", "samples", "critical_angle_deg")
    return {key: getattr(state, key) for key in keys}
