"""The `daq-monitor` command, and the one place where a failure becomes a message and a status."""

import atexit
import gc
import io
import logging
import os
import re
import sys
import threading
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from daq_monitor import __version__
from daq_monitor.base.errors import DaqMonitorError, InputError, name_invisible
from daq_monitor.cli.flags.common import with_groups_spread

_START_UP_S = 2.0

# Each is the function of that name in the module of that name, in the order that --help lists.
_COMMANDS = (
    *("demo", "sample", "replay", "inspect"),
    *("init", "check", "probe", "run"),
    *("status", "report", "export", "zero", "reset", "backup"),
    *("periods", "exclude", "include", "recount"),
    *("fit", "calc", "fleet"),
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


class _PlainCommand(TyperCommand):
    """Its help shows an argument as LOG, where typer would put {LOG} and LOG <list[str]>."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        pieces = super().collect_usage_pieces(ctx)
        return [re.sub(r"[{}]|(?<=\[)\[|(?<=])]", "", piece) for piece in pieces]

    def get_help(self, ctx: Any) -> str:
        typed = r"(?m)^(  [^\s-]\S*) <\S+>"
        return re.sub(typed, lambda row: row[1].ljust(len(row[0])), super().get_help(ctx))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"daq-monitor {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Fatigue damage from strain-gauge rosettes, live or from a log.

    New here? Try: daq-monitor demo
    """


for _name in _COMMANDS:
    _command = getattr(import_module(f"daq_monitor.cli.commands.{_name}"), _name)
    if isinstance(_command, typer.Typer):
        app.add_typer(_command, name=_name)
    else:
        app.command(_name, cls=_PlainCommand)(with_groups_spread(_command))


def _set_up_logging() -> None:
    logging.basicConfig(format="%(levelname)s: %(message)s", level=logging.WARNING)
    # The daemon's log has the usual capitals; elsewhere a line stands among "warning: ..." ones.
    if sys.argv[1:2] != ["run"]:
        for level in (logging.INFO, logging.WARNING, logging.ERROR):
            logging.addLevelName(level, logging.getLevelName(level).lower())
    if sys.stderr.isatty():  # someone is waiting, and should hear of a first compilation
        logging.getLogger("daq_monitor.compiled.jit").setLevel(logging.INFO)


def _pause_garbage_collection() -> None:
    """Collect nothing during start-up, since imports make many objects and no garbage."""
    # Searching those objects would take a third of a small replay's time.
    gc.disable()
    timer = threading.Timer(_START_UP_S, gc.enable)
    timer.daemon = True
    timer.start()
    atexit.register(gc.freeze)


def _point_out_invisible(told: str = "") -> None:
    """Name an invisible character among the arguments, which may be why they were refused."""
    unseen = name_invisible(" ".join(sys.argv[1:]))
    if unseen and unseen.partition(")")[0] not in told:
        print(f"note: {unseen.strip()}", file=sys.stderr)


def main() -> None:
    _pause_garbage_collection()
    for stream in (sys.stdout, sys.stderr):
        if sys.platform == "win32" and isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8")  # a redirected stream would garble µε
    _set_up_logging()
    try:
        app(prog_name="daq-monitor")
    except SystemExit as ending:
        if ending.code == 2:
            _point_out_invisible()
        raise
    except DaqMonitorError as error:
        print(f"error: {error}", file=sys.stderr)
        _point_out_invisible(str(error))
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        print("error: the memory ran out. Use fewer rosettes or planes at once", file=sys.stderr)
        sys.exit(1)
    except Exception as error:
        if os.environ.get("DAQ_MONITOR_DEBUG"):
            raise
        print(
            f"error: {type(error).__name__}: {error} (set DAQ_MONITOR_DEBUG=1 for the details)",
            file=sys.stderr,
        )
        sys.exit(1)
