"""All that the demo shows. Every figure in it came over MQTT."""

import json
from dataclasses import dataclass, field
from typing import Any

from daq_monitor.config.settings import Config
from daq_monitor.monitor.results.events import Event
from daq_monitor.monitor.results.state import State, read_state
from daq_monitor.service.demo.bogie import STRETCHES, stretch_at

TREND_POINTS = 18


@dataclass(slots=True)
class RosetteView:
    """One rosette, as a subscriber knows it."""

    state: State
    damage_by_angle: list[float] = field(default_factory=list)
    trend: dict[int, float] = field(default_factory=dict)
    """The damage at the end of each equal part of the run."""
    first_angle_deg: float | None = None
    """The critical plane at the end of the first stretch."""
    tripped_s: dict[str, float] = field(default_factory=dict)
    """By level, when it was first reached."""


@dataclass(slots=True)
class Scene:
    config: Config
    duration_s: float
    web_url: str = ""
    elapsed_s: float = 0.0
    status: str = ""
    messages: int = 0
    rosettes: dict[str, RosetteView] = field(default_factory=dict)
    events: list[tuple[float, Event]] = field(default_factory=list)
    """Warnings and alarms, each with the time into the run at which it came."""

    @property
    def progress(self) -> float:
        return self.elapsed_s / self.duration_s

    def receive(self, topic: str, payload: bytes) -> None:
        self.messages += 1
        kind = topic.rpartition("/")[2]
        # The broker is open to the user's own experiments, which must not end the demo.
        try:
            if kind == "status":
                self.status = payload.decode()
            elif kind in ("state", "planes", "events"):
                self._take(kind, json.loads(payload))
        except (ValueError, TypeError, KeyError):
            self.messages -= 1

    def _take(self, kind: str, content: dict[str, Any]) -> None:
        if content["site"] != self.config.site:
            return
        if kind == "state":
            self._take_state(read_state(content))
        elif kind == "planes" and content["rosette"] in self.rosettes:
            self.rosettes[content["rosette"]].damage_by_angle = content["damage"]
        elif kind == "events" and content["severity"] in ("warning", "alarm"):
            self.events.append((self.elapsed_s, Event(**content)))

    def _take_state(self, state: State) -> None:
        if not state.samples or state.duration_s is None:
            return
        view = self.rosettes.setdefault(state.rosette, RosetteView(state))
        view.state = state
        progress = state.duration_s / self.duration_s
        view.trend[min(int(progress * TREND_POINTS), TREND_POINTS - 1)] = state.damage
        view.tripped_s.setdefault(state.level, self.elapsed_s)
        if stretch_at(progress) is STRETCHES[0]:
            view.first_angle_deg = state.critical_angle_deg
