"""A bed's state as a message. Anybody on the broker can send one, so nothing in it is taken on trust."""

import base64
import json
from typing import Any, NamedTuple

from drivers.safe_text import printable
from monitor.engine.alarms import CATALOGUE, Priority
from monitor.engine.measures import MEASURES
from monitor.outputs.beds import AlarmState, BedState, PulseStrip

# Longer texts are cut.
LONGEST_TEXT = 120

# More than the catalogue has, with room for a later release's.
MOST_ALARMS = 40

# No rate or share comes near it.
HIGHEST_VALUE = 1000

# Centuries, and a number that a browser still holds exactly.
HIGHEST_COUNT = 2**40

# In base 64; several times what this release sends.
LONGEST_STRIP = 2048


class StateMessage(NamedTuple):
    state: BedState
    strip: PulseStrip | None = None
    sender: str = ""
    """Tells two monitors apart that were given one label."""

    def encode(self) -> str:
        return json.dumps(self.state.to_json() | {"strip": self.strip, "sender": self.sender})

    @staticmethod
    def decode(payload: bytes) -> "StateMessage | None":
        """None unless it has a label and a list of alarms. A value that cannot be right is withheld."""
        try:
            sent = json.loads(payload)
        except (ValueError, RecursionError):
            return None
        match sent:
            case {"label": str() as label, "alarms": list() as alarms} if label and _are_alarms(alarms):
                return StateMessage(_state(sent), _strip(sent.get("strip")), _text(sent.get("sender")))
        return None


def _are_alarms(alarms: list[Any]) -> bool:
    return len(alarms) <= MOST_ALARMS and all(type(one) is dict and _text(one.get("name")) for one in alarms)


def _state(sent: dict[str, Any]) -> BedState:
    values = {one.column: one.valid(_number(sent.get(one.column), HIGHEST_VALUE)) for one in MEASURES}
    notes = sent["notes"] if isinstance(sent.get("notes"), dict) else {}
    return BedState(
        label=_text(sent["label"]),
        time_s=_number(sent.get("time_s"), HIGHEST_COUNT) or 0.0,
        values={column: value for column, value in values.items() if value is not None},
        notes={measure.column: _text(notes.get(measure.column)) for measure in MEASURES},
        alarms=tuple(map(_alarm, sent["alarms"])),
        words=_text(sent.get("words")),
        not_live=_text(sent.get("not_live")),
    )


def _alarm(sent: dict[str, Any]) -> AlarmState:
    """Whatever is in doubt is read as the louder choice."""
    name = _text(sent["name"])
    return AlarmState(
        name=name,
        text=CATALOGUE[name].text if name in CATALOGUE else _text(sent.get("text")) or name,
        priority=Priority.__members__.get(_text(sent.get("priority")).upper(), Priority.HIGH),
        acknowledged=sent.get("acknowledged") is True,
        active=sent.get("active") is not False,
        audible=sent.get("audible") is not False,
    )


def _strip(sent: object) -> PulseStrip | None:
    match sent:
        case [int() as end, str() as points] if 0 <= end <= HIGHEST_COUNT and len(points) <= LONGEST_STRIP:
            try:
                return PulseStrip(end, base64.b64encode(base64.b64decode(points, validate=True)).decode())
            except ValueError:
                return None
    return None


def _text(sent: object) -> str:
    if not isinstance(sent, str):
        return ""
    text = sent[:LONGEST_TEXT]
    return text if text.isprintable() else printable(text)


def _number(sent: Any, highest: float) -> float | None:
    return float(sent) if type(sent) in (int, float) and 0 <= sent <= highest else None
