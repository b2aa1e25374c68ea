"""A store driven by hand, a commit at a time, as the daemon would drive it."""

import asyncio
import resource
import shutil
from contextlib import contextmanager

import numpy as np

from daq_monitor.base.block import Block
from daq_monitor.config.load import parse_config
from daq_monitor.store.opening import open_store
from daq_monitor.store.recovery import read_stored
from tests.service.rig import GAUGES, rig_table
from tests.support import microstrain

MQTT = {"url": "mqtt://127.0.0.1:1"}  # turns the outbox on; these tests make no connection


def rig(folder, rosette=None, **tables):
    return parse_config(
        rig_table("unused", {"planes": 6} | (rosette or {}), **tables), folder=folder
    )


def stress_block(sx_mpa, **fields):
    """Uniaxial stress along x, so that the plane at 0° is critical and sees just `sx_mpa`."""
    return Block("s", tuple(GAUGES), microstrain(sx_mpa, 0, 0), **{"rate_hz": 1000.0} | fields)


def noise_mpa(rows, seed=0):
    return np.random.default_rng(seed).normal(scale=40, size=rows)


def commit(store, *blocks, **options):
    for block in blocks:
        store.feed(block)
    store.review()
    return store.commit(store.engine.states(), **options)


def run(config, *stretches_mpa, stop=True):
    """One run, with a commit per stretch. Without `stop`, its files stay as a kill leaves them."""
    folder = config.state_dir
    with open_store(config) as store:
        for stretch_mpa in stretches_mpa:
            assert commit(store, stress_block(stretch_mpa))
        if stop:
            store.finish()
            return
        frozen = shutil.copytree(folder, folder.with_name("frozen"))
    shutil.rmtree(folder)
    frozen.rename(folder)


def stored_state(config, rosette=0):
    return read_stored(config).engine.states()[rosette]


def files(config):
    """By name, the bytes of each file, but for SQLite's shared-memory index: it holds no data."""
    paths = [p for p in config.state_dir.rglob("*") if p.is_file() and not p.name.endswith("-shm")]
    return {path: path.read_bytes() for path in paths}


def waiting(store):
    return asyncio.run(store.outbox.pending(1_000_000))


@contextmanager
def disk_full():
    """The kernel refuses this process every write to a file."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
