"""Sessions that a test steps by hand, on a clock of its own."""

import math
import time
from dataclasses import replace
from datetime import datetime, timedelta, timezone

from drivers.live.source import LiveSource
from drivers.options import Options
from drivers.simulator import Patient, Simulator
from dsp import VitalsEstimator
from monitor.engine.listener import Listener
from monitor.engine.opened import Opened
from monitor.engine.replay.source import open_replay
from monitor.engine.row import to_row
from monitor.engine.session import Session
from monitor.engine.warmup import WarmUp
from monitor.recordings.recorder import Recorder
from monitor.settings import Settings
from tools.emulators.clock import Clock

# A small ensemble, since these tests are about the plumbing.
QUICK = Settings(ensemble_size=4)

EVENING = datetime(2025, 10, 25, 23, 59, 30, tzinfo=timezone(timedelta(hours=2)))


class Rows(Listener):
    def __init__(self):
        self.rows = []

    def on_results(self, track, results):
        self.rows += map(to_row, results)


class Silent(LiveSource):
    """A live link that gives only what the test publishes."""

    def start(self):
        pass

    def stop(self):
        pass


class Device(Silent):
    """A simulated patient on a live link."""

    def __init__(self, clock, **patient):
        super().__init__(clock)
        self.simulator = Simulator(Patient(**patient))
        self.publish(self.simulator.info)

    def become(self, **patient):
        self.simulator.patient = replace(self.simulator.patient, **patient)

    def tick(self):
        self.publish(self.simulator.second())


class Bench:
    def __init__(self, duration_s=math.inf):
        self.clock, self._heard = Clock(), Rows()
        self.session = Session(duration_s, self.clock, lambda: EVENING + timedelta(seconds=self.clock.now))
        self.session.listeners += (self._heard,)
        self.devices = []

    @property
    def rows(self):
        return self._heard.rows

    def device(self, label="bed", settings=QUICK, **patient):
        self.devices.append(Device(self.clock, **patient))
        return self.session.add(Opened(label, self.devices[-1], settings))

    def replay(self, path, speed=1.0, changes=None, **options):
        opened = open_replay(path, Options("replay", options), changes or {}, speed=speed, clock=self.clock)
        return [self.session.add(one) for one in opened]

    def record(self, path):
        recorder = Recorder(self.session, path)
        recorder.start()
        return recorder

    def run(self, seconds, *, step=True):
        for _ in range(seconds):
            self.clock.now += 1
            for device in self.devices:
                device.tick()
            if step:
                self.session.step()

    def finish(self):
        while self.session.step():
            pass
        self.session.close()
        return self.rows


def replayed(path, changes=None, **options):
    """The rows of a replay at full speed, source by source."""
    bench = Bench()
    tracks = bench.replay(path, math.inf, changes, **options)
    rows = bench.finish()
    assert [track.error for track in tracks if track.error] == []
    return by_source(rows)


def by_source(rows):
    return sorted(rows, key=lambda row: row.source)


def record_patient(path, seconds, **patient):
    """Record one device from its start, and return the live rows."""
    bench = Bench()
    bench.device(**patient)
    bench.record(path)
    bench.run(seconds)
    return bench.finish()


def fail_at(monkeypatch, time_s):
    """Make the estimator raise, once, when it is given the sample at this time."""
    push, failed = VitalsEstimator.push, []

    def faulty(self, samples, **more):
        if not failed and more["times_s"][-1] >= time_s:
            failed.append(time_s)
            raise FloatingPointError("out of the blue")
        return push(self, samples, **more)

    monkeypatch.setattr(VitalsEstimator, "push", faulty)


def hold_compiler(monkeypatch, session):
    """Let no kernel be ready until the test sets `ready` on one of the warm-ups returned."""
    warm_ups = []
    monkeypatch.setattr(WarmUp, "start", lambda self: warm_ups.append(self))
    session.warm_up = session._warm(QUICK)
    return warm_ups


def until(condition):
    """Wait for another thread."""
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
