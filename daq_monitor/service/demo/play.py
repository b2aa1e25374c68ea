"""Connects the bogie to the daemon, the daemon to the broker, and the broker to the scene."""

import asyncio
import socket
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from daq_monitor.base.system import on_signals
from daq_monitor.config.broker_access import read_access
from daq_monitor.config.settings import Config
from daq_monitor.outputs.mqtt.link import Link, connect
from daq_monitor.outputs.mqtt.messages import Topics
from daq_monitor.service.daemon.daemon import Daemon
from daq_monitor.service.daemon.pipeline import warm_up
from daq_monitor.service.demo.bogie import Bogie, demo_config
from daq_monitor.service.demo.broker import HOST, STOP_SIGNALS, claimed_port, embedded_broker
from daq_monitor.service.demo.scene import Scene

_TICK_S = 0.05
_LONGEST_STEP_S = 1.0  # after Ctrl-Z, the bogie carries on from where it stood
_LONGEST_WAIT_S = 10.0


def compile_kernel() -> None:
    """Compile the kernel. That cannot be interrupted, so do it before anything is opened."""
    warm_up(demo_config(Path(), source_port=1, broker_port=1, web_port=1))


async def play(duration_s: float, show: Callable[[Scene], None]) -> Scene:
    """Run the demo until the time is up or a signal comes, and call `show` often."""
    interrupted = asyncio.Event()
    on_signals(STOP_SIGNALS, interrupted.set)
    with (
        TemporaryDirectory(prefix="daq-monitor-demo-") as folder,
        claimed_port(1883) as broker_port,
        claimed_port(8080) as web_port,
        embedded_broker(broker_port),
        socket.create_server((HOST, 0)) as amplifier,
    ):
        config = demo_config(Path(folder), amplifier.getsockname()[1], broker_port, web_port)
        assert config.mqtt
        scene = Scene(config, duration_s)
        async with connect(config.mqtt, read_access(config.mqtt), "daq-monitor-demo") as link:
            await link.subscribe(Topics(config.site).below("#"))
            async with _running(config, amplifier) as (scene.web_url, wire, ended):
                await _drive(scene, wire, link, show, lambda: interrupted.is_set() or ended.done())
            await _listen_until(lambda: scene.status == "offline", scene, link)
    show(scene)
    return scene


@asynccontextmanager
async def _running(
    config: Config, amplifier: socket.socket
) -> AsyncIterator[tuple[str, socket.socket, asyncio.Task[None]]]:
    """Run the real daemon, and yield its dashboard, its serial line's far end and its task."""
    daemon, stop = Daemon(config), asyncio.Event()
    amplifier.setblocking(False)
    running = asyncio.create_task(daemon.run(stop))
    connected = asyncio.create_task(_accept(amplifier, daemon))
    try:
        await asyncio.wait([running, connected], return_when=asyncio.FIRST_COMPLETED)
        if running.done():
            running.result()
        yield daemon.web_url or "", connected.result(), running
    finally:
        stop.set()
        await asyncio.wait([running])
        if not connected.cancel():
            connected.result().close()  # only now, or the daemon would report it unplugged
        running.result()


async def _accept(amplifier: socket.socket, daemon: Daemon) -> socket.socket:
    await daemon.ready.wait()
    loop = asyncio.get_running_loop()
    wire, _ = await loop.sock_accept(amplifier)
    await loop.sock_sendall(wire, b"\r\n")  # the source drops what precedes the first line end
    return wire


async def _drive(
    scene: Scene,
    wire: socket.socket,
    link: Link,
    show: Callable[[Scene], None],
    cut_short: Callable[[], bool],
) -> None:
    bogie = Bogie(scene.config, scene.duration_s)
    last_s = time.monotonic()
    while scene.elapsed_s < scene.duration_s and not cut_short():
        show(scene)
        await _listen(scene, link)
        step_s, last_s = min(time.monotonic() - last_s, _LONGEST_STEP_S), time.monotonic()
        scene.elapsed_s = min(scene.elapsed_s + step_s, scene.duration_s)
        await asyncio.get_running_loop().sock_sendall(wire, bogie.lines_until(scene.elapsed_s))

    def all_counted() -> bool:
        counted = [view.state.samples for view in scene.rosettes.values()]
        return min(counted, default=0) >= bogie.samples

    await _listen_until(all_counted, scene, link)


async def _listen_until(done: Callable[[], bool], scene: Scene, link: Link) -> None:
    deadline_s = time.monotonic() + _LONGEST_WAIT_S
    while not done() and time.monotonic() < deadline_s:
        await _listen(scene, link)


async def _listen(scene: Scene, link: Link) -> None:
    await link.wait(timeout_s=_TICK_S)
    while not link.received.empty():
        message = link.received.get_nowait()
        scene.receive(message.topic.value, message.payload)
