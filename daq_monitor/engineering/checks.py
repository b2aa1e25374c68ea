"""Bounds on what the desk calculations are given, wide enough for any metal."""

from collections.abc import Collection

from daq_monitor.base.errors import InputError, suggest

LARGEST_MPA = 100_000.0


def check_range(what: str, value: float, lowest: float, highest: float, unit: str = "") -> None:
    if not lowest <= value <= highest:  # NaN fails too
        unit = f" {unit}" if unit else ""
        raise InputError(f"{what} must be from {lowest:g} to {highest:g}{unit}, not {value:g}")


def check_stress(what: str, value_mpa: float, lowest_mpa: float = 0.001) -> None:
    check_range(what, value_mpa, lowest_mpa, LARGEST_MPA, "MPa")


def choose(what: str, name: str, choices: Collection[str]) -> str:
    """Return the choice that `name` spells, in any case, with spaces or underscores as hyphens."""
    choice = name.strip().lower().replace("_", "-").replace(" ", "-")
    if choice not in choices:
        raise InputError(f"unknown {what} {name!r}. {suggest(name, choices)}")
    return choice


def given_or(value: float | None, default: float) -> float:
    return default if value is None else value
