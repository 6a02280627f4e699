"""When alarms sound, and the pause that silences them for a while."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

from monitor.engine.alarms.catalogue import Alarm, Priority

PAUSE_S = 120.0

# From the start of one burst to the next. A low alarm is silent.
REPEAT_S = {Priority.HIGH: 8.0, Priority.MEDIUM: 15.0}

# An alarm that was acknowledged but goes on sounds one burst this often, lest it be forgotten.
REMINDER_S = 120.0


class Audible(NamedTuple):
    """An alarm that may sound, and whose it is."""

    source: Hashable
    alarm: Alarm


class Audio:
    """Each method takes the alarms that may sound, the most urgent first."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._paused_until = -math.inf
        self._paused_priorities: dict[Hashable, Priority] = {}
        self._burst_at = -math.inf
        self._sounded: set[Audible] = set()

    @property
    def pause_left_s(self) -> float:
        return max(0.0, self._paused_until - self._clock())

    def pause(self, audible: Sequence[Audible]) -> None:
        """Silence each source up to the priority at which it now sounds."""
        self._paused_until = self._clock() + PAUSE_S
        self._paused_priorities = {one.source: one.alarm.priority for one in reversed(_waiting(audible))}

    def resume(self) -> None:
        self._paused_until = -math.inf

    def breaking_through(self, audible: Sequence[Audible]) -> Audible | None:
        """An alarm that is higher than what was paused, and so must end the pause."""
        if not self.pause_left_s:
            return None
        for one in _waiting(audible):
            # A pause in silence is for what is about to be done, such as moving the sensor.
            if one.alarm.priority > self._paused_priorities.get(one.source, Priority.MEDIUM):
                return one
        return None

    def acknowledged(self) -> None:
        """Start the wait for a reminder. What another source still has to say is said at once."""
        self._burst_at = self._clock()
        self._sounded.clear()

    def burst_due(self, audible: Sequence[Audible]) -> Priority | None:
        """The burst to start now, if any."""
        if self.pause_left_s:
            self._sounded.clear()
            return None
        loud = [one for one in audible if one.alarm.priority in REPEAT_S]
        if not loud:
            return None
        priority = loud[0].alarm.priority
        # An alarm that latches is still the one that has sounded.
        waiting = {one._replace(alarm=replace(one.alarm, active=True)) for one in _waiting(loud)}
        self._sounded &= waiting
        new = any(one.alarm.priority == priority for one in waiting - self._sounded)
        wait_s = REPEAT_S[priority] if waiting else REMINDER_S
        if not new and self._clock() - self._burst_at < wait_s:
            return None
        self._burst_at = self._clock()
        self._sounded = waiting
        return priority


def _waiting(audible: Sequence[Audible]) -> list[Audible]:
    return [one for one in audible if one.alarm.priority in REPEAT_S and not one.alarm.acknowledged]
