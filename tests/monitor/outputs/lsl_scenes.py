"""Run by test_lsl.py, and only inside a network namespace that has nothing but loopback."""

import socket
import time

import numpy as np
import pytest

from drivers.playback import Playback
from drivers.simulator import Patient, Simulator
from drivers.transports import lsl
from drivers.transports.lsl_library import load_pylsl
from monitor.engine.opened import Opened
from monitor.engine.session import Session
from monitor.engine.sources import open_sources
from monitor.outputs.publish import Publisher
from monitor.settings import Settings
from tests.sessions import Bench
from tools.emulators.clock import Clock

assert [name for _, name in socket.if_nameindex()] == ["lo"], "LSL would send multicast to a real network"

pylsl = load_pylsl()


def step_until(condition, *sessions):
    """Other threads and sockets do the work here, so this has to wait for them."""
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        for session in sessions:
            session.step()
        time.sleep(0.01)


def bed(heart_rate):
    def items():
        simulator = Simulator(Patient(heart_rate=heart_rate), kind="pressure")
        yield simulator.info
        while True:
            yield simulator.second()

    clock = Clock()
    session = Session(clock=clock)
    session.listeners += (Publisher(),)
    session.add(Opened("Bed '1'", Playback(items(), "simulated", clock=clock), Settings()))
    session.step()
    return session, clock


def feed(sender, clock, desk, track):
    def connected():
        clock.now += 0.01
        return track.source.link().state == "connected"

    step_until(connected, sender, desk)
    goal_s = track.time_s + 14
    for _ in range(15):
        clock.now += 1
        sender.step()
    step_until(lambda: track.latest and track.latest.vitals.time_s >= goal_s, sender, desk)
    assert track.latest.vitals.heart_rate_bpm, (track.latest.vitals.status, track.events)
    return track.latest.vitals.heart_rate_bpm


def test_a_desk_follows_a_bed_through_a_restart():
    sender, clock = bed(140)
    inlets = [
        pylsl.StreamInlet(pylsl.resolve_byprop("type", kind, timeout=20)[0]) for kind in ("Vitals", "Markers")
    ]
    for inlet in inlets:
        inlet.open_stream(20)
    desk = Session(clock=Clock())
    track = desk.add(*open_sources("lsl:Bed '1'"))
    assert feed(sender, clock, desk, track) == pytest.approx(140, abs=2)
    assert (track.source.origin, track.info.kind, track.info.units) == ("simulated", "pressure", ("mmHg",))
    vitals, alarms = ([inlet.pull_sample(20)[0] for _ in range(15)] for inlet in inlets)
    assert np.isnan(vitals[0][0])
    assert vitals[-1][0] == pytest.approx(140, abs=2)
    assert alarms[-1][1] == "heart_rate_high"

    sender.close()
    step_until(lambda: any(event.kind == "disconnected" for event in track.events), desk)
    sender, clock = bed(60)
    assert feed(sender, clock, desk, track) == pytest.approx(60, abs=2)
    sender.close()
    desk.close()


def test_another_programs_stream_is_read_and_a_wrong_name_lists_the_right_ones(monkeypatch):
    monkeypatch.setattr(lsl, "SEARCH_S", 1.5)
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("Finger", "BVP", 1, 100.0, "float32", "other"))
    desk = Session(clock=Clock())
    right, wrong = (desk.add(*open_sources(f"lsl:{name}")) for name in ("Finger", "Thumb"))
    step_until(outlet.have_consumers, desk)
    outlet.push_chunk(Simulator(Patient(heart_rate=90)).seconds(15)[:, None].tolist())
    step_until(lambda: right.latest and right.latest.vitals.time_s >= 14 and wrong.error, desk)
    assert right.latest.vitals.heart_rate_bpm == pytest.approx(90, abs=2)
    assert "no such stream" in wrong.error
    assert "Finger" in wrong.error
    desk.close()


def test_a_source_that_was_closed_leaves_no_stream_for_a_desk_to_follow():
    bench = Bench()
    bench.session.listeners += (Publisher(),)
    for _ in range(2):
        track = bench.device("Cot")
        bench.run(1)
        assert len(pylsl.resolve_byprop("name", "Cot", minimum=2, timeout=0.6)) == 1
        bench.session.remove(track)
    bench.session.close()
