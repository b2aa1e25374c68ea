"""Read TOML as people type it. A slip with one meaning is mended, and any other is explained."""

import json
import re
import tomllib
from typing import Any

from daq_monitor.base.encoding import printable
from daq_monitor.base.errors import InputError, name_invisible

# The first alternatives match strings and comments, so that the later ones leave those alone.
# No replacement adds or drops a line, so the parser's line numbers stay right.
_TOKEN = re.compile(
    r"""
      (?P<kept> \"\"\"(?s:.*?)\"\"\" | '''(?s:.*?)''' )
    | (?P<path_key> (?:_dir|_file|\b(?:port|folder|path|dbc)) [ \t]*=[ \t]* )
      "(?P<path> (?:[^"\n\\]|\\\\)* \\ (?!\\|u[0-9A-Fa-f]{4}) [^"\n]* )"
    | (?P<text> "(?:[^"\n\\]|\\.)*" | '[^'\n]*' | \#.* )
    | [“”„«"] (?P<double> [^“”„«»"\n]* ) [“”»"]
    | [‘’‚'] (?P<single> [^‘’‚'\n]* ) [‘’']
    | (?P<fence> ^```.* )
    | (?<==) [ \t]* (?P<comma> [-+−]?\d+,\d+(?:[eE][-+]?\d+)? ) (?=[ \t]*(?:$|[,}\#]))
    | (?<==) [ \t]* (?P<truth> True|TRUE|False|FALSE ) \b
    | (?P<space> [\u00a0\u2000-\u200b\u202f\u3000\ufeff] )
    | (?P<minus> [−–] )
    """,
    re.VERBOSE | re.MULTILINE,
)
_HINTS = (
    (r'=\s*"[^"]*\\', "Put text with backslashes in single quotes, as in 'C:\\data'"),
    (r"=\s*\{[^}]*$", "Close the braces on the same line"),
    (r"=\s*(#|$)", "Give the key a value, or delete the line"),
    (r"=\s*[-+]?(\.\d|\d+\.(?!\d))", "Put a digit on both sides of the point, as in 0.3"),
    (r"=\s*[-+]?\d[\d.,]*[ ,.']\d{3}\b", "Write numbers without thousands separators"),
    (r"=\s*[-+]?\d[\d.]*\s*(?![eE][-+\d])[^\W\d]", "Leave out the unit: it is in the key's name"),
    (r"=\s*(?!true|false)[A-Za-z/]", 'Put text in quotes, as in criterion = "normal"'),
    (r"^\s*[\w-]+\s*:", "Write key = value, with an equals sign"),
)
_KEY = r"""(?:[\w-]+|"[^"]*"|'[^']*')(?:\s*\.\s*(?:[\w-]+|"[^"]*"|'[^']*'))*"""


def parse_toml(text: str, origin: str) -> dict[str, Any]:
    """Return the tables in `text`. An InputError names `origin`, the line and the remedy."""

    def mend(token: re.Match[str]) -> str:
        if token["comma"] and re.fullmatch(r"\D?[1-9]\d{0,2},\d{3}", token["comma"]):
            whole, rest = token["comma"].split(",")
            line = text.count("\n", 0, token.start()) + 1
            raise InputError(
                f"{origin}, line {line}: {whole},{rest} may have decimals or thousands. "
                f"Write {whole}.{rest} or {whole}{rest}"
            )
        return _mended(token)

    if any(len(line) > 100_000 for line in text.split("\n")) or "\0" in text:
        raise InputError(f"{origin}: not a TOML file. `daq-monitor init` writes one")
    mended = _TOKEN.sub(mend, text)
    try:
        return tomllib.loads(mended)
    except RecursionError as error:
        raise InputError(f"{origin}: not valid TOML: its brackets nest too deeply") from error
    except ValueError as error:
        raise InputError(_explain(str(error), text, origin)) from error


def _mended(token: re.Match[str]) -> str:
    match token.lastgroup:
        case "path":  # TOML would read a tab and a line end into "C:\temp\new".
            return token["path_key"] + _quoted(token["path"])
        case "double" | "single" as quotes:
            return _quoted(token[quotes])
        case "comma":
            return token["comma"].replace(",", ".").replace("−", "-")
        case "truth":
            return token["truth"].lower()
        case "fence" | "space":
            return " "
        case "minus":
            return "-"
    return token[0]


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\") + '"'


def _explain(fault: str, text: str, origin: str) -> str:
    lines = text.rstrip("\n").split("\n")
    reason, _, place = fault.partition(" (at ")
    found = re.match(r"line (\d+)", place)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip()
    secret = re.search(r"(?i)password|://.*@", line)
    if re.search("overwrite|twice|[Dd]uplicate", reason):
        hint = "This is already given above; delete one"
    elif not secret and (unseen := name_invisible(line.replace("\t", " "))):
        hint = unseen.rstrip(". ")
    else:
        fitting = (hint for pattern, hint in _HINTS if re.search(pattern, line))
        hint = next(fitting, "Check its quotes, commas and brackets")
    shown = "" if secret else f" in `{printable(line, 100)}`"
    return f"{origin}, line {number}: not valid TOML{shown}: {reason}. {hint}"


def line_of(dotted_key: str, text: str) -> int | None:
    """Return the number of the line that sets a key, or else of the nearest table around it."""
    table, best, best_length = "", None, 0
    for number, line in enumerate(text.split("\n"), 1):
        if match := re.match(rf"\s*\[\s*({_KEY})\s*]", line):
            key = table = _unquoted(match[1])
        elif match := re.match(rf"\s*({_KEY})\s*=", line):
            key = f"{table}.{_unquoted(match[1])}".lstrip(".")
        else:
            continue
        if len(key) > best_length and f"{dotted_key}.".startswith(f"{key}."):
            best, best_length = number, len(key)
    return best


def _unquoted(key: str) -> str:
    return re.sub(r"""\s*(\.)\s*|["']""", r"\1", key)


def to_toml(tables: dict[str, dict[str, dict[str, Any]]]) -> str:
    """Return named tables, such as `materials` and `rosettes`, as a user would write them."""
    return "\n".join(
        f"[{kind}.{_written_key(name)}]\n"
        + "".join(f"{_written_key(k)} = {_written(v)}\n" for k, v in table.items())
        for kind, named in tables.items()
        for name, table in named.items()
    )


def _written_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _written(key)


def _written(value: Any) -> str:
    if isinstance(value, dict):
        pairs = ", ".join(f"{_written_key(k)} = {_written(v)}" for k, v in value.items())
        return f"{{ {pairs} }}"
    text = json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return text.removesuffix(".0") if isinstance(value, float) else text
