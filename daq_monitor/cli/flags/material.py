"""From the flags of a re-evaluation to the material that each rosette is then judged by."""

import re
import tomllib
from collections.abc import Sequence
from typing import Any

from pydantic import ValidationError

from daq_monitor.base.encoding import printable
from daq_monitor.base.errors import InputError, suggest
from daq_monitor.cli.flags.common import flag_name
from daq_monitor.config.load import explain
from daq_monitor.config.materials import Material
from daq_monitor.config.settings import Config

_EXAMPLES = {
    "curve": "iiw, fat = 90",
    "mean_stress": "goodman, ultimate_mpa = 500",
    "criterion": "integral, weight = 1.6",
}
_ELASTICITY = {"youngs_modulus_mpa", "poisson_ratio"}
_LEADING_TYPE = re.compile(r"^([\w-]+)\s*(?:$|[,:]|\s(?=\w))")
_BARE_WORD = re.compile(r"=\s*(?!true\b|false\b)([A-Za-z][\w-]*)")  # a shell may eat the quotes


def other_materials(
    config: Config,
    rosettes: Sequence[str],
    material: str | None = None,
    curve: str | None = None,
    mean_stress: str | None = None,
) -> dict[str, Material]:
    """Return each rosette's other material, or nothing. What is not given stays its own."""
    given = {"curve": curve, "mean_stress": mean_stress}
    changes = {key: parse_table(key, text) for key, text in given.items() if text is not None}
    if material is None and not changes:
        return {}
    if material is not None and material not in config.materials:
        hint = suggest(material, config.materials)
        raise InputError(f"--material: no material '{material}'. {hint}")
    others = {}
    for name in rosettes:
        own = config.materials[config.rosettes[name].material]
        base = own if material is None else config.materials[material]
        if base.model_dump(include=_ELASTICITY) != own.model_dump(include=_ELASTICITY):
            raise InputError(
                f"--material: '{material}' has another modulus or Poisson's ratio than rosette "
                f"'{name}' was counted with, and stored stresses cannot be changed. Leave that "
                "rosette out with --rosette, or give the curve alone with --curve"
            )
        others[name] = _changed(base, changes)
    return others


def _changed(material: Material, changes: dict[str, Any]) -> Material:
    table = dict(material) | changes
    try:
        return Material.model_validate(table)
    except ValidationError as error:
        key, problem = explain(error, table)
        flag, _, inner = key.partition(".")
        raise InputError(f"{flag_name(flag)} {inner}".rstrip() + f": {problem}") from error


def parse_table(key: str, text: str) -> Any:
    """Return an inline TOML table, whose braces, quotes and leading `type =` may be left out."""
    inside = re.sub(rf"^{key}\s*=", "", text.strip()).strip()
    if inside.startswith("{") and inside.endswith("}"):
        inside = inside[1:-1].strip()
    inside = _BARE_WORD.sub(r'= "\1"', _LEADING_TYPE.sub(r'type = "\1",', inside))
    try:
        return tomllib.loads(f"table = {{ {inside.rstrip(', ')} }}")["table"]
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{flag_name(key)}: cannot read '{printable(text)}'. Give the type and then its keys, "
            f"with decimal points, as in {flag_name(key)} '{_EXAMPLES[key]}'"
        ) from error
