"""Make the source, and its driver, for each `type` in the configuration."""

from collections.abc import Callable
from datetime import UTC, tzinfo
from typing import Any

from daq_monitor.config.settings import Config
from daq_monitor.config.sources import AnySourceSettings
from daq_monitor.sources.can import CanDriver
from daq_monitor.sources.device import DeviceSource
from daq_monitor.sources.driver import Driver
from daq_monitor.sources.folder.source import FolderSource
from daq_monitor.sources.frames import FramesDriver
from daq_monitor.sources.gsv import GsvDriver
from daq_monitor.sources.labjack import LabjackDriver
from daq_monitor.sources.mqtt.driver import MqttDriver
from daq_monitor.sources.nidaqmx import NidaqmxDriver
from daq_monitor.sources.serial import SerialDriver
from daq_monitor.sources.source import Source
from daq_monitor.sources.units import expected_units

_DRIVERS: dict[str, Callable[[Any], Driver[Any]]] = {
    "serial": SerialDriver,
    "frames": FramesDriver,
    "gsv": GsvDriver,
    "nidaqmx": NidaqmxDriver,
    "labjack": LabjackDriver,
    "can": CanDriver,
}


def make_source(config: Config, name: str, tick_s: float = 0.0) -> Source:
    """Return a source that is not yet started, or raise InputError if no retry could start it."""
    settings = config.sources[name]
    if settings.type == "folder":
        return FolderSource(config, name, settings)
    driver = make_driver(settings, config.zone)
    return DeviceSource(name, driver, expected_units(config, name), tick_s)


def make_driver(settings: AnySourceSettings, zone: tzinfo = UTC) -> Driver[Any]:
    """Return the source's driver, or raise InputError if an extra or a file is missing."""
    if settings.type == "mqtt":
        return MqttDriver(settings, zone)
    return _DRIVERS[settings.type](settings)
