"""Notes: what limits trust in a result. Users see them as warnings."""

from collections.abc import Sequence
from dataclasses import dataclass

_MOST_NAMES = 8


@dataclass(frozen=True)
class Finding:
    """A sentence, and what it is about. Code reads the fields, and only a display calls `str`."""

    text: str
    source: str | None = None
    rosette: str | None = None
    gauges: tuple[str, ...] = ()
    material: str | None = None
    file: str | None = None
    more_files: int = 0
    """How many further files it is true of."""
    names_source: bool = False
    """Whether the sentence starts with the source's name."""
    limits_trust: bool = True
    """This is false for a note on a figure that errs on the safe side."""

    def __str__(self) -> str:
        subjects = (
            f"{self.file} and {self.more_files} more" if self.more_files else self.file,
            self.source if self.names_source else None,
            self.rosette,
            self.material and f"materials.{self.material}",
            name_gauges(self.gauges) if self.gauges else None,
        )
        return ": ".join([*filter(None, subjects), self.text])


def name_gauges(names: Sequence[str]) -> str:
    """Return "gauge e1", or "gauges e1, e2"."""
    more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
    return f"gauge{'s' * (len(names) > 1)} {', '.join(names[:_MOST_NAMES])}{more}"
