"""What the daemon asks of every source, be it a device or a folder."""

import logging
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

from daq_monitor.base.block import Block
from daq_monitor.sources.faults import action_for, describe

log = logging.getLogger(__name__)

NoticeKind = Literal["source-down", "source-up", "source-warning", "backlog"]
Severity = Literal["info", "warning"]

_STOP_S = 10.0


@dataclass(frozen=True)
class Notice:
    source: str
    kind: NoticeKind
    severity: Severity
    message: str


class Source(ABC):
    """Reads in its own thread until it is stopped. An outage gives one notice at each end."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.attempted = threading.Event()
        """This is set once the first attempt to read the source has succeeded or failed."""
        self.up = False
        self._in_outage = False  # from a source-down notice to the next source-up
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"source {name}", daemon=True)

    @abstractmethod
    def warnings(self) -> list[str]:
        """Return what `check` warns of on this machine. It opens no device."""

    def start(
        self,
        deliver: Callable[[Block], None],
        notify: Callable[[Notice], None],
        bookmarks: Mapping[str, str],
    ) -> None:
        """Go on from the last run's bookmarks. Nothing is read while a callback waits."""
        self._deliver, self._notify = deliver, notify
        self._resume(bookmarks)
        self._thread.start()

    def stop(self) -> None:
        """Deliver what would otherwise be lost, release the source, and end the thread."""
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join(_STOP_S)
        if self._thread.is_alive():
            log.warning("source '%s' hangs in its driver, and is left behind", self.name)
            self._deliver, self._notify = lambda _: None, lambda _: None

    @abstractmethod
    def _resume(self, bookmarks: Mapping[str, str]) -> None:
        """Prepare to read from where the last run ended."""

    @abstractmethod
    def _read(self) -> None:
        """Deliver blocks until there are no more for now, or a fault is raised."""

    @abstractmethod
    def _pause(self, fault: Exception | None) -> None:
        """Wait until the next `_read` is due. `fault` is what ended the last one."""

    def _run(self) -> None:
        while not self._stopping.is_set():
            fault = None
            try:
                self._read()
            except Exception as error:
                if action_for(error, "connection") != "retry":
                    raise
                self._go_down(fault := error)
            self.attempted.set()
            self._pause(fault)
        self.up = False
        self.attempted.set()

    def _go_down(self, fault: Exception) -> None:
        log.debug("source '%s': %s", self.name, describe(fault), exc_info=fault)
        self.up = False
        if not self._in_outage:
            self._in_outage = True
            self._tell("source-down", "warning", f" is down: {describe(fault)}")

    def _come_up(self, detail: str = "") -> None:
        if self._in_outage:
            self._in_outage, self.up = False, True
            self._tell("source-up", "info", f" is back{detail}")

    def _tell(self, kind: NoticeKind, severity: Severity, text: str) -> None:
        """Give a notice, whose message is the source's name followed by `text`."""
        self._notify(Notice(self.name, kind, severity, f"source '{self.name}'{text}"))
