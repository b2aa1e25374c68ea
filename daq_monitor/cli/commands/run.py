"""`daq-monitor run`."""

import logging
import os
import signal

from daq_monitor.base.system import on_signals, run_loop, signals
from daq_monitor.cli.flags.common import ConfigPath

_STOP_SIGNALS = signals("SIGINT", "SIGTERM", "SIGBREAK")


def run(config: ConfigPath) -> None:
    """Run the daemon: count live, store, and publish.

    It carries on from the history in the state folder, and stops cleanly on Ctrl-C or SIGTERM.
    """
    # Compiling cannot be interrupted, and until it ends there is nothing to lose.
    for number in _STOP_SIGNALS:
        signal.signal(number, lambda *_: os._exit(0))
    # Cyclograms are mostly empty, and huge pages would make all of them resident.
    os.environ.setdefault("NUMPY_MADVISE_HUGEPAGE", "0")

    import asyncio

    from daq_monitor.config.load import load_live_config
    from daq_monitor.service.daemon.daemon import Daemon

    logging.getLogger("daq_monitor").setLevel(logging.INFO)
    daemon = Daemon(load_live_config(config))

    async def run_until_signalled() -> None:
        stop = asyncio.Event()
        on_signals(_STOP_SIGNALS, lambda: stop.set() if daemon.warmed_up else os._exit(0))
        await daemon.run(stop)

    run_loop(run_until_signalled())
    for number in _STOP_SIGNALS:  # a second Ctrl-C must not turn a clean stop into a traceback
        signal.signal(number, signal.SIG_IGN)
