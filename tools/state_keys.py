"""Write the state's schema and the tables of docs/state.md, from the keys in state.py.

python -m tools.state_keys
"""

import json
import re
from pathlib import Path
from types import NoneType
from typing import Any

from daq_monitor.monitor.results.keys import Key
from daq_monitor.monitor.results.state import KEYS, State
from daq_monitor.outputs.web.metrics import METRICS

ROOT = Path(__file__).parent.parent
SCHEMA = ROOT / "daq_monitor" / "schemas" / "state.schema.json"
MANUAL = ROOT / "docs" / "state.md"

# Keys after this one came with later releases. They stay optional, so that old states are valid.
_LAST_REQUIRED = "lag_s"
_JSON_TYPES = {int: "integer", float: "number", str: "string", bool: "boolean", NoneType: "null"}
# What the bounds of a key cannot say.
_SPECIAL: dict[str, dict[str, Any]] = {
    "schema": {"const": State.schema},
    "critical_angle_deg": {"type": ["number", "null"], "minimum": 0, "exclusiveMaximum": 180},
}
_HEADING = {
    "$schema": "https://json-schema.org/draft/2020-12/schema",
    "$comment": "Written by python -m tools.state_keys.",
    "title": "daq-monitor state",
    "description": "One rosette's figures, on its state and history topics. docs/state.md defines "
    "each key. Unknown is null. Later releases may add keys.",
    "type": "object",
}


def _rule(name: str, key: Key) -> dict[str, Any]:
    """Return the schema of one key."""
    if name in _SPECIAL:
        return _SPECIAL[name]
    if key.choices:
        return {"enum": [*key.choices, None] if NoneType in key.types else key.choices}
    types = [_JSON_TYPES[each] for each in key.types]
    rule: dict[str, Any] = {"type": types if len(types) > 1 else types[0]}
    if key.is_number:
        bounds = zip(("minimum", "maximum"), key.bounds, strict=True)
        rule |= {word: bound for word, bound in bounds if bound is not None}
    elif key.types[0] is str:
        rule |= {"format": "date-time"} if name.split("_")[-1] == "time" else {"minLength": 1}
    return rule


def schema() -> str:
    """Return the text of the schema, with a line for each key."""
    names = list(KEYS)
    rules = ",\n".join(f'    "{name}": {json.dumps(_rule(name, KEYS[name]))}' for name in names)
    required = ",\n".join(f'    "{name}"' for name in names[: names.index(_LAST_REQUIRED) + 1])
    entries = [
        *(f'  "{word}": {json.dumps(text)}' for word, text in _HEADING.items()),
        f'  "properties": {{\n{rules}\n  }}',
        f'  "required": [\n{required}\n  ]',
    ]
    return "{\n" + ",\n".join(entries) + "\n}\n"


def _table(section: str) -> str:
    rows = ["| Key | Meaning | Metric, sensor |", "|---|---|---|"]
    for name, key in KEYS.items():
        if key.section == section:
            shown_as = [
                name in METRICS and f"`{METRICS[name][0]}`",
                key.sensor and f"“{key.sensor}”",
            ]
            rows.append(f"| `{name}` | {key.meaning} | {', '.join(filter(None, shown_as))} |")
    return "\n".join(rows) + "\n"


def manual() -> str:
    """Return the text of the page, with a new table after each `<!-- keys: SECTION -->`."""
    return re.sub(
        r"(<!-- keys: (\w+) -->\n\n)(?:\|.*\n)*",
        lambda found: found[1] + _table(found[2]),
        MANUAL.read_text(encoding="utf-8"),
    )


def generated() -> dict[Path, str]:
    """Return the text that each file should have."""
    return {SCHEMA: schema(), MANUAL: manual()}


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8", newline="\n")
