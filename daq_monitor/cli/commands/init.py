"""`daq-monitor init`."""

import shlex
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from daq_monitor.base.errors import InputError

_USUAL_PATH = Path("rig.toml")
_SOURCES = {
    "folder": """[sources.logger]
type = "folder"                    # the files that a logger writes, in any format `replay` reads
path = "incoming"                  # beside this file; its sub-folders are followed too
""",
    "mqtt": """[sources.logger]
type = "mqtt"                      # JSON or lines of text that a logger publishes
url = "mqtt://127.0.0.1:1883"
topic = "rig/strain"
rate_hz = 1000                     # rows a second, as the logger sends them
# counter = "n"                    # or time = "timestamp": finds repeated and lost messages
""",
}


def init(
    path: Annotated[
        Path | None,
        typer.Argument(metavar="FILE", help="Where to write it: rig.toml, or - to print it."),
    ] = None,
    config: Annotated[
        Path | None, typer.Option("--config", "-c", metavar="FILE", help="The same as FILE.")
    ] = None,
    source: Annotated[
        str,
        typer.Option(metavar="TYPE", help="Where the readings come from: serial, folder or mqtt."),
    ] = "serial",
) -> None:
    """Write a commented configuration to start from."""
    path = path or config or _USUAL_PATH
    text = (files("daq_monitor.config") / "starter.toml").read_text(encoding="utf-8")
    if source not in ("serial", *_SOURCES):
        raise InputError(f"--source: give serial, folder or mqtt, not '{source}'")
    if source in _SOURCES:
        start, stop = text.index("[sources."), text.index("channels = ")
        rest = text[stop:].replace("the columns, in order", "the channels, as the logger has them")
        text = text[:start] + _SOURCES[source] + rest
    if path == Path("-"):
        print(text, end="")
        return
    write_new(path, text, "daq-monitor init other.toml")
    print(f"Wrote {path}. Edit it, then run: daq-monitor check -c {shlex.quote(str(path))}")
    print("Once the daemon runs, zero the gauges with the part at rest: `daq-monitor zero`.")


def write_new(path: Path, text: str, example: str) -> None:
    """Write a file that does not exist yet. `example` shows how to name another."""
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} exists, and was left as it is. Name another: {example}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Name a file in a writable folder") from error
