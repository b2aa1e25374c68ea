"""Recognises units as loggers spell them."""

import re
import unicodedata

from daq_monitor.base.block import Unit


def _spellings(text: str) -> frozenset[str]:
    return frozenset(text.split())


_MICROSTRAIN = _spellings(
    "microstrain microstrains ustrain ustrains ustr ust ue uε ueps uepsilon microepsilon um/m "
    "umm-1 umm^-1 um*m-1 um·m-1 uin/in umm/mm microm/m microin/in ppm "
    "microdef udef u? ?m/m мкм/м еод мкε млн-1"
)
_STRAIN = _spellings("strain m/m mm/mm in/in ε eps м/м мм/мм")
_POWER_OF_TEN = re.compile(r"[x*·]?(?:1?e|10\^?)-0?([3-9])[x*·]?(.*)")
_MILLISTRAIN = _spellings("mm/m millistrain mstrain mε ‰ мм/м")
_SECONDS = {
    1.0: _spellings("s sec secs second seconds sek sekunden seg с сек"),
    1e-3: _spellings("ms msec msecs millis millisec millisecond milliseconds мс"),
    1e-6: _spellings("us usec usecs micros microsec microsecond microseconds мкс"),
    1e-9: _spellings("ns nsec nanos nanosecond nanoseconds"),
    60.0: _spellings("min mins minute minutes мин"),
    3600.0: _spellings("h hr hrs hour hours ч"),
    86_400.0: _spellings("d day days"),
}
# These serve only to tell a unit from a name. None of them can be counted.
_OTHERS = _spellings(
    "v mv uv volt volts a ma ohm ω n kn mn newtons lbf lb lbs kip kips kgf kg t nm knm mm um "
    "cm m km in mpa gpa kpa pa bar psi ksi n/mm2 n/mm^2 g mi m/s m/s2 m/s^2 km/h mph rpm hz khz "
    "w kw c °c degc k °f degf deg ° rad ts rn в мв н кн мм мпа кг"
)
_WORDS_TOO = _spellings("strain eps in count deg bar ts rn")
_BLANKS = _spellings("- -- – — 1 none n/a na unitless")

_BRACKETED = re.compile(r"(.*?)\s*(?:\[([^][]*)\]|\(([^()]*)\)|\{([^{}]*)\}|<([^<>]*)>)(.*)")
_JOINT = re.compile(r"\s+in\s+|\s*[,/_]\s*|\s+|(?<=[Tt]ime)(?=[A-Z])")


def _key(unit: str) -> str:
    plain = unicodedata.normalize("NFKC", unit.replace("Âµ", "µ").replace("Î¼Îµ", "µε")).lower()
    plain = re.sub(r"[\s[\](){}<>]", "", plain)
    for written, meant in (("μ", "u"), ("−", "-"), ("×", "x"), ("ɛ", "ε"), ("micro-", "micro")):
        plain = plain.replace(written, meant)
    return plain


def gauge_unit(unit: str) -> tuple[Unit, float] | None:
    """Return the unit in which a gauge is read, and the factor that converts its values to it."""
    key = _key(unit)
    if key in _MICROSTRAIN:
        return "microstrain", 1.0
    if key in _STRAIN:
        return "strain", 1.0
    if key in _MILLISTRAIN:
        return "microstrain", 1e3
    if key in ("nm/m", "nanostrain", "nε"):
        return "microstrain", 1e-3
    power = _POWER_OF_TEN.fullmatch(key)
    if power and (power[2] in _STRAIN or (power[1], power[2]) == ("6", "")):
        return "microstrain", 10.0 ** (6 - int(power[1]))
    if key in ("%", "%strain"):
        return "microstrain", 1e4
    if key in ("mv/v", "мв/в", "v/v", "uv/v"):
        return "mV/V", {"v/v": 1e3, "uv/v": 1e-3}.get(key, 1.0)
    return ("counts", 1.0) if key in ("counts", "count", "lsb", "digits", "bits") else None


def seconds_per(unit: str) -> float | None:
    key = _key(unit)
    return next((seconds for seconds, spellings in _SECONDS.items() if key in spellings), None)


def is_unit(text: str) -> bool:
    return len(text) < 30 and bool(gauge_unit(text) or seconds_per(text) or _key(text) in _OTHERS)


def is_surely_unit(text: str) -> bool:
    # A, B and C are a rosette's legs far more often than amperes and degrees.
    return is_unit(text) and text.upper() not in ("A", "C")


def stated_unit(cell: str) -> str:
    """Return the unit in a cell of a unit row, without brackets. A dash states no unit."""
    unit = cell.strip()
    if unit[:1] in "[({<" and unit[-1:] in "])}>":
        unit = unit[1:-1].strip()
    return "" if _key(unit) in _BLANKS else unit


def split_unit(name: str) -> tuple[str, str]:
    """Split a heading such as "e1 [µm/m]" or "t/s" into name and unit. "SG1 (left)" has none."""
    if len(name) > 200:
        return name, ""
    for start in (bracket.start() for bracket in re.finditer(r"[({<\[]", name)):
        if match := _BRACKETED.fullmatch(name, start):
            unit = stated_unit(next(inside for inside in match.groups()[1:5] if inside is not None))
            known = is_surely_unit(unit)
            # "x100 µε" is not microstrain, though it ends so.
            scaled = any(map(gauge_unit, unit.split()[1:])) and re.search(r"\d", unit)
            if known or scaled or (name[start] == "[" and re.fullmatch(r"\D{2,12}", unit)):
                return (name[:start].rstrip() + match[6]).strip(), unit
    for joint in _JOINT.finditer(name):
        unit = name[joint.end() :]
        # "e1_strain" names the quantity, and in "SG_N" the letter is as likely a position.
        telling = unit.lower() not in _WORDS_TOO and len(_key(unit)) > 1
        if joint.start() and (telling or unit in ("s", "с")) and is_unit(unit):
            return name[: joint.start()], unit
    return name, name if gauge_unit(name) == ("microstrain", 1.0) else ""
