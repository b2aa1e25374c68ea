"""What workers do. They read logs and return counts, never samples."""

import hashlib
import platform
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import daq_monitor
from daq_monitor.base.arrays import Snapshot
from daq_monitor.base.codec import decode, encode
from daq_monitor.base.errors import DaqMonitorError
from daq_monitor.base.findings import Finding
from daq_monitor.config.settings import Config
from daq_monitor.logs.formats.detect import naming_file
from daq_monitor.logs.sequence import LogOptions, LogSequence
from daq_monitor.monitor.engine import Engine
from daq_monitor.monitor.results.detail import Detail


@cache
def code_digest() -> str:
    """Return a digest of this code, since any other might count differently."""
    digest = hashlib.sha256()
    for path in sorted(Path(daq_monitor.__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


@dataclass(frozen=True)
class Job:
    """What every task of one analysis shares."""

    config: Config
    options: LogOptions
    code: str


class UnreadLog(NamedTuple):
    message: str


class EncodedCount(NamedTuple):
    """The count of a run of one vehicle's logs, encoded."""

    data: bytes
    joinable: bool
    """Whether it can be joined with the count of a neighbouring run."""


class Summary(NamedTuple):
    details: list[Detail]
    inputs: list[str]
    notes: list[Finding]
    assumptions: list[str]


class _Counter:
    """A count in progress."""

    def __init__(self, job: Job, start: EncodedCount | None = None) -> None:
        if job.code != code_digest():
            raise DaqMonitorError(
                f"a worker on {platform.node()} has other daq-monitor code than this machine. "
                "Install the same release on every worker"
            )
        self._job = job
        self._restore(decode(start.data) if start else None)

    def _restore(self, snapshot: Snapshot | None) -> None:
        self.engine = Engine(self._job.config)
        self.sequence = LogSequence([], self._job.config, self._job.options)
        if snapshot:
            self.engine.restore(snapshot["engine"])
            self.sequence.restore(snapshot["history"])

    def _snapshot(self) -> Snapshot:
        return {"engine": self.engine.snapshot(), "history": self.sequence.snapshot()}

    def read(self, path: Path) -> UnreadLog | None:
        """Count the whole of a log, or none of it."""
        before = self._snapshot()
        try:
            for block in self.sequence.read(path):
                with naming_file(path):
                    self.engine.feed(block)
        except DaqMonitorError as error:
            self._restore(before)
            return UnreadLog(str(error))
        return None

    def join(self, later: EncodedCount) -> bool:
        """Join on a count that was made apart, unless a fault may lie in it or at the joint."""
        theirs, before = _Counter(self._job, later), self._snapshot()
        for gap in self.sequence.extend(theirs.sequence):
            self.engine.feed(gap)
        if not self.engine.accepts(theirs.engine):
            self._restore(before)
            return False
        self.engine.extend(theirs.engine)
        return True

    def count(self) -> EncodedCount:
        return EncodedCount(encode(self._snapshot()), self.engine.joinable)


def count_log(job: Job, path: Path) -> EncodedCount | UnreadLog:
    counter = _Counter(job)
    return counter.read(path) or counter.count()


def append_logs(
    job: Job, start: EncodedCount | None, logs: Sequence[tuple[Path, EncodedCount | None]]
) -> tuple[EncodedCount, dict[Path, UnreadLog]]:
    """Carry a count on through more logs.

    Each is joined if it has been counted apart and nothing carries over into it, and else read.
    """
    counter, unreadable = _Counter(job, start), {}
    for path, count in logs:
        is_joined = count and count.joinable and counter.engine.joinable and counter.join(count)
        if not is_joined and (fault := counter.read(path)):
            unreadable[path] = fault
    return counter.count(), unreadable


def summarise(job: Job, site: str, count: EncodedCount | None) -> Summary:
    config = job.config.model_copy(update={"site": site})
    counter = _Counter(Job(config, job.options, job.code), count)
    engine, sequence = counter.engine, counter.sequence
    if sequence.files:
        sequence.finish()
    engine.settle()
    engine.review()
    return Summary(
        [engine.detail(name) for name in config.rosettes],
        [file.describe() for file in sequence.files],
        sequence.notes + engine.notes() if sequence.files else [],
        sequence.assumptions,
    )
