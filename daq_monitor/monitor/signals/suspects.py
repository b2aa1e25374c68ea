"""The suspect readings of one gauge: spikes that are counted, and steps after a gap."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from daq_monitor.base.arrays import Floats
from daq_monitor.base.wording import format_number, utc_stamp, whole

_NAMED_TIMES = 5

SPIKE_ADVICE = (
    'Check the plug, the cable and the screen. If this is no real load, set spikes = "reject", '
    "and `exclude` it from a stored history"
)
STEP_ADVICE = (
    'If the amplifier\'s offset changes at power-up, set step_after_gap = "ignore", or each such '
    "step makes a false cycle"
)


@dataclass
class Sightings:
    """How often something was seen, its largest size, and when it was last seen."""

    count: int = 0
    largest_microstrain: float = 0.0
    times: list[str] = field(default_factory=list)

    def add(self, sizes_microstrain: Floats, times: list[str]) -> None:
        self.count += len(sizes_microstrain)
        largest = float(sizes_microstrain[abs(sizes_microstrain).argmax()])
        self.largest_microstrain = max(self.largest_microstrain, largest, key=abs)
        self.times = [*self.times, *times][-_NAMED_TIMES:]

    def describe(self, noun: str, outcome: str) -> Iterator[str]:
        """Yield a sentence, if there was any. `noun` has a {} where its plural takes an s."""
        if self.count:
            size = format_number(self.largest_microstrain, "µε")
            many, some_unnamed = self.count > 1, self.count > len(self.times)
            yield (
                f"{whole(self.count)} {noun.format('s' * many)} of {'up to ' * many}{size}, "
                f"{'the latest ' * some_unnamed}at {', '.join(self.times)}: {outcome}"
            )


def latest_times(elapsed_s: Floats | None, unix_s: Floats, rows: Floats) -> list[str]:
    """Return the last few times: by the wall clock, else since the start, else as rows."""
    latest = slice(-_NAMED_TIMES, None)
    if (unix_s[latest] >= 0).all():
        return [utc_stamp(each) for each in unix_s[latest].tolist()]
    if elapsed_s is not None:
        return [f"{each:.10g} s" for each in elapsed_s[latest].round(3).tolist()]
    return [f"row {each + 1:.0f}" for each in rows[latest].tolist()]
