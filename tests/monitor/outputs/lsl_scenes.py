"""Run by test_lsl.py, and only inside a network namespace that has nothing but loopback."""

import socket
import time

import numpy as np
import pytest

from drivers.playback import Playback
from drivers.simulator import Patient, Simulator
from drivers.stream import Samples, StreamInfo
from drivers.transports import lsl
from drivers.transports.lsl_library import load_pylsl
from monitor.engine.opened import Opened
from monitor.engine.session import Session
from monitor.engine.sources import open_sources
from monitor.outputs.publish import Publisher
from monitor.settings import Settings
from tests.sessions import QUICK, Bench, Silent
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
    assert inlets[0].info().get_channel_labels()[3:6] == [
        "heart_confidence",
        "resp_confidence",
        "spo2_percent",
    ]
    assert vitals[-1][3] > 0.5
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


def outlet_of(name, kind, label):
    info = pylsl.StreamInfo(name, kind, 1, 64.0, "float32", f"{name} {kind}")
    info.set_channel_labels([label])
    return pylsl.StreamOutlet(info)


def test_streams_of_one_name_are_told_apart_by_type():
    outlets = {kind: outlet_of("Muse", kind, kind.lower()) for kind in ("EEG", "PPG", "ACC")}
    others = [outlet_of("Rig", kind, "x") for kind in ("PPG", "ECG")]
    desk = Session(clock=Clock())
    specs = ("lsl:Muse", "lsl:Muse,type=acc", "lsl:Rig")
    pulse, chosen, unclear = (desk.add(*open_sources(spec)) for spec in specs)
    step_until(lambda: outlets["PPG"].have_consumers() and outlets["ACC"].have_consumers(), desk)
    for outlet in outlets.values():
        outlet.push_chunk([[1.0]] * 400)
    step_until(lambda: pulse.info and chosen.info and unclear.error, desk)
    assert (pulse.info.channels, chosen.info.channels) == (("ppg",), ("acc",))
    assert all(words in unclear.error for words in ("Rig (ECG on ", "Rig (PPG on ", "add ,type=TYPE"))

    # Once its pulse has gone, the one stream that is left must not take its place.
    del outlet, others, outlets["PPG"], outlets["ACC"]
    step_until(lambda: pulse.source.link().state == "disconnected", desk)
    assert not outlets["EEG"].wait_for_consumers(1.8)
    desk.close()


@pytest.mark.parametrize("vanishes", [False, True])
def test_a_stream_that_never_sends_is_given_up_but_one_that_pauses_is_not(monkeypatch, vanishes):
    monkeypatch.setattr(lsl, "GIVE_UP_S", 1.0)
    monkeypatch.setattr(lsl, "SILENT_S", 0.2)
    outlets = {name: outlet_of(f"{name} {vanishes}", "PPG", "ppg") for name in ("Mute", "Paused")}
    desk = Session(clock=Clock())
    paused, mute = (desk.add(*open_sources(f"lsl:{name} {vanishes}")) for name in ("Paused", "Mute"))
    step_until(outlets["Paused"].have_consumers, desk)
    outlets["Paused"].push_sample([1.0])
    step_until(outlets["Mute"].have_consumers, desk)
    if vanishes:
        del outlets["Mute"]
    step_until(lambda: mute.error, desk)
    assert "sent no sample in 1 s" in mute.error
    assert (paused.error, paused.source.link().state) == (None, "disconnected")
    desk.close()


def test_a_desk_follows_the_beds_choice_of_channel_kind_and_polarity():
    bench, desk = Bench(), Session(clock=Clock())
    bench.session.listeners += (Publisher(),)
    source = Silent(bench.clock)
    source.publish(StreamInfo(("left", "right"), 100.0, pulse=("left",)))
    track = bench.session.add(Opened("Two", source, QUICK))
    far = desk.add(*open_sources("lsl:Two"))

    def described_as(*wanted):
        times_s = bench.clock.now + np.arange(20) / 100
        bench.clock.now += 0.2
        source.publish(Samples(times_s, np.zeros((20, 2))))
        return far.info and (far.info.pulse, far.info.kind, far.info.inverted) == wanted

    step_until(lambda: described_as(("left",), "ppg", None), bench.session, desk)
    track.change(channel="right", kind="pressure", invert=True)
    step_until(lambda: described_as(("right",), "pressure", True), bench.session, desk)
    (stream,) = pylsl.resolve_byprop("name", "Two", timeout=20)
    track.change(preset="child")
    bench.session.step()
    assert [one.uid() for one in pylsl.resolve_byprop("name", "Two", timeout=20)] == [stream.uid()]
    bench.session.close()
    desk.close()
