"""A connection to a broker that mends itself. The URL may hold a password, so no error quotes it."""

import secrets
import ssl
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import unquote, urlsplit

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from drivers.errors import InputError
from monitor.outputs.mqtt.topics import OFFLINE

_PORTS = {"mqtt": 1883, "mqtts": 8883}

# The broker sends the last will after one and a half of these in silence. We hang up on a broker that is
# silent for two, and drop what was waiting for it, which bounds that queue.
KEEP_ALIVE_S = 5

# The longest wait between two tries to connect.
RECONNECT_S = 2

# A state is under 2 kB. The broker is asked to keep anything larger from us.
LARGEST_PACKET = 16384

# Leaving waits this long for the last message to go.
LEAVING_S = 1.0

_USAGE = (
    "the broker must be mqtt://[USER:PASSWORD@]HOST[:PORT], or mqtts:// for TLS, with ?ca=FILE for a "
    "certificate of your own; in a password, write / ? # and % as %2F %3F %23 and %25"
)


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    user: str | None = field(repr=False)
    password: str | None = field(repr=False)
    tls: ssl.SSLContext | None

    @staticmethod
    def parse(url: str) -> "Broker":
        try:
            parts = urlsplit(url)
            port = parts.port or _PORTS[parts.scheme]
            host = (parts.hostname or "").encode("idna").decode()
        except (ValueError, KeyError):
            raise InputError(_USAGE) from None
        option, _, authority = parts.query.partition("=")
        options = ("", "ca") if parts.scheme == "mqtts" else ("",)
        if parts.scheme not in _PORTS or not host or parts.path.strip("/") or parts.fragment:
            raise InputError(_USAGE)
        if option not in options:
            raise InputError(_USAGE)
        return Broker(
            host=host,
            port=port,
            user=unquote(parts.username) if parts.username else None,
            password=unquote(parts.password) if parts.password else None,
            tls=_tls_context(unquote(authority)) if parts.scheme == "mqtts" else None,
        )


def _tls_context(authority: str) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=authority or None)
    except (OSError, ValueError):
        raise InputError("the file after ca= cannot be used; name a readable PEM certificate") from None


class BrokerConnection:
    """The callbacks run on its own thread. Nothing is kept for later: an old message would mislead."""

    def __init__(
        self,
        broker: Broker,
        subscriptions: Sequence[str] = (),
        on_message: Callable[[MQTTMessage], None] = lambda _: None,
        on_connect: Callable[[], None] = lambda: None,
        availability: str | None = None,
    ) -> None:
        """`availability` is the topic that is set to offline when the connection ends, however it does."""
        self.connected = False
        self.problem = ""
        """Why it is not connected; empty during the first try."""
        self.refused = False
        """Whether that is the login or the certificate, which waiting will not mend."""
        self._broker = broker
        self._where = f"the broker at {broker.host}:{broker.port}"
        self._subscriptions = subscriptions
        self._on_connect = on_connect
        self._availability = availability
        client = Client(
            CallbackAPIVersion.VERSION2,
            client_id=f"pulsesift{secrets.token_hex(7)}",
            protocol=MQTTProtocolVersion.MQTTv5,
        )
        self._client = client
        client.on_connect = self._answered
        client.on_connect_fail = self._unreachable
        client.on_disconnect = self._lost
        client.on_message = lambda _client, _data, message: on_message(message)
        client.reconnect_delay_set(1, RECONNECT_S)
        if broker.user:
            client.username_pw_set(broker.user, broker.password)
        if broker.tls:
            client.tls_set_context(broker.tls)
        if availability:
            client.will_set(availability, OFFLINE, qos=1, retain=True)

    def open(self) -> None:
        """It returns at once."""
        limits = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        limits.MaximumPacketSize = LARGEST_PACKET
        self._client.connect_async(self._broker.host, self._broker.port, KEEP_ALIVE_S, properties=limits)
        self._client.loop_start()

    def publish(self, topic: str, payload: str, *, retain: bool = False) -> None:
        if self.connected:
            self._client.publish(topic, payload, retain=retain)

    def close(self) -> None:
        client = self._client
        if self.connected and self._availability:
            # A broker sends no will after a clean goodbye.
            with suppress(RuntimeError, ValueError):
                client.publish(self._availability, OFFLINE, qos=1, retain=True).wait_for_publish(LEAVING_S)
        client.disconnect()
        client.loop_stop()
        # paho closes its own sockets only when the client is let go of, and its callbacks hold on to us.
        self.connected = False
        del self._client

    def _answered(self, client: Client, _data: Any, _flags: Any, reason: ReasonCode, _more: Any) -> None:
        self.refused = reason.is_failure
        if reason.is_failure:
            self.problem = f"{self._where} refused the connection ({reason}); check the user and password"
            return
        for subscription in self._subscriptions:
            client.subscribe(subscription)
        self.problem = ""
        self.connected = True
        self._on_connect()

    def _unreachable(self, _client: Client, _data: Any) -> None:
        # paho calls this while it handles the error, but does not pass it.
        error = sys.exception()
        self.refused = isinstance(error, ssl.SSLCertVerificationError)
        if self.refused:
            self.problem = f"{self._where} has a certificate that is not trusted for that name; give ?ca=FILE"
        else:
            self.problem = f"{self._where} cannot be reached; check that it runs, and the address"

    def _lost(self, *_: Any) -> None:
        self.connected = False
        if not self.refused:
            self.problem = (
                f"{self._where} hung up or fell silent; check that it runs, and whether it needs TLS"
            )
