"""The address, its faults, and clients that stall."""

import socket
from contextlib import ExitStack, suppress
from urllib.parse import urlsplit

import pytest

from daq_monitor.base.errors import DaqMonitorError, InputError
from daq_monitor.config.web import WebSettings
from daq_monitor.outputs.web.listen import MAX_CONNECTIONS
from tests.outputs.web.rig import config_of, sine
from tests.support import wait_for


def connect(rig):
    return socket.create_connection(("127.0.0.1", urlsplit(rig.url).port), timeout=120)


def is_closed(client):
    client.setblocking(False)
    with suppress(BlockingIOError):
        try:
            return client.recv(1) == b""
        except ConnectionResetError:
            return True
    return False


def test_the_default_is_this_machine_alone():
    assert WebSettings().address == ("127.0.0.1", 8080)


@pytest.mark.parametrize(
    ("listen", "address"),
    [
        (9000, ("127.0.0.1", 9000)),
        (":9000", ("127.0.0.1", 9000)),
        (" localhost:80 ", ("localhost", 80)),
        ("0.0.0.0:8080", ("0.0.0.0", 8080)),
        ("[::1]:8080", ("::1", 8080)),
    ],
)
def test_ways_to_write_an_address(listen, address):
    assert config_of(web={"listen": listen}).web.address == address


@pytest.mark.parametrize(
    "listen", ["", "localhost", "127.0.0.1:70000", "http://127.0.0.1:80", "::1:80", "[x]:80", True]
)
def test_a_bad_address_is_refused_with_an_example(listen):
    with pytest.raises(InputError, match=r'web\.listen: .*"127\.0\.0\.1:8080"'):
        config_of(web={"listen": listen})


def test_a_url_is_not_an_allowed_host():
    with pytest.raises(InputError, match=r"web\.allowed_hosts: .*not a host name"):
        config_of(web={"allowed_hosts": ["https://rig.example.org"]})


def test_a_port_in_use_is_one_clear_error(start):
    port = urlsplit(start().url).port
    with pytest.raises(DaqMonitorError, match=rf"web\.listen: .* port {port} is in use"):
        start(web={"listen": port})


def test_a_malformed_request_is_refused_without_a_traceback(rig, caplog):
    with connect(rig) as client:
        client.sendall(b"GET / HTTP/1.1\r\nnot a header\r\n\r\n")
        assert b" 400 " in client.recv(64)
    assert caplog.records == []


def test_the_oldest_connections_give_way(rig):
    with ExitStack() as stack:
        idle = [stack.enter_context(connect(rig)) for _ in range(MAX_CONNECTIONS + 10)]
        wait_for(lambda: rig.get("healthz")[0] == 200 and all(map(is_closed, idle[:10])))
        assert not is_closed(idle[-1])


def test_a_client_that_never_reads_holds_up_nothing(rig):
    rig.feed(sine(100))
    rig.post()
    request = (
        b"GET /internal/rosette?site=rig&name=r&window_s=5 HTTP/1.1\r\nHost: localhost\r\n\r\n"
    )
    with connect(rig) as stalled:
        stalled.sendall(500 * request)  # answers far beyond what the sockets hold
        rig.feed(sine(100))
        rig.post()
        assert rig.json("api/state")["rosettes"][0]["samples"] == 8002
        rig.stop()
