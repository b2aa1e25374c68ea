import re

import pytest

from daq_monitor.base.errors import InputError
from daq_monitor.config.channels import ChannelSettings
from daq_monitor.config.life import DistanceSettings, Thresholds
from tests.monitor.feeding import serial
from tests.support import ROOT, make_config

RIG = {"rig": serial(["e1", "e2", "e3", "t"])}
TWO = RIG | {"bus": serial(["t", "v"], 1)}


def gauge(**keys):
    return {"channels": {"e1": keys}, "sources": RIG}


def thermal(channel):
    return {"temperature": {"channel": channel, "microstrain_per_c": 1}}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (gauge(unit="mV/V"), "channels.e1.gauge_factor: missing"),
        (gauge(unit="counts"), "channels.e1.scale: missing"),
        (gauge(unit="counts", scale=1, gauge_factor=2), "gauge_factor: would have no effect"),
        (gauge(scale=0), "channels.e1.scale: must not be 0"),
        (gauge(lead_ohm=1), "channels.e1.gauge_ohm: missing, and lead_ohm needs it"),
        (gauge(lead_ohm=1, gauge_ohm=120, bridge="half"), "quarter bridge only"),
        (gauge(shunt_ohm=1e5), "shunt_reading_microstrain: missing"),
        (
            gauge(
                shunt_ohm=1e5, shunt_reading_microstrain=9, gauge_ohm=1, gauge_factor=2, lead_ohm=1
            ),
            "includes the leads",
        ),
        (gauge(low_pass_hz=50), "channels.e1.low_pass_hz: at 100 samples a second"),
        (gauge(drift_removal_s=9, zero_first_s=1), "nothing to zero"),
        (gauge(**thermal("tt")), "temperature.channel: no source has a channel 'tt'. Did you mean"),
        (gauge(**thermal("e2")), "'e2' is a gauge"),
        ({"channels": {"E1": {}}}, "channels.E1: there is no such channel. Did you mean 'e1'?"),
        ({"channels": {"e1": thermal("t"), "t": {"low_pass_hz": 1}}}, "applies only to a gauge"),
        ({"distance": {"unit": "km"}}, "distance.speed: name one channel"),
        ({"distance": {"speed": "v", "unit": "km"}}, "distance.unit: for a speed"),
        (
            {
                "distance": {"speed": "t", "unit": "mph"},
                "sources": TWO,
                "rosette": {"source": "rig"},
            },
            'Write "rig.t" or "bus.t"',
        ),
        ({"rosette": {"design_life_km": 1}}, "design_life_km: needs a [distance] table"),
        ({"rosette": {"warning": {"damage": 2}}}, "warning.damage: 2 would come only after"),
        ({"rosette": {"alarm": {"projected_safety_factor": 2}}}, "needs design_life_h"),
    ],
)
def test_settings_that_cannot_work_are_refused_by_key(tables, message):
    with pytest.raises(InputError, match=re.escape(message)):
        make_config(**tables)


def test_the_most_specific_table_wins_key_by_key():
    channels = {
        "*": {"scale": 2, "offset": 2, "polarity": -1},
        "rig.*": {"offset": 3},
        "e1": {"scale": 4, "zero_microstrain": 4},
        "rig.e1": {"zero_microstrain": 5},
    }
    config = make_config(sources=RIG, channels=channels)
    e1 = config.channel("rig", "e1")
    assert (e1.polarity, e1.offset, e1.scale, e1.zero_microstrain) == (-1, 3, 4, 5)
    assert config.channel("rig", "e2").scale == 2
    assert config.channel("rig", "t").scale == 1


def test_needed_channels_include_temperatures_and_speeds():
    config = make_config(
        rosette={"source": "rig"},
        sources=TWO,
        channels={"e1": thermal("t")},
        distance={"speed": "v", "unit": "km/h"},
    )
    assert config.needed_channels() == {"rig": ("e1", "e2", "e3", "t"), "bus": ("v",)}


def test_default_thresholds_follow_the_allowed_damage_and_the_required_safety_factor():
    config = make_config(rosette={"allowed_damage": 0.5, "required_safety_factor": 2})
    warning, alarm = config.rosettes["r"].thresholds()
    assert (warning.damage, alarm.damage) == (0.25, 0.5)
    assert (warning.projected_safety_factor, alarm.projected_safety_factor) == (2.2, 2)


@pytest.mark.parametrize("table", [ChannelSettings, DistanceSettings, Thresholds])
def test_every_key_is_in_the_manual(table):
    manual = "".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md"))
    assert [key for key in table.model_fields if f"`{key}`" not in manual] == []
