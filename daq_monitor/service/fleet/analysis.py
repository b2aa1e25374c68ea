"""Count each vehicle's logs apart, and join the counts in order.

Where a filter or a zero carries state from one log into the next, one worker at a time reads a
vehicle's logs in order instead. Either way the count so far is cached, and a later run carries on
from it.
"""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from daq_monitor.base.findings import Finding
from daq_monitor.base.wording import listed
from daq_monitor.monitor.engine import Engine
from daq_monitor.monitor.results.state import State
from daq_monitor.service.fleet.archive import Vehicle
from daq_monitor.service.fleet.cache import Cache, Entry, log_key, run_keys
from daq_monitor.service.fleet.cluster import Cluster, TaskKilledWorkers
from daq_monitor.service.fleet.tasks import (
    EncodedCount,
    Job,
    Summary,
    UnreadLog,
    append_logs,
    count_log,
    summarise,
)

_SHORTEST_RUN = 16  # logs joined by one task


@dataclass(frozen=True)
class VehicleCount:
    """One vehicle's result."""

    name: str
    states: list[State]
    summary: Summary
    problems: list[str]
    """Why the figures are incomplete, if they are."""


def fleet_notes(vehicles: Sequence[VehicleCount]) -> list[Finding]:
    """Return every missing file, then each other note once, after the vehicles that share it."""
    found = [
        Finding(f"{v.name} is incomplete: {problem}") for v in vehicles for problem in v.problems
    ]
    holders: dict[str, list[str]] = {}
    for vehicle in vehicles:
        for note in vehicle.summary.notes:
            holders.setdefault(str(note), []).append(vehicle.name)
    return found + [Finding(f"{listed(names)}: {text}") for text, names in holders.items()]


@dataclass
class Analysis:
    job: Job
    cluster: Cluster
    cache: Cache
    keep_details: bool = False
    on_logs_done: Callable[[int], None] = lambda logs: None
    read_logs: set[Path] = field(default_factory=set)
    """The logs that were read, rather than taken from the cache."""

    async def run(self, vehicles: Sequence[Vehicle]) -> list[VehicleCount]:
        threads = max(await self.cluster.threads(), 1)
        self._joinable = Engine(self.job.config).joinable
        # Enough tasks in hand to keep every worker busy, and few enough to bound the memory.
        self._run_logs = max(_SHORTEST_RUN, 4 * threads // len(vehicles))
        slots = asyncio.Semaphore(2 * threads + 2)

        async def in_turn(vehicle: Vehicle) -> VehicleCount:
            async with slots:
                return await self._analyse(vehicle)

        try:
            async with asyncio.TaskGroup() as group:
                tasks = [group.create_task(in_turn(vehicle)) for vehicle in vehicles]
        except ExceptionGroup as errors:
            raise errors.exceptions[0] from None
        return [task.result() for task in tasks]

    async def _analyse(self, vehicle: Vehicle) -> VehicleCount:
        name, entry = vehicle.name, await self._count_all(vehicle.name, vehicle.logs)
        summary = await self.cluster.run(summarise, self.job, name, entry.count if entry else None)
        states = [detail.state for detail in summary.details]
        unreadable = entry.unreadable if entry else {}
        problems = vehicle.problems + [fault.message for fault in unreadable.values()]
        if not problems:
            problems = [f"{s.rosette} has no valid row" for s in states if not s.samples]
        if not self.keep_details:
            summary = summary._replace(details=[], inputs=[])
        return VehicleCount(name, states, summary, problems)

    async def _count_all(self, name: str, logs: list[Path]) -> Entry | None:
        keys = [log_key(path) for path in logs]
        prefixes = run_keys(keys)
        done, entry = await self._resume(name, prefixes)
        joining = entry.count.joinable if entry else self._joinable
        self.on_logs_done(done)
        while done < len(logs):
            # The newest log may still be growing, so the count before it is kept too.
            stop = max(min(done + (self._run_logs if joining else 1), len(logs) - 1), done + 1)
            run = dict(zip(logs[done:stop], keys[done:stop], strict=True))
            entry = await self._append(name, entry, run, joining)
            if joining and not entry.count.joinable:
                # A re-zero averages the readings before it, which a joined count does not hold.
                joining, entry, stop = False, None, 0
            else:
                self.cache.save(name, prefixes[stop], entry)
                self.cache.keep_only(name, [*keys, prefixes[done], prefixes[stop]])
            self.on_logs_done(stop - done)
            done = stop
        return entry

    async def _resume(self, name: str, prefixes: list[str]) -> tuple[int, Entry | None]:
        """Return the longest cached start of a history, unless a log it lacks can now be read."""
        for done in range(len(prefixes) - 1, 0, -1):
            if entry := self.cache.load(name, prefixes[done]):
                retried = await asyncio.gather(*map(self._count_afresh, entry.unreadable))
                if all(isinstance(result, UnreadLog) for result in retried):
                    return done, entry
        return 0, None

    async def _append(
        self, name: str, entry: Entry | None, run: dict[Path, str], joinable: bool
    ) -> Entry:
        results: Sequence[EncodedCount | UnreadLog | None] = [None] * len(run)
        if joinable:
            results = await asyncio.gather(*(self._count(name, *log) for log in run.items()))
        else:
            self.read_logs.update(run)
        pairs = list(zip(run, results, strict=True))
        unreadable = {path: result for path, result in pairs if isinstance(result, UnreadLog)}
        readable = [pair for pair in pairs if pair[0] not in unreadable]
        start = entry.count if entry else None
        try:
            count, failed = await self.cluster.run(append_logs, self.job, start, readable)
        except TaskKilledWorkers as error:
            count, _ = await self.cluster.run(append_logs, self.job, start, [])
            failed = {path: UnreadLog(f"{path}: {error}") for path, _ in readable}
        return Entry(count, (entry.unreadable if entry else {}) | unreadable | failed)

    async def _count(self, name: str, path: Path, key: str) -> EncodedCount | UnreadLog:
        if entry := self.cache.load(name, key):
            return entry.count
        result = await self._count_afresh(path)
        if isinstance(result, EncodedCount):
            self.cache.save(name, key, Entry(result))
        return result

    async def _count_afresh(self, path: Path) -> EncodedCount | UnreadLog:
        self.read_logs.add(path)
        try:
            return await self.cluster.run(count_log, self.job, path)
        except TaskKilledWorkers as error:
            return UnreadLog(f"{path}: {error}")
