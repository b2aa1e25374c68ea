"""Text as people's editors and loggers save it."""

import codecs
import re
from pathlib import Path

from daq_monitor.base.errors import InputError

_MAX_BYTES = 4_000_000

# UTF-32's little-endian BOM begins with UTF-16's, so it comes first.
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Western words have an accented letter here and there; Cyrillic ones have nothing else.
_CYRILLIC_WORD = re.compile(
    rb"[\xc0-\xff]{3}|(?<![A-Za-z])([\xc0-\xff]{2}(?![A-Za-z])|[\xc0-\xd6]\d)"
)


def wide_encoding(start: bytes) -> str | None:
    """Return UTF-16 or UTF-32 if a file that begins so is in either, with or without a BOM."""
    for bom, encoding in _BOMS:
        if start.startswith(bom):
            return encoding
    sample = start[:400]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) <= len(sample) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def narrow_encoding(data: bytes) -> str:
    """Return UTF-8 if the data is that, or else the likelier of Windows-1252 and Windows-1251."""
    try:
        data.decode()
    except UnicodeDecodeError:
        return "windows-1251" if _CYRILLIC_WORD.search(data) else "windows-1252"
    return "utf-8"


def decode(data: bytes) -> str:
    encoding = wide_encoding(data) or narrow_encoding(data)
    return data.decode(encoding, "replace").lstrip("\ufeff")


def read_text(path: Path) -> str:
    """Return the text of a small file in any usual encoding, with "\\n" for line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path") from error
    if len(data) > _MAX_BYTES:
        raise InputError(
            f"{path}: over {_MAX_BYTES // 10**6} MB, which is too large. Check the path"
        )
    return re.sub(r"\r\n?", "\n", decode(data))


def printable(text: str, limit: int = 60) -> str:
    """Return text from a file, cut short and made safe to show on a terminal."""
    shown = "".join(c if c.isprintable() else " " for c in text[:limit])
    return shown + "…" * (len(text) > limit)
