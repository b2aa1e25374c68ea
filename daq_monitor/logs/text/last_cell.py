"""Judges whether a file that lacks its last line end stops inside a number."""

import re
from collections.abc import Callable, Sequence

_DIGITS = re.compile(r"\D*[\d.,' ]*?(?:[.,](\d*))?(?:[eEdD]([-+]?\d*))?")
_HARMLESS_SHARE = 0.01  # of the column's range


def may_be_cut(cell: str, others: Sequence[str], convert: Callable[[str], float | None]) -> bool:
    """Return whether a cell may lack digits that matter, given the other cells of its column."""
    own, value = _DIGITS.fullmatch(cell), convert(cell)
    if not own or value is None:
        return False
    shapes = [shape for shape in map(_DIGITS.fullmatch, others) if shape]
    values = [each for shape in shapes if (each := convert(shape.string)) is not None]
    if not values:
        return True
    largest = max(map(abs, values))
    exponents = [len(shape[2].lstrip("+-")) for shape in shapes if shape[2]]
    if own[2] is not None:
        return len(own[2].lstrip("+-")) < min(exponents, default=2)
    if exponents and (len(exponents) >= len(values) or abs(value) > largest):
        return True
    decimals, usual = len(own[1] or ""), {len(shape[1] or "") for shape in shapes if shape.string}
    if len(usual) == 1 and usual != {0}:
        return decimals < max(usual)
    # One more digit before the decimal mark would have to give a value like the others.
    if own[1] is None and value and 10 * abs(value) <= 1.5 * largest:
        return True
    return decimals < max(usual) and 10.0**-decimals > _HARMLESS_SHARE * (max(values) - min(values))
