"""The keys that every kind of source has."""

from collections import Counter
from collections.abc import Iterable
from typing import Annotated, ClassVar

from pydantic import AfterValidator, Field

from daq_monitor.base.block import Unit
from daq_monitor.base.errors import suggest
from daq_monitor.base.wording import format_number
from daq_monitor.config.base import KeyProblem, Range, Section

MAX_CHANNELS = 1024
MAX_RATE_HZ = 1_000_000


def _check_distinct(names: tuple[str, ...]) -> tuple[str, ...]:
    for name, count in Counter(names).items():
        if not name.strip():
            raise ValueError("a name is empty. Give each channel one")
        if count > 1:
            raise ValueError(f"'{name}' stands {count} times. Give each channel its own name")
    return names


def require_among(
    key: str, wanted: Iterable[str | None], listed: Iterable[str], where: str
) -> None:
    """Refuse a name under `key` that the key `where` does not list exactly once."""
    counts = Counter(listed)
    for name in wanted:
        if name is not None and counts[name] != 1:
            hint = "List it once" if counts[name] else suggest(name, counts)
            raise KeyProblem(key, f"'{name}' must stand once in `{where}`. {hint}")


class SourceSettings(Section):
    is_live: ClassVar[bool] = True
    """Whether rows come as they are measured, and are lost if nobody takes them at once."""

    rate_hz: float = Field(gt=0, le=MAX_RATE_HZ)
    channels: Annotated[tuple[str, ...], AfterValidator(_check_distinct)] = Field(
        min_length=1, max_length=MAX_CHANNELS
    )
    unit: Unit = "microstrain"
    valid_range: Range | None = None
    """The range is in microstrain, and holds for every gauge of this source."""
    silent_after_s: float = Field(10.0, gt=0, le=86_400)

    @property
    def patience_s(self) -> float:
        """The shortest pause that is a fault. It always spans at least three rows."""
        return max(self.silent_after_s, 3 / self.rate_hz if self.rate_hz else 0)

    @property
    def start_up_s(self) -> float:
        """The time after opening in which no row is expected."""
        return 0.0

    def describe(self) -> str:
        return f"{getattr(self, 'type', 'source')}, {format_number(self.rate_hz, 'Hz', 7)}"

    def warnings(self) -> list[str]:
        """Return a sentence for each setting that is allowed, but unlikely to work."""
        return []
