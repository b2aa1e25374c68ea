"""Packs readings into few bytes, and gives back every bit of them.

Most readings lie on a grid: short decimals, or a converter's counts times a scale. Each is kept as
its number on that grid. The grid is only a guess, so the difference between the reading's bit
pattern and that of its point on the grid is kept too. That is mostly zero, but not for NaN, say.
Of a channel without a grid, only the bit patterns are kept.
"""

import numpy as np

from daq_monitor.base.arrays import Floats, Ints, Snapshot
from daq_monitor.compiled.jit import kernel
from daq_monitor.compiled.rice import MOST_WORDS_A_NUMBER, read_series, write_series

# A grid's point n is n × step / divisor + origin. A step of 0 says that there is no grid. The last
# field says that the readings are float32, to which each point is then rounded.
_STEP, _DIVISOR, _ORIGIN, _IS_SINGLE, _GRID_FIELDS = range(5)

_PIECE_READINGS = 1 << 16  # keeps the temporary arrays in the processor's cache
_FEWEST_ROWS = 16  # fewer would not pay for the description of their grids
_TRIAL_ROWS = 24
_MOST_DECIMALS = 12
_USUAL_NAN_BITS = 0x7FF8 << 48


def pack(values: Floats) -> Snapshot:
    """Return readings shaped (channels, rows) as plain data for `codec.encode`."""
    channels, rows = values.shape
    step = max(_PIECE_READINGS // max(channels, 1), _FEWEST_ROWS)
    pieces = (
        np.require(values[:, start : start + step], np.float64, ("C", "W"))
        for start in range(0, rows, step)
    )
    return {"shape": values.shape, "step": step, "pieces": [_pack_piece(each) for each in pieces]}


def unpack(packed: Snapshot) -> Floats:
    """Return the readings that `pack` was given."""
    values, step = np.empty(packed["shape"]), packed["step"]
    for index, piece in enumerate(packed["pieces"]):
        part = values[:, index * step : (index + 1) * step]
        if "plain" in piece:
            part[:] = piece["plain"]
            continue
        words = np.frombuffer(piece["words"], "<i8").astype(np.int64)
        readings, series = np.empty(part.shape), np.empty((2, part.shape[1]), np.int64)
        _read(words, piece["grids"].reshape(len(part), _GRID_FIELDS), series, readings)
        part[:] = readings
    return values


def _pack_piece(values: Floats) -> Snapshot:
    if values.shape[1] < _FEWEST_ROWS:
        return {"plain": values}
    grids = np.empty((len(values), _GRID_FIELDS))
    _find_decimals(values, grids)
    if others := [channel for channel, step in enumerate(grids[:, _STEP].tolist()) if not step]:
        _find_scales(values, others, grids)
    words = np.empty(2 * MOST_WORDS_A_NUMBER * values.size + 2, np.int64)
    used = _write(values, grids, np.empty((2, values.shape[1]), np.int64), words)
    return {"grids": grids, "words": words[:used].astype("<i8", copy=False).tobytes()}


@kernel
def _bits(reading: float, is_single: bool) -> int:
    if is_single:
        return int(np.int64(np.float32(reading).view(np.int32)))
    return int(np.float64(reading).view(np.int64))


@kernel
def _write(values: Floats, grids: Floats, series: Ints, words: Ints) -> int:
    """Write each channel's numbers and then its errors, and return how many words they take."""
    numbers, errors = series[0], series[1]
    at = words[0] = 0
    for channel in range(len(values)):
        readings, (step, divisor, origin, single) = values[channel], grids[channel]
        for i in range(len(readings)):
            errors[i] = _bits(readings[i], single > 0)
        if step:
            per_unit = divisor / step
            for i in range(len(readings)):
                place = np.rint((readings[i] - origin) * per_unit)
                place = place + 0.0 if abs(place) < 2.0**52 else 0.0  # the sum turns -0.0 into 0.0
                numbers[i] = np.int64(place)
                errors[i] -= _bits(place * step / divisor + origin, single > 0)
            at = write_series(numbers, words, at)
        at = write_series(errors, words, at)
    return (at + 63) // 64


@kernel
def _read(words: Ints, grids: Floats, series: Ints, values: Floats) -> None:
    numbers, errors, at = series[0], series[1], 0
    for channel in range(len(values)):
        readings, (step, divisor, origin, single) = values[channel], grids[channel]
        if step:
            at = read_series(words, at, numbers)
        at = read_series(words, at, errors)
        for i in range(len(readings)):
            bits = errors[i]
            if step:
                bits += _bits(float(numbers[i]) * step / divisor + origin, single > 0)
            if single:
                readings[i] = np.int32(bits).view(np.float32)
            else:
                readings[i] = np.int64(bits).view(np.float64)


@kernel
def _find_decimals(values: Floats, grids: Floats) -> None:
    """Give each channel the grid of its decimals, or none, and say whether it is float32."""
    for channel in range(len(values)):
        readings, grid, misfits = values[channel], grids[channel], 0
        for i in range(len(readings)):
            narrowed = np.float64(np.float32(readings[i]))
            # Processors may differ in what becomes of an unusual NaN, so only the usual one fits.
            is_usual_nan = np.float64(readings[i]).view(np.int64) == _USUAL_NAN_BITS
            misfits += not ((narrowed == readings[i]) | is_usual_nan)
        is_single = misfits == 0
        grid[_STEP], grid[_DIVISOR], grid[_ORIGIN], grid[_IS_SINGLE] = 0.0, 1.0, 0.0, is_single
        # A grid as fine as the type itself fits any reading, and saves nothing.
        largest, divisor, fewest = 2.0**21 if is_single else 2.0**50, 1.0, 2
        for _ in range(_MOST_DECIMALS + 1):
            misfits = 0
            for i in range(0, len(readings), max(len(readings) // _TRIAL_ROWS, 1)):
                number = np.rint(readings[i] * divisor)
                fits = _bits(number / divisor, is_single) == _bits(readings[i], is_single)
                misfits += abs(readings[i]) < np.inf and not (fits and abs(number) < largest)
            if misfits < fewest:  # one may be a logger's overflow code, such as 9.9e37
                grid[_STEP], grid[_DIVISOR], fewest = 1.0, divisor, misfits
            divisor *= 10


def _find_scales(values: Floats, channels: list[int], grids: Floats) -> None:
    """Give these channels the grid of a converter's counts, where they have one."""
    # The search is slow, and the channels of one source are mostly alike, so two are tried first.
    tried = [channels[0], channels[len(channels) // 2]]
    for place, channel in enumerate(dict.fromkeys(tried + channels)):
        if place == len(tried) and not (grids[tried[0], _STEP] or grids[tried[1], _STEP]):
            return
        readings = values[channel]
        is_usable = np.isfinite(readings) & (readings != 0)  # a zero may be a dropout
        _find_scale(np.sort(readings[is_usable]), grids[channel])


@kernel
def _smallest_gap(ordered: Floats) -> float:
    """Return the mean of the gaps that are like the smallest, which rounding has shrunk most."""
    smallest, total, alike = np.inf, 0.0, 0
    for i in range(1, len(ordered)):
        gap = ordered[i] - ordered[i - 1]
        smallest = min(smallest, gap if gap > 0 else np.inf)
    for i in range(1, len(ordered)):
        gap = ordered[i] - ordered[i - 1]
        is_alike = 0 < gap < 1.1 * smallest
        total, alike = total + (gap if is_alike else 0.0), alike + is_alike
    return total / alike


@kernel
def _find_scale(ordered: Floats, grid: Floats) -> None:
    """Give the grid the step of which all gaps between the readings are multiples, if any is."""
    step = _smallest_gap(ordered)
    if not step < np.inf:
        return
    for _ in range(2):  # Euclid's algorithm, for counts so fine that no two are neighbours
        finer = step
        for i in range(1, len(ordered), 16):
            gap = ordered[i] - ordered[i - 1]
            rest = abs(gap - np.rint(gap / step) * step)
            finer = min(finer, rest if rest > step / 50 else step)
        step = finer
    span, counts, origin = ordered[-1] - ordered[0], 0.0, ordered[0]
    if not 4 * (2.0**-23 if grid[_IS_SINGLE] else 2.0**-52) * span < step:
        return
    for i in range(1, len(ordered)):
        steps = (ordered[i] - ordered[i - 1]) / step
        if abs(steps - np.rint(steps)) > 0.1 + 0.002 * min(steps, 100.0):
            return
        counts += np.rint(steps)
        # With the origin near zero, small readings come out nearly as well as large ones.
        origin = ordered[i] if abs(ordered[i]) < abs(origin) else origin
    grid[_STEP], grid[_ORIGIN] = span / counts, origin
