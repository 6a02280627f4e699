"""Send one service the messages that are due, and try again those that fail."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

from apprise.plugins.ntfy import NotifyNtfy

from drivers.errors import InputError
from monitor.engine.session import log
from monitor.outputs.beds import Beds, BedState
from monitor.outputs.notify.budget import Budget, MessageKind
from monitor.outputs.notify.schedule import PushMessage, PushSchedule
from monitor.outputs.notify.service import Service
from monitor.outputs.notify.standing import DAY_RENEWALS, StandingMessage, is_public
from monitor.outputs.worker import RemoteWorker
from monitor.settings.remote import PushSettings

# The waits after each failure in a row. The last goes on; ntfy.sh allows a request every 5 s.
RETRIES_S = (1, 2, 5, 5, 10)

# `output_failed` outlasts this output's own trouble by a second or two, and is then no news to the phone.
OWN_ALARM_S = 10.0

_TEST = PushMessage(MessageKind.NEW_HIGH, "Test from Pulsesift", "A high alarm will arrive like this one.")
_MENDED = PushMessage(MessageKind.OVER, "Pulsesift gets through again", "Some messages could not be sent.")

_SPENT = "the day's messages are nearly used up; the rest are kept for new high alarms"


class Pusher(RemoteWorker):
    def __init__(
        self, beds: Beds, url: str, silence_min: float, clock: Callable[[], float] = time.monotonic
    ) -> None:
        super().__init__("Push")
        self._beds = beds
        self._clock = clock
        self._service = Service(url)
        self._schedule = PushSchedule()
        self._standing: StandingMessage | None = None
        self.public = False
        """Whether it sends to ntfy.sh."""
        if isinstance(ntfy := self._service.plugin, NotifyNtfy):
            if len(ntfy.topics) != 1:
                raise InputError("an ntfy URL must name one topic, of up to 64 letters, digits, _ and -")
            self.public = is_public(ntfy)
            self._standing = StandingMessage(ntfy, silence_min) if silence_min else None
        self._budget = Budget(DAY_RENEWALS if self._standing else 0)
        self._alarms = _Attempts()
        self._renewals = _Attempts()
        self._tried: set[object] = set()
        self._held_back = False
        self._troubled_at = -math.inf

    def trouble(self) -> str:
        return self._alarms.error or self._renewals.error or (_SPENT if self._held_back else "")

    def test(self) -> str:
        self._service.send(_TEST)
        self._budget.spend(self._clock())
        return f"{self._service.name} took the test. See that it wakes the locked phone."

    def step(self) -> None:
        """An alarm goes before a renewal, and the beds are looked at afresh before each message."""
        while self._send_next(self._states()):
            pass
        labels = [bed.label for bed in self._beds.states()]
        now = self._clock()
        standing = self._standing
        if standing is None or not standing.due(labels, now):
            self._renewals = _Attempts()
        elif now >= self._renewals.retry_at:
            self._renewals.make(lambda: standing.keep(labels, now), self._clock)

    def finish(self, *, clean: bool) -> None:
        """Send what is still owed, and say of each alarm that holds that it is no longer watched."""
        self._alarms.retry_at = -math.inf
        for states in (self._states(), []):
            while self._send_next(states):
                pass
        if clean and self._standing and self._standing.due([], self._clock()):
            try:
                self._standing.keep([], self._clock())
            except InputError as error:
                log.warning("The phone will be told that this monitor is silent, as %s", error)

    def _states(self) -> list[BedState]:
        if self.trouble():
            self._troubled_at = self._clock()
        states = self._beds.states()
        if self._clock() - self._troubled_at > OWN_ALARM_S:
            return states
        return [
            replace(bed, alarms=tuple(alarm for alarm in bed.alarms if alarm.name != "output_failed"))
            for bed in states
        ]

    def _send_next(self, states: list[BedState]) -> bool:
        """Returns whether a message went."""
        now = self._clock()
        self._schedule.update(states, now)
        due = self._schedule.due(now)
        allowed = [message for message in due if self._budget.allows(message.kind, now)]
        self._held_back = any(message.kind > MessageKind.OVER for message in due if message not in allowed)
        if not allowed and not self._alarms.error:
            return False
        # Only a message that arrives shows that a failure is over.
        message = allowed[0] if allowed else _MENDED
        # A new alarm does not wait for another's next try.
        waiting = {(one.kind, one.about) for one in allowed}
        if now < self._alarms.retry_at and waiting <= self._tried:
            return False
        self._tried = set(waiting)
        if not self._alarms.make(lambda: self._service.send(message), self._clock):
            return False
        self._budget.spend(now)
        self._schedule.sent(message, now)
        return True


class _Attempts:
    """The failures in a row of one kind of request."""

    def __init__(self) -> None:
        self.error = ""
        self.retry_at = -math.inf
        self._failures = 0

    def make(self, request: Callable[[], None], clock: Callable[[], float]) -> bool:
        """Returns whether it succeeded."""
        try:
            request()
        except InputError as error:
            self.error = str(error)
            self.retry_at = clock() + RETRIES_S[min(self._failures, len(RETRIES_S) - 1)]
            self._failures += 1
            return False
        self.error = ""
        self.retry_at = -math.inf
        self._failures = 0
        return True


def pushers(beds: Beds, settings: PushSettings) -> tuple[Pusher, ...]:
    """One for each URL, so that a service that hangs delays no other."""
    made = tuple(Pusher(beds, url, settings.silence_min) for url in dict.fromkeys(settings.urls))
    if sum(pusher.public for pusher in made) > 1:
        raise InputError("ntfy.sh's messages for a day suffice for one topic; subscribe every phone to it")
    return made
