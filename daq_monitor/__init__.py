"""Live critical-plane fatigue damage from strain-gauge rosettes."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from daq_monitor.base.errors import InputError
    from daq_monitor.config.load import load_config
    from daq_monitor.engineering.contact import line_contact
    from daq_monitor.engineering.endurance import endurance_estimates
    from daq_monitor.engineering.fit.fitting import fit_curve
    from daq_monitor.engineering.limit_diagram import limit_diagram
    from daq_monitor.engineering.safety import safety_factors
    from daq_monitor.engineering.two_frequency import two_frequency_life
    from daq_monitor.monitor.monitor import Monitor
    from daq_monitor.monitor.results.state import State
    from daq_monitor.service.notebook.cycles import rainflow
    from daq_monitor.service.notebook.figures import plot
    from daq_monitor.service.notebook.logs import read_log, replay

__version__ = "1.2.0"

__all__ = [
    "InputError",
    "Monitor",
    "State",
    "endurance_estimates",
    "fit_curve",
    "limit_diagram",
    "line_contact",
    "load_config",
    "plot",
    "rainflow",
    "read_log",
    "replay",
    "safety_factors",
    "two_frequency_life",
]

# Loaded on first use: numba and scipy alone would make `daq-monitor --help` slow.
_HOMES = {
    "InputError": "base.errors",
    "Monitor": "monitor.monitor",
    "State": "monitor.results.state",
    "endurance_estimates": "engineering.endurance",
    "fit_curve": "engineering.fit.fitting",
    "limit_diagram": "engineering.limit_diagram",
    "line_contact": "engineering.contact",
    "load_config": "config.load",
    "plot": "service.notebook.figures",
    "rainflow": "service.notebook.cycles",
    "read_log": "service.notebook.logs",
    "replay": "service.notebook.logs",
    "safety_factors": "engineering.safety",
    "two_frequency_life": "engineering.two_frequency",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
