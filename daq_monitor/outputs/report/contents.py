"""What a report is made from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from daq_monitor.assessment.reevaluation import Reevaluation
from daq_monitor.base.findings import Finding
from daq_monitor.config.settings import Config
from daq_monitor.monitor.results.detail import Detail
from daq_monitor.monitor.results.events import Event
from daq_monitor.outputs.traces import Trace


@dataclass(frozen=True)
class ReportInput:
    config: Config
    details: Sequence[Detail]
    findings: Sequence[Finding] = ()
    events: Sequence[Event] = ()
    """Oldest first."""
    inputs: Sequence[str] = ()
    """A line for each file that was read."""
    assumptions: Sequence[str] = ()
    """What was taken for granted in reading them."""
    traces: Mapping[str, Trace] = field(default_factory=dict)
    """By rosette. Only a replay has them, since the store keeps counts and not samples."""
    material_assumed: bool = False
    """True where the user named no material, so that no verdict can be given."""
    checks: Sequence[str] = ()
    """What independent recounts found, a sentence each."""
    subject: str | None = None
    """The heading, in place of the site's name."""
    reevaluations: Mapping[str, Reevaluation] = field(default_factory=dict)


@dataclass(frozen=True)
class VehicleResult:
    name: str
    details: Sequence[Detail]
    complete: bool
    """False where some of its files could not be read."""
    inputs: Sequence[str] = ()
    findings: Sequence[Finding] = ()
    assumptions: Sequence[str] = ()
