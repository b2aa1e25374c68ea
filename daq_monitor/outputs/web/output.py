"""The daemon's dashboard: it turns postings into plain data, and only when a browser asks."""

import time
from collections.abc import Sequence
from contextlib import AbstractAsyncContextManager
from datetime import tzinfo

from daq_monitor.assessment import calendar, charts, waveforms
from daq_monitor.assessment.verdict import findings_about
from daq_monitor.base.findings import warnings_among
from daq_monitor.config.settings import Config
from daq_monitor.config.web import WebSettings
from daq_monitor.monitor.results.detail import Detail, StressBlock
from daq_monitor.monitor.results.state import status_object
from daq_monitor.outputs.board import Board
from daq_monitor.outputs.web.liveness import Liveness
from daq_monitor.outputs.web.scope import Scope
from daq_monitor.outputs.web.server import Dashboard
from daq_monitor.outputs.web.sites import Json, Site, Tile

_SOONEST_STALE_S = 5.0
_STALE_COMMITS = 3


class WebOutput:
    """The `Sites` of a daemon, which has one."""

    def __init__(self, config: Config, board: Board) -> None:
        self.title = config.site
        self._config = config
        self._board = board
        self._stale_after_s = max(_SOONEST_STALE_S, _STALE_COMMITS * config.store.commit_interval_s)
        self._scopes = {name: Scope() for name in config.rosettes}
        self._models = {
            name: config.materials[rosette.material].damage_model(rosette.part_factor)
            for name, rosette in config.rosettes.items()
        }
        # Made now, because a model's first use may compile it, which would hold up the event loop.
        self._curves = {name: charts.sn_curve(model) for name, model in self._models.items()}

    def on_stress(self, block: StressBlock) -> None:
        """Take stress from the engine. It is safe to call this from the counting thread."""
        self._scopes[block.rosette].add(block)

    def serving(self) -> AbstractAsyncContextManager[str]:
        """Listen for as long as the context lasts, and give the dashboard's URL."""
        return Dashboard(self).serving(self._config.web or WebSettings())

    def revision(self) -> float:
        return self._board.posting.posted_monotonic_s

    def liveness(self) -> Liveness:
        posting = self._board.posting
        age_s = max(time.monotonic() - posting.posted_monotonic_s, 0.0)
        return Liveness(
            age_s=round(age_s, 3),
            stale=age_s > self._stale_after_s,
            sources_up=dict(posting.sources_up),
            store_ok=posting.store_ok,
            broker_up=self._board.broker_up,
        )

    def sites(self) -> Sequence[Site]:
        posting = self._board.posting
        status = status_object(posting.states, posting.findings)
        events = [vars(event) for event in posting.events]
        zone = self._config.time_zone
        return [Site(self.title, self.liveness(), status, events, self._tile, self._charts, zone)]

    def _tile(self, name: str) -> Tile:
        posting, source = self._board.posting, self._config.source_of(name)
        detail, settings = posting.details.get(name), self._config.sources.get(source)
        # A logger may write a file an hour. Its source says by itself when that is overdue.
        is_live = not settings or settings.is_live
        is_overdue = is_live and self._scopes[name].overdue_s > self._stale_after_s
        return Tile(
            polar=charts.polar(detail) if detail else None,
            material=self._config.rosettes[name].material,
            open_share=charts.open_share(detail) if detail else None,
            silent=bool(is_overdue) or not posting.sources_up.get(source, True),
        )

    def _charts(self, name: str, window_s: int, event: str) -> Json:
        posting, settings = self._board.posting, self._config.rosettes[name]
        state = next(state for state in posting.states if state.rosette == name)
        detail = posting.details.get(name)
        always = {
            "stress": self._scopes[name].chart(window_s, state.samples + state.excluded_samples),
            "history": charts.history(detail.history if detail else (), state),
            "damage_thresholds": [level.damage for level in settings.thresholds()],
            "own_warnings": [
                f.text
                for f in findings_about([name], warnings_among(posting.findings), self._config)
            ],
        }
        if not detail:
            return always
        step, bins = calendar.chart(detail.periods, detail.zone)
        return always | {
            "level_reasons": detail.level_reasons if detail.state.level == state.level else (),
            "reasons_time": detail.state.time,
            "projection": detail.projection,
            "damaging_cycles": detail.damaging_cycles,
            "gauges": detail.gauges,
            "conditions": detail.conditions,
            "cyclogram": charts.cyclogram(detail),
            "sn_curve": self._curves[name],
            "matrix": charts.matrix(detail.cyclogram, self._models[name]),
            "calendar": {"step": step, "bins": bins},
            **_waveforms(detail, event, self._config.zone),
        }


def _waveforms(detail: Detail, chosen_row: str, zone: tzinfo) -> Json:
    """Return the list of waveforms. If a row is given, add its chart, or else that of the first."""
    worst = waveforms.worst_first(detail.waveforms)
    listed = [
        {"row": str(e.row), "text": waveforms.describe(e, detail.periods, zone)} for e in worst
    ]
    if not (chosen_row and worst):
        return {"waveforms": listed}
    event = next((each for each in worst if str(each.row) == chosen_row), worst[0])
    return {"waveforms": listed, "waveform": waveforms.chart(event), "waveform_row": event.row}
