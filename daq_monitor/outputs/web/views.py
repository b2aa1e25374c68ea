"""What the page asks for. These shapes are internal, and change together with the page."""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

from daq_monitor.assessment import derived, phrases
from daq_monitor.assessment.ranking import by_level
from daq_monitor.assessment.verdict import notes_about
from daq_monitor.config.settings import Config
from daq_monitor.monitor.results.state import State
from daq_monitor.outputs.board import Board, Posting
from daq_monitor.outputs.web import plots
from daq_monitor.outputs.web.scope import Scope

_TILE_SECTORS = 36
_PLOT_SECTORS = 360


def encode(value: Any) -> bytes:
    return json.dumps(value, allow_nan=False, separators=(",", ":")).encode()


class Views:
    """Builds each view at most once a posting, however many browsers ask."""

    def __init__(self, config: Config, board: Board, scopes: Mapping[str, Scope]) -> None:
        self._config = config
        self._board = board
        self._scopes = scopes
        self._models = {
            name: config.materials[rosette.material].damage_model(rosette.part_factor)
            for name, rosette in config.rosettes.items()
        }
        # Made now, because a model's first use may compile it, which would hold up the event loop.
        self._curves = {name: plots.sn_curve(model) for name, model in self._models.items()}
        self._posting = board.posting
        self._built: dict[tuple[str, int, str] | None, bytes] = {}

    def overview(self) -> bytes:
        return self._once(None, self._overview)

    def rosette(self, name: str, window_s: int, event: str = "") -> bytes:
        """Return one rosette's plots, with the waveform of the event at row `event`, if given."""
        key = name, window_s, event
        if event:  # any text may come, so it is not kept
            return encode(self._rosette(self._board.posting, *key))
        return self._once(key, lambda posting: self._rosette(posting, *key))

    def _once(self, key: tuple[str, int, str] | None, build: Callable[[Posting], Any]) -> bytes:
        if self._posting is not self._board.posting:
            self._posting, self._built = self._board.posting, {}
        if key not in self._built:
            self._built[key] = encode(build(self._posting))
        return self._built[key]

    def _overview(self, posting: Posting) -> dict[str, Any]:
        return {
            "site": self._config.site,
            "rosettes": [self._tile(posting, s) for s in by_level(posting.states)],
            "warnings": [str(note) for note in posting.notes],
            "events": [event.as_dict() for event in reversed(posting.events)],
        }

    def _tile(self, posting: Posting, state: State) -> dict[str, Any]:
        detail = posting.details.get(state.rosette)
        source = self._config.sources.get(self._config.source_of(state.rosette))
        is_live = not source or source.is_live
        return {
            "state": state.as_dict(),
            "source": self._config.source_of(state.rosette),
            "material": self._config.rosettes[state.rosette].material,
            # A logger may write a file an hour. Its source says by itself when that is overdue.
            "silent_s": self._scopes[state.rosette].overdue_s if is_live else 0.0,
            "open_share": detail and derived.open_share(detail),
            "words": {
                "lives": phrases.lives(state),
                "life_basis": phrases.life_basis(state),
                "band": phrases.band(state),
                "failure": phrases.probability(state.failure_probability),
                "level": phrases.level(state),
                "plane": phrases.critical_plane(state),
                "crack": phrases.crack(state),
                "coverage": phrases.coverage(state.coverage),
            },
            "polar": detail and plots.polar(detail, _TILE_SECTORS),
        }

    def _rosette(self, posting: Posting, name: str, window_s: int, event: str) -> dict[str, Any]:
        state = next(state for state in posting.states if state.rosette == name)
        detail, model = posting.details.get(name), self._models[name]
        settings = self._config.rosettes[name]
        return {
            "stress": plots.stress(
                self._scopes[name], window_s, state.samples + state.excluded_samples
            ),
            "level_reasons": detail.level_reasons
            if detail and detail.state.level == state.level
            else (),
            "own_warnings": [str(n) for n in notes_about([name], posting.notes, self._config)],
            "reasons_time": detail and detail.state.time,
            "projection": detail and detail.projection and asdict(detail.projection),
            "damage_thresholds": [level.damage for level in settings.thresholds()],
            "sn_curve": self._curves[name],
            "gauges": [asdict(gauge) for gauge in detail.gauges] if detail else [],
            "polar": detail and plots.polar(detail, _PLOT_SECTORS),
            "matrix": detail and plots.matrix(detail.cyclogram, model),
            "projected_cycles": detail and plots.projected_cycles(detail),
            "history": plots.history(detail.history if detail else (), state),
            "polar_meaning": phrases.by_angle_meaning(state),
            "damaging_cycles": detail and detail.damaging_cycles,
            "calendar": detail and plots.calendar(detail),
            "conditions": [asdict(each) for each in detail.conditions] if detail else [],
            **(plots.events(detail, event) if detail else {"events": [], "waveform": None}),
        }
