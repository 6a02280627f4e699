import math
import threading

import pytest

from pulsesift import ArgumentError, DeviceError, InputError, stream, vitals
from tests.links import needs_terminal
from tests.sessions import until
from tools.emulators.boards import StampedText


@pytest.fixture(autouse=True)
def _no_warm_up(monkeypatch):
    monkeypatch.setattr("monitor.engine.warmup.warm_up", lambda *_: None)


def test_a_source_without_a_pace_waits_for_its_reader_and_gives_the_rows_of_vitals(folder):
    for spec in ("trial.edf,channel=Pleth", "night.pulserec"):
        with stream(spec, speed=math.inf, backlog=1, seed=2) as rows:
            assert (list(rows), rows.missed) == (list(vitals(spec, seed=2)), 0)


def test_a_slow_reader_is_told_what_it_missed_and_gets_the_newest(caplog):
    with stream("sim", speed=1e4, duration_s=12, backlog=3) as rows:
        until(lambda: rows._session.done)
        assert ([row.time_s for row in rows], rows.missed) == ([10, 11, 12], 9)
    assert caplog.text.count("9 rows before 10 s were missed") == 1


@needs_terminal
@pytest.mark.parametrize("ending", ["error", "another thread", "forgotten"])
def test_the_port_is_released_however_the_reading_ends(ending):
    from tools.emulators.terminal import TerminalRig

    with TerminalRig(StampedText()) as rig:
        rows = stream(rig.spec)
        until(lambda: rig.in_use)
        if ending == "error":
            until(lambda: rig.advance(0.5) or rows._queue.rows)
            with pytest.raises(ZeroDivisionError), rows:
                next(rows).time_s / 0
        elif ending == "another thread":
            (closer := threading.Thread(target=rows.close)).start()
            assert list(rows) == []
            closer.join()
        else:
            del rows
        assert not rig.in_use


def test_leaving_early_ends_a_source_that_waits_for_the_reader():
    with stream("sim", speed=math.inf, backlog=1) as rows:
        assert next(rows).time_s == 1
    assert (list(rows), rows._session._thread.is_alive()) == ([], False)


def test_a_source_that_fails_raises_once_the_others_have_ended(folder):
    seen = []
    with pytest.raises(DeviceError, match="pulsesift devices"):
        seen.extend(stream("serial:./absent", "sim", speed=math.inf, duration_s=3))
    assert [row.source for row in seen] == ["sim"] * 3
    with pytest.raises(InputError, match="no channel 'ECG'") as caught:
        list(stream("trial.edf", channel="ECG"))
    assert not isinstance(caught.value, DeviceError)


def test_a_dead_thread_raises_in_the_reader(monkeypatch):
    monkeypatch.setattr("monitor.engine.session.Session._serve", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        next(stream("sim"))


@pytest.mark.parametrize(
    "option", [{"speed": 0}, {"speed": "max"}, {"duration_s": -1}, {"backlog": 0}, {"odd": 1}]
)
def test_a_bad_option_is_named(option):
    with pytest.raises(ArgumentError, match=next(iter(option))):
        stream("sim", **option)
