"""Follows one folder in its own thread, and reports its outages and its backlog."""

import logging
import threading
import time
from collections.abc import Callable, Mapping

from daq_monitor.base.block import Block
from daq_monitor.base.wording import count, format_duration
from daq_monitor.config.settings import Config
from daq_monitor.config.sources import FolderSettings
from daq_monitor.sources.driver import SourceFault, describe
from daq_monitor.sources.folder.follower import Follower
from daq_monitor.sources.runner import Notice

log = logging.getLogger(__name__)

_POLL_S = 0.25
_IDLE_SHARE, _GROWING_SHARE = 0.004, 0.05  # of a core
_LONGEST_PAUSE_S = 10.0
_PROGRESS_S = 2.0
_REPEAT_S = 3600.0
_STOP_S = 10.0


class FolderRunner:
    """It is used like `SourceRunner`. An outage is no gap, since time comes from the files."""

    def __init__(
        self,
        config: Config,
        name: str,
        settings: FolderSettings,
        deliver: Callable[[Block], None],
        notify: Callable[[Notice], None],
    ) -> None:
        self.name = name
        self.attempted = threading.Event()
        self.up = True
        self._config, self._settings = config, settings
        self._deliver, self._notify = deliver, notify
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None
        self._said: dict[tuple[str, str], float] = {}
        self._heard_s = time.monotonic()

    def start(self, bookmarks: Mapping[str, str] | None = None) -> None:
        follower = Follower(self._config, self.name, self._settings, bookmarks or {}, self._warn)
        self._thread = threading.Thread(target=self._run, args=[follower], daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread:
            self._thread.join(_STOP_S)
        self._deliver = lambda _: None  # in case it hangs on a share

    def _run(self, follower: Follower) -> None:
        while not self._stopping.is_set():
            began_s, heard_s = time.thread_time(), self._heard_s
            try:
                self._poll(follower)
                self._set_up(None)
            except Exception as fault:  # Not even a reader's library may end the thread.
                log.debug("source '%s'", self.name, exc_info=fault)
                self._set_up(describe(fault))
            self.attempted.set()
            share = _IDLE_SHARE if heard_s == self._heard_s else _GROWING_SHARE
            pause_s = (time.thread_time() - began_s) / share
            longest_s = self._settings.settle_s if follower.waiting else _LONGEST_PAUSE_S
            self._stopping.wait(max(min(pause_s, longest_s, _LONGEST_PAUSE_S), _POLL_S))

    def _poll(self, follower: Follower) -> None:
        told_s, is_backlog = time.monotonic(), False
        for block in follower.poll():
            self._deliver(block)
            self.attempted.set()
            if block.rows:
                self._heard_s = time.monotonic()
                self._set_up(None)
            if self._stopping.is_set():
                return
            if time.monotonic() - told_s > _PROGRESS_S:
                told_s, is_backlog = time.monotonic(), True
                left = count(len(follower.waiting), "file")
                message = f"source '{self.name}' is working through a backlog: {left} to go"
                self._notify(Notice(self.name, "backlog", "warning", message))
        if is_backlog:
            message = f"source '{self.name}' has worked through its backlog"
            self._notify(Notice(self.name, "backlog", "info", message))
        if time.monotonic() - self._heard_s > self._settings.silent_after_s:
            raise SourceFault(f"no new row for {format_duration(self._settings.silent_after_s)}")

    def _set_up(self, fault: str | None) -> None:
        if fault and self.up:
            message = f"source '{self.name}' is down: {fault}"
            self._notify(Notice(self.name, "source-down", "warning", message))
        elif not (fault or self.up):
            self._notify(Notice(self.name, "source-up", "info", f"source '{self.name}' is back"))
        self.up = not fault

    def _warn(self, file: str, text: str) -> None:
        """Pass on a warning. One that a logger earns with each file is given once an hour."""
        now_s = time.monotonic()
        self._said = {key: at_s for key, at_s in self._said.items() if now_s - at_s < _REPEAT_S}
        is_routine = sum(said == text for _, said in self._said) >= 5
        if not is_routine and (file, text) not in self._said:
            self._said[file, text] = now_s
            message = f"source '{self.name}': {f'{file}: ' * bool(file)}{text}"
            self._notify(Notice(self.name, "source-warning", "warning", message))
