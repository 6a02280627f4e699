"""What a pipeline remembers beside its samples, as JSON, so that another can carry on from there."""

import json
from dataclasses import dataclass, field

from drivers.stream import Event
from monitor.engine.alarms import AlarmEngine


@dataclass
class Checkpoint:
    """The alarms, the link, and the newest value of each kind that the device reported."""

    alarms: AlarmEngine
    connected: bool = True
    reported: dict[str, Event] = field(default_factory=dict)
    unjudged: set[str] = field(default_factory=set)
    """The kinds that were reported since the last second was judged."""

    def to_json(self) -> str:
        reported = {kind: [event.time_s, event.value] for kind, event in self.reported.items()}
        state = {"connected": self.connected, "reported": reported, "unjudged": sorted(self.unjudged)}
        return json.dumps(state | self.alarms.state(), separators=(",", ":"))

    def restore(self, text: str) -> None:
        """Take up what `to_json` gave, in this release or another. The engine must be new."""
        state = json.loads(text or "{}")
        self.connected = state.get("connected", True)
        for kind, (time_s, value) in state.get("reported", {}).items():
            self.reported[kind] = Event(time_s, kind, value=value)
        self.unjudged = set(state.get("unjudged", ()))
        self.alarms.restore(state)
