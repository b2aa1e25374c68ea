"""Flags that several commands share."""

import inspect
import os
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from daq_monitor.base.errors import InputError, suggest

if TYPE_CHECKING:
    from daq_monitor.config.settings import Config

ConfigPath = Annotated[
    Path, typer.Option("--config", "-c", metavar="FILE", help="The TOML configuration.")
]
ReportPath = Annotated[Path | None, typer.Option(metavar="FILE.html", help="Write a report.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]


def usable_cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


Rosettes = Annotated[
    list[str] | None,
    typer.Option("--rosette", metavar="NAME", help="Only this rosette. Repeat it for several."),
]


def chosen_rosettes(config: "Config", names: list[str] | None) -> list[str]:
    for name in names or ():
        if name not in config.rosettes:
            raise InputError(f"--rosette: no rosette '{name}'. {suggest(name, config.rosettes)}")
    return [name for name in config.rosettes if not names or name in names]


def flag_name(key: str) -> str:
    """Return the flag that is named after a key or a field, such as --mean-stress."""
    return "--" + key.replace("_", "-")


def flag(name: str, metavar: str, text: str) -> Any:
    return typer.Option(
        name, metavar=metavar or None, help=text, show_default="Default:" not in text
    )


PlotPath = Annotated[Path | None, flag("--plot", "FILE", "Draw it: a .png, .svg or .pdf file.")]


def with_groups_spread(command: Callable[..., None]) -> Callable[..., None]:
    """Return the command with each dataclass parameter, a group of flags, turned into its fields.

    Typer knows only flat lists of flags, and this lets several commands share a group.
    """
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {n: p.annotation for n, p in own.items() if is_dataclass(p.annotation)}
    flat = [each for name, each in own.items() if name not in groups]
    flat += [p for group in groups.values() for p in inspect.signature(group).parameters.values()]

    @wraps(command)
    def run(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{field.name: given.pop(field.name) for field in fields(group)})
        command(**given)

    run.__signature__ = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in flat])  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in flat}
    return run
