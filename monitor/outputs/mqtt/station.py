"""Follow every bed on a broker, for one page."""

import json
import math
import threading
import time
from collections.abc import Callable
from dataclasses import replace

from paho.mqtt.client import MQTTMessage

from drivers.safe_text import printable
from monitor.engine.alarms import Priority
from monitor.engine.track import STALE_S
from monitor.outputs.beds import Acknowledgement, AlarmState, BedState, PulseStrip
from monitor.outputs.mqtt.connection import Broker, BrokerConnection
from monitor.outputs.mqtt.message import StateMessage
from monitor.outputs.mqtt.topics import ACKNOWLEDGE, AVAILABILITY, LONGEST_NAME, OFFLINE, ONLINE, STATE, topic
from monitor.settings.source_strings import free_label

# A bed speaks every second. This leaves it time to connect again.
SILENT_S = 10.0

# A silent bed leaves the page this long after somebody has acknowledged that.
FORGOTTEN_S = 3600.0

# Bounds the memory, whatever is sent.
MOST_BEDS = 1000

# The page tells of a message that was passed over for this long.
NOTICE_S = 60.0

_SILENT = AlarmState("bed_silent", "No data from this bed", Priority.HIGH)
_SHARED = AlarmState("bed_shared", "Two monitors have this bed's label", Priority.HIGH)


class _FollowedBed:
    def __init__(self, label: str, now: float) -> None:
        self.label = label
        """No other bed at the station has it."""
        self.message = StateMessage(BedState(label))
        self.heard_at = now
        self.offline = False
        self._acknowledged: AlarmState | None = None
        self._acknowledged_at = now
        self._earlier_sender: str | None = None
        self._shared_at = -math.inf

    def hear(self, message: StateMessage, now: float) -> None:
        if message.sender != self.message.sender:
            # A monitor that starts again is a new sender; only the return of an old one shows two.
            if message.sender == self._earlier_sender:
                self._shared_at = now
            self._earlier_sender = self.message.sender
        self.message = message
        self.heard_at = now
        self.offline = False
        if self.own_alarm(now) is not self._acknowledged:
            self._acknowledged = None

    def acknowledge(self, names: list[str], now: float) -> None:
        """Acknowledge the station's own alarm about it, if that is among these."""
        if (own := self.own_alarm(now)) and own.name in names:
            self._acknowledged = own
            self._acknowledged_at = now

    def forgotten(self, now: float) -> bool:
        return self._acknowledged is _SILENT and now - self._acknowledged_at > FORGOTTEN_S

    def own_alarm(self, now: float) -> AlarmState | None:
        if self.offline or now - self.heard_at > SILENT_S:
            return _SILENT
        return _SHARED if now - self._shared_at < SILENT_S else None

    def current(self, now: float) -> bool:
        return now - self.heard_at <= STALE_S and self.own_alarm(now) is None

    def state(self, now: float) -> BedState:
        state = self.message.state
        if state.label != self.label:
            state = replace(state, label=self.label)
        if self.current(now):
            return state
        state = replace(state, values={}, notes={}, words="No data is arriving")
        own = self.own_alarm(now)
        if own is None:
            return state
        acknowledged = own is self._acknowledged
        alarms = state.alarms
        if acknowledged and own is _SILENT:
            # Its last alarms stay, as nothing says that they are over. It cannot hear that they were seen.
            alarms = tuple(replace(alarm, acknowledged=True) for alarm in alarms)
        return replace(state, alarms=(replace(own, acknowledged=acknowledged), *alarms), words=own.text)


class Station:
    """The `Beds` of a broker. Any thread may call it."""

    def __init__(self, url: str, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._beds: dict[str, _FollowedBed] = {}
        self._by_label: dict[str, _FollowedBed] = {}
        self._lock = threading.Lock()
        self._passed_over = ""
        self._passed_over_at = -math.inf
        subscriptions = [topic("+", STATE), topic("+", AVAILABILITY)]
        self.connection = BrokerConnection(Broker.parse(url), subscriptions, self._hear)

    @property
    def notice(self) -> str:
        if problem := self.connection.problem:
            return f"No bed can be heard: {problem}."
        return self._passed_over if self._clock() - self._passed_over_at < NOTICE_S else ""

    def states(self) -> list[BedState]:
        now = self._clock()
        with self._lock:
            for name, bed in list(self._beds.items()):
                if bed.forgotten(now):
                    self._forget(name)
            return [bed.state(now) for bed in self._beds.values()]

    def strip(self, label: str) -> PulseStrip | None:
        bed = self._by_label.get(label)
        return bed.message.strip if bed and bed.current(self._clock()) else None

    def acknowledge(self, acknowledgement: Acknowledgement) -> None:
        """A bed's own alarm shows as acknowledged only once the bed says so."""
        now = self._clock()
        with self._lock:
            for name, bed in self._beds.items():
                if acknowledgement.label not in (None, bed.label):
                    continue
                seen = [alarm.name for alarm in bed.state(now).alarms if not alarm.acknowledged]
                if acknowledgement.alarms is not None:
                    seen = [one for one in seen if one in acknowledgement.alarms]
                bed.acknowledge(seen, now)
                if seen:
                    self.connection.publish(topic(name, ACKNOWLEDGE), json.dumps({"alarms": seen}))

    def _hear(self, message: MQTTMessage) -> None:
        try:
            _, name, leaf = message.topic.split("/")
        except ValueError:
            return
        if not message.payload:
            return
        with self._lock:
            if not 0 < len(name) <= LONGEST_NAME:
                self._pass_over("A bed with no usable name is not shown.")
            elif leaf == AVAILABILITY:
                self._hear_availability(name, bytes(message.payload))
            else:
                self._hear_state(name, message)

    def _hear_availability(self, name: str, payload: bytes) -> None:
        # A retained will counts too: a bed may have died while the station was off.
        if payload in (ONLINE.encode(), OFFLINE.encode()) and (bed := self._bed(name)):
            bed.offline |= payload == OFFLINE.encode()

    def _hear_state(self, name: str, message: MQTTMessage) -> None:
        heard = StateMessage.decode(bytes(message.payload))
        if heard is None:
            self._pass_over(f"A message from {printable(name)} could not be read.")
        elif bed := self._bed(name):
            if heard.state.label != bed.message.state.label:
                self._relabel(bed, heard.state.label)
            # A retained state may be of any age.
            if not message.retain:
                bed.hear(heard, self._clock())

    def _bed(self, name: str) -> _FollowedBed | None:
        if name not in self._beds:
            if len(self._beds) >= MOST_BEDS:
                self._pass_over(f"The broker has more than {MOST_BEDS} beds, and some are not shown.")
                return None
            bed = _FollowedBed(free_label(printable(name), self._by_label), self._clock())
            self._beds[name] = bed
            self._by_label[bed.label] = bed
        return self._beds[name]

    def _relabel(self, bed: _FollowedBed, label: str) -> None:
        del self._by_label[bed.label]
        bed.label = free_label(label, self._by_label)
        self._by_label[bed.label] = bed

    def _forget(self, name: str) -> None:
        del self._by_label[self._beds.pop(name).label]
        # Left on the broker, its will would alarm at every start of a station.
        self.connection.publish(topic(name, AVAILABILITY), "", retain=True)

    def _pass_over(self, notice: str) -> None:
        self._passed_over = notice
        self._passed_over_at = self._clock()
