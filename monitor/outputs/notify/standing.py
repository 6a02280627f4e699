"""ntfy's standing message. A dead computer sends nothing, so the server holds one, which we put off."""

import hashlib
import math
import socket
from collections.abc import Sequence

import requests
from apprise.plugins.ntfy import NotifyNtfy

from drivers.errors import InputError
from monitor.outputs.notify.budget import DAY_S
from monitor.settings.remote import SILENCE_MIN

PUBLIC_HOST = "ntfy.sh"

# It is renewed when this share of its wait has passed. The rest is for tries that fail.
RENEWED_AT = 0.75

# What the renewals take of a day's messages, at the shortest wait that the public server is given.
DAY_RENEWALS = math.ceil(DAY_S / (RENEWED_AT * 60 * SILENCE_MIN))

# ntfy holds a message for no less than 10 s.
SHORTEST_MIN = 0.2

# A longer wait would outlast the night.
LONGEST_MIN = 720

# An alarm may be waiting behind a renewal, so a server that hangs gets little time.
TIMEOUT_S = 3.0


def is_public(ntfy: NotifyNtfy) -> bool:
    return ntfy.mode == "cloud" or ntfy.host == PUBLIC_HOST


class StandingMessage:
    """Its methods raise `InputError` if the server does not answer well, and can then be called again."""

    def __init__(self, ntfy: NotifyNtfy, silence_min: float) -> None:
        shortest_min = SILENCE_MIN if is_public(ntfy) else SHORTEST_MIN
        if not shortest_min <= silence_min <= LONGEST_MIN:
            raise InputError(
                f"the time of silence must be {shortest_min:g} to {LONGEST_MIN} minutes on this server, "
                f"or 0 for none, not {silence_min:g}"
            )
        self._ntfy = ntfy
        self._silence_min = silence_min
        self._labels: list[str] = []
        self._renew_at = -math.inf

    def due(self, labels: Sequence[str], now: float) -> bool:
        """Whether `keep` has something to send."""
        return sorted(labels) != self._labels or (bool(labels) and now >= self._renew_at)

    def keep(self, labels: Sequence[str], now: float) -> None:
        """Have a message stand for these beds. With none, withdraw it."""
        labels = sorted(labels)
        if labels:
            headers = {
                "In": f"{60 * self._silence_min:.0f}s",
                "Priority": "max",
                "Title": "HIGH alarm: the monitor is silent",
            }
            text = (
                f"Pulsesift has not been heard from for {self._silence_min:g} minutes, and its alarms may "
                f"not reach you. Go and check: {', '.join(labels)}."
            )
            self._request("POST", labels, headers, text)
        if self._labels and self._labels != labels:
            self._request("DELETE", self._labels, {}, "")
        self._labels = labels
        self._renew_at = now + RENEWED_AT * 60 * self._silence_min

    def _request(self, method: str, labels: list[str], headers: dict[str, str], text: str) -> None:
        ntfy = self._ntfy
        if ntfy.token:
            headers = headers | {"Authorization": f"Bearer {ntfy.token}"}
        try:
            response = requests.request(
                method,
                f"{self._server()}/{ntfy.topics[0]}/{_identity(labels)}",
                headers=headers,
                data=text.encode(errors="replace"),
                auth=None if ntfy.token else ntfy.request_auth,
                verify=ntfy.verify_certificate,
                timeout=TIMEOUT_S,
            )
        except (requests.RequestException, ValueError):
            raise InputError("ntfy cannot be reached; check the network and the URL") from None
        if response.status_code != requests.codes.ok:
            raise InputError(
                f"ntfy refused the standing message (HTTP {response.status_code}); check the login and the "
                "server's limits, and that it is ntfy 2.16 or later"
            )

    def _server(self) -> str:
        ntfy = self._ntfy
        if ntfy.mode == "cloud":
            return str(ntfy.cloud_notify_url)
        port = f":{ntfy.port}" if ntfy.port else ""
        return f"{'https' if ntfy.secure else 'http'}://{ntfy.host}{port}"


def _identity(labels: list[str]) -> str:
    """A monitor that starts again takes over its own message, and never another monitor's."""
    whose = repr((socket.gethostname(), labels))
    return f"pulsesift-{hashlib.sha256(whose.encode()).hexdigest()[:16]}"
