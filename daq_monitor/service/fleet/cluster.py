"""A Dask cluster: one on this machine, or somebody's scheduler."""

import asyncio
import logging
import os
import signal
import sys
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager
from multiprocessing import resource_tracker
from typing import Any, TypeVar, cast

from daq_monitor.base.errors import DaqMonitorError, InputError, import_extra
from daq_monitor.base.system import signals_blocked

T = TypeVar("T")

_CONNECT_S = 10
_PATIENCE_S = 10
_DASK_SETTINGS = {
    "distributed.admin.large-graph-warning-threshold": "1 GB",  # counts travel as arguments
    "distributed.worker.profile.enabled": False,
}

log = logging.getLogger(__name__)


class TaskKilledWorkers(DaqMonitorError):
    """Every worker that took the task died, so Dask gave up on it."""


class Cluster:
    def __init__(self, client: Any, distributed: Any) -> None:
        self._client, self._distributed = client, distributed

    async def threads(self) -> int:
        return sum((await self._client.nthreads()).values())

    async def run(self, task: Callable[..., T], *arguments: Any) -> T:
        """If the worker is lost, Dask runs the task again on another."""
        try:
            return cast(T, await self._client.submit(_Call(task, arguments), pure=False))
        except self._distributed.KilledWorker as error:
            raise TaskKilledWorkers("every worker that tried it died") from error
        except (OSError, self._distributed.client.FutureCancelledError) as error:
            raise DaqMonitorError(
                f"lost the cluster ({error}). Run the command again: finished files are cached"
            ) from error

    async def report_idleness(self) -> None:
        """Dask waits for workers for ever, and says nothing."""
        had_workers = True
        while True:
            await asyncio.sleep(_PATIENCE_S)
            has_workers = await self.threads() > 0
            if had_workers and not has_workers:
                log.warning("the scheduler has no workers. Waiting for one; Ctrl-C stops")
            had_workers = has_workers


class _Call:
    """Hides the arguments from Dask, which would search them for tasks and rebuild them."""

    def __init__(self, task: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self.__name__ = task.__name__
        self._task, self._arguments = task, arguments

    def __call__(self) -> Any:
        return self._task(*self._arguments)


def _check_address(distributed: Any, address: str) -> None:
    """Refuse a bad address ourselves, since Dask's client would leave warnings behind."""
    try:
        _, port = distributed.comm.get_address_host_port(address)
    except (ValueError, NotImplementedError):
        port = 0
    if not 0 < port < 2**16:
        raise InputError(f"--scheduler: cannot read {address!r}. Write it as tcp://HOST:8786")
    if address.startswith("tls://") and not distributed.Security().tls_ca_file:
        raise InputError(
            "--scheduler: tls:// needs certificates. Name them in Dask's own configuration, "
            "under distributed.comm.tls"
        )


@contextmanager
def _new_processes_deaf_to_ctrl_c() -> Iterator[None]:
    """We stop the workers ourselves. One that heard it while starting would print a traceback."""
    if sys.platform != "win32":
        resource_tracker.ensure_running()  # or its first use would undo the mask
    with signals_blocked([signal.SIGINT]):
        yield


def _local_cluster(distributed: Any, workers: int) -> Any:
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL,
        asynchronous=True,
    )


@asynccontextmanager
async def open_cluster(scheduler: str | None, workers: int) -> AsyncIterator[Cluster]:
    distributed = import_extra("distributed", "fleet", "fleet")
    dask = import_extra("dask", "fleet", "fleet")
    if not os.environ.get("DAQ_MONITOR_DEBUG"):
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
    async with AsyncExitStack() as stack:
        stack.enter_context(dask.config.set(_DASK_SETTINGS))
        address = scheduler
        if address is not None:
            _check_address(distributed, address)
        else:
            with _new_processes_deaf_to_ctrl_c():
                address = await stack.enter_async_context(_local_cluster(distributed, workers))
        try:
            client = await stack.enter_async_context(
                distributed.Client(address, timeout=_CONNECT_S, asynchronous=True)
            )
        except OSError as error:
            raise DaqMonitorError(
                f"no Dask scheduler answers at {scheduler}. Start one with `dask scheduler`, "
                "or leave --scheduler out to use this machine's cores"
            ) from error
        cluster = Cluster(client, distributed)
        stack.callback(asyncio.create_task(cluster.report_idleness()).cancel)
        yield cluster
