import math

import pytest

from drivers.errors import InputError
from monitor.engine.sources import open_sources
from tests.sessions import QUICK, Bench, by_source, replayed


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    """90 s with a marker, a change of settings, and a pulse that stops for good at 25 s."""
    path, bench = tmp_path_factory.mktemp("replay") / "night.pulserec", Bench()
    track = bench.device(noise=0.1)
    bench.record(path)
    bench.run(15)
    track.post("marker", "turned over")
    track.change(seed=3)
    bench.run(10)
    bench.devices[0].become(heart_rate=0, resp_rate=0)
    bench.run(65)
    return path, bench.finish()


@pytest.fixture(scope="module")
def ward(tmp_path_factory):
    """Recorded from 10 s into one source; a second joins 10 s later."""
    path, bench = tmp_path_factory.mktemp("replay") / "ward.pulserec", Bench()
    bench.device("early")
    bench.run(10)
    bench.record(path)
    bench.run(10)
    bench.device("late", heart_rate=90)
    bench.run(50)
    return path, bench.finish()[10:]


def playing(path, *more, **options):
    bench = Bench()
    return bench, *bench.replay(path, *more, **options)


@pytest.mark.parametrize("speed", [0.5, 1, 4])
def test_a_replay_keeps_to_absolute_time(night, speed):
    bench, track = playing(night[0], speed)
    for _ in range(20):
        bench.clock.now += 0.3
        bench.session.step()
    assert track.controls.position_s == pytest.approx(6 * speed)
    assert bench.rows == night[1][: int(6 * speed)]


def test_a_replay_that_falls_behind_skips_nothing(night):
    bench, _ = playing(night[0])
    for _ in range(3):
        bench.clock.now += 9
        bench.session.step()
    assert bench.rows == night[1][:27]


def test_pause_step_and_a_change_of_speed_leave_the_rows_as_they_were(night):
    bench, track = playing(night[0])
    bench.run(8)
    track.controls.paused = True
    bench.run(60)
    assert (len(bench.rows), track.stale, bench.session.snapshots()[track].alarms) == (8, False, ())
    for count in (9, 10, 11):
        track.controls.step()
        bench.run(2)
        assert (len(bench.rows), track.controls.paused) == (count, True)
    track.controls.speed, track.controls.paused = 3, False
    bench.run(3)
    assert len(bench.rows) == 20
    track.controls.speed = math.inf
    bench.session.step()
    track.controls.speed = 1
    bench.run(1)
    assert bench.rows == night[1][:37]
    with pytest.raises(InputError, match="above 0"):
        track.controls.speed = 0


def test_a_seek_near_the_start_is_exact_and_shows_at_once_while_paused(night):
    bench, track = playing(night[0])
    track.controls.paused = True
    track.controls.seek(20.5)
    bench.run(3)
    assert (bench.rows, track.epoch, track.controls.position_s) == (night[1][19:20], 1, 20.5)
    track.controls.paused = False
    bench.run(5)
    assert bench.rows == night[1][19:25]


def test_a_far_seek_brings_the_settings_and_an_alarm_that_began_long_before(night):
    bench, track = playing(night[0])
    track.controls.seek(85)
    bench.run(3)
    assert [row.time_s for row in bench.rows] == [85, 86, 87, 88]
    assert [row.alarms for row in bench.rows] == [row.alarms for row in night[1][84:88]]
    assert "pulse_lost" in bench.rows[0].alarms
    assert track.settings.seed == 3


def test_a_paused_seek_shows_its_own_second_wherever_the_stored_states_lie(night):
    bench, track = playing(night[0])
    track.controls.paused = True
    for time_s in (70, 71, 72, 61.5):
        track.controls.seek(time_s)
        bench.run(1)
    assert [row.time_s for row in bench.rows] == [70, 71, 72, 61]


def test_seeking_works_after_the_end_and_beyond_either_end(night):
    bench, track = playing(night[0])
    track.controls.seek(1e9)
    bench.run(2)
    assert bench.session.done
    assert [row.time_s for row in bench.rows] == [90]
    track.controls.seek(-5)
    assert track.controls.position_s == 0
    bench.run(4)
    assert not bench.session.done
    assert (bench.rows[1:], track.settings) == (night[1][:4], QUICK)
    assert track.raw.latest(10_000).times_s[-1] == pytest.approx(3.99)


def test_a_loop_repeats_exactly_and_a_duration_ends_it(night):
    bench = Bench(110)
    (track,) = bench.replay(night[0], math.inf, loop="true")
    bench.run(12)
    assert bench.session.done
    assert (bench.rows, track.epoch) == (night[1] + night[1][:20], 1)


def test_the_users_settings_win_over_recorded_changes_and_outlast_a_seek(night):
    bench, track = playing(night[0], 4, {"seed": 8})
    track.change(heart_rate_high=60)
    bench.run(6)
    assert "heart_rate_high" in bench.rows[-1].alarms
    track.controls.seek(70)
    bench.run(1)
    assert track.pipeline.settings == QUICK.updated({"seed": 8, "heart_rate_high": 60})


def test_a_preset_given_to_a_replay_replaces_the_recorded_limits(tmp_path):
    bench = Bench()
    bench.device(settings=QUICK.updated({"heart_rate_low": 40}))
    bench.record(tmp_path / "x.pulserec")
    bench.finish()
    _, track = playing(tmp_path / "x.pulserec", 1, {"preset": "newborn"})
    assert track.settings.limits.heart_rate_low == 100


def test_the_controls_give_the_stored_rows_and_markers(night):
    _, track = playing(night[0])
    controls = track.controls
    assert (controls.start_s, controls.duration_s, controls.rows()) == (0, 90, night[1])
    assert [(round(marker.time_s), marker.text) for marker in controls.markers()] == [(15, "turned over")]


def test_sources_keep_their_places_in_time_and_move_together(ward):
    bench, early, late = playing(ward[0])
    assert (early.controls.start_s, early.controls.position_s) == (10, 10)
    bench.run(15)
    assert by_source(bench.rows) == by_source(ward[1][:20])
    late.controls.seek(45)
    bench.run(1)
    assert early.controls.position_s == pytest.approx(65, abs=0.1)
    assert [track.latest.vitals.heart_rate_bpm for track in (early, late)] == pytest.approx([72, 90], abs=3)


def test_options_choose_a_source_and_a_start(ward):
    late = [row for row in ward[1] if row.source == "late"]
    assert replayed(ward[0], source="late") == late
    assert [row.time_s for row in replayed(ward[0], source="2", start="47")] == [47, 48, 49, 50]
    assert [one.label for one in open_sources(str(ward[0]))] == ["early", "late"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [("source=x", r"early \(1\), late \(2\)"), ("start=500", "past the"), ("lop=true", "unknown option lop")],
)
def test_a_bad_option_is_named(ward, options, cause):
    with pytest.raises(InputError, match=cause):
        open_sources(f"{ward[0]},{options}")
