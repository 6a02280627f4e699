"""What the tests of the page, push and MQTT share."""

import json
from contextlib import contextmanager
from dataclasses import replace

import requests

from monitor.engine.alarms import CATALOGUE
from monitor.outputs.beds import AlarmState, BedState
from monitor.outputs.mqtt.connection import Broker, BrokerConnection
from tests.sessions import until


def alarm(name, **changes):
    return replace(AlarmState(name, CATALOGUE[name].text, CATALOGUE[name].priority), **changes)


def bed(*alarms, label="Bed 1", heart_rate=72.0):
    return BedState(label, 1.0, {"heart_rate_bpm": heart_rate}, alarms=alarms)


class ScriptedBeds:
    """Beds whose states the test sets."""

    notice = ""

    def __init__(self, *states):
        self.now = list(states)
        self.acknowledged = []

    def states(self):
        return self.now

    def strip(self, label):
        return None

    def acknowledge(self, acknowledgement):
        self.acknowledged.append(acknowledgement)


@contextmanager
def running(worker):
    worker.start()
    try:
        yield worker
    finally:
        worker.stop()
        worker.join()


def api(link, route, method="GET", token=None, headers=None, **more):
    address, _, own = link.partition("#")
    headers = {"Authorization": f"Bearer {own if token is None else token}"} | (headers or {})
    return requests.request(method, f"{address}api/{route}", headers=headers, timeout=60, **more)


def sources(link):
    return api(link, "state").json()["sources"]


def alarms_at(link):
    """(label, alarm's name): whether it is acknowledged."""
    return {(one["label"], a["name"]): a["acknowledged"] for one in sources(link) for a in one["alarms"]}


def _messages(ntfy, topic, query):
    text = requests.get(f"http://127.0.0.1:{ntfy.port}/{topic}/json?poll=1{query}", timeout=60).text
    return [one for one in map(json.loads, text.splitlines()) if one["event"] == "message"]


def pushed(ntfy, topic="night"):
    """What a phone has been given."""
    return _messages(ntfy, topic, "")


def standing(ntfy, topic="night"):
    """What the server holds for later."""
    return [one for one in _messages(ntfy, topic, "&scheduled=1") if "sequence_id" in one]


class Subscriber:
    """Another client of the broker, which hears everything."""

    def __init__(self, url):
        self.messages = []
        self.connection = BrokerConnection(Broker.parse(url), ["#"], self.messages.append)
        self.publish = self.connection.publish

    def __enter__(self):
        self.connection.open()
        until(lambda: self.connection.connected)
        self.publish("ready", "yes")
        until(lambda: self.last("ready"))
        return self

    def __exit__(self, *_):
        self.connection.close()

    def last(self, topic):
        return next((one.payload.decode() for one in reversed(self.messages) if one.topic == topic), None)
