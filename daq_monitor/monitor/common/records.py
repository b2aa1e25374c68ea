"""Bulky state that seldom changes, and so is written once rather than at each checkpoint."""

from daq_monitor.base.stateful import Stateful


class Records(Stateful):
    """Holds the waveforms' readings and the bookmarks, and numbers periods and waveforms."""

    last_id: int = 0
    data: dict[str, bytes]
    """Each record, from `codec.encode`, by its id."""

    def __init__(self) -> None:
        self.data = {}

    def new_id(self) -> int:
        self.last_id += 1
        return self.last_id
