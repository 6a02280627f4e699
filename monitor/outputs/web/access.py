"""Who may use the page: the token, and the count of wrong tries."""

import re
import secrets
from collections import Counter
from collections.abc import Callable
from contextlib import suppress

from drivers.errors import InputError
from monitor.engine.session import log
from monitor.settings.remote import secret_path, write_secret

# Far beyond guessing, and still a QR code that a phone reads at once.
TOKEN_BYTES = 24

# An address may try this many wrong tokens in a period before it is turned away.
MOST_WRONG_TRIES = 10

TRIES_PERIOD_S = 60.0

# With so many addresses trying, all are turned away, and no more are counted.
MOST_ADDRESSES = 1000


class Token:
    """Each port keeps its own from one start to the next, so that an open page finds its way back."""

    def __init__(self, port: int) -> None:
        # Port 0 is another at each start.
        self._path = secret_path(f"page-{port}.token") if port else None
        self.text = self._stored()
        if not self.text:
            try:
                self.renew()
            except InputError as error:
                log.warning("The page's link lasts for this run only: %s", error)

    def renew(self) -> None:
        """End every link given out so far. Raises `InputError` if the new one cannot be kept."""
        self.text = secrets.token_urlsafe(TOKEN_BYTES)
        if self._path:
            write_secret(self._path, self.text)

    def opens(self, authorization: str) -> bool:
        """Whether this `Authorization` header has the token."""
        scheme, _, given = authorization.partition(" ")
        same = secrets.compare_digest(given.encode(errors="replace"), self.text.encode())
        return same and scheme.lower() == "bearer"

    def _stored(self) -> str:
        with suppress(OSError, ValueError):
            text = self._path.read_text(encoding="ascii").strip() if self._path else ""
            if re.fullmatch(r"[\w-]{32,}", text):
                return text
        return ""


class WrongTries:
    """The right token is never turned away, or anybody on the network could cut off the alarms."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._since = clock()
        self._counts: Counter[str] = Counter()

    def too_many(self, address: str) -> bool:
        """Count one more."""
        if self._clock() - self._since > TRIES_PERIOD_S:
            self._since = self._clock()
            self._counts.clear()
        if len(self._counts) >= MOST_ADDRESSES:
            return True
        self._counts[address] += 1
        return self._counts[address] > MOST_WRONG_TRIES
