"""The listening socket, and the limit on what clients can hold open."""

import asyncio
import errno
import logging
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web
from aiohttp.http import HttpProcessingError

from daq_monitor.base.errors import DaqMonitorError, InputError
from daq_monitor.config.web import WebSettings

MAX_CONNECTIONS = 64
_BACKLOG = 32  # also the most that asyncio accepts between two looks at the limit
_LOOPBACK_OF = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """Return whether an error is worth logging. A malformed request has had its answer."""
    return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError))


_log = logging.getLogger(__name__)
_log.addFilter(_is_worth_logging)


@asynccontextmanager
async def listening(app: web.Application, settings: WebSettings) -> AsyncIterator[str]:
    """Serve `app`, and give the URL at which this machine reaches it."""
    runner = web.AppRunner(
        app, logger=_log, access_log=None, shutdown_timeout=1, keepalive_timeout=75
    )
    await runner.setup()
    handlers = runner.server
    assert handlers is not None

    def accept() -> web.RequestHandler:
        # The oldest give way, so stalled clients can neither use up memory nor lock others out.
        _drop(handlers.connections[: -(MAX_CONNECTIONS - 1)])
        return handlers()

    try:
        try:
            loop = asyncio.get_running_loop()
            server = await loop.create_server(accept, *settings.address, backlog=_BACKLOG)
        except OSError as error:
            raise _explain(error, settings) from error
        try:
            yield _url(*server.sockets[0].getsockname()[:2])
        finally:
            server.close()
            _drop(handlers.connections)
    finally:
        await runner.cleanup()


def _drop(connections: list[web.RequestHandler]) -> None:
    for connection in connections:
        if connection.transport is not None:
            connection.transport.abort()


def _url(host: str, port: int) -> str:
    host = _LOOPBACK_OF.get(host, host)
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


def _explain(error: OSError, settings: WebSettings) -> DaqMonitorError:
    host, port = settings.address
    start = f"web.listen: cannot listen on {settings.listen}"
    if error.errno == errno.EADDRINUSE:
        return DaqMonitorError(
            f"{start}: port {port} is in use. Stop the program that has it, or choose another port"
        )
    if error.errno == errno.EACCES:
        return InputError(f"{start}: this user may not open port {port}. Choose one above 1023")
    # asyncio gives no errno where it has tried every address of the host in vain.
    if isinstance(error, socket.gaierror) or error.errno in (errno.EADDRNOTAVAIL, None):
        return InputError(
            f"{start}: {host} is not an address of this machine. "
            "Use 127.0.0.1 for this machine alone, or 0.0.0.0 for the whole network"
        )
    return DaqMonitorError(f"{start}: {error.strerror}")
