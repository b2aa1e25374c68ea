"""What workers do. They read logs and return counts, never samples."""

import hashlib
import platform
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import daq_monitor
from daq_monitor.base.codec import decode, encode
from daq_monitor.base.errors import DaqMonitorError
from daq_monitor.base.findings import Finding
from daq_monitor.config.settings import Config
from daq_monitor.logs.formats.detect import naming_file
from daq_monitor.logs.formats.recording import DamagedRecording
from daq_monitor.logs.sequence import LogOptions, LogSequence, NoRows
from daq_monitor.logs.side_by_side import Bundle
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


class Summary(NamedTuple):
    details: list[Detail]
    inputs: list[str]
    findings: list[Finding]
    assumptions: list[str]


class VehicleReplay(NamedTuple):
    """A replay of a vehicle's first logs."""

    state: bytes | None
    """The encoded engine and sequence of logs, once there are any."""
    unread: dict[Bundle, str]
    """The logs of which nothing is counted, each with the reason."""


class UnreadLog(DaqMonitorError):
    """One of a task's logs cannot be counted."""


def count_logs(job: Job, start: VehicleReplay, logs: Sequence[Bundle]) -> VehicleReplay:
    """Carry a replay on through more logs. It passes over those that `replay` would."""
    (engine, sequence), unread = _resumed(job, start.state), dict(start.unread)
    for log in logs:
        try:
            for block in sequence.blocks_of(log):
                with naming_file(log[0]):
                    engine.feed(block)
        except (NoRows, DamagedRecording) as error:
            sequence.pass_over(log[0], is_damaged=isinstance(error, DamagedRecording))
            unread[log] = str(error)
        except DaqMonitorError as error:
            raise UnreadLog(str(error)) from None
    state = encode({"engine": engine.snapshot(), "sequence": sequence.snapshot()})
    return VehicleReplay(state, unread)


def summarise(job: Job, site: str, state: bytes | None) -> Summary:
    """End a vehicle's replay, and return its results."""
    config = job.config.model_copy(update={"site": site})
    engine, sequence = _resumed(replace(job, config=config), state)
    for block in sequence.finish() if sequence.files else ():
        engine.feed(block)
    engine.settle()
    engine.review()
    details = {name: engine.detail(name) for name in config.rosettes}
    return Summary(
        list(details.values()),
        [file.describe() for file in sequence.files],
        sequence.findings + engine.findings(details=details) if sequence.files else [],
        sequence.assumptions,
    )


def _resumed(job: Job, state: bytes | None) -> tuple[Engine, LogSequence]:
    if job.code != code_digest():
        raise DaqMonitorError(
            f"a worker on {platform.node()} has other daq-monitor code than this machine. "
            "Install the same release on every worker"
        )
    engine, sequence = Engine(job.config), LogSequence([], job.config, job.options)
    if state:
        kept = decode(state)
        engine.resume(kept["engine"])
        sequence.restore(kept["sequence"])
    return engine, sequence
