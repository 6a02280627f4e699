import os
import shutil
import sqlite3
import stat
import sys
from contextlib import closing, contextmanager

import pytest

from drivers.errors import InputError
from drivers.live.receiver import LINK
from drivers.recording.reader import Recording
from drivers.stream import Event, RawBytes, Samples, StreamInfo
from monitor.engine.opened import Opened
from monitor.engine.row import row_from
from tests.sessions import QUICK, Bench, Silent, by_source, fail_at, hold_compiler, replayed, until

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions and limits")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "night.pulserec"


@pytest.fixture(autouse=True)
def _commit_soon(monkeypatch):
    monkeypatch.setattr("drivers.recording.spool.COMMIT_EVERY_S", 0.02)


def stored(path):
    return by_source(row_from(row) for source in Recording(path).sources for row in source.rows())


def end_s(path):
    return max((source.end_s for source in Recording(path).sources), default=0)


@contextmanager
def disk_full_at(size):
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_an_eventful_run_of_several_sources_replays_exactly(path, monkeypatch):
    bench = Bench()
    first = bench.device("first", heart_rate=130, noise=0.1)
    bench.record(path)
    bench.run(14)
    second = bench.device("second")
    bench.run(4, step=False)
    bench.run(3)
    first.change(seed=7, heart_rate_high=140)
    first.source.publish(Event(21, "device_spo2", value=97))
    with monkeypatch.context() as patch:
        fail_at(patch, 24.5)
        bench.run(6)
    first.post("acknowledge")
    second.source.publish(Event(13, "disconnected", "out of range"))
    bench.devices.pop()
    bench.run(12)
    live = by_source(bench.finish())
    assert {"skipped", "gap"} <= {row.status for row in live}
    alarms = {name for row in live for name in row.alarms.split(";")}
    assert {"heart_rate_high", "processing_behind", "processing_stopped", "disconnected"} <= alarms
    assert replayed(path) == stored(path) == live
    assert [source.offset_s for source in Recording(path).sources] == pytest.approx([0, 14], abs=0.1)


@pytest.mark.parametrize("press_s", [1, 70])
def test_a_recording_begun_in_mid_run_replays_exactly_and_disturbs_nothing(path, press_s):
    plain, bench = Bench(), Bench()
    for one in (plain, bench):
        track = one.device(heart_rate=130)
        track.source.publish(Event(0, "battery", value=10))
        one.run(press_s)
    recorder = bench.record(path)
    for one in (plain, bench):
        one.run(15)
    recorder.stop()
    bench.run(2)
    live = bench.rows[press_s:-2]
    assert replayed(path) == stored(path) == live
    assert live[-1].alarms == "heart_rate_high;low_battery"
    for row, undisturbed in zip(live, plain.rows[press_s:], strict=True):
        assert (row.time_s, row.alarms) == (undisturbed.time_s, undisturbed.alarms)
        assert row.heart_rate_bpm == pytest.approx(undisturbed.heart_rate_bpm, abs=1)
        assert row.resp_rate_per_min == pytest.approx(undisturbed.resp_rate_per_min, abs=1)


def test_a_pulse_lost_long_before_the_press_still_alarms(path):
    bench = Bench()
    bench.device()
    bench.run(15)
    bench.devices[0].become(heart_rate=0, resp_rate=0)
    bench.run(70)
    bench.record(path)
    bench.run(5)
    live = bench.finish()[85:]
    assert ["pulse_lost" in row.alarms for row in live] == [True] * 5
    assert replayed(path) == live


@pytest.mark.parametrize("press_s", [0, 4])
def test_recording_goes_on_while_the_kernels_compile(path, monkeypatch, press_s):
    bench = Bench()
    warm_ups = hold_compiler(monkeypatch, bench.session)
    bench.device()
    bench.run(press_s)
    bench.record(path)
    bench.run(10 - press_s)
    until(lambda: end_s(path) > 9.9)
    assert bench.rows == []
    warm_ups[0].ready.set()
    assert len(bench.finish()) == 10
    assert replayed(path) == bench.rows


def test_a_replay_can_be_recorded_as_a_new_standard(path, tmp_path):
    bench = Bench()
    bench.device(noise=0.2)
    bench.run(5)
    bench.record(path)
    bench.run(12)
    bench.finish()
    again = Bench()
    again.replay(path, float("inf"), {"seed": 9})
    again.record(tmp_path / "new.pulserec")
    assert again.finish() != bench.rows[5:]
    assert replayed(tmp_path / "new.pulserec") == again.rows


def test_everything_a_source_gave_comes_back_as_it_was(path):
    text = "'); DROP TABLE events; -- <b>é\0\n\U0001f493"
    raw = [RawBytes(0.1, bytes(range(256))), RawBytes(0.2, b"", "pmd-control", outgoing=True)]
    bench = Bench()
    track = bench.device(text)
    track.source.description = lambda: {"protocol": text}
    bench.record(path)
    samples = track.source.simulator.second()
    samples.values[3:6, 0] = [float("nan"), -0.0, 1e-300]
    for item in (*raw, samples, Event(0.5, "gap", "checksum", 3)):
        track.source.publish(item)
    track.post("marker", text)
    bench.finish()
    (source,) = Recording(path).sources
    items = list(source.items())
    assert (source.label, source.description) == (text, {"protocol": text})
    assert source.events("marker", "gap") == [Event(0, "marker", text), Event(0.5, "gap", "checksum", 3)]
    assert [item for item in items if isinstance(item, RawBytes)] == raw
    assert [item for item in items if isinstance(item, StreamInfo)] == [track.source.simulator.info]
    (back,) = (item for item in items if isinstance(item, Samples))
    assert (back.times_s.tobytes(), back.values.tobytes()) == (
        samples.times_s.tobytes(),
        samples.values.tobytes(),
    )


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("taken.pulserec", "exists already"),
        ("no/folder.pulserec", "cannot be created"),
        ("x.db", "must end in"),
    ],
)
def test_a_name_that_will_not_do_is_refused_at_once(tmp_path, name, cause):
    (tmp_path / "taken.pulserec").write_text("precious")
    bench = Bench()
    with pytest.raises(InputError, match=cause):
        bench.record(tmp_path / name)
    assert [(one.name, one.read_text()) for one in tmp_path.iterdir()] == [("taken.pulserec", "precious")]


@pytest.mark.parametrize(
    ("item", "kept"),
    [(RawBytes(1, b"closed", LINK), False), (RawBytes(1, b"?"), True), (Event(0, "marker", "seen"), True)],
)
def test_a_failed_start_keeps_its_file_if_anything_came(path, item, kept):
    bench, strap = Bench(), Silent()
    bench.session.add(Opened("strap", strap, QUICK))
    recorder = bench.record(path)
    strap.publish(item)
    bench.session.step()
    recorder.abandon()
    assert path.exists() == kept


@posix
def test_a_link_is_not_followed_and_only_the_owner_can_read(path, tmp_path):
    (tmp_path / "link.pulserec").symlink_to(tmp_path / "elsewhere")
    bench = Bench()
    with pytest.raises(InputError, match="exists already"):
        bench.record(tmp_path / "link.pulserec")
    umask = os.umask(0)
    try:
        bench.record(path).stop()
    finally:
        os.umask(umask)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert sorted(one.name for one in tmp_path.iterdir()) == ["link.pulserec", "night.pulserec"]


@posix
def test_a_disk_that_is_full_from_the_start_is_refused_and_leaves_no_file(path):
    with disk_full_at(10_000), pytest.raises(InputError, match="cannot be written"):
        Bench().record(path)
    assert list(path.parent.iterdir()) == []


@posix
@pytest.mark.parametrize("outcome", ["space is freed", "it stays full", "the queue overflows"])
def test_a_full_disk_alarms_keeps_what_was_written_and_leaves_monitoring_running(path, monkeypatch, outcome):
    bench = Bench()
    bench.device()
    recorder = bench.record(path)
    bench.run(10)
    until(lambda: len(stored(path)) == 10)
    with disk_full_at(path.stat().st_size):
        bench.run(8)
        until(lambda: recorder.error)
        if outcome == "the queue overflows":
            monkeypatch.setattr("drivers.recording.spool.MAX_WAITING_BYTES", 1000)
        bench.run(4)
        assert bench.rows[-1].alarms == "recording_failed"
        assert bench.rows[-1].heart_rate_bpm == pytest.approx(72, abs=3)
        kept = stored(shutil.copy(path, path.with_name("copy.pulserec")))
        if outcome == "it stays full":
            recorder.stop()
    assert len(kept) >= 10
    assert kept == bench.rows[: len(kept)]
    if outcome == "space is freed":
        until(lambda: recorder.error is None)
    bench.run(2)
    assert bench.rows[-1].alarms == ("recording_failed" if outcome == "the queue overflows" else "")
    live = bench.finish()
    assert replayed(path) == live[: {"space is freed": 24, "the queue overflows": 18}.get(outcome, len(kept))]


def test_a_program_that_holds_the_file_locked_costs_nothing(path, monkeypatch):
    monkeypatch.setattr("drivers.recording.writer.LOCK_WAIT_S", 0.01)
    bench = Bench()
    bench.device()
    recorder = bench.record(path)
    with closing(sqlite3.connect(path, isolation_level=None)) as browser:
        browser.execute("BEGIN")
        browser.execute("SELECT * FROM meta").fetchall()
        bench.run(3)
        until(lambda: recorder.error)
        assert "close the program" in recorder.error
    live = bench.finish()
    assert stored(path) == live
