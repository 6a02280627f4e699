import sys
import time
from datetime import UTC, datetime, timedelta, timezone
from types import SimpleNamespace

import pytest

from drivers.recording.reader import Recording
from monitor.engine.time_of_day import TimeOfDay
from tests.sessions import EVENING, Bench

SUMMER, WINTER = timezone(timedelta(hours=2)), timezone(timedelta(hours=1))
CLOCKS_GO_BACK = datetime(2025, 10, 26, 1, tzinfo=UTC)


def in_berlin(moment):
    return moment.astimezone(SUMMER if moment < CLOCKS_GO_BACK else WINTER)


def recorded(bench, path):
    bench.finish()
    return TimeOfDay.recorded(Recording(path).sources[0])


def test_a_sensor_that_comes_late_is_timed_from_its_samples_and_across_midnight(tmp_path):
    bench = Bench()
    bench.record(tmp_path / "x.pulserec")
    bench.run(25)
    track = bench.device()
    bench.run(8)
    for clock in (track.time_of_day, recorded(bench, tmp_path / "x.pulserec")):
        assert [clock.text(s, "%d %H:%M:%S") for s in (0, 6)] == ["25 23:59:55", "26 00:00:01"]
        assert len(clock.readings) == 1


def test_a_recording_keeps_a_change_of_daylight_saving_wherever_it_is_opened(tmp_path):
    bench = Bench()
    bench.session.now = lambda: in_berlin(CLOCKS_GO_BACK + timedelta(seconds=bench.clock.now - 4))
    bench.device()
    bench.record(tmp_path / "x.pulserec")
    bench.run(7)
    clock = recorded(bench, tmp_path / "x.pulserec")
    assert [clock.text(s, "%H:%M:%S%z") for s in (2, 6)] == ["02:59:58+0200", "02:00:02+0100"]


@pytest.mark.parametrize("late_s", [0, 0.02, 1])
def test_ticks_are_round_times_and_the_repeated_hour_comes_twice(late_s):
    clock, change_s = TimeOfDay([(0, EVENING)]), (CLOCKS_GO_BACK - EVENING).total_seconds()
    clock.observe(change_s + late_s, in_berlin(CLOCKS_GO_BACK + timedelta(seconds=late_s)))
    ticks = clock.ticks(0, 5 * 3600, 6)
    assert [words for _, words in ticks] == ["00:00", "01:00", "02:00", "02:00", "03:00"]
    assert [time_s for time_s, _ in ticks] == pytest.approx([30 + 3600 * hour for hour in range(5)])


def test_a_clock_that_is_set_is_followed_and_a_link_s_delay_is_not():
    clock = TimeOfDay([(0, EVENING)])
    for time_s, shown_s in ((10, 12), (20, 320)):
        clock.observe(time_s, EVENING + timedelta(seconds=shown_s))
    assert [(clock.at(s) - EVENING).total_seconds() for s in (15, 25)] == [15, 325]


def test_without_a_clock_times_are_elapsed():
    assert TimeOfDay().ticks(0, 130, 3) == [(0, "0:00"), (60, "1:00"), (120, "2:00")]
    assert [words for _, words in TimeOfDay().ticks(59.5, 60.1, 4)] == ["0:59.6", "0:59.8", "1:00.0"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot change a process's time zone")
@pytest.mark.parametrize(
    ("zone", "morning"), [("CET-1CEST,M3.5.0,M10.5.0/3", "06:59+0100"), ("EST5", "07:59+0200")]
)
def test_a_recording_without_readings_follows_the_local_zone_only_if_it_began_in_it(zone, morning):
    source = SimpleNamespace(clock_readings=[], started=EVENING, offset_s=0.0, end_s=8 * 3600)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", zone)
        time.tzset()
        clock = TimeOfDay.recorded(source)
    time.tzset()
    assert clock.text(8 * 3600, "%H:%M%z") == morning
