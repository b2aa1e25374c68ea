"""Home Assistant's MQTT discovery: each rosette becomes a device with a few sensors."""

import re
from hashlib import sha256
from typing import Any

from daq_monitor import __version__
from daq_monitor.config.settings import Config
from daq_monitor.monitor.results.state import KEYS
from daq_monitor.outputs.mqtt.messages import Message, Topics, to_json

# By the last word of a key.
_UNITS = {
    "h": {"unit_of_measurement": "h", "device_class": "duration"},
    "km": {"unit_of_measurement": "km", "device_class": "distance"},
    "deg": {"unit_of_measurement": "°"},
    "mpa": {"unit_of_measurement": "MPa"},
    "percent": {"unit_of_measurement": "%"},
}


def _sensor(name: str) -> dict[str, Any]:
    """Return a state key's sensor. A null is rendered as "None", which is shown as unknown."""
    key = KEYS[name]
    sensor: dict[str, Any] = {"name": key.sensor}
    if key.is_number:
        sensor |= {"state_class": "measurement", "suggested_display_precision": key.decimals}
        sensor |= {} if "_per_" in name else _UNITS.get(name.rpartition("_")[2], {})
    elif key.choices:
        sensor |= {"device_class": "enum", "options": key.choices}
    return sensor | ({"entity_category": "diagnostic"} if key.diagnostic else {})


_SENSORS = {name: _sensor(name) for name, key in KEYS.items() if key.sensor}


def discovery_messages(config: Config, prefix: str) -> list[Message]:
    """Retained, so that Home Assistant finds them whenever it starts."""
    topics = Topics(config.site)
    messages = []
    for rosette, settings in config.rosettes.items():
        device_id = _device_id(config.site, rosette)
        shared = {
            "state_topic": topics.below(f"{rosette}/state"),
            "availability_topic": topics.below("status"),
            "device": {
                "identifiers": [device_id],
                "name": f"{config.site} {rosette}",
                "model": f"Strain-gauge rosette, {settings.criterion.type} criterion",
                "sw_version": __version__,
            },
            "origin": {"name": "daq-monitor", "sw_version": __version__},
        }
        for key, sensor in _SENSORS.items():
            own = {
                "unique_id": f"{device_id}_{key}",
                "value_template": f"{{{{ value_json.{key} }}}}",
            }
            topic = f"{prefix}/sensor/{device_id}/{key}/config"
            messages.append(Message(topic, to_json(sensor | own | shared), retain=True))
    return messages


def _device_id(site: str, rosette: str) -> str:
    """Return an id of letters, digits, _ and -. A hash keeps similar names apart."""
    readable = re.sub(r"[^A-Za-z0-9-]+", "_", f"daq-monitor_{site}_{rosette}")
    return f"{readable}_{sha256(f'{site}/{rosette}'.encode()).hexdigest()[:8]}"
