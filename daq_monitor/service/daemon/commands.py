"""The commands that wait for a running daemon. They are carried out in order, between commits."""

import time
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from daq_monitor.base.errors import InputError
from daq_monitor.service.commands import Command, read_command
from daq_monitor.store.requests import Answer, give_answer, take_requests
from daq_monitor.store.store import Store

_PROMPT_S = 0.05  # a command that needs no longer than this is answered at the same commit


class _Waiting(NamedTuple):
    request_id: str
    command: Command
    steps: Iterator[None]


class CommandQueue:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._waiting: deque[_Waiting] = deque()

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def prepare_until(self, monotonic_s: float) -> bool:
        """Work on the oldest command until then, and return whether it is ready."""
        with suppress(InputError):  # `carry_out` meets it again, and answers
            for _ in self._waiting[0].steps:
                if time.monotonic() >= monotonic_s:
                    return False
        return True

    def carry_out(self, sources_up: Mapping[str, bool]) -> list[tuple[str, Answer]]:
        """Take new requests, and carry out those that are ready. Call it just after a commit."""
        folder, answers = self._store.folder, []
        for request_id, request in take_requests(folder).items():
            if command := read_command(request):
                self._waiting.append(_Waiting(request_id, command, command.prepare(self._store)))
            else:
                refusal = "The running daemon does not know this command. Restart it."
                give_answer(folder, request_id, Answer(refused=[refusal]))
        until_s = time.monotonic() + _PROMPT_S
        while self._waiting and self.prepare_until(until_s):
            request_id, command, _ = self._waiting[0]
            # Periods may have merged since it was made ready. If none has, this takes no time.
            self._waiting[0] = _Waiting(request_id, command, command.prepare(self._store))
            if self.prepare_until(until_s):
                self._waiting.popleft()
                answers.append((request_id, command.carry_out(self._store, sources_up)))
        return answers

    def refuse_the_rest(self) -> None:
        while self._waiting:
            refusal = (
                "The daemon was stopped first, so nothing was changed. Give the command again."
            )
            give_answer(self._store.folder, self._waiting.popleft()[0], Answer(refused=[refusal]))
