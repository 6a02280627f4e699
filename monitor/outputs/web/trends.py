"""Each bed's last hour, by the clock of the computer that serves the page."""

from collections.abc import Sequence
from typing import Any

from monitor.engine.measures import MEASURES
from monitor.outputs.beds import BedState

# About three pixels of a phone's screen.
SLOT_S = 30

SLOTS = 3600 // SLOT_S


class _BedHour:
    """The newest slot is last. Each holds its lowest and highest value, so that no short dip is lost."""

    def __init__(self) -> None:
        self.lows: dict[str, list[int | None]] = {measure.column: [None] * SLOTS for measure in MEASURES}
        self.highs: dict[str, list[int | None]] = {measure.column: [None] * SLOTS for measure in MEASURES}
        self.priorities: list[int | None] = [None] * SLOTS

    def advance(self, slots: int) -> None:
        for series in (*self.lows.values(), *self.highs.values(), self.priorities):
            series[:] = series[slots:] + [None] * min(slots, SLOTS)

    def add(self, state: BedState) -> None:
        for column, exact in state.values.items():
            value = round(exact)
            low = self.lows[column][-1]
            high = self.highs[column][-1]
            self.lows[column][-1] = value if low is None else min(low, value)
            self.highs[column][-1] = value if high is None else max(high, value)
        for alarm in state.alarms:
            if alarm.active:
                self.priorities[-1] = max(self.priorities[-1] or 0, alarm.priority)


class LastHour:
    def __init__(self) -> None:
        self._hours: dict[str, _BedHour] = {}
        self._slot = 0

    def add(self, states: Sequence[BedState], now: float) -> None:
        """A bed that is not among `states` is forgotten."""
        slot = int(now // SLOT_S)
        if slot > self._slot:
            for hour in self._hours.values():
                hour.advance(slot - self._slot)
        self._slot = slot
        self._hours = {state.label: self._hours.get(state.label) or _BedHour() for state in states}
        for state in states:
            self._hours[state.label].add(state)

    def to_json(self) -> list[dict[str, Any]]:
        return [{"label": label, **vars(hour)} for label, hour in self._hours.items()]
