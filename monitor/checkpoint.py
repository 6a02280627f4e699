"""What a pipeline remembers beside its samples, as JSON, so that another can carry on from there.

Restoring is lenient: a name that this release does not know is passed over, and one that is absent keeps
its starting value.
"""

import json
from dataclasses import asdict, dataclass, field
from typing import Any

from drivers.stream import Event
from monitor.alarms import CATALOGUE, Alarm, AlarmEngine


@dataclass
class Memory:
    """The alarms, the link, and the newest value of each kind that the device reported."""

    alarms: AlarmEngine
    connected: bool = True
    reported: dict[str, Event] = field(default_factory=dict)

    def to_json(self) -> str:
        engine = self.alarms
        state = {
            "connected": self.connected,
            "reported": {kind: [event.time_s, event.value] for kind, event in self.reported.items()},
            "alarms": [asdict(alarm) for alarm in engine.alarms],
            "faults": sorted(engine.faults),
            "counts": _numbers(engine),
            "breaches": {name: _numbers(breach) for name, breach in engine._breaches.items()},
        }
        return json.dumps(state, separators=(",", ":"))

    def restore(self, text: str) -> None:
        """Take up what `to_json` gave. The engine must be new."""
        state, engine = json.loads(text or "{}"), self.alarms
        self.connected = state.get("connected", True)
        for kind, (time_s, value) in state.get("reported", {}).items():
            self.reported[kind] = Event(time_s, kind, value=value)
        for alarm in state.get("alarms", ()):
            if (name := alarm["name"]) in CATALOGUE:
                engine._alarms[name] = Alarm(name, alarm["since_s"], alarm["active"], alarm["acknowledged"])
        engine.faults.update(CATALOGUE.keys() & state.get("faults", ()))
        _set_numbers(engine, state.get("counts", {}))
        for name, breach in engine._breaches.items():
            _set_numbers(breach, state.get("breaches", {}).get(name, {}))


# These describe a limit rather than its state, so they are this release's to choose.
_CONSTANTS = ("delay_s", "hysteresis")


def _numbers(owner: object) -> dict[str, Any]:
    return {
        name: value
        for name, value in vars(owner).items()
        if (value is None or isinstance(value, int | float)) and name not in _CONSTANTS
    }


def _set_numbers(owner: object, numbers: dict[str, Any]) -> None:
    for name in _numbers(owner).keys() & numbers.keys():
        setattr(owner, name, numbers[name])
