"""What the declaration of a state key holds. The keys themselves are in state.py."""

from dataclasses import MISSING, dataclass, field, fields, replace
from types import NoneType
from typing import Any, get_args


@dataclass(frozen=True)
class Key:
    """A key of the state. Its unit is the end of its name."""

    section: str
    """The table of docs/state.md that lists it."""
    meaning: str
    """Markdown for that table. Its first sentence is also the help of the metric."""
    bounds: tuple[float | None, float | None] = (0, None)
    """The lowest and the highest value of a number."""
    metric: str | bool = True
    """A number has a metric, named after the key and its unit. Give another name, or False."""
    sensor: str | None = None
    """The name of its sensor in Home Assistant, if it has one."""
    decimals: int = 0
    """How many decimals that sensor shows."""
    diagnostic: bool = False
    """Whether that sensor is about the measurement, rather than the part."""
    type: Any = None
    """The field's annotation, which `declared_keys` fills in."""

    @property
    def types(self) -> tuple[Any, ...]:
        """The types that a value may have: one, or one and that of None."""
        return get_args(self.type) if NoneType in get_args(self.type) else (self.type,)

    @property
    def is_number(self) -> bool:
        return self.types[0] in (int, float)

    @property
    def choices(self) -> tuple[str, ...]:
        """The words that a value may be, if they are fixed."""
        return get_args(self.types[0])


def declare(section: str, meaning: str, default: Any = MISSING, **more: Any) -> Any:
    """Return a field of the state. `more` holds further fields of its `Key`."""
    return field(default=default, metadata={"key": Key(section, meaning, **more)})


def declared_keys(record: type) -> dict[str, Key]:
    """Return the keys of a dataclass by name, in its order."""
    return {each.name: replace(each.metadata["key"], type=each.type) for each in fields(record)}
