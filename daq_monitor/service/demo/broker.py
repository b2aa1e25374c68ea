"""An MQTT broker that needs no set-up, on this computer only."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from subprocess import TimeoutExpired

import iotcore

from daq_monitor.base.errors import DaqMonitorError
from daq_monitor.base.system import signals, signals_blocked

HOST = "127.0.0.1"
STOP_SIGNALS = signals("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


@contextmanager
def claimed_port(preferred: int) -> Iterator[int]:
    """Claim that port if it is free, and otherwise any free one.

    Its server opens it only later. Holding the UDP port of the same number keeps a second demo
    from choosing it meanwhile.
    """
    with socket.socket(type=socket.SOCK_DGRAM) as claim:
        try:
            claim.bind((HOST, preferred))
            probe = socket.create_server((HOST, preferred))
        except OSError:
            probe = socket.create_server((HOST, 0))
        with probe:
            port = probe.getsockname()[1]
        yield port


@contextmanager
def embedded_broker(port: int) -> Iterator[None]:
    """Run a broker as a child process, which ends whenever this process does."""
    broker = iotcore.Broker(port, HOST, max_payload_size=2**20)
    # The child inherits the mask, so it outlasts a Ctrl-C and carries the daemon's last messages.
    try:
        with signals_blocked(STOP_SIGNALS):
            broker.start(timeout=60)
    except (OSError, RuntimeError) as error:
        raise DaqMonitorError(f"the demo's broker did not start on port {port}: {error}") from error
    try:
        yield
    finally:
        with suppress(TimeoutExpired):
            broker.stop(timeout=0.3)  # it blocks SIGTERM, so it is killed after this long
