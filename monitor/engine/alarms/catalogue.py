"""The alarms that there are."""

from dataclasses import dataclass
from enum import IntEnum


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


CATALOGUE = {
    "pulse_lost": AlarmType("Pulse lost", Priority.HIGH),
    "apnoea": AlarmType("No breathing seen", Priority.HIGH),
    "heart_rate_low": AlarmType("Heart rate low", Priority.MEDIUM),
    "heart_rate_high": AlarmType("Heart rate high", Priority.MEDIUM),
    "resp_rate_low": AlarmType("Respiration rate low", Priority.MEDIUM),
    "resp_rate_high": AlarmType("Respiration rate high", Priority.MEDIUM),
    "spo2_low": AlarmType("SpO₂ low", Priority.MEDIUM),
    "processing_stopped": AlarmType("Processing stopped", Priority.HIGH, technical=True),
    "disconnected": AlarmType("Sensor disconnected", Priority.MEDIUM, technical=True),
    "sensor_off": AlarmType("Sensor off the body", Priority.MEDIUM, technical=True),
    "recording_failed": AlarmType("Recording failed", Priority.MEDIUM, technical=True),
    "poor_signal": AlarmType("Poor signal", Priority.MEDIUM, technical=True),
    "processing_behind": AlarmType("Processing behind", Priority.LOW, technical=True),
    "resp_unavailable": AlarmType("Breathing not measured", Priority.LOW, technical=True),
    "low_battery": AlarmType("Low battery", Priority.LOW, technical=True),
}


@dataclass(frozen=True)
class Alarm:
    """An alarm to show. One of high priority stays, with `active` false, until it is acknowledged."""

    name: str
    since_s: float
    active: bool = True
    acknowledged: bool = False

    @property
    def priority(self) -> Priority:
        return CATALOGUE[self.name].priority

    @property
    def technical(self) -> bool:
        return CATALOGUE[self.name].technical

    @property
    def text(self) -> str:
        return CATALOGUE[self.name].text
