"""Publish each bed on a broker, and take acknowledgements from it."""

import json
import math
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from paho.mqtt.client import MQTTMessage

from drivers.errors import InputError
from monitor.engine.alarms import Priority
from monitor.outputs.beds import TEST_S, Acknowledgement, AlarmState, Beds, BedState
from monitor.outputs.mqtt.connection import KEEP_ALIVE_S, Broker, BrokerConnection
from monitor.outputs.mqtt.discovery import discovery, discovery_topic
from monitor.outputs.mqtt.message import StateMessage
from monitor.outputs.mqtt.topics import ACKNOWLEDGE, AVAILABILITY, OFFLINE, ONLINE, STATE, bed_name, topic
from monitor.outputs.worker import LOOK_S, RemoteWorker

# A state goes out when it changes, and this long after the last if it does not.
HEARTBEAT_S = 1.0

# A broker drops what a user may not publish without a word. So a bed listens for its own states, and is
# in trouble once none has come back for this long.
ECHO_S = 5.0

_TEST_ALARM = AlarmState("test", "Test from the bedside", Priority.HIGH)


class _PublishedBed:
    """Each bed has a connection of its own, since a connection has only one last will."""

    def __init__(self, broker: Broker, beds: Beds, label: str, clock: Callable[[], float]) -> None:
        self._beds = beds
        self._label = label
        self._clock = clock
        self._name = bed_name(label)
        self._sender = secrets.token_hex(4)
        self._sent: BedState | None = None
        self._sent_at = -math.inf
        self._echo_at = clock()
        self._rival_at = -math.inf
        self._leaving = False
        self._connection = BrokerConnection(
            broker,
            subscriptions=[topic(self._name, leaf) for leaf in (STATE, AVAILABILITY, ACKNOWLEDGE)],
            on_message=self._hear,
            on_connect=self._announce,
            availability=topic(self._name, AVAILABILITY),
        )
        self._connection.open()

    @property
    def problem(self) -> str:
        now = self._clock()
        if self._connection.problem:
            return self._connection.problem
        if now - self._rival_at < ECHO_S:
            return f"another monitor is on the broker as {self._name}; give each bed its own label"
        if now - self._echo_at > ECHO_S:
            return "the broker does not pass the states on; let this user read and write pulsesift/#"
        return ""

    def publish(self, state: BedState) -> None:
        if state != self._sent or self._clock() - self._sent_at >= HEARTBEAT_S:
            self._sent = state
            self._sent_at = self._clock()
            message = StateMessage(state, self._beds.strip(self._label), self._sender)
            self._connection.publish(topic(self._name, STATE), message.encode())

    def close(self) -> None:
        self._leaving = True
        self._connection.close()

    def _announce(self) -> None:
        self._echo_at = self._clock()
        self._sent = None
        described = json.dumps(discovery(self._name, self._label))
        self._connection.publish(discovery_topic(self._name), described, retain=True)
        self._connection.publish(topic(self._name, AVAILABILITY), ONLINE, retain=True)

    def _hear(self, message: MQTTMessage) -> None:
        # What the broker has retained is from another time, and must not acknowledge a new alarm.
        if message.retain or self._leaving:
            return
        if message.topic == topic(self._name, ACKNOWLEDGE):
            self._acknowledge(bytes(message.payload))
        elif message.topic == topic(self._name, AVAILABILITY):
            # The will of an earlier connection can come after this one's announcement.
            if message.payload == OFFLINE.encode():
                self._announce()
        elif heard := StateMessage.decode(bytes(message.payload)):
            if heard.sender == self._sender:
                self._echo_at = self._clock()
            else:
                self._rival_at = self._clock()

    def _acknowledge(self, payload: bytes) -> None:
        # An empty message is how a retained one is removed, and means nothing more.
        if payload:
            with suppress(ValueError):
                self._beds.acknowledge(Acknowledgement(self._label, Acknowledgement.parse(payload).alarms))


class BrokerPublisher(RemoteWorker):
    def __init__(self, beds: Beds, url: str, clock: Callable[[], float] = time.monotonic) -> None:
        super().__init__("MQTT")
        self._beds = beds
        self._broker = Broker.parse(url)
        self._clock = clock
        self._published: dict[str, _PublishedBed] = {}
        self._test_until = -math.inf

    def trouble(self) -> str:
        return next(filter(None, (bed.problem for bed in list(self._published.values()))), "")

    def test(self) -> str:
        self._check_login()
        if problem := self.trouble():
            raise InputError(problem)
        if not self._published:
            return "The broker took the login. With a sensor open, a test also sends an alarm."
        self._test_until = self._clock() + TEST_S
        return f"For {TEST_S:.0f} s, every bed here has a high alarm on the broker, named test."

    def step(self) -> None:
        states = self._beds.states()
        for state in states:
            if state.label not in self._published:
                self._published[state.label] = _PublishedBed(
                    self._broker, self._beds, state.label, self._clock
                )
            if self._clock() < self._test_until:
                state = replace(state, alarms=(*state.alarms, _TEST_ALARM))
            self._published[state.label].publish(state)
        for label in self._published.keys() - {state.label for state in states}:
            self._published.pop(label).close()

    def finish(self, *, clean: bool) -> None:
        for state in self._beds.states():
            if bed := self._published.get(state.label):
                bed.publish(state)
        while self._published:
            self._published.popitem()[1].close()

    def _check_login(self) -> None:
        connection = BrokerConnection(self._broker)
        connection.open()
        deadline = time.monotonic() + 3 * KEEP_ALIVE_S
        while not (connection.connected or connection.problem) and time.monotonic() < deadline:
            time.sleep(LOOK_S)
        problem = "" if connection.connected else connection.problem or "the broker does not answer"
        connection.close()
        if problem:
            raise InputError(problem)
