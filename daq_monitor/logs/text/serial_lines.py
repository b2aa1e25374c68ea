"""The grammar of the lines that a serial device sends, for the daemon and for a capture alike."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

_TO_SPACES = bytes.maketrans(b",;", b"  ")
_WORD = re.compile(r"\W*[^\W\d]{2}")
_IDE_STAMP = re.compile(rb"^(\d\d:\d\d:\d\d[.:]\d{1,6}) (?:->|>) ?", re.MULTILINE)
_NUMBER = re.compile(rb"[-+]?\.?\d")
_SAMPLE_LINES = 400
_NO_READING = b"no reading"


def pairs(line: bytes) -> dict[bytes, bytes] | None:
    """Return the values by name, if the line is nothing but pairs and repeats no name."""
    line = line.removeprefix(b">")  # the prefix that some plotters look for
    spaced = b" ".join(line.replace(b"=", b":").split())
    words = spaced.replace(b" :", b":").replace(b": ", b":").translate(_TO_SPACES).split()
    found = {}
    for word in words:
        name, colon, value = word.partition(b":")
        if not colon:
            return None
        found[name] = value
    return found if len(found) == len(words) else None


def is_prose(misfits: Sequence[str], fields: int) -> bool:
    """Return whether a line is a message, given those of its fields that should be numbers."""
    words = [field for field in misfits if _WORD.match(field)]
    return 2 * len(words) >= fields or any(word.endswith(":") for word in words)


def as_table(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Yield chunks of lines as a plain table, if they are a terminal's stamped lines or pairs."""
    later = iter(chunks)
    first = next(later, b"")
    sample = [line for line in first[:200_000].split(b"\n")[:_SAMPLE_LINES] if line.strip()]
    is_stamped = 2 * sum(bool(_IDE_STAMP.match(line)) for line in sample) > len(sample)
    sample = [_IDE_STAMP.sub(b"", line) for line in sample]
    names = _names_of_pairs(sample)
    every = chain([first] if first else [], later)
    if names:
        yield b",".join([b"arrival time"] * is_stamped + names) + b"\n"
        for chunk in every:
            yield b"\n".join(_row(line, names, is_stamped) for line in chunk.split(b"\n"))
    elif is_stamped:
        usual = (s for s in (b";", b"\t", b",") if 2 * sum(s in x for x in sample) > len(sample))
        separator = next(usual, b" ")

        def column(stamp: re.Match[bytes]) -> bytes:
            is_row = _NUMBER.match(stamp.string, stamp.end()) or sample[-1][:1].isalpha()
            return (stamp[1][:8] + b"." + stamp[1][9:] if is_row else b"time") + separator

        yield from (_IDE_STAMP.sub(column, chunk) for chunk in every)
    else:
        yield from every


def _names_of_pairs(sample: Sequence[bytes]) -> list[bytes]:
    """Return the names that most lines give values to, in their order. Settings do not repeat."""
    found = [each for line in sample if not line[:1].isdigit() and (each := pairs(line))]
    counts = Counter(name for each in found for name, value in each.items() if _NUMBER.match(value))
    usual = [name for name, lines in counts.items() if lines > max(len(sample) / 20, 1) and name]
    return (
        usual if 2 * sum(not each.keys().isdisjoint(usual) for each in found) > len(sample) else []
    )


def _row(line: bytes, names: list[bytes], is_stamped: bool) -> bytes:
    stamp = _IDE_STAMP.match(line) if is_stamped else None
    if not (text := line[stamp.end() if stamp else 0 :].strip()):
        return b""
    values = pairs(text)
    if not values or values.keys().isdisjoint(names):
        return _NO_READING
    cells = [values.get(name, b"") for name in names]
    return b",".join([stamp[1] if stamp else b""] * is_stamped + cells)
