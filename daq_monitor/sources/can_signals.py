"""Find the channels among a DBC file's signals, and assemble CAN frames into rows."""

from copy import copy
from dataclasses import dataclass, field
from math import nan
from typing import Any

import numpy as np

from daq_monitor.base.arrays import Floats
from daq_monitor.base.encoding import read_text
from daq_monitor.base.errors import InputError, import_extra, suggest
from daq_monitor.config.source_libraries import CanSettings
from daq_monitor.sources.binary import saturate

PURPOSE = "A source of type 'can'"


@dataclass
class WantedMessage:
    """A message that carries channels, as cantools defines it."""

    definition: Any
    signals: dict[int, Any] = field(default_factory=dict)
    """This maps the index of a channel to its signal."""


def find_messages(settings: CanSettings) -> list[WantedMessage]:
    """Return the messages that carry the channels, or raise InputError, naming the file."""
    cantools = import_extra("cantools", "can", PURPOSE)
    text = read_text(settings.dbc)
    try:
        database = cantools.database.load_string(text, "dbc", strict=False)
    except Exception as error:  # its parser raises whatever the text leads it to
        reason = " ".join(str(error).split())[:200]
        raise InputError(f"{settings.dbc}: not a DBC file that can be read: {reason}") from error
    wanted: dict[str, WantedMessage] = {}
    try:
        for index, channel in enumerate(settings.channels):
            message, signal = _find_signal(database, settings.signals.get(channel, channel))
            wanted.setdefault(message.name, WantedMessage(message)).signals[index] = signal
        _check_counter(settings.counter, [each.definition for each in wanted.values()])
    except InputError as error:
        raise InputError(f"{settings.dbc}: {error}") from None
    for each in wanted.values():
        each.definition = _without_multiplexing(each.definition, cantools)
    return list(wanted.values())


def _without_multiplexing(message: Any, cantools: Any) -> Any:
    """Return the message with its plain signals only.

    cantools would refuse a whole frame for a multiplexer value that the file does not describe.
    """
    signals = [copy(signal) for signal in message.signals if not signal.multiplexer_ids]
    for signal in signals:
        signal.is_multiplexer = False
    return cantools.database.Message(
        message.frame_id,
        message.name,
        message.length,
        signals,
        is_extended_frame=message.is_extended_frame,
        strict=False,
    )


def _find_signal(database: Any, name: str) -> tuple[Any, Any]:
    known = {f"{m.name}.{s.name}": (m, s) for m in database.messages for s in m.signals}
    matches = [full for full, (_, signal) in known.items() if name in (full, signal.name)]
    if not matches:
        choices = known if "." in name else [signal.name for _, signal in known.values()]
        raise InputError(f"no signal '{name}'. {suggest(name, list(choices)[:500])}")
    if len(matches) > 1:
        raise InputError(f"'{name}' could be {' or '.join(matches[:4])}. Say which in `signals`")
    message, signal = known[matches[0]]
    if signal.multiplexer_ids:
        raise InputError(f"'{name}' is multiplexed. Only plain signals can be channels")
    return message, signal


def _check_counter(counter: str | None, messages: list[Any]) -> None:
    if counter is None and len(messages) > 1:
        raise InputError(
            f"the channels lie in several messages ({', '.join(m.name for m in messages)}). Name "
            "the signal that numbers their samples in `counter`, or give each message a source"
        )
    for message in messages:
        names = [signal.name for signal in message.signals]
        if counter is not None and counter not in names:
            raise InputError(
                f"{message.name} has no counter '{counter}'. {suggest(counter, names)}"
            )
        if counter is not None and message.get_signal_by_name(counter).multiplexer_ids:
            raise InputError(f"'{counter}' is multiplexed. Only a plain signal can be the counter")


class RowAssembler:
    """Joins frames of the same count into one row. A missing frame costs only its channels."""

    def __init__(self, messages: list[WantedMessage], settings: CanSettings) -> None:
        self.misfit: str | None = None
        self._messages = {
            (each.definition.frame_id, each.definition.is_extended_frame): each for each in messages
        }
        self._signals = {index: s for each in messages for index, s in each.signals.items()}
        self._counter = settings.counter
        self.counter_modulus: int | None = None
        if self._counter:
            counters = [each.definition.get_signal_by_name(self._counter) for each in messages]
            self.counter_modulus = min(map(_modulus, counters))
        self._rows: list[list[float]] = []  # raw values, and the count last
        self._row: list[float] = []
        self._seen: set[str] = set()  # the messages in the open row

    def add(self, identifier: int, extended: bool, data: bytes) -> bool:
        """Take in a frame, and return whether it carries any channel."""
        message = self._messages.get((identifier, extended))
        if message is None:
            return False
        raw = self._decode(message.definition, data)
        if not raw and len(self._messages) > 1:
            return True  # A frame with no readable count belongs to no row.
        count = raw[self._counter] % self.counter_modulus if raw and self._counter else nan
        if self._seen and (message.definition.name in self._seen or count != self._row[-1]):
            self._close_row()
        if not self._seen:
            self._row = [nan] * len(self._signals) + [count]
        for index, signal in message.signals.items():
            self._row[index] = raw.get(signal.name, nan)
        self._seen.add(message.definition.name)
        if len(self._seen) == len(self._messages):
            self._close_row()
        return True

    def take(self) -> tuple[Floats, Floats]:
        """Return the rows completed since the last call, and their counts."""
        table = np.array(self._rows, float).reshape(-1, len(self._signals) + 1)
        self._rows = []
        for index, signal in self._signals.items():
            table[:, index] = _physical(table[:, index], signal)
        return table[:, :-1], table[:, -1]

    def _close_row(self) -> None:
        self._rows.append(self._row)
        self._seen.clear()

    def _decode(self, definition: Any, data: bytes) -> dict[str, Any]:
        try:
            return dict(definition.decode(data, decode_choices=False, scaling=False))
        except Exception as error:  # cantools lets its helpers' own errors through.
            self.misfit = f"frames of {definition.name} do not fit the DBC file: {error}"
            return {}


def _modulus(counter: Any) -> int:
    """Return where a counter wraps. Some wrap early, which their range in the file then shows."""
    codes: int = 1 << counter.length
    if counter.minimum == 0 and counter.maximum and counter.scale == 1:
        return min(codes, int(counter.maximum) + 1)
    return codes


def _physical(raw: Floats, signal: Any) -> Floats:
    """Return the scaled values: NaN for a code that marks a fault, and ±inf out of range."""
    if not signal.is_float and signal.length >= 8:
        codes = 2.0**signal.length
        if signal.is_signed:
            raw = saturate(raw, -codes / 2, codes / 2 - 1)
        else:  # 0 is the rail only where an offset makes the signal bipolar
            raw = saturate(raw, 0 if signal.offset < 0 else -np.inf, codes - 1)
    raw = np.where(np.isin(raw, [code for code in signal.choices or () if code]), nan, raw)
    with np.errstate(all="ignore"):
        values: Floats = raw * signal.scale + signal.offset
    if signal.minimum is None or signal.maximum is None or signal.minimum >= signal.maximum:
        return values
    margin = 1e-9 * (signal.maximum - signal.minimum)
    return saturate(values, signal.minimum - margin, signal.maximum + margin)
