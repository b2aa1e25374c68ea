"""Packs readings into few bytes, and gives back every bit of them.

Most readings lie on a grid: short decimals, or a converter's counts times a scale. Each is kept as
its number on that grid. The grid is only a guess, so the difference between the reading's bit
pattern and that of its point on the grid is kept too. That is mostly zero, but not for NaN, say.
Of a channel without a grid, only the bit patterns are kept.
"""

import numpy as np

from daq_monitor.arrays import Floats, Ints, Snapshot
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
        np.require(values[:, start : start + step], np.float64, "CW")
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
    if len(others := np.flatnonzero(grids[:, _STEP] == 0)):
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
    at = words[0] = len(words[:0])  # a literal 0 would compile the callees again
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
    numbers, errors, at = series[0], series[1], len(words[:0])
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
            if misfits < fewest:  # one may be a logger's marker, such as 9.9e37
                grid[_STEP], grid[_DIVISOR], fewest = 1.0, divisor, misfits
            divisor *= 10


def _find_scales(values: Floats, channels: Ints, grids: Floats) -> None:
    """Give these channels the grid of a converter's counts, where they have one."""
    # The search is slow, and the channels of one source are mostly alike, so a few are tried first.
    for tried in (channels[:: max(len(channels) // 2, 1)][:2], channels):
        rounding = np.where(grids[tried, _IS_SINGLE], 2.0**-23, 2.0**-52)
        with np.errstate(all="ignore"):
            steps, origins = _scales(values[tried], rounding)
        grids[tried, _STEP], grids[tried, _ORIGIN] = steps, np.where(steps, origins, 0.0)
        if not steps.any():
            return


def _scales(readings: Floats, rounding: Floats) -> tuple[Floats, Floats]:
    """Return each channel's step and origin. All gaps are multiples of the step, or it is 0."""
    ordered = np.sort(np.where(readings == 0, np.nan, readings), axis=1)  # 0 may mark a dropout
    gaps = ordered[:, 1:] - ordered[:, :-1]
    gaps[~np.isfinite(gaps)] = 0
    step = np.where(gaps > 0, gaps, np.inf).min(axis=1, keepdims=True)
    # The smallest gap is the one that rounding shrank most, so take the mean of those like it.
    is_alike = (gaps > 0) & (gaps < 1.1 * step)
    step = (gaps * is_alike).sum(axis=1, keepdims=True) / is_alike.sum(axis=1, keepdims=True)
    for _ in range(2):  # Euclid's algorithm, for counts so fine that no two are neighbours
        rests = np.abs(gaps[:, ::16] - np.rint(gaps[:, ::16] / step) * step)
        step = np.where(rests > step / 50, rests, step).min(axis=1, keepdims=True)
    counts, span = np.rint(gaps / step), gaps.sum(axis=1)
    step = span / counts.sum(axis=1)
    is_even = (np.abs(gaps / step[:, None] - counts) < 0.1).all(axis=1)
    is_coarse = (step > 4 * rounding * span) & (step < np.inf)
    # With the origin near zero, small readings come out nearly as well as large ones.
    nearest = np.fmin(np.abs(ordered), np.inf).argmin(axis=1)
    return np.where(is_even & is_coarse, step, 0.0), ordered[np.arange(len(ordered)), nearest]
