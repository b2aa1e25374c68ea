"""Count, commit, and only then report. All of it runs in the sweep's thread."""

import logging
import time
from dataclasses import replace
from itertools import cycle, islice

import numpy as np

from daq_monitor.base.block import Block
from daq_monitor.base.findings import Finding, finding
from daq_monitor.base.wording import format_duration, format_number
from daq_monitor.compiled.packing import pack, unpack
from daq_monitor.config.settings import Config
from daq_monitor.config.source_base import MAX_RATE_HZ
from daq_monitor.monitor.engine import Engine
from daq_monitor.monitor.results.state import State, new_state
from daq_monitor.outputs.board import Posting
from daq_monitor.service.daemon.commands import CommandQueue
from daq_monitor.service.daemon.inbox import Batch, Inbox
from daq_monitor.store.requests import give_answer
from daq_monitor.store.store import Store

log = logging.getLogger(__name__)

_LOG_LEVELS = {"info": logging.INFO, "warning": logging.WARNING, "alarm": logging.ERROR}
_POSTED_EVENTS = 100
_DETAILS_PER_TURN, _DETAIL_TURN_S = 4, 0.9
_IDLE_S = 1.5
_BEHIND_S, _CAUGHT_UP_S = 5.0, 1.0


def warm_up(config: Config) -> None:
    """Compile and import all that counting needs, so that no sample waits for it."""
    slim = {name: r.model_copy(update={"planes": 1}) for name, r in config.rosettes.items()}
    engine = Engine(config.model_copy(update={"rosettes": slim}), counts={})
    for name, source in config.sources.items():
        values = np.zeros((len(source.channels), 16))
        engine.feed(Block(name, source.channels, values, rate_hz=source.rate_hz or MAX_RATE_HZ))
    name, rosette = next(iter(engine.rosettes.items()))
    noise = np.sin(np.arange(3 * 64.0) ** 2).reshape(3, -1)
    rosette.history.open.sweep.feed(noise)
    rosette.history.cut()
    engine.review()
    engine.detail(name)
    for each in engine.rosettes.values():
        each.whole.sweep.criterion.costs[0].model.per_cycle(1.0, 0.0)  # as `detail` may
    unpack(pack(noise))


class Pipeline:
    def __init__(self, store: Store, inbox: Inbox, period_s: float) -> None:
        self._store, self._engine, self._inbox = store, store.engine, inbox
        self._config = store.engine.config
        self._period_s = period_s
        self.commands = CommandQueue(store)
        self._oldest_monotonic_s: float | None = None
        self._behind = False
        self._history_due_s = self._details_due_s = 0.0
        self._detail_turns = cycle(self._engine.rosettes)
        self._stored = Posting((), {})
        self._show(tuple(self._engine.states()), True, True)
        self._fed_monotonic_s = 0.0
        self._backlogs: dict[str, Finding] = {}
        for name, source in self._config.sources.items():
            if source.is_live:  # A logger that writes files has not restarted with the daemon.
                nothing = np.empty((len(source.channels), 0))
                self._store.feed(Block(name, source.channels, nothing, restart=True))

    def count(self) -> None:
        """Feed the engine all that has arrived. Nothing comes of it until `commit`."""
        batch = self._inbox.take()
        self._oldest_monotonic_s = self._oldest_monotonic_s or batch.oldest_monotonic_s
        self._announce_arrivals(batch)
        for block in batch.blocks:
            self._store.feed(block)
            self._fed_monotonic_s = time.monotonic()

    def commit(self, up: dict[str, bool], broker_down: bool, final: bool = False) -> Posting:
        """Count the rest, store it, and return what may then be shown. `up` is by source."""
        self.count()
        self._store.review()
        lag_s = self._measure_lag()
        # Rows that are held back may yet be rejected. They are shown only if no more are coming.
        is_idle = final or time.monotonic() - self._fed_monotonic_s > _IDLE_S
        states = tuple(
            new_state(vars(state), lag_s=lag_s) for state in self._engine.states(is_idle)
        )
        if self._store.commit(states, keep_states=self._history_is_due(broker_down)):
            self._show(states, final, is_idle)
        answers = self.commands.carry_out(up)
        if answers and not self._store.fault:
            self._show(
                tuple(replace(s, lag_s=lag_s) for s in self._engine.states(is_idle)), True, is_idle
            )
        for request_id, answer in answers:
            give_answer(self._store.folder, request_id, answer)
        if final:
            self.commands.refuse_the_rest()
        return self.posting(up)

    def posting(self, up: dict[str, bool]) -> Posting:
        """Return the newest stored figures, with the present findings and events."""
        self.log_events()
        down = [finding("source-down", source=name, ongoing=True) for name in up if not up[name]]
        return Posting(
            self._stored.states,
            self._stored.details,
            (*self._store.findings(), *down, *self._backlogs.values(), *self._stored.findings),
            tuple(islice(reversed(self._store.events), _POSTED_EVENTS))[::-1],
            sources_up=up,
            store_ok=self._store.fault is None,
        )

    def log_events(self) -> None:
        for event in self._store.take_released():
            log.log(_LOG_LEVELS[event.severity], "%s", event.message)

    def _announce_arrivals(self, batch: Batch) -> None:
        for notice in batch.notices:
            if notice.kind == "backlog":  # its start and its end are events, and the rest a finding
                is_known = self._backlogs.pop(notice.source, None)
                if notice.severity == "warning":
                    self._backlogs[notice.source] = finding(
                        "backlog", text=notice.message, source=notice.source, ongoing=True
                    )
                    if is_known:
                        continue
            self._store.raise_event(
                notice.kind, notice.severity, notice.message, source=notice.source
            )
        for source, rows in batch.dropped_rows.items():
            message = (
                f"The queue of '{source}' overflowed, and {format_number(rows)} rows are lost."
            )
            self._store.raise_event("lag", "alarm", message, source=source)

    def _measure_lag(self) -> float:
        """Return how much longer than one commit interval the oldest sample has waited."""
        now_s = time.monotonic()
        lag_s = max(now_s - (self._oldest_monotonic_s or now_s) - self._period_s, 0.0)
        self._oldest_monotonic_s = None
        if not self._behind and lag_s > _BEHIND_S:
            self._behind = True
            self._store.raise_event(
                "lag", "warning", f"Counting has fallen {format_duration(lag_s)} behind."
            )
        elif self._behind and lag_s < _CAUGHT_UP_S:
            self._behind = False
            self._store.raise_event("lag", "info", "Counting has caught up.")
        return round(lag_s, 3)

    def _history_is_due(self, broker_down: bool) -> bool:
        now_s = time.monotonic()
        if not broker_down:
            self._history_due_s = 0.0
        elif now_s >= self._history_due_s:
            self._history_due_s = now_s + self._config.store.history_interval_s - self._period_s / 2
            return True
        return False

    def _show(self, states: tuple[State, ...], with_all_details: bool, is_idle: bool) -> None:
        """Keep stored states for posting. Details cost more, so rosettes take turns at them."""
        details, findings = dict(self._stored.details), self._stored.findings
        if is_due := with_all_details or time.monotonic() >= self._details_due_s:
            self._details_due_s = time.monotonic() + _DETAIL_TURN_S
            turns = len(states) if with_all_details else min(len(states), _DETAILS_PER_TURN)
            details |= {
                n: self._engine.detail(n, is_idle) for n in islice(self._detail_turns, turns)
            }
        if is_due or self._config.web:
            findings = tuple(self._engine.findings(is_idle, details))
        self._stored = Posting(states, details, findings)
