"""Replays vehicles in parallel. A later run carries on from each one's cached count so far."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from daq_monitor.base.findings import Finding, finding, warnings_among
from daq_monitor.base.wording import listed
from daq_monitor.logs.sequence import LogSequence
from daq_monitor.logs.side_by_side import Bundle
from daq_monitor.monitor.results.state import State
from daq_monitor.service.fleet.archive import Vehicle
from daq_monitor.service.fleet.cache import Cache, run_keys
from daq_monitor.service.fleet.cluster import Cluster, TaskKilledWorkers
from daq_monitor.service.fleet.tasks import (
    Job,
    Summary,
    UnreadLog,
    VehicleReplay,
    count_logs,
    summarise,
)

_LOGS_A_TASK = 16


@dataclass(frozen=True)
class VehicleCount:
    """One vehicle's result."""

    name: str
    states: list[State]
    summary: Summary
    problems: list[str]
    """Why the figures are incomplete, if they are."""

    @property
    def findings(self) -> list[Finding]:
        return [
            *(finding("incomplete", text=text) for text in self.problems),
            *self.summary.findings,
        ]


def fleet_warnings(vehicles: Sequence[VehicleCount]) -> list[str]:
    """Return every missing file, then each other warning once, after the vehicles that share it."""
    missing = [f"{v.name} is incomplete: {problem}" for v in vehicles for problem in v.problems]
    holders: dict[str, list[str]] = {}
    for vehicle in vehicles:
        for each in warnings_among(vehicle.summary.findings):
            holders.setdefault(each.text, []).append(vehicle.name)
    return missing + [f"{listed(names)}: {text}" for text, names in holders.items()]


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
        # Enough vehicles in hand to keep every worker busy, and few enough to bound the memory.
        slots = asyncio.Semaphore(2 * await self.cluster.threads() + 2)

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
        logs = LogSequence(vehicle.logs, self.job.config, self.job.options).logs()
        replay = await self._count_all(vehicle.name, logs)
        summary = await self.cluster.run(summarise, self.job, vehicle.name, replay.state)
        states = [detail.state for detail in summary.details]
        problems = [*vehicle.problems, *replay.unread.values()]
        if not problems:
            problems = [f"{s.rosette} has no valid row" for s in states if not s.samples]
        if not self.keep_details:
            summary = summary._replace(details=[], inputs=[])
        return VehicleCount(vehicle.name, states, summary, problems)

    async def _count_all(self, name: str, logs: list[Bundle]) -> VehicleReplay:
        keys = run_keys(logs)
        done, replay = await self._resume(name, keys)
        self.on_logs_done(sum(map(len, logs[:done])))
        while done < len(logs):
            # The newest log may still be growing, so the count before it is kept too.
            stop = max(min(done + _LOGS_A_TASK, len(logs) - 1), done + 1)
            replay = await self._carry_on(replay, logs[done:stop])
            self.cache.save(name, keys[stop], replay)
            self.cache.keep_only(name, [keys[done], keys[stop]])
            self.on_logs_done(sum(map(len, logs[done:stop])))
            done = stop
        return replay

    async def _resume(self, name: str, keys: list[str]) -> tuple[int, VehicleReplay]:
        """Return the longest cached start of a history, unless a log it lacks can now be read."""
        nothing = VehicleReplay(None, {})
        for done in range(len(keys) - 1, 0, -1):
            if replay := self.cache.load(name, keys[done]):
                tries = (self._carry_on(nothing, [log]) for log in replay.unread)
                if all(tried.unread for tried in await asyncio.gather(*tries)):
                    return done, replay
        return 0, nothing

    async def _carry_on(self, replay: VehicleReplay, logs: list[Bundle]) -> VehicleReplay:
        """Count more logs. If one of them cannot be counted, take them singly to find which."""
        self.read_logs.update(*logs)
        try:
            return await self.cluster.run(count_logs, self.job, replay, logs)
        except (UnreadLog, TaskKilledWorkers) as error:
            if len(logs) == 1:
                why = f"{error}" if isinstance(error, UnreadLog) else f"{logs[0][0]}: {error}"
                return replay._replace(unread=replay.unread | {logs[0]: why})
        for log in logs:
            replay = await self._carry_on(replay, [log])
        return replay
