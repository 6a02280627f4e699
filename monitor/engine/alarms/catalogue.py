"""The alarms that there are."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any


class Priority(IntEnum):
    LOW = 1
    MEDIUM = 2
    HIGH = 3


@dataclass(frozen=True)
class AlarmType:
    """What is the same each time that an alarm is raised."""

    text: str
    priority: Priority
    technical: bool = False
    """Whether it is about the equipment, and not about the patient."""
    stops_monitoring: bool = False
    """Whether nothing is known of the heart while it holds. It then escalates as a patient's alarm does."""


CATALOGUE = {
    "pulse_lost": AlarmType("Pulse lost", Priority.HIGH, stops_monitoring=True),
    "apnoea": AlarmType("No breathing seen", Priority.HIGH),
    "spo2_very_low": AlarmType("SpO₂ very low", Priority.HIGH),
    "heart_rate_low": AlarmType("Heart rate low", Priority.MEDIUM),
    "heart_rate_high": AlarmType("Heart rate high", Priority.MEDIUM),
    "resp_rate_low": AlarmType("Respiration rate low", Priority.MEDIUM),
    "resp_rate_high": AlarmType("Respiration rate high", Priority.MEDIUM),
    "spo2_low": AlarmType("SpO₂ low", Priority.MEDIUM),
    "processing_stopped": AlarmType("Processing stopped", Priority.HIGH, technical=True),
    "disconnected": AlarmType("Sensor disconnected", Priority.MEDIUM, technical=True, stops_monitoring=True),
    "sensor_off": AlarmType("Sensor off the body", Priority.MEDIUM, technical=True, stops_monitoring=True),
    "signal_frozen": AlarmType("Signal frozen", Priority.MEDIUM, technical=True, stops_monitoring=True),
    "recording_failed": AlarmType("Recording failed", Priority.MEDIUM, technical=True),
    "output_failed": AlarmType("Alarms may not reach other rooms", Priority.MEDIUM, technical=True),
    "poor_signal": AlarmType("Poor signal", Priority.MEDIUM, technical=True, stops_monitoring=True),
    "spo2_lost": AlarmType("SpO₂ lost", Priority.MEDIUM, technical=True),
    "processing_behind": AlarmType("Processing behind", Priority.LOW, technical=True),
    "resp_unavailable": AlarmType("Breathing not measured", Priority.LOW, technical=True),
    "low_battery": AlarmType("Low battery", Priority.LOW, technical=True),
    "bench_mode": AlarmType("Bench mode", Priority.LOW, technical=True),
}


@dataclass(frozen=True)
class Alarm:
    """An alarm to show. One of high priority stays, with `active` false, until it is acknowledged."""

    name: str
    since_s: float
    active: bool = True
    acknowledged: bool = False
    escalated: bool = False
    """Whether it has become high, by its danger or by going unanswered. It stays so until it ends."""

    @property
    def priority(self) -> Priority:
        return Priority.HIGH if self.escalated else CATALOGUE[self.name].priority

    @property
    def technical(self) -> bool:
        return CATALOGUE[self.name].technical

    @property
    def text(self) -> str:
        return CATALOGUE[self.name].text


def stored_alarms(stored: Iterable[Mapping[str, Any]]) -> list[Alarm]:
    """Alarms as a recording of any release holds them, less those that this release does not know."""
    return [
        Alarm(one["name"], one["since_s"], one["active"], one["acknowledged"], one.get("escalated", False))
        for one in stored
        if one["name"] in CATALOGUE
    ]
