"""Follows one folder, and reports its outages and its backlog."""

import time
from collections.abc import Mapping

from daq_monitor.base.wording import count, format_duration
from daq_monitor.config.settings import Config
from daq_monitor.config.sources import FolderSettings
from daq_monitor.sources.faults import SourceFault
from daq_monitor.sources.folder.follower import Follower
from daq_monitor.sources.source import Source

_POLL_S = 0.25
_IDLE_SHARE, _GROWING_SHARE = 0.004, 0.05  # of a core
_LONGEST_PAUSE_S = 10.0
_PROGRESS_S = 2.0
_REPEAT_S = 3600.0


class FolderSource(Source):
    """A logger's folder. An outage is no gap, since time comes from the files."""

    def __init__(self, config: Config, name: str, settings: FolderSettings) -> None:
        super().__init__(name)
        self.up = True  # There is nothing to open, so it is up until a poll fails.
        self._config, self._settings = config, settings
        self._said: dict[tuple[str, str], float] = {}
        self._heard_s = time.monotonic()
        self._began_cpu_s, self._core_share = 0.0, _IDLE_SHARE  # of the last poll

    def warnings(self) -> list[str]:
        path = self._settings.path
        return [] if path.is_dir() else [f"there is no folder {path}. The daemon will wait for it"]

    def _resume(self, bookmarks: Mapping[str, str]) -> None:
        self._follower = Follower(self._config, self.name, self._settings, bookmarks, self._warn)

    def _read(self) -> None:
        self._began_cpu_s, self._core_share = time.thread_time(), _IDLE_SHARE
        told_s, is_backlog = time.monotonic(), False
        for block in self._follower.poll():
            self._deliver(block)
            self.attempted.set()
            if block.rows:
                self._heard_s, self._core_share = time.monotonic(), _GROWING_SHARE
                self._come_up()
            if self._stopping.is_set():
                return
            if time.monotonic() - told_s > _PROGRESS_S:
                told_s, is_backlog = time.monotonic(), True
                left = count(len(self._follower.waiting), "file")
                self._tell("backlog", "warning", f" is working through a backlog: {left} to go")
        if is_backlog:
            self._tell("backlog", "info", " has worked through its backlog")
        if time.monotonic() - self._heard_s > self._settings.silent_after_s:
            raise SourceFault(f"no new row for {format_duration(self._settings.silent_after_s)}")
        self._come_up()

    def _pause(self, fault: Exception | None) -> None:
        pause_s = (time.thread_time() - self._began_cpu_s) / self._core_share
        longest_s = self._settings.settle_s if self._follower.waiting else _LONGEST_PAUSE_S
        self._stopping.wait(max(min(pause_s, longest_s, _LONGEST_PAUSE_S), _POLL_S))

    def _warn(self, file: str, text: str) -> None:
        """Pass on a warning. One that comes with each of a logger's files is given once an hour."""
        now_s = time.monotonic()
        self._said = {key: at_s for key, at_s in self._said.items() if now_s - at_s < _REPEAT_S}
        is_routine = sum(said == text for _, said in self._said) >= 5
        if not is_routine and (file, text) not in self._said:
            self._said[file, text] = now_s
            self._tell("source-warning", "warning", f": {file}: {text}" if file else f": {text}")
