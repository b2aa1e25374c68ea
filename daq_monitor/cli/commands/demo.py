"""`daq-monitor demo`."""

import logging
import signal
import sys
from typing import Annotated

import typer

from daq_monitor.base.errors import InputError
from daq_monitor.base.system import run_loop

_LONGEST_S = 86_400


def demo(
    duration_s: Annotated[
        float,
        typer.Option(
            "--duration",
            metavar="S",
            help="How many seconds the whole story takes.",
        ),
    ] = 60,
) -> None:
    """Watch a simulated bogie wear, with no set-up.

    Its strain gauges feed the real daemon, which publishes to a broker of its own and serves the
    dashboard, both to this computer only. Ctrl-C ends it early. It leaves nothing behind.
    """
    if not 0 < duration_s <= _LONGEST_S:
        raise InputError(f"--duration takes seconds, above 0 and up to {_LONGEST_S} (a day)")
    # There is nothing to clean up yet, and an exception inside the compiler is not safe.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    print(
        "Starting. The first run compiles the counting kernel, which takes a while.",
        file=sys.stderr,
    )

    from daq_monitor.cli.views.demo import print_summary, screen
    from daq_monitor.service.demo.play import compile_kernel, play

    # The daemon logs each event, and the screen shows them already.
    logging.getLogger("daq_monitor").setLevel(logging.CRITICAL)
    compile_kernel()
    with screen() as show:
        scene = run_loop(play(duration_s, show))
    print_summary(scene)
