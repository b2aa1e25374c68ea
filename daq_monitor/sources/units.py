"""Compare the units that a device states with those that the gauges are configured for."""

from collections.abc import Mapping

from daq_monitor.base.block import Unit
from daq_monitor.base.encoding import printable
from daq_monitor.base.findings import name_gauges
from daq_monitor.config.settings import Config
from daq_monitor.logs.base.units import gauge_unit, stated_unit


def expected_units(config: Config, source: str) -> dict[str, Unit]:
    """Return each gauge's unit, unless its `scale` is so far from 1 that it converts a unit."""
    return {
        gauge: config.unit_of(source, gauge)
        for gauge in config.gauge_channels().get(source, ())
        if 0.5 < abs(config.channel(source, gauge).scale) < 2
    }


def unit_conflicts(stated: Mapping[str, str], expected: Mapping[str, Unit]) -> list[str]:
    """Return a sentence for each unit that is stated for gauges which expect another."""
    conflicts: dict[tuple[str, Unit], list[str]] = {}
    for gauge, unit in expected.items():
        text = stated_unit(stated.get(gauge, ""))
        if text and gauge_unit(text) != (unit, 1.0):
            conflicts.setdefault((text, unit), []).append(gauge)
    return [
        f"the device gives {name_gauges(gauges)} in {printable(text)}, not in {unit}. Unless that "
        f"label is mistaken, every figure is wrong: {_remedy(text)}"
        for (text, unit), gauges in conflicts.items()
    ]


def _remedy(stated: str) -> str:
    match gauge_unit(stated):
        case (unit, 1.0):
            return f'set unit = "{unit}"'
        case (unit, factor):
            return f'set unit = "{unit}", and scale = {factor:g} in [channels.NAME]'
    return "have it send strain or mV/V, or convert its readings with `scale` in [channels.NAME]"
