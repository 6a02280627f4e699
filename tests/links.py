"""Emulated devices behind the real drivers, on a clock that the test moves."""

import shutil
import sys
from dataclasses import replace

import numpy as np
import pytest

from drivers.live.receiver import LINK, Receiver
from drivers.options import Options
from drivers.stream import Event, RawBytes, Samples, StreamInfo
from monitor.engine.listener import Listener
from monitor.engine.opened import Opened
from monitor.engine.row import to_row
from monitor.engine.session import Session
from monitor.settings import Settings
from monitor.settings.source_strings import parse
from tools.emulators.clock import Clock
from tools.emulators.rig import step

needs_terminal = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's pseudo-terminals")
needs_bus = pytest.mark.skipif(
    sys.platform != "linux" or not shutil.which("dbus-daemon"), reason="needs Linux and dbus-daemon"
)


class Heard(Listener):
    """All that a source gave."""

    def __init__(self, items=()):
        self.items, self.rows = list(items), []

    def on_items(self, track, items):
        self.items += items

    def on_results(self, track, results):
        self.rows += map(to_row, results)
        self.result = results[-1]

    def of(self, kind):
        return [item for item in self.items if isinstance(item, kind)]

    def events(self, kind):
        return [event for event in self.of(Event) if event.kind == kind]

    @property
    def info(self):
        return self.of(StreamInfo)[-1]

    @property
    def times(self):
        return np.concatenate([samples.times_s for samples in self.of(Samples)])

    @property
    def values(self):
        return np.concatenate([samples.values for samples in self.of(Samples)])

    @property
    def lost(self):
        return sum(event.value for event in self.events("gap"))

    @property
    def notices(self):
        return "\n".join(event.text for event in self.events("notice"))


class Wire(Heard):
    """A receiver that is handed bytes and arrival times, with no transport."""

    def __init__(self, options="", rate_hz=None, *, virtual=True):
        super().__init__()
        self.receiver = Receiver(Options("wire", parse("wire" + options)[1]), rate_hz, virtual=virtual)
        self.now = 0.0

    def send(self, data, after_s=0.0, route=""):
        self.now += after_s
        self.items += self.receiver.passing(self.now)
        if data:
            self.items += self.receiver.feed(RawBytes(self.now, data, route))

    def note(self, text):
        self.send(text.encode(), route=LINK)

    def run(self, device, seconds, step_s=0.05):
        for _ in range(round(seconds / step_s)):
            self.send(b"".join(data for _, data in device.advance(step_s)), step_s)
        return self


class Live(Heard):
    """A rig and its started source. With `vitals`, the pipeline runs too."""

    def __init__(self, rig, options="", *, vitals=False, clock=None):
        super().__init__()
        self.rig, self.clock, self.session = rig, clock or Clock(), None
        self.source = rig.open_source(self.clock, options)
        if vitals:
            self.session = Session(clock=self.clock)
            self.session.listeners += (self,)
            self.track = self.session.add(Opened("bed", self.source, replace(Settings(), ensemble_size=8)))
        else:
            self.source.start()
        rig.settle()

    def run(self, seconds, step_s=0.25):
        for _ in range(round(seconds / step_s)):
            step([self.rig], self.clock, step_s)
            self.collect()
        return self

    def collect(self):
        if self.session:
            self.session.step()
        else:
            self.items += self.source.read()

    @property
    def state(self):
        return self.source.link().state
