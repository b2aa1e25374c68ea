"""Numbers, times and lists as people read them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime, tzinfo


def format_number(value: float | None, unit: str = "", digits: int = 4) -> str:
    """Write a count in full, other numbers to `digits` figures, and a dash for unknown."""
    if value is None:
        return "–"
    if isinstance(value, int) or 10**digits <= abs(value) < 1e7:
        text = f"{value:,.0f}".replace(",", " ")
    elif value == 0 or 1e-3 <= abs(value) < 10**digits:
        text = f"{float(f'{value:.{digits}g}'):.15g}"
    else:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        text = f"{mantissa}e{int(exponent)}"
    return text + unit if unit in ("", "°") else f"{text} {unit}"


def format_duration(seconds: float | None) -> str:
    """Write a length of time in the unit that suits it."""
    if seconds is None:
        return "–"
    for unit, unit_s in (("years", 365.25 * 86_400), ("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * unit_s:
            return format_number(seconds / unit_s, unit, digits=3)
    return format_number(float(seconds), "s", digits=3)


def short(value: float | None, unit: str = "") -> str:
    """Write a number to three figures, which is more than any S-N curve supports."""
    return format_number(value, unit, digits=3)


def against(value: float | None, limit: float) -> str:
    """Write a value like `short`, with enough figures to tell it from its limit."""
    for digits in range(3, 8):
        if format_number(value, digits=digits) != format_number(limit, digits=digits):
            return format_number(value, digits=digits)
    return short(value)


def count(number: float, noun: str) -> str:
    return f"{whole(number)} {noun}{'' if number == 1 else 's'}"


def whole(number: float) -> str:
    """Write a count of things or of half cycles in full."""
    return f"{number:,.1f}".replace(",", " ").removesuffix(".0")


def percent(share: float | None) -> str:
    """Write a share as a percentage. One below 1 is never rounded up to "100 %"."""
    if share is None:
        return "–"
    return short(100 * share if not 0.99 < share < 1 else math.floor(1000 * share) / 10, "%")


def listed(names: Sequence[str], most: int = 4) -> str:
    if len(names) > most:
        names = [*names[: most - 1], f"{whole(len(names) - most + 1)} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def grouped(texts: Mapping[str, Iterable[str]], most: int = 40) -> list[str]:
    """Give each text once, led by the names that have it. Texts that all share come first."""
    holders: dict[str, list[str]] = {}
    for name, own in texts.items():
        for text in dict.fromkeys(own):
            holders.setdefault(text, []).append(name)
    general = dict.fromkeys(text for text, names in holders.items() if len(names) == len(texts))
    rest = (f"{listed(names, most)}: {t}" for t, names in holders.items() if t not in general)
    return [*general, *rest]


def moment(when: float | str, zone: tzinfo = UTC) -> str:
    """Write a Unix time or a `utc_stamp` to the second, as in "2027-03-02 10:14:00 CET"."""
    try:
        stamp = when if isinstance(when, str) else utc_stamp(when)
        local = datetime.fromisoformat(stamp).astimezone(zone)
    except (ValueError, OverflowError, OSError):  # A wrong clock can lie beyond the calendar.
        return "–"
    return f"{local.isoformat(' ')[:19]} {zone_label(local)}"


def time_span(start: float | str, end: float | str, zone: tzinfo = UTC) -> str:
    """Write two times like `moment`, with the zone only once if it is the same for both."""
    first, last = moment(start, zone), moment(end, zone)
    return f"{first.removesuffix(' ' + last.rpartition(' ')[2])} to {last}"


def zone_label(local: datetime) -> str:
    """Return the short name of a time's zone, or its offset if no name tells it from all others."""
    name, repeated = local.tzname() or "", local.replace(fold=1 - local.fold)
    if name.isalpha() and (repeated.utcoffset() == local.utcoffset() or repeated.tzname() != name):
        return name
    return f"UTC{local.replace(microsecond=0).isoformat()[19:]}"


def utc_stamp(unix_s: float | None = None) -> str:
    """Return that instant, or the present one, in ISO 8601."""
    moment = datetime.now(UTC) if unix_s is None else datetime.fromtimestamp(unix_s, UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
