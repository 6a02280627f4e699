"""One of Apprise's services. Its URL is a secret, so no error quotes it."""

import logging
from urllib.parse import parse_qs, urlencode

from apprise import Apprise, AppriseAsset, NotifyBase, NotifyFormat, NotifyType

from drivers.errors import InputError
from monitor.outputs.notify.budget import MessageKind
from monitor.outputs.notify.schedule import PushMessage

_TYPES = {
    MessageKind.OVER: NotifyType.SUCCESS,
    MessageKind.MEDIUM: NotifyType.WARNING,
    MessageKind.HIGH_AGAIN: NotifyType.FAILURE,
    MessageKind.NEW_HIGH: NotifyType.FAILURE,
}

# Apprise passes a priority on only from the URL, in each service's own words.
_PRIORITIES = {
    "ntfy": {NotifyType.SUCCESS: "low", NotifyType.WARNING: "high", NotifyType.FAILURE: "max"},
    "Gotify": {NotifyType.SUCCESS: "low", NotifyType.WARNING: "high", NotifyType.FAILURE: "emergency"},
    "Pushover": {NotifyType.SUCCESS: "moderate", NotifyType.WARNING: "normal", NotifyType.FAILURE: "high"},
}

# Without these masks a message would send the phone to Apprise's site for an icon.
_ASSET = AppriseAsset(app_id="Pulsesift", app_desc="Pulsesift", image_url_mask="", image_url_logo="")

# Its log has addresses and topics.
logging.getLogger("apprise").disabled = True


class Service:
    def __init__(self, url: str) -> None:
        self.plugin = _plugin(url)
        self.name = str(self.plugin.service_name)
        self._senders = {
            level: Apprise(_plugin(_with_priority(url, _PRIORITIES.get(self.name, {}).get(level))))
            for level in set(_TYPES.values())
        }

    def send(self, message: PushMessage) -> None:
        """Raises `InputError` unless the service has taken it."""
        level = _TYPES[message.kind]
        sender = self._senders[level]
        if not sender.notify(message.body, message.title, notify_type=level, body_format=NotifyFormat.TEXT):
            raise InputError(f"{self.name} did not take a message; check the network, the URL and its login")


def _plugin(url: str) -> NotifyBase:
    try:
        plugin = Apprise.instantiate(url, asset=_ASSET)
    except (ValueError, TypeError):
        plugin = None
    if plugin is None:
        raise InputError("the push URL is not one that Apprise knows; write it like ntfys://ntfy.sh/TOPIC")
    return plugin


def _with_priority(url: str, priority: str | None) -> str:
    """A priority that the user has put in the URL stands."""
    query = url.partition("?")[2]
    if priority is None or "priority" in parse_qs(query):
        return url
    return f"{url}{'&' if '?' in url else '?'}{urlencode({'priority': priority})}"
