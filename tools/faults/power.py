"""Simulate power cuts during commits, merges, exclusions, recounts, a folder and the migration.

    python -m tools.faults.power [--short] [--seed N]

Around each sync, rename and SQLite transaction, the state folder is copied as a cut would leave it:
of what was written since a file's last sync, each page is there or not by chance. SQLite's own
transactions are trusted. Each copy must open with the figures from before that step, or after it.
"""

import argparse
import gzip
import logging
import os
import random
import shutil
import tempfile
from collections import Counter
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest

from daq_monitor.service.commands import SetExcluded
from daq_monitor.service.history.recount import recount_history
from daq_monitor.store import database
from daq_monitor.store.journal_file import PAGE_BYTES
from daq_monitor.store.opening import open_store
from daq_monitor.store.recovery import read_stored
from tests.store.bench import commit, noise_mpa, rig, stress_block
from tests.support import ROOT
from tests.whole_life.installation import RATE_HZ, Installation
from tests.whole_life.machine import Log
from tests.whole_life.model import History

RELEASED = ROOT / "tests" / "release" / "1.0.0" / "state"
START_UNIX_S, COMMIT_S = 1.8e9, 2400


def figures(folder):
    states = read_stored(None, folder).engine.states()
    return [value for s in states for value in (s.samples, s.excluded_samples, s.damage)]


class Disk:
    """Follows what has been synced in one state folder."""

    def __init__(self, folder, chance, tally):
        self._folder, self._chance, self._tally = folder, chance, tally
        self._synced = {path.stat().st_ino: path.read_bytes() for path in self._files()}
        self._cuts, self._numbers = [], count()

    def step(self, name, work, carry_on=lambda _: None):
        """Do some work, with a cut at each chance. Check what each leaves, and carry on from it."""
        before = figures(self._folder)
        with ExitStack() as stack:
            for owner, call in ((os, "fsync"), (os, "replace"), (database, "update")):
                stack.enter_context(
                    patch.object(owner, call, self._watching(call, getattr(owner, call)))
                )
            work()
        after = figures(self._folder)
        self._cut()
        for number, copy in enumerate(self._cuts, 1):
            allowed = [after] if number == len(self._cuts) else [before, after]
            found = figures(copy)
            assert found in [pytest.approx(each, rel=1e-9) for each in allowed], (
                name,
                found,
                allowed,
            )
            carry_on(copy)
            self._tally[name] += 1
            shutil.rmtree(copy)
        self._cuts.clear()

    def _watching(self, name, call):
        def watched(*arguments, **options):
            self._cut()
            result = call(*arguments, **options)
            if name == "fsync":
                inode = os.fstat(arguments[0]).st_ino
                for path in self._files():
                    if path.stat().st_ino == inode:
                        self._synced[inode] = path.read_bytes()
            return result

        return watched

    def _files(self):
        return [path for path in self._folder.glob("*") if path.is_file()]

    def _cut(self):
        (copy := self._folder.with_name(f"cut-{next(self._numbers)}")).mkdir()
        for path in self._files():
            written = path.read_bytes()
            if ".sqlite" not in path.name:
                written = self._torn(self._synced.get(path.stat().st_ino, b""), written)
            (copy / path.name).write_bytes(written)
        self._cuts.append(copy)

    def _torn(self, synced, written):
        size = self._chance.choice([len(synced), len(written)])
        versions = [each.ljust(size, b"\0") for each in (synced, written)]
        pages = (
            self._chance.choice(versions)[at : at + PAGE_BYTES] for at in range(0, size, PAGE_BYTES)
        )
        return b"".join(pages)[:size]


def new_history(work, chance, tally):
    config = rig(work, recording={})
    with open_store(config) as store:
        disk = Disk(config.state_dir, chance, tally)
        for number in range(1, 11):  # nearly seven hours, so that periods merge
            stress_mpa = noise_mpa(COMMIT_S, chance.getrandbits(32))
            block = stress_block(
                stress_mpa, rate_hz=1.0, end_unix_s=START_UNIX_S + number * COMMIT_S
            )
            disk.step("commits", lambda block=block: commit(store, block))
            if number % 3 == 0:
                disk.step("checkpoints, with merges", store.checkpoint)
        disk.step("stops", store.finish)
    period = chance.choice(read_stored(config).engine.rosettes["r"].history.periods())
    command = SetExcluded(True, [], [period.id], None, None, "tester", "a trial")
    disk.step("exclusions", lambda: command.send(config))
    changed = rig(work, {"notch_factor": 1.5}, recording={})
    disk.step("recounts", lambda: recount_history(changed, False, lambda _: None))


def following_a_folder(work, chance, tally):
    """After each cut the daemon reads on in the folder, and must end with every row once."""
    site, model = Installation(work), History()

    def carry_on(copy):
        (again := Installation(work, copy.name)).start()
        again.stop()
        state = again.posting.states[0]
        assert (state.samples, state.damage) == (len(model.rows), pytest.approx(model.damage(1.0)))

    site.start()
    disk = Disk(site.config.state_dir, chance, tally)
    for day in range(4):
        times_s = [START_UNIX_S + day * 86_400 + row / RATE_HZ for row in range(300)]
        values = np.array([noise_mpa(300, chance.getrandbits(32)) for _ in range(3)]).round(2)
        model.add(times_s, values[0], "UTC")
        (path := site.incoming / f"{day}.csv").write_bytes(Log(times_s, values).text())
        disk.step("a folder's logs", site.work, carry_on)
        path.with_suffix(".csv.gz").write_bytes(gzip.compress(path.read_bytes()))
        disk.step("a folder's repeats", site.work, carry_on)
        if day % 2:
            disk.step("a folder's checkpoints", site.store.checkpoint, carry_on)
    site.stop()


def migration(work, chance, tally):
    folder = shutil.copytree(RELEASED, work / "state")
    config = read_stored(None, folder).engine.config.model_copy(update={"state_dir": folder})

    def start_and_stop():
        with open_store(config) as store:
            store.finish()

    Disk(folder, chance, tally).step("migrations", start_and_stop)


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("--short", action="store_true", help="one round, not 1000 cuts")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    logging.disable()
    chance, tally = random.Random(options.seed), Counter()
    while tally.total() < (1 if options.short else 1000):
        for trial in (new_history, following_a_folder, migration):
            with tempfile.TemporaryDirectory(prefix="power-") as work:
                trial(Path(work), chance, tally)
    for name, cuts in tally.items():
        print(f"{cuts:5} cuts in {name}")


if __name__ == "__main__":
    main()
