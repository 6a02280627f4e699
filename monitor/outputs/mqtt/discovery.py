"""What tells Home Assistant of a bed: one device, with its numbers, its alarms and a button."""

from typing import Any

from drivers.release import VERSION
from monitor.engine.measures import MEASURES
from monitor.outputs.mqtt.topics import ACKNOWLEDGE, AVAILABILITY, OFFLINE, ONLINE, STATE, topic

# Without a state for this long, Home Assistant shows no number.
EXPIRES_S = 10

_CALLING = "value_json.alarms | selectattr('calling')"
_HIGH = f"{_CALLING} | selectattr('priority', 'eq', 'high')"


def discovery_topic(bed: str) -> str:
    return f"homeassistant/device/pulsesift_{bed}/config"


def discovery(bed: str, label: str) -> dict[str, Any]:
    # Home Assistant refuses the whole message if `expire_after` is shared at the top.
    from_state = {
        "state_topic": topic(bed, STATE),
        "availability_topic": topic(bed, AVAILABILITY),
        "expire_after": EXPIRES_S,
    }
    components: dict[str, dict[str, Any]] = {
        measure.column: {
            "platform": "sensor",
            "name": measure.title,
            # A withheld value becomes the text None, which is what takes the old number away.
            "value_template": f"{{{{ value_json.{measure.column} }}}}",
            "unit_of_measurement": measure.unit,
            "state_class": "measurement",
            "suggested_display_precision": measure.shown_decimals,
            **from_state,
        }
        for measure in MEASURES
    }
    for key, name, alarms in (("alarm", "Alarm", _CALLING), ("high_alarm", "High alarm", _HIGH)):
        components[key] = {
            "platform": "binary_sensor",
            "name": name,
            "device_class": "problem",
            "value_template": f"{{{{ 'ON' if {alarms} | list else 'OFF' }}}}",
            **from_state,
        }
    components["online"] = {
        "platform": "binary_sensor",
        "name": "Online",
        "device_class": "connectivity",
        "state_topic": topic(bed, AVAILABILITY),
        "payload_on": ONLINE,
        "payload_off": OFFLINE,
    }
    components["acknowledge"] = {
        "platform": "button",
        "name": "Acknowledge",
        "command_topic": topic(bed, ACKNOWLEDGE),
        "payload_press": "{}",
        "availability_topic": topic(bed, AVAILABILITY),
    }
    return {
        "device": {"identifiers": [f"pulsesift_{bed}"], "name": label, "model": "Pulsesift"},
        "origin": {"name": "Pulsesift", "sw_version": VERSION},
        "components": {key: one | {"unique_id": f"pulsesift_{bed}_{key}"} for key, one in components.items()},
    }
