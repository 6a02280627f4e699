"""A bed as other rooms see it. The page, push and MQTT read this, be it from a session or from a broker."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from monitor.engine.alarms import Priority
from monitor.engine.measures import MEASURES

# A test sounds for this long: one burst, and time to see a light come on.
TEST_S = 5.0


@dataclass(frozen=True)
class AlarmState:
    name: str
    text: str
    priority: Priority
    acknowledged: bool = False
    active: bool = True
    """If not, its cause has gone, and it stays until it is acknowledged."""
    audible: bool = True
    """If not, it is silent at the bedside too, as a replay's alarm is while a device is open."""

    @property
    def calling(self) -> bool:
        """Whether it is waiting for somebody to come."""
        return self.audible and self.priority >= Priority.MEDIUM and not self.acknowledged

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"priority": self.priority.name.lower(), "calling": self.calling}


class PulseStrip(NamedTuple):
    """The newest seconds of the pulse wave."""

    end: int
    """The number of its last point, counted from the source's start."""
    points: str
    """In base 64, a byte each: 1 is the bottom, 255 the top and 0 a gap."""


@dataclass(frozen=True)
class BedState:
    label: str
    time_s: float = 0.0
    values: Mapping[str, float] = field(default_factory=dict)
    """By column. One that is withheld or stale is absent."""
    notes: Mapping[str, str] = field(default_factory=dict)
    """By column: the limits of a value, or why there is none."""
    alarms: tuple[AlarmState, ...] = ()
    words: str = ""
    """How the signal is."""
    not_live: str = ""
    """What it is, if it is no live device, such as SIMULATED."""

    def to_json(self) -> dict[str, Any]:
        """Other programs rely on `label`, `time_s`, the measures and `alarms`."""
        return {
            "label": self.label,
            "time_s": self.time_s,
            **{measure.column: self.values.get(measure.column) for measure in MEASURES},
            "alarms": [alarm.to_json() for alarm in self.alarms],
            "notes": self.notes,
            "words": self.words,
            "not_live": self.not_live,
        }


class Acknowledgement(NamedTuple):
    label: str | None = None
    """None is every bed."""
    alarms: list[str] | None = None
    """Those that the person saw, so that a newer one is not taken as seen. None is all."""

    @staticmethod
    def parse(body: bytes) -> "Acknowledgement":
        """Raises `ValueError` for what is not understood, lest a mistake acknowledge everything."""
        try:
            asked = Acknowledgement(**json.loads(body or b"{}"))
        except (TypeError, ValueError, RecursionError):
            asked = None
        match asked:
            case Acknowledgement(str() | None, None):
                return asked
            case Acknowledgement(str() | None, list() as names) if all(type(name) is str for name in names):
                return asked
        raise ValueError('send nothing, or JSON such as {"label": "Bed 1", "alarms": ["pulse_lost"]}')


class Beds(Protocol):
    """No method waits for the DSP thread or the network."""

    @property
    def notice(self) -> str:
        """What is wrong, if anything, that concerns no one bed."""

    def states(self) -> list[BedState]:
        """Every bed as it is now. No two have one label."""

    def strip(self, label: str) -> PulseStrip | None: ...

    def acknowledge(self, acknowledgement: Acknowledgement) -> None: ...


def worst_first(states: Iterable[BedState]) -> list[BedState]:
    """By the highest alarm that is calling, then by the highest of any kind, then by label."""

    def rank(state: BedState) -> tuple[int, int, str]:
        calling = max((alarm.priority for alarm in state.alarms if alarm.calling), default=0)
        shown = max((alarm.priority for alarm in state.alarms), default=0)
        return -calling, -shown, state.label

    return sorted(states, key=rank)
