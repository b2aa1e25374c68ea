"""The commands that change a history. Each is one class, whether the daemon runs or not."""

import json
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from pydantic import TypeAdapter

from daq_monitor.base.block import Block
from daq_monitor.base.errors import DaqMonitorError, InputError
from daq_monitor.config.settings import Config
from daq_monitor.store.changes import stored_config
from daq_monitor.store.corrections import PeriodChoice, prepare, set_excluded
from daq_monitor.store.folder import Folder
from daq_monitor.store.opening import taken_over
from daq_monitor.store.recovery import recover
from daq_monitor.store.requests import Answer, ask
from daq_monitor.store.store import Store


class Command(ABC):
    """A frozen dataclass of plain values. A request names it by its class, so none is renamed."""

    needs_daemon: ClassVar[str | None] = None
    """If only a running daemon can carry it out, why."""
    is_journaled: ClassVar[bool] = False
    """Whether it changes the engine only by feeding blocks. Any other change needs a checkpoint."""

    def prepare(self, store: Store) -> Iterator[None]:
        """Do slow work beforehand, in short steps. A daemon counts and commits between them."""
        yield from ()

    @abstractmethod
    def apply(self, store: Store, sources_up: Mapping[str, bool]) -> Answer:
        """Make the change, or raise InputError before anything has changed."""

    def send(self, config: Config) -> Answer:
        """Have the running daemon carry it out, or else do that here."""
        if (folder := Folder(config)).in_use():
            return ask(folder, {"command": type(self).__name__, **vars(self)})
        if self.needs_daemon:
            raise DaqMonitorError(
                f"no daemon is running on {folder.path}. {self.needs_daemon}, so start "
                "`daq-monitor run` first"
            )
        with taken_over(config) as (folder, found):
            store = Store(folder, recover(stored_config(config, found.checkpoint), found), found)
            answer = self.apply(store, {})
            store.review()
            store.finish()
        return answer

    def carry_out(self, store: Store, sources_up: Mapping[str, bool]) -> Answer:
        """Apply it to a daemon's store just after a commit, and store the change."""
        if store.fault:
            return Answer(refused=["The store takes no writes, so nothing was changed."])
        try:
            answer = self.apply(store, sources_up)
        except InputError as error:
            return Answer(refused=[str(error)], bad_input=True)
        store.review()
        if store.commit(store.engine.states(False)) if self.is_journaled else store.checkpoint():
            return answer
        return Answer(
            answer.done,
            [
                *answer.refused,
                "The change is still waiting to be stored, so a restart would undo it.",
            ],
        )


def read_command(request: bytes) -> Command | None:
    """Return the command in a request, if there is one. Earlier releases did not name theirs."""
    for kind in Command.__subclasses__():
        with suppress(ValueError, AttributeError, RecursionError):
            if json.loads(request).get("command", kind.__name__) == kind.__name__:
                return TypeAdapter(kind).validate_json(request)
    return None


@dataclass(frozen=True)
class SetExcluded(PeriodChoice, Command):
    """Excludes periods, or includes them again."""

    def prepare(self, store: Store) -> Iterator[None]:
        return prepare(store.engine, self)

    def apply(self, store: Store, sources_up: Mapping[str, bool]) -> Answer:
        return Answer(set_excluded(store, self))


@dataclass(frozen=True)
class Zero(Command):
    """Makes the present readings of gauges their zero."""

    channels: dict[str, list[str]]
    """The gauges, by source."""
    needs_daemon = "A zero is taken from live readings"
    is_journaled = True

    def apply(self, store: Store, sources_up: Mapping[str, bool]) -> Answer:
        config, done, refused = store.engine.config, list[str](), list[str]()
        for source, channels in self.channels.items():
            if unknown := [c for c in channels if c not in config.gauge_channels().get(source, ())]:
                refused.append(
                    f"The running daemon has no gauge '{unknown[0]}' in '{source}'. "
                    "Restart it if its configuration has changed."
                )
            elif not sources_up.get(source):
                refused.append(f"Source '{source}' is down, so its gauges were not zeroed.")
            else:
                names = config.sources[source].channels
                store.feed(Block(source, names, np.empty((len(names), 0)), rezero=tuple(channels)))
        for event in store.review():
            if event.kind == "zero":
                (done if event.severity == "info" else refused).append(event.message)
        return Answer(done, refused)
