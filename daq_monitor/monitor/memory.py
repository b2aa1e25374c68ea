"""How much memory a configuration will need, and whether this computer has it."""

from daq_monitor.base.errors import InputError
from daq_monitor.base.system import memory_limit_bytes
from daq_monitor.base.wording import whole
from daq_monitor.config.settings import Config

_BASE_BYTES = 250_000_000  # Python, its libraries and the compiled code
_PLANE_BYTES = 34_000  # nearly all of it is the plane's cyclogram
_LIVE_COPIES = 3  # the open period, the whole history, and one more while they are joined


def needed_bytes(config: Config) -> int:
    """Return the most that the counts take, once cycles have filled every class."""
    planes = _planes(config)
    return _BASE_BYTES + _PLANE_BYTES * (sum(planes) + (_LIVE_COPIES - 1) * max(planes))


def refuse_if_too_large(config: Config) -> None:
    needed, limit = needed_bytes(config), memory_limit_bytes()
    if limit and needed > limit:
        raise InputError(
            f"rosettes: they need about {megabytes(needed)} of memory, and this computer allows "
            f"{megabytes(limit)}. Use fewer `planes`, or share the rosettes among several computers"
        )


def megabytes(size_bytes: int) -> str:
    return f"{whole(round(size_bytes / 1e7) * 10)} MB"


def _planes(config: Config) -> list[int]:
    return [len(config.criterion_of(name).planes.weights) for name in config.rosettes]
