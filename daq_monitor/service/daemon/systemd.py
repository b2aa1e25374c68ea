"""Tell systemd how the daemon is doing, by the protocol of sd_notify(3)."""

import os
import socket
from contextlib import suppress

_LONGEST_LINE = len("STATUS=") + 500


def tell_systemd(message: str) -> None:
    """Send a message such as READY=1, if systemd listens. It never blocks and never raises."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        address = "\0" + address[1:] if address.startswith("@") else address
        # A line end in a user's name would start a message of its own.
        line = " ".join(message.split())[:_LONGEST_LINE]
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            sender.sendto(line.encode(errors="replace"), socket.MSG_DONTWAIT, address)
