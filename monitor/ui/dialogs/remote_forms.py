"""The fields of each way out of the room."""

import secrets
from urllib.parse import quote, unquote, urlsplit

from PyQt6.QtWidgets import QDoubleSpinBox, QFormLayout, QLineEdit, QSpinBox, QWidget

from drivers.errors import InputError
from monitor.outputs.remote import WaySettings
from monitor.outputs.web.address import (
    EVERY_NETWORK,
    HIGHEST_PORT,
    LOOPBACK,
    network_addresses,
    split_address,
)
from monitor.settings.remote import BrokerSettings, PageSettings, PushSettings
from monitor.ui.widgets.basics import button, choices, choose, row

USUAL_PORT = 8080

# On ntfy.sh a topic's name is its only secret.
TOPIC_BYTES = 12

# The field takes up to a day; the output says what its server allows.
DAY_MIN = 1440


class WayForm(QWidget):
    advice = ""

    def __init__(self) -> None:
        super().__init__()
        self.rows = QFormLayout(self)
        self.rows.setContentsMargins(0, 0, 0, 0)

    def settings(self) -> WaySettings:
        """What the fields say. Raises `InputError` if they say too little."""
        raise NotImplementedError


def _field(text: str, hint: str) -> QLineEdit:
    field = QLineEdit(text)
    field.setPlaceholderText(hint)
    return field


class PageForm(WayForm):
    advice = (
        "Shows the numbers and alarms in a browser. Scan the code with a phone on the same network, and tap "
        "the page once. It sounds only while it is lit and in front; for a locked phone, use Push."
    )

    def __init__(self, settings: PageSettings) -> None:
        super().__init__()
        try:
            host, port = split_address(settings.address)
        except InputError:
            host = LOOPBACK
            port = USUAL_PORT
        hosts = {LOOPBACK: "This computer only", EVERY_NETWORK: "Phones on any of this computer's networks"}
        for address in (*network_addresses(), host):
            hosts.setdefault(address, f"Phones that can reach {address}")
        self.host = choices((words, address) for address, words in hosts.items())
        choose(self.host, host)
        self.port = QSpinBox()
        self.port.setRange(0, HIGHEST_PORT)
        self.port.setSpecialValueText("Any free one")
        self.port.setValue(port)
        self.certificate = _field(settings.certificate, "Optional: a PEM file, for https")
        self.key = _field(settings.key, "Optional: its key's PEM file")
        self.rows.addRow("Open to", self.host)
        self.rows.addRow("Port", self.port)
        self.rows.addRow("Certificate", self.certificate)
        self.rows.addRow("Key", self.key)

    def settings(self) -> PageSettings:
        host = self.host.currentData()
        address = f"[{host}]:{self.port.value()}" if ":" in host else f"{host}:{self.port.value()}"
        return PageSettings(address, self.certificate.text().strip(), self.key.text().strip())


class PushForm(WayForm):
    advice = (
        "Wakes a locked phone. Install the ntfy app, press New ntfy topic, and subscribe in the app to the "
        "name after the last /. Any other Apprise URL serves too, with spaces between several. The service "
        "sees each bed's label, alarms and numbers."
    )

    def __init__(self, settings: PushSettings) -> None:
        super().__init__()
        self.urls = _field(" ".join(settings.urls), "ntfys://ntfy.sh/TOPIC")
        self.new_topic = button("New ntfy topic", self._make_topic)
        self.silence = QDoubleSpinBox()
        self.silence.setRange(0, DAY_MIN)
        self.silence.setDecimals(1 if settings.silence_min % 1 else 0)
        self.silence.setSuffix(" min")
        self.silence.setSpecialValueText("Never")
        self.silence.setValue(settings.silence_min)
        self.rows.addRow("URL", row((self.urls, 1), self.new_topic))
        self.rows.addRow("ntfy alarms if this computer is silent for", self.silence)
        self.rows.setRowWrapPolicy(QFormLayout.RowWrapPolicy.WrapAllRows)

    def settings(self) -> PushSettings:
        if not (urls := self.urls.text().split()):
            raise InputError("Give a URL, or press New ntfy topic.")
        return PushSettings(tuple(urls), self.silence.value())

    def _make_topic(self) -> None:
        self.urls.setText(f"ntfys://ntfy.sh/pulsesift-{secrets.token_hex(TOPIC_BYTES)}")


class BrokerForm(WayForm):
    advice = (
        "Publishes each bed on an MQTT broker, where Home Assistant finds it by itself and a Pulsesift "
        "station shows it among the others. Give each bed a label of its own. Without mqtts://, the "
        "password and the vitals cross the network unencrypted."
    )

    def __init__(self, settings: BrokerSettings) -> None:
        super().__init__()
        try:
            parts = urlsplit(settings.url)
        except ValueError:
            parts = urlsplit("")
        address = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
        self.address = _field(address, "mqtt://HOST:1883, or mqtts://HOST:8883?ca=FILE")
        self.user = _field(unquote(parts.username or ""), "Optional")
        self.password = _field(unquote(parts.password or ""), "Optional")
        self.password.setEchoMode(QLineEdit.EchoMode.Password)
        self.rows.addRow("Broker", self.address)
        self.rows.addRow("User", self.user)
        self.rows.addRow("Password", self.password)

    def settings(self) -> BrokerSettings:
        scheme, _, address = self.address.text().strip().rpartition("://")
        if not address:
            raise InputError("Give the broker's address.")
        login = ""
        if self.user.text():
            login = f"{quote(self.user.text(), safe='')}:{quote(self.password.text(), safe='')}@"
        return BrokerSettings(f"{scheme or 'mqtt'}://{login}{address}")
