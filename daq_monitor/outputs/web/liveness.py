"""Whether the figures are live, and which links are up."""

import time
from dataclasses import asdict, dataclass
from typing import Any, Literal, Self

from daq_monitor.base.wording import format_duration
from daq_monitor.outputs.board import Board


@dataclass(frozen=True)
class Liveness:
    age_s: float
    """Since the daemon last posted its figures."""
    stale: bool
    sources_up: dict[str, bool]
    store_ok: bool
    broker_up: bool | None

    @classmethod
    def of(cls, board: Board, stale_after_s: float) -> Self:
        posting = board.posting
        age_s = max(time.monotonic() - posting.posted_monotonic_s, 0.0)
        return cls(
            age_s=round(age_s, 3),
            stale=age_s > stale_after_s,
            sources_up=dict(posting.sources_up),
            store_ok=posting.store_ok,
            broker_up=board.broker_up,
        )

    @property
    def status(self) -> Literal["ok", "degraded", "failing"]:
        """Failing means that history is being lost. A broker's outage loses none."""
        if self.stale or not self.store_ok or not all(self.sources_up.values()):
            return "failing"
        return "degraded" if self.broker_up is False else "ok"

    def problems(self) -> list[str]:
        """Return a sentence for each problem, the gravest first."""
        problems = []
        if self.stale:
            problems.append(
                f"The figures are stale: none has come for {format_duration(round(self.age_s))}."
            )
        if not self.store_ok:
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
