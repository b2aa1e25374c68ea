"""What the real daemon costs at its real pace, with the store and MQTT.

    python -m tools.benchmarks.live [--short] [--only live|flash|exclude] [--text]

live:  32 rosettes × 2 kHz × 180 planes: processor, memory, losses, and sample-to-subscriber delay.
flash: 8 rosettes × 1 kHz: bytes written against the raw samples as float64, and time to recover.

It needs the `test` extra, and Linux. For `flash`, TMPDIR must be on a real disk.
"""

import argparse
import os
import signal
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil

from daq_monitor.base.block import Block
from daq_monitor.config.load import load_config
from daq_monitor.service.commands import SetExcluded
from daq_monitor.service.daemon.pipeline import warm_up
from daq_monitor.store.opening import open_store
from daq_monitor.store.recovery import read_stored
from tests.broker import Broker, Subscriber
from tests.service.rig import (
    GAUGES,
    DaemonProcess,
    Wire,
    lines,
    rig_table,
    road_microstrain,
    write_toml,
)
from tools.benchmarks.long_history import store_years

ROSETTES_PER_SOURCE = 8
SEND_S = 0.01
LOOP_S = 20  # of signal, which then repeats
SETTLE_S = 3


@dataclass(frozen=True)
class Live:
    cpu_percent: float
    """Of one core, for the whole daemon."""
    memory_mb: float
    """The peak of the resident set."""
    dropped_samples: int
    latency_p99_s: float
    """From a sample's being due on the wire to a subscriber's holding a state that counts it."""
    interval_s: float = 1.0


@dataclass(frozen=True)
class Flash:
    written_per_raw: float
    written_gb_per_h: float
    store_mb: float
    recovery_s: float
    """To read the store and recount its journal, after a SIGKILL."""


class TimedSubscriber(Subscriber):
    def __init__(self, broker):
        self.arrivals = {}
        super().__init__(broker, "daq-monitor/rig/+/state")

    def _collect(self, client, userdata, message):
        now_s = time.monotonic()
        super()._collect(client, userdata, message)
        if message.topic.endswith("/state"):
            state = self.messages[-1].payload
            self.arrivals.setdefault(state["rosette"], []).append((now_s, state["samples"]))


def encoded_rows(microstrain, form):
    if form == "frames":
        return [b"\xaa\x55" + row.tobytes() for row in microstrain.T.astype("<f4")]
    return lines(microstrain.round(2) if form == "text" else microstrain)


class Bench:
    """A daemon with a socket source for every eight rosettes."""

    def __init__(self, stack, rosettes, rate_hz, form, history_s=0, years=0):
        self.rate_hz, self.sent = rate_hz, 0
        self.work = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="live-")))
        broker = stack.enter_context(Broker())
        self.subscriber = stack.enter_context(TimedSubscriber(broker))
        self.wires = [stack.enter_context(Wire()) for _ in range(rosettes // ROSETTES_PER_SOURCE)]
        self.rows = [
            encoded_rows(road_microstrain(3 * ROSETTES_PER_SOURCE, LOOP_S * rate_hz, seed), form)
            for seed in range(len(self.wires))
        ]
        self.config_path = write_toml(self.work / "rig.toml", self._table(broker, form))
        warm_up(load_config(self.config_path))  # so that the daemon finds its kernel compiled
        self.earlier = history_s * rate_hz
        if history_s:
            self._store_history(load_config(self.config_path), history_s, form)
        if years:
            self.earlier = store_years(load_config(self.config_path), years)
        self.daemon = stack.enter_context(DaemonProcess(self.config_path))
        self.daemon.wait_until_ready()
        self.process = psutil.Process(self.daemon.process.pid)
        self.began_s = time.monotonic()

    def _store_history(self, config, history_s, form):
        """Leave an earlier history, which every state must then be joined with."""
        with open_store(config) as store:
            for seed in range(history_s // LOOP_S):
                values = road_microstrain(3 * ROSETTES_PER_SOURCE, LOOP_S * self.rate_hz, seed)
                values = values.round(2) if form == "text" else values.astype("f4").astype(float)
                for name, source in config.sources.items():
                    store.engine.feed(Block(name, source.channels, values))
            store.finish()

    def _table(self, broker, form):
        groups = [{f"{g}-{i}": a for g, a in GAUGES.items()} for i in range(ROSETTES_PER_SOURCE)]
        channels = [channel for gauges in groups for channel in gauges]
        source = {"type": "serial", "rate_hz": self.rate_hz, "channels": channels}
        if form == "frames":
            fields = dict.fromkeys(channels, "f32")
            source |= {"type": "frames", "sync": "AA55", "byte_order": "little", "fields": fields}
        rosette = {"material": "steel", "criterion": "normal"}
        return rig_table(
            "",
            sources={f"s{n}": source | {"port": wire.url} for n, wire in enumerate(self.wires)},
            rosettes={
                f"r{n}-{i}": rosette | {"source": f"s{n}", "gauges": gauges}
                for n in range(len(self.wires))
                for i, gauges in enumerate(groups)
            },
            mqtt={"url": broker.url},
        )

    def stream(self, duration_s):
        until_s = time.monotonic() + duration_s
        while (now_s := time.monotonic()) < until_s:
            self.daemon.check_alive()
            due = int((now_s - self.began_s) * self.rate_hz)
            for wire, rows in zip(self.wires, self.rows, strict=True):
                wire.send(b"".join(rows[i % len(rows)] for i in range(self.sent, due)))
            self.sent = due
            time.sleep(SEND_S)

    def cpu_s(self):
        return sum(self.process.cpu_times()[:2])

    def latencies_s(self, first, last):
        samples = np.arange(first, last, 10)
        for arrivals in self.subscriber.arrivals.values():
            times_s, counted = (np.array(arrivals) - [0, self.earlier]).T
            arrived_s = np.append(times_s, np.inf)[np.searchsorted(counted, samples, "right")]
            yield arrived_s - (self.began_s + (samples + 1) / self.rate_hz)


@contextmanager
def running(rosettes, rate_hz, form, history_s=0, years=0):
    with ExitStack() as stack:
        bench = Bench(stack, rosettes, rate_hz, form, history_s, years)
        bench.stream(SETTLE_S)
        yield bench


def measure_live(duration_s=120, form="frames", history_s=0, years=0):
    """`form` is "frames" (float32) or "text" (two decimals)."""
    with running(32, 2000, form, history_s, years) as bench:
        first, began_s, cpu_s = bench.sent, time.monotonic(), bench.cpu_s()
        bench.stream(duration_s)
        cpu_percent = 100 * (bench.cpu_s() - cpu_s) / (time.monotonic() - began_s)
        last = bench.sent
        bench.stream(SETTLE_S)
        status = Path(f"/proc/{bench.process.pid}/status").read_text()
        memory_mb = int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6
        time.sleep(0.5)
        assert bench.daemon.end() == 0, "".join(bench.daemon.log)
        bench.subscriber.catch_up()
        dropped = sum(
            bench.earlier + bench.sent - seen[-1][1] for seen in bench.subscriber.arrivals.values()
        )
        latencies_s = np.concatenate(list(bench.latencies_s(first, last)))
        return Live(cpu_percent, memory_mb, dropped, float(np.percentile(latencies_s, 99)))


def measure_exclusion(years):
    """Exclude every rosette's oldest period. Return the time, and the longest wait for a state."""
    with running(32, 2000, "frames", years=years) as bench, ThreadPoolExecutor(1) as user:
        config = load_config(bench.config_path)
        oldest = read_stored(config).engine.rosettes["r0-0"].history.closed[0]
        times = oldest.start_unix_s, oldest.start_unix_s + 1
        command = SetExcluded(True, [], [], *times, "tester", "a trial")
        bench.stream(SETTLE_S)
        began_s = time.monotonic()
        answer = user.submit(command.send, config)
        while not answer.done():
            bench.stream(0.1)
        took_s = time.monotonic() - began_s
        bench.stream(SETTLE_S)
        assert len(answer.result().done) >= 32, answer.result()
        arrivals_s = np.array(bench.subscriber.arrivals["r0-0"])[:, 0]
        return took_s, np.diff(arrivals_s[arrivals_s > began_s - 1]).max()


def measure_flash(duration_s=360, form="float64"):
    """The default form is the worst case: noise with all 17 digits, which nothing can shorten."""
    with running(8, 1000, form) as bench:
        first, written = bench.sent, bench.process.io_counters().write_bytes
        bench.stream(duration_s)
        if duration_s <= 30:  # a short run includes the stop, whose checkpoint then weighs most
            bench.daemon.process.send_signal(signal.SIGTERM)
            os.waitid(os.P_PID, bench.process.pid, os.WEXITED | os.WNOWAIT)
        written = bench.process.io_counters().write_bytes - written
        raw = (bench.sent - first) * 8 * 3 * ROSETTES_PER_SOURCE
        bench.daemon.end(signal.SIGKILL)
        store_mb = (
            sum(path.stat().st_size for path in bench.work.glob("state/*") if path.is_file()) / 1e6
        )
        config = load_config(bench.config_path)
        began_s = time.perf_counter()
        read_stored(config)
        recovery_s = time.perf_counter() - began_s
        return Flash(written / raw, written / duration_s * 3600 / 1e9, store_mb, recovery_s)


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("--short", action="store_true", help="15 s each, with no checkpoint")
    parser.add_argument("--only", choices=["live", "flash", "exclude"])
    parser.add_argument("--text", action="store_true", help="send lines with two decimals")
    parser.add_argument("--years", type=int, default=0, help="start with so long a history")
    options = parser.parse_args()
    arguments = {"duration_s": 15} if options.short else {}
    arguments |= {"form": "text"} if options.text else {}
    if options.only == "exclude":
        took_s, wait_s = measure_exclusion(options.years or 10)
        print(f"exclude on 32 rosettes: {took_s:.1f} s, and at most {wait_s:.1f} s between states")
        return
    if options.only != "flash":
        live = measure_live(**arguments, years=options.years)
        print("32 rosettes × 2 kHz × 180 planes")
        print(f"  processor       {live.cpu_percent:7.1f} % of one core   (target: 8)")
        print(f"  peak memory     {live.memory_mb:7.0f} MB              (target: 300)")
        print(f"  dropped         {live.dropped_samples:7d} samples")
        print(f"  delay, 99 %     {live.latency_p99_s:7.3f} s               (target: under 1.25)")
    if options.only != "live":
        flash = measure_flash(**arguments)
        print("8 rosettes × 1 kHz")
        print(
            f"  written         {flash.written_per_raw:7.2f} × the samples (target, as text: 0.5)"
        )
        print(f"                  {flash.written_gb_per_h:7.2f} GB an hour")
        print(f"  store           {flash.store_mb:7.1f} MB")
        print(f"  recovery        {flash.recovery_s:7.2f} s")


if __name__ == "__main__":
    main()
