"""The base class and the value types that every table of the configuration shares."""

import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)

from daq_monitor.base.errors import name_invisible, suggest


class KeyProblem(ValueError):
    """A fault that a validator finds in a key at or below its own table."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class Section(BaseModel):
    """A table of settings. It cannot be changed, and refuses keys it does not know."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """Unpickle, and give their defaults to the keys that an earlier release did not have."""
        kept = state["__dict__"]
        keys = {
            name: kept[name] if name in kept else field.get_default(call_default_factory=True)
            for name, field in type(self).model_fields.items()
        }
        super().__setstate__(state | {"__dict__": keys})

    @model_validator(mode="before")
    @classmethod
    def _read_keys(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        known = {field.alias or name: field.annotation for name, field in cls.model_fields.items()}
        for key in table:
            if key not in known:
                raise KeyProblem(key, f"unknown key. {suggest(key, known)}")
        return {key: _as_meant(key, value, known[key]) for key, value in table.items()}


def _leaves(annotation: Any) -> Iterator[Any]:
    """Yield the plain types and the literal values in a type, however it is nested."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        yield from arguments
    elif origin is None:
        yield annotation
    else:
        for argument in arguments[:1] if origin is Annotated else arguments:
            yield from _leaves(argument)


def _keyword(text: str) -> str:
    """Return one spelling for the ways to type a choice, such as "Weighted Shear" or "µm/m"."""
    word = re.sub(r"[\s_]+", "-", unicodedata.normalize("NFKC", text).strip().casefold())
    return "microstrain" if re.fullmatch("[uμ](m/m|[eε]|strain)|micro-strain", word) else word


def _as_meant(key: str, value: Any, annotation: Any) -> Any:
    """Return the value, with a choice respelt as its type spells it.

    True and false are refused where a number is due, since Python would take them for 1 and 0.
    """
    leaves = list(_leaves(annotation))
    if isinstance(value, str) and str not in leaves:
        choices = {_keyword(leaf): leaf for leaf in leaves if isinstance(leaf, str)}
        return choices.get(_keyword(value), value)
    inner = (
        value.values() if isinstance(value, dict) else value if isinstance(value, list) else [value]
    )
    numeric = any(leaf in (int, float) or isinstance(leaf, int) for leaf in leaves)
    if numeric and bool not in leaves and any(isinstance(item, bool) for item in inner):
        raise KeyProblem(key, "should be a number, not true or false")
    return value


def _typed_table(value: Any) -> Any:
    """Return a table with a `type`, so that "Normal" and { type = "normal" } mean the same."""
    table = {"type": value} if isinstance(value, str) else value
    if isinstance(table, dict) and isinstance(table.get("type"), str):
        return {**table, "type": _keyword(table["type"])}
    return table


BY_TYPE = (Field(discriminator="type"), BeforeValidator(_typed_table))
"""This annotates a union of sections that differ in `type`, as in `Annotated[A | B, *BY_TYPE]`."""


def check_name(name: str) -> str:
    if not name.strip() or len(name) > 100 or not name.isprintable() or set(name) & set("/+#"):
        raise ValueError(
            f"{name!r} cannot be a name, since names become MQTT topics. "
            f"{name_invisible(name)}Use 1 to 100 printable characters, without /, + or #"
        )
    return name


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    try:
        return folder / path.expanduser()
    except RuntimeError as error:
        raise ValueError(
            f"there is no home folder for '{path.parts[0]}'. Give the full path"
        ) from error


def _check_range(limits: tuple[float, float]) -> tuple[float, float]:
    if limits[0] >= limits[1]:
        raise ValueError("the lower limit must come first, as in [-10000, 10000]")
    return limits


Name = Annotated[str, AfterValidator(check_name)]
FilePath = Annotated[Path, AfterValidator(_beside_the_file)]
"""A relative path starts at the configuration file's folder."""
Range = Annotated[tuple[float, float], AfterValidator(_check_range)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
