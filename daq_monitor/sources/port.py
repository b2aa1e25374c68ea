"""A serial port or a TCP socket, read in few large pieces."""

import errno
import io
import os
import select
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

import serial

from daq_monitor.config.source_ports import PortSettings
from daq_monitor.sources.driver import READ_S
from daq_monitor.sources.faults import SourceFault

_CONNECT_S = 3.0
_TRICKLE_BYTES = 2048
_SLEEP_BYTES = 8192  # This much may gather during a sleep. Even a pseudo-terminal holds twice that.
_SOCKET_BYTES = 60_000
_SHORTEST_SLEEP_S, _LONGEST_SLEEP_S = 0.005, 0.025


class Port:
    """An open port. Every failure is a SourceFault, raised only after the last byte was read."""

    def __init__(self, settings: PortSettings) -> None:
        self.name = settings.port
        self._fault: SourceFault | None = None
        self._sleep_s = _SHORTEST_SLEEP_S
        # Even if every other byte ends a line, the rows of one read then take 32 MB at most.
        self._most_bytes = min((1 << 23) // len(settings.channels), 1 << 20)
        try:
            self._link = _connect(settings)
        except Exception as error:  # pyserial also lets termios.error and ValueError through
            raise SourceFault(f"cannot open {self.name}: {_explain(error, self.name)}") from error
        self._poll = None
        # rfc2217:// and Windows cannot poll.
        with suppress(io.UnsupportedOperation, AttributeError):
            poll = select.poll()
            poll.register(self._link.fileno(), select.POLLIN)
            self._poll = poll
        # A socket can wake its reader only once much has gathered, and so needs no sleep. Other
        # systems than Linux would then also refuse to hand over less.
        self._gathers = False
        if isinstance(self._link, socket.socket) and sys.platform == "linux":
            with suppress(OSError):
                self._link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVLOWAT, _SOCKET_BYTES)
                self._gathers = True

    def read(self, duration_s: float = READ_S) -> bytes:
        """Return the bytes that arrive in that time. A flood of bytes ends the wait early."""
        if self._fault:
            raise self._fault
        gathered = bytearray()
        deadline = time.monotonic() + duration_s
        try:
            while (left_s := deadline - time.monotonic()) > 0 and len(gathered) < self._most_bytes:
                piece = self._receive(left_s, self._most_bytes - len(gathered))
                gathered += piece
                # Waking for every line would cost a core.
                if 0 < len(piece) < _TRICKLE_BYTES and not self._gathers:
                    time.sleep(min(self._sleep_s, left_s))
        except (OSError, EOFError) as error:
            self._fault = self._lost(error)
        sleep_s = duration_s * _SLEEP_BYTES / len(gathered) if gathered else 0
        self._sleep_s = min(max(sleep_s, _SHORTEST_SLEEP_S), _LONGEST_SLEEP_S)
        return bytes(gathered)

    def write(self, data: bytes) -> None:
        try:
            if isinstance(self._link, socket.socket):
                self._link.sendall(data)
            else:
                self._link.write(data)
        except OSError as error:
            raise self._lost(error) from error

    def close(self) -> None:
        with suppress(OSError):
            self._link.close()

    def _receive(self, timeout_s: float, size: int) -> bytes:
        if self._poll and not (self._poll.poll(1000 * timeout_s) or self._gathers):
            return b""
        try:
            if self._poll:  # pyserial's own read would lose what it had when the port vanishes
                piece = os.read(self._link.fileno(), min(size, 2 * _SOCKET_BYTES))
            elif isinstance(self._link, socket.socket):
                piece = self._link.recv(size)
            else:
                return self._link.read(size)
        except (BlockingIOError, TimeoutError):
            return b""
        if not piece:
            raise EOFError
        return piece

    def _lost(self, error: Exception) -> SourceFault:
        what = "closed the connection" if "://" in self.name else "was unplugged"
        detail = getattr(error, "strerror", None) or str(error)
        return SourceFault(f"{self.name} {what}" + (f" ({detail})" if detail else ""))


def _connect(settings: PortSettings) -> socket.socket | serial.Serial:
    url = urlsplit(settings.port)
    if url.scheme == "socket":
        # pyserial's socket:// discards what the peer sends first, and what it sends last.
        connection = socket.create_connection((url.hostname, url.port or 0), _CONNECT_S)
        connection.settimeout(READ_S)
        return connection
    data_bits, parity, stop_bits = settings.character
    return serial.serial_for_url(
        settings.port,
        baudrate=settings.baudrate,
        bytesize=data_bits,
        parity=parity,
        stopbits=stop_bits,
        timeout=READ_S,
        write_timeout=None if url.scheme == "rfc2217" else 1.0,
        exclusive=True,
    )


def _explain(error: Exception, port: str) -> str:
    cause = error.__context__ or error
    match cause.args[0] if cause.args else None:
        case errno.ENOENT:
            return "no such port. Plug the device in; `daq-monitor probe` lists the ports"
        case errno.EACCES | errno.EPERM if "://" not in port:
            return f"permission denied. {_permission_hint(Path(port))}"
        case errno.EAGAIN | errno.EBUSY:
            return (
                "the port is busy. Stop the program that holds it, such as a running daq-monitor "
                f"or a serial terminal; `fuser -v {port}` names it"
            )
        case errno.ENOTTY | errno.EISDIR:
            return "it is not a serial port. For a recorded file, use `daq-monitor replay`"
        case errno.ECONNREFUSED:
            return "connection refused. Check the address, and that the device is switched on"
    return str(getattr(cause, "strerror", None) or cause)


def _permission_hint(port: Path) -> str:
    group = "dialout"
    with suppress(OSError, KeyError, NotImplementedError):
        group = port.group()
    if group == "root":
        return "Only root may use it: give it to a group of yours with a udev rule"
    return f"Join the port's group with `sudo usermod -aG {group} $USER`, then log in again"
