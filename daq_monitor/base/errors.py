"""The errors a user may meet. Each message says what is wrong, where, and how to mend it."""

import platform
import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from typing import Any

_CONTROLS = {"\t": "tab", "\n": "line end", "\r": "carriage return"}
# Python calls these printable: the grapheme joiner, fillers, a braille blank and selectors.
_BLANK_LETTERS = re.compile("[\u034f\u115f\u1160\u2800\u3164\ufe00-\ufe0f\uffa0]")


class DaqMonitorError(Exception):
    """A failure that is not the input's fault. The command exits with status 1."""


class InputError(DaqMonitorError, ValueError):
    """Bad flags, configuration or data. The command exits with status 2."""


def import_extra(module: str, extra: str, purpose: str, *, x86_only: bool = False) -> Any:
    """Import an optional dependency, or name the extra that brings it."""
    try:
        return import_module(module)
    except (ImportError, NotImplementedError, OSError) as error:
        if x86_only and (machine := platform.machine()) not in ("x86_64", "AMD64"):
            raise InputError(
                f"{purpose} needs a library that has no build for this processor ({machine}). "
                "Read the file on an x86-64 computer, or export it as CSV"
            ) from error
        raise InputError(
            f"{purpose} needs the '{extra}' extra ({error}). "
            f'In the daq-monitor checkout, run: pip install ".[{extra}]"'
        ) from error


def suggest(name: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the nearest valid name, or all of them.

    If either name holds a character that cannot be seen, a sentence before it says so.
    """
    known = {choice.lower(): choice for choice in choices}
    unseen = name_invisible(name)
    if nearest := get_close_matches(_visible(name).lower(), known, n=1, cutoff=0.5):
        meant = known[nearest[0]]
        return f"{unseen or name_invisible(meant)}Did you mean '{meant}'?"
    return unseen + (f"Choose from: {', '.join(known.values())}." if known else "None is defined.")


def name_invisible(text: str) -> str:
    """Return a sentence and a space that name the first invisible character, or else nothing."""
    place = next((place for place, character in enumerate(text) if _is_invisible(character)), None)
    if place is None:
        return ""
    character = text[place]
    name = _CONTROLS.get(character) or unicodedata.name(character, "control character").lower()
    before, after = _visible(text[:place])[-20:], _visible(text[place:])[:20]
    where = f" after '{before}'" if before else f" before '{after}'" if after else ""
    return f"There is an invisible {name} (U+{ord(character):04X}){where}; type the text afresh. "


def _is_invisible(character: str) -> bool:
    return not character.isprintable() or bool(_BLANK_LETTERS.match(character))


def _visible(text: str) -> str:
    return "".join(character for character in text if not _is_invisible(character))
