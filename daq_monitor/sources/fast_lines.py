"""The fast path for text: lines of short decimal numbers, read with the GIL released.

Up to 15 digits and a power of ten up to 22 are both exact as floats, so one multiplication or
division rounds correctly. Every other line is left to the general reader.
"""

import numpy as np

from daq_monitor.base.arrays import Floats, Ints
from daq_monitor.compiled.jit import kernel
from daq_monitor.sources.binary import Octets

MAX_LINE_BYTES = 65_536

_TAB, _LF, _CR, _SPACE, _PLUS, _COMMA, _MINUS, _POINT, _ZERO, _SEMICOLON = b"\t\n\r +,-.0;"
_EXPONENT_LETTERS = (ord("e"), ord("E"))
_POWERS_OF_TEN = np.array([float(10**power) for power in range(23)])
_EXACT = 2**53


@kernel
def _skip_blanks(text: Octets, at: int) -> int:
    while text[at] == _SPACE or text[at] == _TAB:
        at += 1
    return at


@kernel
def _sign(text: Octets, at: int) -> tuple[int, int]:
    is_minus = text[at] == _MINUS
    return 1 - 2 * is_minus, at + (is_minus or text[at] == _PLUS)


@kernel
def _digits(text: Octets, at: int, number: int) -> tuple[int, int]:
    """Append the digits at `at` to `number`, which stops growing once it is inexact."""
    while _ZERO <= text[at] <= _ZERO + 9:
        number = min(10 * number + text[at] - _ZERO, _EXACT)
        at += 1
    return number, at


@kernel
def _number(text: Octets, at: int) -> tuple[float, int]:
    """Return the number at `at`, or NaN, and the place where it ends."""
    sign, start = _sign(text, at)
    mantissa, at = _digits(text, start, 0)
    count, power = at - start, 0
    if text[at] == _POINT:
        start = at + 1
        mantissa, at = _digits(text, start, mantissa)
        count, power = count + at - start, start - at
    if text[at] in _EXPONENT_LETTERS:
        exponent_sign, start = _sign(text, at + 1)
        exponent, at = _digits(text, start, 0)
        count, power = count * (at > start), power + exponent_sign * exponent
    if count == 0 or mantissa == _EXACT or abs(power) >= len(_POWERS_OF_TEN):
        return np.nan, at
    scale = _POWERS_OF_TEN[abs(power)]
    return sign * (mantissa / scale if power < 0 else mantissa * scale), at


@kernel
def _line(text: Octets, at: int, row: Floats) -> tuple[bool, int]:
    """Return whether the line fills the row with one kind of separator, and where reading ended."""
    separator = 0
    for column in range(len(row)):
        if column:
            found = _SPACE
            if text[at] == _COMMA or text[at] == _SEMICOLON:
                found, at = text[at], _skip_blanks(text, at + 1)
            elif text[at - 1] != _SPACE and text[at - 1] != _TAB:
                return False, at
            if column > 1 and found != separator:
                return False, at
            separator = found
        row[column], end = _number(text, at)
        if np.isnan(row[column]):
            return False, at
        at = _skip_blanks(text, end)
    return text[at] == _LF or text[at] == _CR, at


@kernel
def _lines(text: Octets, table: Floats, spans: Ints) -> int:
    rows = start = 0
    while start < len(text):
        at = _skip_blanks(text, start)
        is_blank = text[at] == _LF or text[at] == _CR
        is_plain = False
        if not is_blank:
            is_plain, at = _line(text, at, table[rows])
        while text[at] != _LF and text[at] != _CR:
            at += 1
        too_long = at - start > MAX_LINE_BYTES
        if too_long or not is_blank:
            spans[rows, 0], spans[rows, 1] = start, start if is_plain and not too_long else at
            rows += 1
        start = at + 1
    return rows


def read_plain(text: bytes, width: int) -> tuple[Floats, dict[int, bytes]]:
    """Return a row for each line that is not blank, and the unread lines by their row's index."""
    octets = np.frombuffer(text + b"\n", np.uint8)  # every scan stops at a line end
    most_rows = min(int(np.count_nonzero((octets == _LF) | (octets == _CR))), len(octets) // 2)
    table, spans = np.empty((most_rows, width)), np.empty((most_rows, 2), np.int64)
    rows = _lines(octets, table, spans)
    left = np.flatnonzero(spans[:rows, 0] < spans[:rows, 1]).tolist()
    return table[:rows], {row: text[slice(*spans[row].tolist())] for row in left}
