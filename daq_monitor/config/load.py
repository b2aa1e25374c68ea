"""Read a configuration, and put whatever is wrong with it into plain words."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from daq_monitor.base.encoding import printable, read_text
from daq_monitor.base.errors import InputError, suggest
from daq_monitor.config.base import KeyProblem
from daq_monitor.config.settings import Config
from daq_monitor.config.toml_text import line_of, parse_toml

_PLAIN_WORDS = {
    **dict.fromkeys(("float_parsing", "float_type"), "should be a number, such as 0.3 or 1e7"),
    **dict.fromkeys(("int_parsing", "int_type", "int_from_float"), "should be a whole number"),
    **dict.fromkeys(("bool_parsing", "bool_type"), "should be true or false"),
    **dict.fromkeys(("tuple_type", "list_type"), "should be a list, in square brackets"),
    **dict.fromkeys(("string_type", "path_type"), "should be text, in quotes"),
    **dict.fromkeys(
        ("dict_type", "model_type", "model_attributes_type"), "should be a table of keys"
    ),
}


class SettingsError(InputError):
    """A fault in one key. A caller that made the settings from flags can name the flag instead."""

    def __init__(self, key: str, problem: str, origin: str = "") -> None:
        super().__init__(key, problem, origin)
        self.key, self.problem, self.origin = key, problem, origin

    def __str__(self) -> str:
        return ": ".join(filter(None, [self.origin, self.key, self.problem]))


def load_config(path: str | os.PathLike[str] | Mapping[str, Any]) -> Config:
    """Read and check a TOML file, or the same tables as a dict.

    Raises InputError, naming the file and the key.
    """
    if isinstance(path, Mapping):
        return parse_config(dict(path))
    path = Path(path)
    try:
        text = read_text(path)
    except InputError as error:
        raise InputError(f"{error}, or write a new one with: daq-monitor init") from error
    if not (table := parse_toml(text, str(path))):
        raise InputError(f"{path}: it holds no settings. `daq-monitor init` writes some")
    config = parse_config(table, str(path), path.absolute().parent, text)
    config._path = path
    return config


def parse_config(
    table: dict[str, Any], origin: str = "configuration", folder: Path = Path(), text: str = ""
) -> Config:
    """Check settings that are already in memory. Relative paths start at `folder`.

    If the `text` that they were read from is given, an error names the line.
    """
    try:
        return Config.model_validate(table, context={"folder": folder})
    except ValidationError as error:
        key, problem = explain(error, table)
        line = line_of(key, text)
        raise SettingsError(key, problem, f"{origin}, line {line}" if line else origin) from error


def load_live_config(path: str | os.PathLike[str]) -> Config:
    """Read a configuration for the daemon, which unlike a replay needs a site and sources."""
    config = load_config(path)
    if "site" not in config.model_fields_set:
        raise InputError(f'{path}: site: missing. Name this installation, as in site = "rig-1"')
    if not config.sources:
        raise InputError(
            f"{path}: sources: missing. Add a [sources.NAME] table; `daq-monitor init` writes one"
        )
    return config


def state_folder(config: Config) -> Path:
    """Return `state_dir`, or else the folder that systemd provides, or else ./state."""
    return config.state_dir or Path(os.environ.get("STATE_DIRECTORY", "").split(":")[0] or "state")


def explain(error: ValidationError, table: dict[str, Any]) -> tuple[str, str]:
    """Return the dotted key of the first fault, and what is wrong with it."""
    fault = error.errors()[0]
    keys = _keys_as_written(fault, table)
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, KeyProblem):
        keys.append(cause.key)
    problem = str(cause) if cause else _describe(fault)
    return printable(".".join(keys), 500), printable(problem, 2000)


def _keys_as_written(fault: ErrorDetails, table: Any) -> list[str]:
    """Return the keys that lead to a fault, without the steps that pydantic adds for a union."""
    keys = []
    for step in fault["loc"]:
        if isinstance(table, dict) and step in table:
            keys.append(str(step))
            table = table[step]
    if fault["type"] == "missing" and isinstance(fault["loc"][-1], str):
        keys.append(fault["loc"][-1])
    return keys


def _describe(fault: ErrorDetails) -> str:
    context = fault.get("ctx", {})
    match fault["type"]:
        case "missing":
            return "missing. Add it; docs/configuration.md describes every key"
        case "union_tag_not_found":
            return "the table needs a `type` key"
        case "union_tag_invalid":
            choices = [tag.strip(" '") for tag in context["expected_tags"].split(",")]
            return f"unknown type '{context['tag']}'. {suggest(context['tag'], choices)}"
    problem = _PLAIN_WORDS.get(fault["type"], fault["msg"].removeprefix("Input "))
    if "password" in fault["loc"]:
        return problem
    given = fault["input"]
    shown = str(given).lower() if isinstance(given, bool) else printable(repr(given), 80)
    return f"{problem}, but is {shown}"
