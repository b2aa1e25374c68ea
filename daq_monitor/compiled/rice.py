"""Writes whole numbers in few bits: their differences, in Rice's code. All of it is stored format.

A series starts with the order of its differences. Each group of them then has a width k. A number,
with its sign in the lowest bit, is written as its high part in unary and then its k lowest bits.
If the high part is too large, the number's length and all its bits follow instead. Bits fill
64-bit words from the lowest up.
"""

import numpy as np

from daq_monitor.base.arrays import Ints
from daq_monitor.compiled.jit import kernel
from daq_monitor.compiled.lanes import bit_length, lowest_bit

MOST_WORDS_A_NUMBER = 2

_GROUP = 64
_HIGHEST_ORDER, _ORDER_BITS = 4, 3
_WIDTH_BITS, _ALL_ZERO = 7, 64  # a width that says that the group holds nothing else
_ESCAPE = 12  # so many zeros in a row
_TRIALS = 48


@kernel
def _high_part(bits: int, width: int) -> int:
    """Return the bits above the lowest `width`, which must be fewer than 64."""
    return int(np.int64(np.uint64(bits) >> np.uint64(width)))


@kernel
def _put(words: Ints, at: int, bits: int, count: int) -> int:
    """Write `count` bits at bit `at`, from where the words must be zero. Return the next bit."""
    word, place = np.uint64(at >> 6), at & 63
    words[word] |= bits << place
    words[word + np.uint64(1)] = _high_part(_high_part(bits, 1), 63 - place)
    return at + count


@kernel
def _peek(words: Ints, at: int) -> int:
    """Return the 64 bits from bit `at` on. Those past the end are zeros."""
    word, place = at >> 6, at & 63
    low = words[word] if word < len(words) else 0
    high = words[word + 1] if word + 1 < len(words) else 0
    return int(_high_part(low, place) | (high << 1 << (63 - place)))


@kernel
def _take_differences(numbers: Ints) -> int:
    """Take differences in place for as long as they shrink, and return how often."""
    stride = max(len(numbers) // _TRIALS, 1)
    for order in range(_HIGHEST_ORDER):
        gain = 0
        for i in range(order + 1, len(numbers), stride):
            gain += bit_length(abs(numbers[i])) - bit_length(abs(numbers[i] - numbers[i - 1]))
        if gain <= 0:
            return order
        before = 0
        for i in range(len(numbers)):
            numbers[i], before = numbers[i] - before, numbers[i]  # overflow undoes itself
    return _HIGHEST_ORDER


@kernel
def write_series(numbers: Ints, words: Ints, at: int) -> int:
    """Write the numbers from bit `at` on, and return the next bit. It overwrites `numbers`."""
    at = _put(words, at, _take_differences(numbers), _ORDER_BITS)
    for start in range(0, len(numbers), _GROUP):
        group, lengths = numbers[start : start + _GROUP], 0
        for i in range(len(group)):
            group[i] = (group[i] << 1) ^ (group[i] >> 63)
            lengths += bit_length(group[i])
        width = min((lengths + len(group) // 2) // len(group), 63) if lengths else _ALL_ZERO
        at = _put(words, at, width, _WIDTH_BITS)
        for i in range(len(group) if lengths else 0):
            high = _high_part(group[i], width)
            if 0 <= high < _ESCAPE:
                at = _put(words, at, 1 << high, high + 1)
                at = _put(words, at, group[i] ^ (high << width), width)
            else:
                length = bit_length(group[i])
                at = _put(words, at, length << _ESCAPE, _ESCAPE + _WIDTH_BITS)
                at = _put(words, at, group[i], length)
    return at


@kernel
def read_series(words: Ints, at: int, numbers: Ints) -> int:
    """Fill `numbers` with what `write_series` wrote at bit `at`, and return the next bit."""
    order, at = _peek(words, at) & (2**_ORDER_BITS - 1), at + _ORDER_BITS
    width = 0
    for i in range(len(numbers)):
        if i % _GROUP == 0:
            width, at = _peek(words, at) & (2**_WIDTH_BITS - 1), at + _WIDTH_BITS
        if width >= _ALL_ZERO:
            numbers[i] = 0
            continue
        ahead = _peek(words, at)
        high, length = lowest_bit(ahead | 1 << _ESCAPE), width
        at += high + 1
        if high == _ESCAPE:
            high, length = 0, (ahead >> _ESCAPE) & (2**_WIDTH_BITS - 1)
            at += _WIDTH_BITS - 1
        folded = _peek(words, at) & (-1 if length >= 64 else (1 << length) - 1) | high << width
        at += length
        numbers[i] = _high_part(folded, 1) ^ -(folded & 1)
    for _ in range(order):
        for i in range(1, len(numbers)):
            numbers[i] += numbers[i - 1]
    return at
