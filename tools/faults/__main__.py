"""Kill, unplug and starve the real daemon, and check that it loses nothing that it published.

    python -m tools.faults [--short] [--seed N]

One known signal goes through a pseudo-terminal. After each fault it resumes at the first row that
the store lacks, so the total must equal one unbroken count of the signal, which the independent
`rainflow` package makes on every plane. It needs the `test` extra, and Linux.
"""

import argparse
import os
import random
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, contextmanager
from itertools import pairwise
from pathlib import Path

import numpy as np
import psutil

from daq_monitor.config.load import load_config
from daq_monitor.logs.formats.recording import read_recording
from daq_monitor.store import database
from daq_monitor.store.folder import Folder, recordings_in
from daq_monitor.store.recovery import find, read_stored
from tests.broker import Broker, Subscriber
from tests.service.rig import DaemonProcess, Plug, lines, rig_table, road_microstrain, write_toml
from tests.support import ROOT, STEEL, reference_sum

RATE_HZ = 2000
PLANES = 36
STATE, HISTORY, EVENTS = (f"daq-monitor/rig/{t}" for t in ("r/state", "r/history", "events"))
TOLERANCE = 1e-9

# Starts `daq-monitor run` once for each line that it is sent, with the imports already done.
FORKER = """
import os, sys
from daq_monitor.cli.main import main
from daq_monitor.config.load import load_config
from daq_monitor.service.daemon import daemon, pipeline
import daq_monitor.outputs.mqtt
pipeline.warm_up(load_config(sys.argv[-1]))
for _ in sys.stdin:
    if not (pid := os.fork()):
        main()
    print(pid, flush=True)
    sys.stdin.readline()  # the pid stays ours until the harness has sent its signal
    print(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]), flush=True)
"""


class ForkedDaemon:
    """A daemon that is there to be killed, and need not spend seconds on its imports first."""

    def __init__(self, forker, log_path):
        self._forker, self._log_path = forker, log_path
        self._pid = self._ask()

    @property
    def log(self):
        return self._log_path.read_text().splitlines(keepends=True)[-20:]

    def check_alive(self):
        ended = psutil.Process(self._pid).status() == psutil.STATUS_ZOMBIE
        assert not ended, f"the daemon ended:\n{''.join(self.log)}"

    def end(self, how):
        if self._pid:
            os.kill(self._pid, how)
            self._pid = None
            assert self._ask() == -how, "".join(self.log)

    def _ask(self):
        print(file=self._forker.stdin, flush=True)
        return int(self._forker.stdout.readline())


def closed_damage(state):
    return state["damage"] - state["open_damage"]


def check_no_loss(earlier, later):
    assert later["samples"] >= earlier["samples"], f"samples fell: {earlier} then {later}"
    assert later["damage"] >= earlier["damage"] * (1 - TOLERANCE), f"{earlier} then {later}"
    if later["critical_angle_deg"] == earlier["critical_angle_deg"]:
        slack = TOLERANCE * later["damage"]
        assert closed_damage(later) >= closed_damage(earlier) - slack, f"{earlier} then {later}"


def independent_sums(microstrain):
    """G on every plane: Hooke's law and the plane's normal stress written out, then `rainflow`."""
    ex, e45, ey = microstrain * 1e-6
    youngs, poisson = STEEL["youngs_modulus_mpa"], STEEL["poisson_ratio"]
    sx = youngs * (ex + poisson * ey) / (1 - poisson**2)
    sy = youngs * (ey + poisson * ex) / (1 - poisson**2)
    txy = youngs * (2 * e45 - ex - ey) / (2 * (1 + poisson))
    return np.array(
        [
            reference_sum(sx * np.cos(a) ** 2 + sy * np.sin(a) ** 2 + txy * np.sin(2 * a))
            for a in np.arange(PLANES) * np.pi / PLANES
        ]
    )


class Harness:
    def __init__(self, work, broker, subscriber, plug, seed):
        self.work, self.broker, self.subscriber, self.plug = work, broker, subscriber, plug
        self.random = random.Random(seed)
        self.signal = road_microstrain(3, 1 << 21, seed).round(2)
        self.tally = Counter()
        self.daemon = self.forker = None
        self.sent, self.unsent = 0, b""
        self.configure()

    def configure(self, state_dir="state", checkpoint_interval_s=0.4):
        table = rig_table(
            self.plug.path,
            rosette={"planes": PLANES},
            source={"rate_hz": RATE_HZ},
            state_dir=state_dir,
            mqtt={"url": self.broker.url, "interval_s": 0.05, "keepalive_s": 2, "timeout_s": 1},
            store={"checkpoint_interval_s": checkpoint_interval_s, "history_interval_s": 0.2},
            recording={},
        )
        self.config_path = write_toml(self.work / "rig.toml", table)
        self.config = load_config(self.config_path)
        self.folder = Folder(self.config)

    def stored(self):
        """What a restart would hold, checked against all that was ever published."""
        if not self.folder.has_history():
            assert not self.subscriber.payloads(STATE)
            return {"samples": 0}
        self.subscriber.catch_up()
        published = self.subscriber.payloads(STATE)[-1:]
        stored = read_stored(self.config)
        assert not [n for n in stored.findings if "store" in n.text], stored.findings
        state = stored.engine.states()[0].as_dict()
        for earlier in published:
            check_no_loss(earlier, state)
        return state

    def replug(self):
        self.sent, self.unsent = self.stored()["samples"], b""
        self.plug.plug_in()

    def start(self, forked=False):
        self.replug()
        if forked:
            self.daemon = ForkedDaemon(self.forker, self.work / "log")
        else:
            self.daemon = DaemonProcess(self.config_path)

    @contextmanager
    def forking(self):
        command = [sys.executable, "-c", FORKER, "run", "-c", self.config_path]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with (
            (self.work / "log").open("w") as log,
            subprocess.Popen(command, cwd=ROOT, stderr=log, **pipes) as self.forker,
        ):
            try:
                yield
            finally:
                self.daemon.end(signal.SIGKILL)

    def stream(self, duration_s=0.0, until=lambda: True):
        """Send the signal at its rate for that long, and then until the condition holds."""
        began_s = last_s = time.monotonic()
        while (now_s := time.monotonic()) < began_s + duration_s or not until():
            assert now_s < began_s + 200, f"gave up waiting:\n{''.join(self.daemon.log)}"
            self.daemon.check_alive()
            if self.unsent or not self.plug.is_open():
                last_s = now_s
            elif rows := int((now_s - last_s) * RATE_HZ):
                self.unsent = b"".join(lines(self.signal[:, self.sent : self.sent + rows]))
                self.sent, last_s = self.sent + rows, last_s + rows / RATE_HZ
            self.unsent = self.unsent and self.plug.offer(self.unsent)
            time.sleep(0.001)

    def published_samples(self):
        states = (m.payload for m in reversed(self.subscriber.messages) if m.topic == STATE)
        return next(states, {"samples": -1})["samples"]

    def stream_until_published(self):
        goal = self.sent + 1
        self.stream(until=lambda: self.published_samples() >= goal)

    def events(self, kind):
        return {e["id"]: e for e in self.subscriber.payloads(EVENTS) if e["kind"] == kind}

    def kill_while_starting(self, start_up_s):
        """Most of a start is imports, so three kills in four wait for the store to be opened."""
        aimed = self.tally["kills at start-up"] % 4 != 3
        self.start(forked=aimed)
        if aimed:
            self.stream(until=self.folder.in_use)
            self.stream(self.random.uniform(0, start_up_s / 40))
        else:
            self.stream(self.random.uniform(0, start_up_s))
        self.kill("kills at start-up")

    def kill_while_counting(self):
        self.start(forked=True)
        self.stream_until_published()
        self.stream(self.random.uniform(0, 1))
        self.kill("kills while counting")

    def kill_while_checkpointing(self):
        """A checkpoint begins with a recording, and ends with the last good copy."""
        self.start(forked=True)
        self.stream_until_published()
        changed_ns = self.folder.recordings.stat().st_mtime_ns
        self.stream(until=lambda: self.folder.recordings.stat().st_mtime_ns != changed_ns)
        time.sleep(self.random.uniform(0, 0.012))
        self.kill("kills aimed at a checkpoint")
        store, copy = find(self.folder).contents, database.read(self.folder.last_good)
        recorded = int(recordings_in(self.folder.recordings)[-1].name[13:25])
        unfinished = any(self.folder.path.rglob(".*.part")) or copy.head.commit < max(
            recorded, store.head.commit - len(store.journal)
        )
        self.tally["  of which left it half done"] += unfinished

    def kill(self, label):
        self.daemon.end(signal.SIGKILL)
        self.tally[label] += 1

    def broker_outage(self):
        """Stopped and frozen in turn. The states of the outage must arrive afterwards."""
        frozen = self.tally["broker outages"] % 2
        self.stream_until_published()
        before = self.sent
        self.broker.freeze() if frozen else self.broker.stop()

        def is_waiting():
            time.sleep(0.05)
            outbox = find(self.folder).contents.outbox
            return sum(message.topic == "r/history" for message in outbox) >= 2

        self.stream(self.random.uniform(0.3, 1.5), until=is_waiting)
        self.broker.thaw() if frozen else self.broker.start()
        self.stream_until_published()
        self.stream(until=lambda: any(s["samples"] > before for s in self.history()))
        self.tally["broker outages"] += 1

    def history(self):
        """A message whose acknowledgement was lost comes twice."""
        return list({state["time"]: state for state in self.subscriber.payloads(HISTORY)}.values())

    def unplug(self):
        """Always in the middle of a line, which would read as a wrong sample if it were kept."""
        self.stream_until_published()
        self.stream(self.random.uniform(0, 0.3), until=lambda: not self.unsent)
        downs = len(self.events("source-down"))
        self.plug.offer(b"9000,9000,9")
        time.sleep(0.03)
        self.plug.pull_out()
        self.daemon.wait_for(lambda: len(self.events("source-down")) > downs, "the unplug's event")
        time.sleep(self.random.uniform(0, 0.5))
        self.replug()
        self.stream_until_published()
        self.tally["unplugs"] += 1

    def fill_disk(self):
        """Nothing new may be published while it is full, and nothing lost once it is not."""
        with self.small_disk() as (full, how):
            self.start()
            self.stream_until_published()
            with full():
                self.stream(until=lambda: self.events("store"))
                self.stream(1.0)
                assert self.published_samples() == self.stored()["samples"] < self.sent
            self.stream_until_published()
            self.stop()
            self.tally[f"full disks ({how})"] += 1
            return self.check_total()

    @contextmanager
    def small_disk(self):
        """A real one where we may mount it, and otherwise a limit on the daemon's files."""
        disk = self.work / "disk"
        disk.mkdir()
        mount = ["mount", "-t", "tmpfs", "-o", "size=32m", "none", disk]
        mounted = subprocess.run(mount, capture_output=True).returncode == 0

        @contextmanager
        def filled():
            with (disk / "filler").open("wb", buffering=0) as filler:
                filler.write(bytes(32 << 20))
            yield
            (disk / "filler").unlink()

        @contextmanager
        def limited():
            pid, unlimited = self.daemon.process.pid, resource.RLIM_INFINITY
            resource.prlimit(pid, resource.RLIMIT_FSIZE, (0, unlimited))
            yield
            resource.prlimit(pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))

        try:
            shutil.copytree(self.folder.path, disk / "state", ignore=lambda *_: ["recordings"])
            self.configure("disk/state", checkpoint_interval_s=300)
            yield (filled, "tmpfs") if mounted else (limited, "file size limit")
        finally:
            self.daemon.end(signal.SIGKILL)
            if mounted:
                subprocess.run(["umount", disk], check=True)

    def stop(self):
        self.stream(until=lambda: not self.unsent)
        self.daemon.wait_for(lambda: self.published_samples() == self.sent, "the last samples")
        assert self.daemon.end() == 0, "".join(self.daemon.log)

    def check_recording(self):
        paths = recordings_in(self.folder.recordings)
        values = np.hstack([block.values for path in paths for block in read_recording(path)])
        counted = values[:, ~np.isnan(values).any(axis=0)]
        assert np.array_equal(counted, self.signal[:, : self.sent]), "the recording differs"

    def check_total(self):
        assert self.stored()["samples"] == self.sent
        for states in (self.subscriber.payloads(STATE), self.history()):
            for earlier, later in pairwise({s["samples"]: s for s in states}.values()):
                check_no_loss(earlier, later)
        ours = read_stored(self.config).engine.detail("r").criterion_sum
        difference = np.abs(ours / independent_sums(self.signal[:, : self.sent]) - 1).max()
        assert difference < TOLERANCE, f"G differs from the independent count by {difference}"
        return difference

    def run(self, kills, link_faults):
        self.start()
        self.daemon.wait_until_ready()  # the first start may have to compile
        self.stream_until_published()
        for _ in range(link_faults):
            self.broker_outage()
            self.unplug()
        self.stop()
        self.start()
        began_s = time.monotonic()
        self.daemon.wait_until_ready()
        start_up_s = time.monotonic() - began_s
        self.stream_until_published()
        self.stop()
        with self.forking():
            for number in range(kills):
                if number % 4 == 0:
                    self.kill_while_starting(start_up_s)
                elif number % 4 == 1:
                    self.kill_while_checkpointing()
                else:
                    self.kill_while_counting()
                if number % 20 == 19:
                    print(f"{number + 1} of {kills} kills", file=sys.stderr)
        self.start()
        self.stream_until_published()
        self.stop()
        self.check_recording()
        return self.fill_disk()


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("--short", action="store_true", help="8 kills, and one of each other fault")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    began_s = time.monotonic()
    with ExitStack() as stack:
        work = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="faults-")))
        broker = stack.enter_context(Broker(persistent=True))
        subscriber = stack.enter_context(Subscriber(broker))
        plug = stack.enter_context(Plug(work / "port"))
        harness = Harness(work, broker, subscriber, plug, options.seed)
        stack.callback(lambda: harness.daemon and harness.daemon.end(signal.SIGKILL))
        difference = harness.run(*((8, 1) if options.short else (200, 20)))
        harness.tally["states published, none ever lost"] = len(subscriber.payloads(STATE))
    for label, count in (*harness.tally.items(), ("samples", harness.sent)):
        print(f"{label:45}{count:>9}")
    print(f"{f'largest difference in G on {PLANES} planes':45}{difference:>9.1e}")
    print(f"Passed in {time.monotonic() - began_s:.0f} s.")


if __name__ == "__main__":
    main()
