"""Try a configuration against emulated devices. Its own ports, state and broker are left alone."""

import argparse
import asyncio
import logging
import signal
import sys
import tempfile
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from daq_monitor.base.errors import DaqMonitorError, InputError
from daq_monitor.cli.views.probe import show_sources
from daq_monitor.cli.views.states import print_details
from daq_monitor.config.load import load_live_config
from daq_monitor.sources.factory import make_driver

from . import emulate
from .load import Player


def probe(config, emulators, duration_s):
    show_sources(config, list(config.sources), duration_s or 5, as_json=False)


def run(config, emulators, duration_s):
    from daq_monitor.service.daemon.daemon import Daemon

    async def count(daemon):
        stop, loop = asyncio.Event(), asyncio.get_running_loop()
        for number in (signal.SIGINT, signal.SIGTERM):
            loop.add_signal_handler(number, stop.set)
        if duration_s:
            ready = asyncio.create_task(daemon.ready.wait())
            ready.add_done_callback(lambda _: loop.call_later(duration_s, stop.set))
        await daemon.run(stop)

    logging.getLogger("daq_monitor").setLevel(logging.INFO)
    with tempfile.TemporaryDirectory() as folder:
        apart = {"state_dir": Path(folder), "mqtt": None, "recording": None}
        daemon = Daemon(config.model_copy(update=apart))
        asyncio.run(count(daemon))
    print_details(list(daemon.board.posting.details.values()))


def serve(config, emulators, duration_s):
    for name, emulator in emulators.items():
        keys = [f'{key} = "{value}"' for key, value in emulator.address.items()]
        print(f"[sources.{name}]", *keys or ["# only `probe` and `run` reach this one"], sep="\n")
    sys.stdout.flush()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        time.sleep(duration_s or 1e9)


def main():
    actions = {"probe": probe, "run": run, "serve": serve}
    parser = argparse.ArgumentParser(prog="python -m tools.emulators", description=__doc__)
    parser.add_argument("config", help="the TOML configuration")
    parser.add_argument(
        "action",
        nargs="?",
        choices=actions,
        default="probe",
        help="probe the sources (the default), run the daemon on them, or only serve them",
    )
    parser.add_argument("--duration", type=float, metavar="S", help="stop after this long")
    arguments = parser.parse_args()
    if arguments.duration is not None and not 0 < arguments.duration < 1e9:
        parser.error("--duration must be above 0")

    config = load_live_config(arguments.config)
    with ExitStack() as stack:
        emulators = {}
        for name, settings in config.sources.items():
            if settings.type != "labjack":  # whose library is the very thing emulated
                make_driver(settings)  # names a missing extra or a bad DBC file
            emulators[name] = stack.enter_context(closing(emulate(settings)))
            stack.enter_context(Player(config, name, emulators[name]))
        sources = {name: emulator.settings for name, emulator in emulators.items()}
        emulated = config.model_copy(update={"sources": sources})
        actions[arguments.action](emulated, emulators, arguments.duration)


if __name__ == "__main__":
    logging.basicConfig(format="%(levelname)s: %(message)s")
    try:
        main()
    except DaqMonitorError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
