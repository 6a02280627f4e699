"""Which messages are due. There is no queue: they follow from the alarms and from what the phone was told."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from monitor.engine.alarms import Priority
from monitor.engine.measures import MEASURES
from monitor.outputs.beds import AlarmState, BedState
from monitor.outputs.notify.budget import MessageKind

# The waits before each repeat of a high alarm. The last goes on.
REPEATS_S = (30, 60, 120, 240, 480, 900, 1800)

# How long an alarm must have gone before it is called over: at once the first times, and ever later if it
# keeps coming back. Until then its return is the same alarm, so one that flaps soon costs no messages.
OVER_AFTER_S = (0, 0, 120, 600, 1800, 3600)

# An alarm that has stayed away for this long is new again.
FORGOTTEN_S = 3600


class PushMessage(NamedTuple):
    kind: MessageKind
    title: str
    body: str
    about: tuple[str, str] | None = None
    """The bed's label and the alarm's name."""


@dataclass
class _Followed:
    """One alarm of one bed, through all its returns."""

    bed: BedState
    alarm: AlarmState
    """As it was last seen."""
    began: str = ""
    """The time of day."""
    held_at: float = 0.0
    shown: bool = False
    watched: bool = True
    """Whether its bed is still monitored."""
    start_owed: bool = False
    end_owed: bool = False
    sent_as_high: bool = False
    sent_at: float = 0.0
    repeats: int = 0
    ends: int = 0

    @property
    def holding(self) -> bool:
        return self.shown and self.alarm.active

    @property
    def calling(self) -> bool:
        return self.shown and self.alarm.calling

    def see(self, bed: BedState, alarm: AlarmState, now: float) -> None:
        returned = (alarm.calling and not self.calling) or (alarm.active and not self.holding)
        answered = self.alarm.acknowledged or (self.alarm.priority == Priority.HIGH and not self.shown)
        risen = alarm.priority > self.alarm.priority
        if risen or (returned and (answered or not self.end_owed)):
            self.start_owed = True
            self.began = time.strftime("%H:%M:%S")
        if risen or (returned and answered):
            self.repeats = 0
        if alarm.active or returned:
            self.held_at = now
        self.bed = bed
        self.alarm = alarm
        self.shown = True

    def due(self, now: float) -> MessageKind | None:
        high = self.alarm.priority == Priority.HIGH
        if self.start_owed and self.shown:
            if not high:
                return MessageKind.MEDIUM
            return MessageKind.HIGH_AGAIN if self.sent_as_high else MessageKind.NEW_HIGH
        if (self.start_owed or self.end_owed) and not self.holding:
            settled = now - self.held_at >= _nth(OVER_AFTER_S, self.ends)
            if settled or not self.watched:
                return MessageKind.OVER
        return None

    def repeat_due(self, now: float) -> bool:
        waited = now - self.sent_at >= _nth(REPEATS_S, self.repeats)
        return waited and self.calling and self.alarm.priority == Priority.HIGH and not self.start_owed


class PushSchedule:
    def __init__(self) -> None:
        self._followed: dict[tuple[str, str], _Followed] = {}

    def update(self, beds: Sequence[BedState], now: float) -> None:
        shown = set()
        for bed in beds:
            for alarm in bed.alarms:
                key = (bed.label, alarm.name)
                if alarm.calling or (key in self._followed and self._followed[key].shown):
                    shown.add(key)
                    self._followed.setdefault(key, _Followed(bed, alarm)).see(bed, alarm, now)
        by_label = {bed.label: bed for bed in beds}
        for key, followed in list(self._followed.items()):
            followed.shown = key in shown
            followed.watched = followed.bed.label in by_label
            followed.bed = by_label.get(followed.bed.label, followed.bed)
            # One that is still owed a message gets as long again to send it.
            kept_s = FORGOTTEN_S * (2 if followed.start_owed or followed.end_owed else 1)
            if not followed.shown and now - followed.held_at > kept_s:
                del self._followed[key]

    def due(self, now: float) -> list[PushMessage]:
        """The most needed first. Each stays due until it is `sent`."""
        messages = []
        for followed in self._followed.values():
            if kind := followed.due(now):
                messages.append(_message(kind, followed))
            if followed.repeat_due(now):
                messages.append(_message(MessageKind.HIGH_AGAIN, followed))
        return sorted(messages, key=lambda message: -message.kind)

    def sent(self, message: PushMessage, now: float) -> None:
        if message.about is None:
            return
        followed = self._followed[message.about]
        if message.kind == MessageKind.OVER:
            followed.ends += 1
            followed.end_owed = False
        else:
            if not followed.start_owed:
                followed.repeats += 1
            followed.sent_at = now
            followed.sent_as_high |= message.kind >= MessageKind.HIGH_AGAIN
            followed.end_owed |= followed.holding or followed.start_owed
        followed.start_owed = False


def _nth(waits_s: Sequence[int], count: int) -> int:
    return waits_s[min(count, len(waits_s) - 1)]


def _message(kind: MessageKind, followed: _Followed) -> PushMessage:
    bed = followed.bed
    alarm = followed.alarm
    sentences = [f"{alarm.text} since {followed.began}."]
    if not followed.watched:
        heading = "No longer monitored"
        sentences.append("Monitoring was stopped before that was over.")
    elif kind == MessageKind.OVER:
        heading = "Over"
        sentences = [f"{alarm.text}, which began at {followed.began}, is over."]
    else:
        heading = f"{alarm.priority.name} alarm"
        if not alarm.active:
            sentences = [f"{alarm.text} began at {followed.began}, and has ended."]
        if not followed.start_owed:
            sentences.append("Nobody has acknowledged it.")
    if followed.watched:
        sentences += [
            f"{measure.title} {measure.digits(bed.values[measure.column])} {measure.unit}."
            for measure in MEASURES
            if measure.column in bed.values
        ]
    # A title may become a mail's header, which must be one line.
    label = " ".join(bed.label.split())
    whose = f"{label}, {bed.not_live}" if bed.not_live else label
    return PushMessage(
        kind, f"{heading}: {alarm.text} ({whose})", " ".join(sentences), (bed.label, alarm.name)
    )
