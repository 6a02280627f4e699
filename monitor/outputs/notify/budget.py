"""A day's messages, and which kind may still have one."""

from collections import deque
from enum import IntEnum

DAY_S = 86400.0

# What ntfy.sh takes in a day. No phone is the better for more from another service.
DAY_MESSAGES = 250


class MessageKind(IntEnum):
    """From the least needed to the most."""

    OVER = 1
    MEDIUM = 2
    HIGH_AGAIN = 3
    NEW_HIGH = 4


# A kind is sent until this share of the day's messages is used. A new high alarm always is: the last
# fifth is kept for those.
_SHARES = {MessageKind.OVER: 0.4, MessageKind.MEDIUM: 0.6, MessageKind.HIGH_AGAIN: 0.8}


class Budget:
    """It counts the last 24 hours, so it holds whenever the service's own day begins."""

    def __init__(self, set_aside: int = 0) -> None:
        """`set_aside` is what the standing message's renewals take."""
        self._messages = DAY_MESSAGES - set_aside
        self._sent_at: deque[float] = deque(maxlen=DAY_MESSAGES)

    def allows(self, kind: MessageKind, now: float) -> bool:
        used = sum(now - sent_at < DAY_S for sent_at in self._sent_at.copy())
        return kind not in _SHARES or used < _SHARES[kind] * self._messages

    def spend(self, now: float) -> None:
        self._sent_at.append(now)
