"""How much memory a configuration will need, and whether this computer has it."""

from daq_monitor.base.errors import InputError
from daq_monitor.base.system import memory_limit_bytes
from daq_monitor.base.wording import whole
from daq_monitor.config.settings import Config
from daq_monitor.monitor.history.ageing import MOST_BYTES, MOST_PERIODS

_BASE_BYTES = 250_000_000  # Python, its libraries and the compiled code
_PLANE_BYTES = 34_000  # nearly all of it is the plane's cyclogram
_LIVE_COPIES = 3  # the open period, the whole history, and one more while they are joined
_PERIOD_PLANE_BYTES = 1000  # of a busy signal, compressed


def needed_bytes(config: Config) -> int:
    """Return the most that the counts take, once cycles have filled every class."""
    planes = _planes(config)
    return _BASE_BYTES + _PLANE_BYTES * (sum(planes) + (_LIVE_COPIES - 1) * max(planes))


def history_bytes(config: Config) -> int:
    """Return about the most that a daemon's periods add to that, which takes them months."""
    planes = _planes(config)
    return sum(min(MOST_PERIODS * _PERIOD_PLANE_BYTES * each, MOST_BYTES) for each in planes)


def history_warnings(config: Config) -> list[str]:
    needed, limit = needed_bytes(config) + history_bytes(config), memory_limit_bytes()
    if not (limit and needed > limit):
        return []
    return [
        f"rosettes: after some months their history may need {megabytes(needed)} of memory, and "
        f"this computer allows {megabytes(limit)}. Add memory, or use fewer `planes` or rosettes"
    ]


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
