import math
import threading

import pytest

from drivers.errors import InputError
from drivers.options import Options
from drivers.playback import LARGEST_READ_S, Playback
from drivers.recording.reader import Recording
from drivers.simulator import simulated_items
from drivers.stream import Event, RawBytes, StreamInfo
from monitor.engine.listener import Listener
from monitor.engine.opened import Opened
from monitor.engine.sleep import SleepWatch
from monitor.engine.track import BACKLOG_S, CONSOLE_CHUNKS, EVENTS_KEPT, STALE_S
from tests.sessions import QUICK, Bench, hold_compiler, until
from tools.emulators.clock import Clock


def simulated(bench, speed):
    source = Playback(simulated_items(Options("sim", {}), None, None, 0), "simulated", speed, bench.clock)
    return bench.session.add(Opened("sim", source, QUICK))


def names(bench, track):
    return [alarm.name for alarm in bench.session.snapshots()[track].alarms]


def test_overload_skips_to_the_newest_window_and_says_so():
    bench = Bench()
    track = bench.device()
    bench.run(15)
    bench.run(7, step=False)
    bench.run(1)
    assert [row.time_s for row in bench.rows if row.status == "skipped"] == list(range(16, 22))
    assert bench.rows[-1].time_s == 23
    assert bench.rows[-1].heart_rate_bpm == pytest.approx(72, abs=3)
    assert names(bench, track) == ["processing_stopped", "processing_behind"]
    bench.run(15)
    bench.session.annunciator.acknowledge()
    assert names(bench, track) == []


def test_an_unpaced_source_is_never_skipped():
    bench = Bench(40)
    simulated(bench, math.inf)
    while bench.session.step():
        bench.clock.now += 10
    assert len(bench.rows) == 40
    assert "skipped" not in {row.status for row in bench.rows}


@pytest.mark.parametrize("duration_s", [0.5, 3, 16, 17.5])
@pytest.mark.parametrize("speed", [1, math.inf])
def test_a_duration_is_seconds_of_signal(duration_s, speed):
    bench = Bench(duration_s)
    simulated(bench, speed)
    bench.run(20)
    assert bench.session.done
    assert [row.time_s for row in bench.finish()] == list(range(1, int(duration_s) + 1))


def test_a_duration_ends_a_device_that_has_fallen_silent():
    bench = Bench(10)
    bench.device()
    bench.run(4)
    bench.devices.clear()
    bench.run(12)
    assert bench.session.done
    assert [row.status for row in bench.rows[4:]] == ["gap"] * 6


@pytest.mark.parametrize("fault", ["gives up", "crashes", "unusable channels", "will not stop"])
def test_one_sources_fault_leaves_the_others_running(fault):
    bench = Bench()
    bad, good = bench.device("bad"), bench.device("good")
    bench.run(3)
    device = bench.devices.pop(0)
    device.tick()
    if fault == "unusable channels":
        device.publish(StreamInfo(("a", "b"), 100))
    elif fault == "crashes":
        bench.session.step()
        device.read = lambda: 1 / 0
    else:
        device.fail(InputError("unplugged for good"))
    if fault == "will not stop":
        device.stop = lambda: 1 / 0
    bench.run(10)
    assert bad.error
    assert names(bench, bad) == ["disconnected"]
    assert (good.error, names(bench, good)) == (None, [])
    rows = bench.finish()
    assert [sum(row.source == label for row in rows) for label in ("bad", "good")] == [4, 13]


def test_a_bad_setting_is_refused_and_the_source_goes_on():
    bench = Bench()
    track = bench.device()
    bench.run(2)
    for changes in ({"channel": "absent"}, {"ensemble_size": 0}):
        with pytest.raises(InputError):
            track.change(**changes)
    track.change(seed=3)
    track.change(preset="child")
    bench.run(2)
    assert track.error is None
    assert track.pipeline.settings == track.settings == QUICK.updated({"seed": 3, "preset": "child"})


def test_the_watchdog_sounds_for_a_stalled_thread_and_for_a_silent_source():
    bench = Bench()
    track = bench.device()
    bench.run(2)
    bench.clock.now += STALE_S + 1
    assert names(bench, track) == ["processing_stopped"]
    bench.devices.clear()
    track.source.read = list
    bench.session.step()
    assert track.stale
    alarms = bench.session.snapshots()[track].alarms
    assert [(one.name, one.active) for one in alarms] == [
        ("processing_stopped", False),
        ("disconnected", True),
    ]


def test_a_dead_thread_is_an_alarm_and_listeners_still_hear_the_close(monkeypatch):
    class Deadly(Listener):
        closed = False

        def on_items(self, track, items):
            raise MemoryError

        def on_close(self):
            self.closed = True

    monkeypatch.setattr("monitor.engine.warmup.warm_up", lambda *_: None)
    bench, deadly = Bench(), Deadly()
    track = bench.device()
    bench.session.listeners += (deadly,)
    bench.session.start()
    until(lambda: bench.session.failure)
    assert names(bench, track) == ["processing_stopped"]
    bench.session.close()
    assert deadly.closed


def test_a_computer_that_slept_raises_an_alarm_that_waits_to_be_seen():
    bench, asleep = Bench(), Clock()
    track, watch = bench.device(), SleepWatch(lambda: bench.clock() + asleep())
    for asleep.now in (0, 0, 0, 3600, 3600, 3600):
        watch.check(bench.session.tracks)
        bench.run(1)
    assert [row.alarms for row in bench.rows] == ["", "", "", "processing_stopped", "", ""]
    assert [(alarm.name, alarm.active) for alarm in track.alarms] == [("processing_stopped", False)]
    assert "nothing was monitored for 3,601 s" in track.events[-1].text


def test_a_thread_that_hangs_keeps_no_recording_from_being_finished(monkeypatch, tmp_path):
    monkeypatch.setattr("monitor.engine.warmup.warm_up", lambda *_: None)
    monkeypatch.setattr("monitor.engine.session.HUNG_S", 0.05)
    bench, hung, freed = Bench(), threading.Event(), threading.Event()
    bench.device().source.read = lambda: (hung.set(), freed.wait(5), [])[-1]
    bench.record(tmp_path / "x.pulserec")
    bench.session.start()
    hung.wait(60)
    bench.session.close()
    freed.set()
    assert isinstance(bench.session.failure, TimeoutError)
    assert Recording(tmp_path / "x.pulserec").finished


def test_a_slow_playback_is_not_stale():
    bench = Bench()
    track = simulated(bench, 0.1)
    bench.run(19)
    assert (len(bench.rows), track.stale) == (1, False)


def test_what_arrives_while_the_kernels_compile_is_estimated_afterwards(monkeypatch):
    bench = Bench()
    warm_ups = hold_compiler(monkeypatch, bench.session)
    bench.device()
    bench.run(12)
    assert bench.rows == []
    warm_ups[0].ready.set()
    bench.run(1)
    assert len(bench.rows) == 13
    assert "skipped" not in {row.status for row in bench.rows}


def test_sources_that_need_different_kernels_start_together(monkeypatch):
    bench = Bench()
    warm_ups = hold_compiler(monkeypatch, bench.session)
    bench.device()
    bench.device("other", QUICK.updated({"method": "eemd"}))
    warm_ups[0].ready.set()
    bench.run(2)
    assert bench.rows == []
    warm_ups[1].ready.set()
    bench.run(1)
    assert len(bench.rows) == 6


def test_the_old_method_runs_on_while_the_new_one_compiles(monkeypatch):
    bench = Bench()
    warm_ups = hold_compiler(monkeypatch, bench.session)
    warm_ups[0].ready.set()
    track = bench.device()
    bench.run(2)
    track.change(method="eemd")
    bench.run(3)
    assert (len(bench.rows), track.pipeline.settings.method) == (5, "ceemdan")
    warm_ups[1].ready.set()
    bench.run(1)
    assert track.pipeline.settings.method == "eemd"


def test_new_limits_do_not_wait_for_a_method_to_compile(monkeypatch):
    bench = Bench()
    warm_ups = hold_compiler(monkeypatch, bench.session)
    warm_ups[0].ready.set()
    track = bench.device()
    track.change(method="eemd")
    track.change(preset="newborn")
    bench.run(12)
    assert (names(bench, track), track.pipeline.settings.method) == (["heart_rate_low"], "ceemdan")
    warm_ups[1].ready.set()
    bench.run(1)
    assert track.pipeline.settings == track.settings


def test_the_backlog_is_bounded_if_compiling_never_ends(monkeypatch):
    bench = Bench()
    hold_compiler(monkeypatch, bench.session)
    device, fast = bench.device(), simulated(bench, 10)
    bench.run(int(BACKLOG_S) + 5)
    assert fast.time_s <= BACKLOG_S + LARGEST_READ_S
    assert len(device.backlog) < 10
    assert len(bench.rows) == BACKLOG_S + 5


def test_what_is_kept_for_display_is_bounded():
    bench = Bench()
    track = bench.device()
    for number in range(CONSOLE_CHUNKS + EVENTS_KEPT):
        track.source.publish(RawBytes(number, b"x"))
        track.source.publish(Event(0, "gap", value=number))
    bench.run(1)
    assert (len(track.console), len(track.events), len(track.backlog)) == (CONSOLE_CHUNKS, EVENTS_KEPT, 0)
    assert track.events[-1].value == number


def test_labels_are_made_unique_and_a_removed_source_gives_no_more_rows():
    bench = Bench()
    tracks = [bench.device() for _ in range(3)]
    assert [track.label for track in tracks] == ["bed", "bed 2", "bed 3"]
    bench.session.remove(tracks[1])
    bench.run(1)
    assert [row.source for row in bench.rows] == ["bed", "bed 3"]
