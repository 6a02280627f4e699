"""The parts of the window that have no Qt."""

import numpy as np
import pytest

from drivers.errors import InputError
from drivers.playback import Playback
from drivers.simulator import Simulator
from drivers.stream import RawBytes, Samples, StreamInfo
from dsp.vitals.sensor import clipped_share
from monitor.engine.measures import HEART_RATE
from monitor.engine.opened import Opened
from monitor.engine.row import Row
from monitor.engine.track import Track
from monitor.outputs.waves import PulseFeed
from monitor.settings import Settings
from monitor.ui.model.console import Transcript, command_bytes
from monitor.ui.model.display_clock import DisplayClock
from monitor.ui.model.probe import find_hum, spectrum
from monitor.ui.model.scaling import SteadyRange, thin
from monitor.ui.model.trend import SPAN_S, Trend
from tools.emulators.clock import Clock


@pytest.mark.parametrize(("burst_s", "speed"), [(0.02, 1), (0.55, 1), (2.0, 1), (0.02, 10), (0.02, 0.25)])
def test_the_playhead_runs_evenly_behind_samples_that_come_in_bursts(burst_s, speed):
    playhead, walls = DisplayClock(), np.arange(0, 30, 1 / 32)
    newest = speed * burst_s * np.floor(walls / burst_s)
    drawn = np.array([playhead.follow(*moment) for moment in zip(newest, walls, strict=True)])
    assert (drawn <= newest).all()
    assert (np.diff(drawn) >= 0).all()
    assert np.diff(drawn[320:]) * 32 == pytest.approx(speed, rel=0.3)
    assert (walls - drawn / speed)[320:].max() < 1.5 * burst_s + 0.06


def fed(samples, chunk, rate_hz):
    """The display wave of samples that arrive `chunk` seconds at a time."""
    clock, feed = Clock(), PulseFeed()
    items = (item for item in (StreamInfo(("ppg",), rate_hz), samples))
    track = Track(Opened("", Playback(items, "file", 1, clock), Settings()), clock=clock)
    while not track.ended:
        clock.now += chunk
        track.take_in()
        feed.update(track)
    return feed.wave.between(0.1, 9.8)


@pytest.mark.parametrize("rate_hz", [25, 100, 2000])
def test_the_bedside_pulse_keeps_gaps_loses_drift_and_does_not_depend_on_chunks(rate_hz):
    times = np.arange(10 * rate_hz) / rate_hz
    values = 1e6 + np.sin(2 * np.pi * times)
    values[(times >= 7) & (times < 7.5)] = np.nan
    kept = (times < 4) | (times >= 5)
    samples = Samples(times[kept], values[kept, None])
    grid, wave = fed(samples, 0.031, rate_hz)
    np.testing.assert_allclose(wave, fed(samples, 1.7, rate_hz)[1], atol=1e-4)
    assert np.isnan(wave[((grid > 4.02) & (grid < 4.98)) | ((grid > 7.02) & (grid < 7.48))]).all()
    settled = (grid > 2.1) & (grid < 3.9)
    assert wave[settled] == pytest.approx(np.sin(2 * np.pi * grid[settled]), abs=0.15)
    assert np.isfinite(wave[grid > 7.6]).all()


def test_the_scale_holds_still_opens_at_once_and_closes_late_or_not_at_all():
    steady, wave = SteadyRange(), np.array([-1.0, np.nan, 1.0])
    assert [steady.fit(size * wave) for size in (1, 1.1, 0.8, 1.2)] == [True, False, False, False]
    assert steady.fit(5 * wave)
    assert not any(steady.fit(0.01 * wave, may_close=False) for _ in range(9))
    assert [steady.fit(wave) for _ in range(4)] == [False, False, True, False]


def test_thinning_keeps_a_spike_of_one_sample():
    values = np.zeros(100_000)
    values[54_321] = 7
    times, thinned = thin(np.arange(100_000.0), values, 500)
    assert len(thinned) == 1000
    assert (thinned.max(), times[thinned.argmax()]) == (7, pytest.approx(54_321, abs=200))


def test_a_trend_holds_twelve_hours_and_never_shows_an_older_lap():
    trend = Trend()
    for second in (10, 20, SPAN_S + 5, SPAN_S + 20):
        trend.add(Row(second, "", second % 97, None, 1, "ok", "apnoea;low_battery"))
    stretch = trend.stretch(SPAN_S + 20, SPAN_S)
    assert stretch.times_s[np.isfinite(stretch.values[HEART_RATE])].tolist() == [SPAN_S + 5, SPAN_S + 20]
    assert (stretch.patient_alarm[-1], stretch.technical_alarm[-1], stretch.patient_alarm[0]) == (3, 1, 0)


@pytest.mark.parametrize(
    ("rate_hz", "hum_hz", "words"),
    [
        (500, 50, "50 Hz mains hum"),
        (250, 60.2, "60 Hz mains hum"),
        (100, 60, "60 Hz mains hum, folded to 40.0 Hz"),
        (110, 50, "50 or 60 Hz mains hum"),
        (250, 35, None),
        (50, 0, None),
        (64, 0, None),
    ],
)
def test_mains_hum_is_named_even_when_folded_and_nothing_else_is(rate_hz, hum_hz, words):
    values = Simulator(rate_hz=rate_hz).seconds(12)
    values += 5 * np.sin(2 * np.pi * hum_hz * np.arange(len(values)) / rate_hz)
    hum = find_hum(spectrum(values, rate_hz), rate_hz)
    assert (hum and hum.text) == words


def test_clipping_is_resting_at_an_extreme_not_touching_it():
    wave = np.sin(2 * np.pi * np.arange(1000) / 100)
    for steps, rate_hz in ((500, 100), (20, 20), (5, 20)):
        assert clipped_share(np.round(steps * wave), rate_hz) == 0
    assert clipped_share(np.minimum(wave, 0.5), 100) == pytest.approx(1 / 3, abs=0.01)


def test_the_console_joins_lines_across_chunks_and_stays_bounded():
    transcript, chunks = Transcript(as_hex=False), [RawBytes(0, b"12\r\n3"), RawBytes(0, b"4\x1b\r\nok>")]
    assert transcript.lines(chunks) == ["12", "34·"]
    assert transcript.lines(chunks) == ["ok>"]
    assert transcript.lines(chunks) == []
    flood = transcript.lines(chunks + [RawBytes(1, b"x" * 4096) for _ in range(999)])
    assert flood[0].startswith("…")
    assert len("".join(flood)) < 2000


def test_the_console_shows_utf_8_as_text_and_finds_no_letters_in_binary_frames():
    chunks = [RawBytes(0, "21 °C\n".encode() + b"\xaaU\xd8\xa8\x01\n")]
    assert Transcript(as_hex=False).lines(chunks) == ["21 °C", "·U···"]


def test_commands_are_text_with_an_ending_or_bare_hex():
    assert command_bytes("go", as_hex=False, ending="CR LF") == b"go\r\n"
    assert command_bytes("0x7D, 81 a1", as_hex=True, ending="LF") == b"\x7d\x81\xa1"
    with pytest.raises(InputError, match="'7g' is not hex"):
        command_bytes("7g", as_hex=True, ending="LF")
