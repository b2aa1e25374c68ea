"""What the dashboard costs the daemon, against the counting that it watches.

    python -m tools.benchmarks.web [--rosettes 32] [--seconds 300]

Each rosette has 180 planes and is fed noise at 2 kHz, a second at a time, as the daemon feeds it.
"""

import argparse
import time
import tracemalloc
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from scipy.signal import butter, sosfilt

from daq_monitor.base.block import Block
from daq_monitor.config.load import parse_config
from daq_monitor.config.materials import STEEL
from daq_monitor.monitor.engine import Engine
from daq_monitor.monitor.results.detail import StressBlock
from daq_monitor.outputs.board import Board, Posting
from daq_monitor.outputs.web import views
from daq_monitor.outputs.web.output import WebOutput
from daq_monitor.outputs.web.scope import Scope

RATE_HZ = 2000
GAUGES = {"e1": 0, "e2": 45, "e3": 90}


def make_engine(rosettes: int) -> Engine:
    rosette = {"material": "steel", "gauges": GAUGES, "criterion": "normal"}
    table = {f"r{number}": rosette for number in range(rosettes)}
    return Engine(parse_config({"materials": {"steel": STEEL}, "rosettes": table}))


def blocks(seconds: int) -> list[Block]:
    white = np.random.default_rng(0).normal(0, 400, (3, seconds * RATE_HZ))
    noise = sosfilt(butter(4, 100, fs=RATE_HZ, output="sos"), white)
    parts = np.split(noise, seconds, axis=1)
    return [Block("log", tuple(GAUGES), part.copy(), rate_hz=RATE_HZ) for part in parts]


def posting(engine: Engine) -> Posting:
    engine.review()
    return Posting(tuple(engine.states()), {name: engine.detail(name) for name in engine.rosettes})


def processor_seconds(rosettes: int, seconds: int) -> Counter[str]:
    spent: Counter[str] = Counter()

    @contextmanager
    def timed(part: str) -> Iterator[None]:
        start = time.thread_time()
        yield
        spent[part] += time.thread_time() - start

    engine, stresses = make_engine(rosettes), []
    engine.stress_listeners.append(stresses.append)
    first, *rest = blocks(seconds + 1)
    engine.feed(first)  # loads the kernels
    board = Board(posting(engine))
    web = WebOutput(engine.config, board)
    for block in rest:
        with timed("counting"):
            engine.feed(block)
        with timed("keeping the traces"):
            for stress in stresses:
                web.on_stress(stress)
        stresses.clear()
        board.post(posting(engine))
        with timed("views for an open page"):
            views.encode(views.overview(web.title, web.sites()))
            views.encode(views.rosette(web.sites()[0], "r0", 30, ""))
    return spent


def peak_trace_mb() -> float:
    """Of one rosette, over long enough to fill every window."""
    tracemalloc.start()
    scope = Scope()
    for first in range(0, 1200 * RATE_HZ, RATE_HZ):
        times_s = (first + np.arange(RATE_HZ)) / RATE_HZ
        scope.add(StressBlock("r", first, np.ones((3, RATE_HZ)), times_s))
    return tracemalloc.get_traced_memory()[1] / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rosettes", type=int, default=32)
    parser.add_argument("--seconds", type=int, default=300)
    arguments = parser.parse_args()
    spent = processor_seconds(arguments.rosettes, arguments.seconds)
    for part, seconds in spent.items():
        share, ratio = seconds / arguments.seconds, seconds / spent["counting"]
        print(f"{part:24} {share:7.2%} of a core  {ratio:5.2f} × counting")
    print(f"one rosette's traces     {peak_trace_mb():.1f} MB at the peak")


if __name__ == "__main__":
    main()
