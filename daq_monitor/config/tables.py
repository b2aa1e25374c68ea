"""The tables of a configuration, and the look-ups that span them."""

import shlex
from datetime import UTC, tzinfo
from functools import partial
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import Field

from daq_monitor.base.block import Unit
from daq_monitor.base.errors import suggest
from daq_monitor.config.base import FilePath, Name, Section
from daq_monitor.config.channels import EVERY_GAUGE, ChannelAddress, ChannelSettings
from daq_monitor.config.criteria import Weld
from daq_monitor.config.derived import resolve
from daq_monitor.config.life import ConditionSettings, DistanceSettings
from daq_monitor.config.materials import Material
from daq_monitor.config.mqtt import MqttSettings
from daq_monitor.config.rosettes import RosetteSettings
from daq_monitor.config.sources import AnySourceSettings
from daq_monitor.config.storage import RecordingSettings, StoreSettings
from daq_monitor.config.time_zone import TimeZoneName
from daq_monitor.config.web import WebSettings
from daq_monitor.fatigue.criteria.base import Criterion
from daq_monitor.fatigue.scatter import CurveScatter, Scatter

LOG_SOURCE = "log"
"""A configuration that lists no source has a single one, of this name."""
HOST_TABLES = {"state_dir", "mqtt", "web", "store", "recording"}
"""The settings that the engine does not read."""


class Tables(Section):
    """Each table is valid in itself. `Config` also checks that they agree with each other."""

    site: Name = "replay"
    time_zone: TimeZoneName = "UTC"
    """Where days begin, how stamps that have no zone are read, and how times are shown."""
    state_dir: FilePath | None = None
    sources: dict[Name, AnySourceSettings] = Field(default_factory=dict)
    channels: dict[str, ChannelSettings] = Field(default_factory=dict)
    """A title is "source.channel", or "channel" for that name in any source. "*" is any gauge."""
    distance: DistanceSettings | None = None
    conditions: dict[Name, ConditionSettings] = Field(default_factory=dict, max_length=32)
    materials: dict[str, Material]
    rosettes: dict[Name, RosetteSettings] = Field(min_length=1)
    mqtt: MqttSettings | None = None
    web: WebSettings | None = None
    store: StoreSettings = Field(default_factory=StoreSettings)
    recording: RecordingSettings | None = None
    _path: Path | None = None

    @property
    def zone(self) -> tzinfo:
        return UTC if self.time_zone == "UTC" else ZoneInfo(self.time_zone)

    def command(self, name: str) -> str:
        """Return a command line on this configuration, for advice."""
        return f"daq-monitor {name} -c {shlex.quote(str(self._path or 'FILE'))}"

    def counting_tables(self) -> dict[str, Any]:
        """Return the settings that the engine reads, as plain data. They hold no login."""
        return self.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude=HOST_TABLES)

    @property
    def reads_only_files(self) -> bool:
        """Whether every source is a folder, so that nothing is missed while the daemon is off."""
        return not any(source.is_live for source in self.sources.values())

    def source_of(self, rosette: str) -> str:
        return self.rosettes[rosette].source or next(iter(self.sources), LOG_SOURCE)

    def criterion_of(self, rosette: str) -> Criterion:
        """Return the rosette's criterion, on its material's curve and with its part factors."""
        settings = self.rosettes[rosette]
        model = self.materials[settings.material].damage_model(settings.part_factor)
        return settings.criterion.build(settings.planes, model)

    def scatter_of(self, rosette: str) -> Scatter | None:
        """Return the scatter of the rosette's life. Of a weld's two curves, the worse counts."""
        settings = self.rosettes[rosette]
        curves = [self.materials[settings.material].curve]
        curves += [settings.criterion.shear_curve] if isinstance(settings.criterion, Weld) else []
        known = [scatter for curve in curves if (scatter := curve.scatter())]
        if len(known) < len(curves):
            return None
        worse = CurveScatter(max(s.scatter_lg for s in known), min(s.below_mean_lg for s in known))
        slope = self.materials[settings.material].damage_model().slope
        return Scatter.of(worse, slope, settings.median_damage)

    def deriving_table(self, source: str, name: str) -> ChannelSettings | None:
        """Return the table that derives a channel, or None if the channel is a measured one."""
        tables = (self.channels.get(title) for title in (f"{source}.{name}", name))
        return next((table for table in tables if table and table.is_derived), None)

    def weights_of(self, rosette: str) -> dict[str, dict[str, float]]:
        """Return, for each channel that a rosette names, the measured gauges and their weights."""
        source, weights = self.source_of(rosette), {}
        for name in self.rosettes[rosette].gauges:
            found = resolve(name, partial(self.deriving_table, source))
            prefix = "" if name in found else f"{source}."
            weights[name] = {gauge.removeprefix(prefix): w for gauge, w in found.items()}
        return weights

    def gauges_of(self, rosette: str) -> dict[str, float]:
        """Return a rosette's measured gauges, each with the angle of the channel that it serves."""
        angles_deg = self.rosettes[rosette].gauges
        if not any(table.is_derived for table in self.channels.values()):
            return dict(angles_deg)
        return {g: angles_deg[name] for name, own in self.weights_of(rosette).items() for g in own}

    def channel(self, source: str, name: str) -> ChannelSettings:
        """Return the keys of all the tables that cover a channel. The most specific table wins."""
        is_gauge = name in self.gauge_channels().get(source, ())
        keys: dict[str, Any] = {}
        for pattern in (EVERY_GAUGE, name) if is_gauge else (name,):
            for title in (pattern, f"{source}.{pattern}"):
                if table := self.channels.get(title):
                    keys |= {key: getattr(table, key) for key in table.model_fields_set}
        return ChannelSettings().model_copy(update=keys)

    def unit_of(self, source: str, gauge: str) -> Unit:
        """Return the unit of a gauge's readings, which holds unless the data states another."""
        default = self.sources[source].unit if source in self.sources else "microstrain"
        return self.channel(source, gauge).unit or default

    def locate(self, reference: str, near: str | None = None) -> ChannelAddress:
        """Return the channel that "name" or "source.name" means, preferring the source `near`."""
        if not self.sources:
            return ChannelAddress(near or self.source_of(next(iter(self.rosettes))), reference)
        known = [
            ChannelAddress(s, c) for s, source in self.sources.items() for c in source.channels
        ]
        found = [address for address in known if reference in (address.name, ".".join(address))]
        found = [address for address in found if address.source == near] or found
        if not found:
            hint = suggest(reference, (".".join(a) if "." in reference else a.name for a in known))
            raise ValueError(f"no source has a channel '{reference}'. {hint}")
        if len(found) > 1:
            choices = " or ".join(f'"{".".join(address)}"' for address in found)
            raise ValueError(f"several sources have a channel '{reference}'. Write {choices}")
        return found[0]

    def gauge_channels(self) -> dict[str, tuple[str, ...]]:
        """Return the channels of each source that some rosette reads as strain."""
        gauges: dict[str, dict[str, float]] = {}
        for name in self.rosettes:
            gauges.setdefault(self.source_of(name), {}).update(self.gauges_of(name))
        return {source: tuple(channels) for source, channels in gauges.items()}

    def needed_channels(self) -> dict[str, tuple[str, ...]]:
        """Return the channels of each source that are read: gauges, temperatures and speeds."""
        needed = self.gauge_channels()
        for source, name in self.slow_channels():
            if name not in needed.get(source, ()):
                needed[source] = (*needed.get(source, ()), name)
        return needed

    def slow_channels(self) -> list[ChannelAddress]:
        """Return the channels that are read for a temperature, the distance or a condition."""
        found = [
            self.locate(temperature.channel, source)
            for source, gauges in self.gauge_channels().items()
            for gauge in gauges
            if (temperature := self.channel(source, gauge).temperature)
        ]
        if self.distance:
            found.append(self.locate(self.distance.channel))
        found += [self.locate(name) for each in self.conditions.values() for name in each.when]
        return list(dict.fromkeys(found))
