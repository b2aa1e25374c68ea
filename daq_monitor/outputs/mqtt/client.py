"""aiomqtt's client, made fit to be given up on at any instant.

All that leans on the insides of aiomqtt 2 and paho 2 is in this file. Their public interface cannot
abandon a connection: it leaves the socket open after a timeout, and always withdraws the will.
"""

import logging
import math
import threading
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from typing import Any

import aiomqtt


class _LastError(logging.Logger):
    """Keeps what paho would log. It has no other way to tell of a TLS alert."""

    def __init__(self) -> None:
        super().__init__("paho", logging.ERROR)
        self.text = ""

    def handle(self, record: logging.LogRecord) -> None:
        self.text = record.getMessage()


class Client(aiomqtt.Client):
    """It serves for one connection. It never times out by itself; end it with `drop`."""

    def __init__(self, host: str, port: int, **options: Any) -> None:
        self.last_error = _LastError()
        self._opened: Future[None] = Future()
        super().__init__(host, port, logger=self.last_error, timeout=math.inf, **options)

    def drop(self) -> None:
        """Close the socket without a DISCONNECT, so that the broker publishes the will."""
        self._opened.cancel()
        if self._opened.cancelled():
            return  # the connecting thread, if there is one, closes what it opens
        self._close()

    def _close(self) -> None:
        self._client._sock_close()
        for outcome in (self._connected, self._disconnected):
            if outcome.done() and not outcome.cancelled():
                outcome.exception()  # or asyncio would log that nobody looked

    def _client_connect(self) -> None:
        # A name look-up can hang for minutes, and Python waits for an executor's threads on exit.
        threading.Thread(target=self._open, name="mqtt-dial", daemon=True).start()
        self._opened.result()

    def _open(self) -> None:
        try:
            super()._client_connect()
            self._opened.set_result(None)
        except InvalidStateError:
            with suppress(RuntimeError):  # the loop has ended
                self._loop.call_soon_threadsafe(self._close)
        except Exception as error:
            with suppress(InvalidStateError):
                self._opened.set_exception(error)

    def _on_disconnect(self, *arguments: Any, **named: Any) -> None:
        # aiomqtt would go on waiting for the answer to a login after the broker has hung up.
        if not self._connected.done():
            self._connected.set_exception(aiomqtt.MqttError("hung up"))
        elif not self._connected.cancelled():
            super()._on_disconnect(*arguments, **named)

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        # aiomqtt would watch the descriptor even if the socket has closed in the meantime.
        def watch() -> None:
            if sock.fileno() >= 0:
                self._loop.add_writer(sock.fileno(), client.loop_write)

        self._loop.call_soon_threadsafe(watch)
