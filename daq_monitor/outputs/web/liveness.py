"""Whether the figures are live, and which links are up."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from daq_monitor.base.wording import format_duration


@dataclass(frozen=True)
class Liveness:
    age_s: float
    """Since the daemon last posted its figures."""
    stale: bool
    sources_up: dict[str, bool] = field(default_factory=dict)
    store_ok: bool | None = None
    """This and the next are None where they are unknown, or do not apply."""
    broker_up: bool | None = None

    @property
    def frozen(self) -> bool:
        """Whether the figures have stopped following the load."""
        return self.stale or self.store_ok is False

    @property
    def status(self) -> Literal["ok", "degraded", "failing"]:
        """Failing means that history is being lost. A broker's outage loses none."""
        if self.frozen or not all(self.sources_up.values()):
            return "failing"
        return "degraded" if self.broker_up is False else "ok"

    def problems(self) -> list[str]:
        """Return a sentence for each problem, the gravest first."""
        problems = []
        if self.stale:
            problems.append(
                f"The figures are stale: none has come for {format_duration(round(self.age_s))}."
            )
        if self.store_ok is False:
            problems.append("The store takes no writes. The figures are the last that it took.")
        problems += [
            f"Source '{name}' is down. Its load is not being counted."
            for name, up in self.sources_up.items()
            if not up
        ]
        if self.broker_up is False:
            problems.append("The broker is down. Messages wait on disk until it is back.")
        return problems

    def as_dict(self) -> dict[str, Any]:
        return {"schema": 1, "status": self.status, "problems": self.problems(), **asdict(self)}
