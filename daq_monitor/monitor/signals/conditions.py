"""Says in which operating condition each of a source's rows was measured."""

from fnmatch import fnmatchcase

import numpy as np

from daq_monitor.base.block import Block
from daq_monitor.base.stateful import Stateful
from daq_monitor.config.settings import Config
from daq_monitor.monitor.common.stopwatch import Stopwatch, nominal_rate_hz
from daq_monitor.monitor.results.events import EventQueue
from daq_monitor.monitor.signals.slow_channel import SlowChannel

NO_CONDITION = ""
_ANY_VALUE = (-1e300, 1e300)
_UNTIMED_ROWS = 100


class Conditions(Stateful):
    """Judges at the start of each log, and then once a second, so that noise cannot flicker."""

    channels: dict[str, SlowChannel]
    _present: str = NO_CONDITION
    _due_row: int = 0
    _file: str | None = None
    derived = ("_settings", "_definitions")

    def __init__(self, config: Config, clock: Stopwatch, events: EventQueue) -> None:
        self._settings = list(config.conditions.values())
        self._definitions = [each.definition for each in self._settings] + [NO_CONDITION]
        self.channels = {
            name: SlowChannel(config, config.locate(name), clock, events, _ANY_VALUE, "")
            for each in self._settings
            for name in each.when
        }

    def follow(self, block: Block) -> list[tuple[int, str]]:
        """Return the definition of the first row's condition, and of each change with its row."""
        if not self._settings:
            return []
        if block.file not in (None, self._file):
            self._file, self._due_row = block.file, 0
        stride = max(round(nominal_rate_hz(block) or _UNTIMED_ROWS), 1)
        rows = np.arange(self._due_row, block.rows, stride)
        self._due_row += stride * len(rows) - block.rows
        values = {
            name: np.where(fresh, read, np.nan)[rows]
            for name, channel in self.channels.items()
            for read, fresh in [channel.at_rows(block)]
        }
        holds = np.ones((len(self._definitions), len(rows)), bool)
        for own, each in zip(holds, self._settings, strict=False):
            own &= not each.files or _matches(self._file, each.files)
            for name, (low, high) in each.when.items():
                own &= (values[name] >= low) & (values[name] < high)
        chosen = holds.argmax(axis=0)
        changes = {0: self._present}
        for index in np.flatnonzero(np.diff(chosen, prepend=-1)).tolist():
            changes[int(rows[index])] = self._present = self._definitions[chosen[index]]
        return list(changes.items())


def _matches(file: str | None, pattern: str) -> bool:
    """Return whether the pattern fits as many of the path's last parts as it has itself."""
    parts = pattern.strip("/").casefold().split("/")
    ends = (file or "").casefold().split("/")[-len(parts) :]
    return bool(file) and len(ends) == len(parts) and all(map(fnmatchcase, ends, parts))
