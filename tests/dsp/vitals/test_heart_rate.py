import numpy as np
import pytest

from drivers.simulator import Patient, Simulator
from dsp.vitals.heart import beats, tracker
from dsp.vitals.heart.rate_inputs import rate_inputs
from tests.dsp.vitals.heart_signals import ECG, PULSE, clock, estimate, noise, phases, rates, train

KINDS = ["ppg", "pressure", "ecg", "scg", "doppler"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("bpm", [30, 75, 150, 240])
def test_every_kind_and_rate_is_shown_within_8_s(kind, bpm):
    shown = rates(estimate(phases((bpm, 12), kind=kind, rate_hz=250), 250, kind=kind))
    assert shown[7:] == pytest.approx(bpm, rel=0.03)


@pytest.mark.parametrize(("rate_hz", "scale", "offset"), [(25, 1, 0), (64, -1e-9, 0), (2000, 1e4, -3e8)])
@pytest.mark.parametrize("bpm", [30, 100, 240])
def test_a_sine_is_a_pulse_at_any_sampling_rate_and_scale(bpm, rate_hz, scale, offset):
    wave = offset + scale * np.sin(2 * np.pi * bpm / 60 * clock(11, rate_hz))
    shown = rates(estimate(wave, rate_hz))
    # At 30 a minute the first rate comes from the filter's grid, before any beats can be counted.
    assert shown[7] == pytest.approx(bpm, rel=0.04 if bpm == 30 else 0.01)
    assert shown[8:] == pytest.approx(bpm, rel=0.01)


@pytest.mark.parametrize("bpm", [40, 70, 160])
@pytest.mark.parametrize("shifts", [(0, 0), (1.6, 0.5), (3.8, 5.0), (4.7, 2.3)])
def test_a_sum_of_harmonics_gives_its_fundamental(bpm, shifts):
    angle = 2 * np.pi * bpm / 60 * clock(12)
    wave = np.sin(angle) + 0.5 * np.sin(2 * angle + shifts[0]) + 0.25 * np.sin(3 * angle + shifts[1])
    wave += 0.4 * np.sin(1.5 * clock(12)) + 0.03 * noise(len(wave))
    assert rates(estimate(wave))[7:] == pytest.approx(bpm, rel=0.03)


@pytest.mark.parametrize("bpm", [45, 60, 120])
@pytest.mark.parametrize("dicrotic", [(0.8, 0.45, 0.06), (0.7, 0.5, 0.1), (0.5, 0.55, 0.09)])
def test_a_strong_dicrotic_wave_is_not_counted(bpm, dicrotic):
    wave = train(np.arange(-2, 13, 60 / bpm), 12, shape=((1, 0.15, 0.07), dicrotic), stretch=60 / bpm)
    assert rates(estimate(wave))[7:] == pytest.approx(bpm, abs=1)


@pytest.mark.parametrize("bpm", [32, 39, 48])
@pytest.mark.parametrize("dicrotic", [(0.3, 0.45, 0.08), (0.35, 0.55, 0.12)])
def test_a_slow_sharp_pulse_is_never_doubled_however_long_it_lasts(bpm, dicrotic):
    onsets = np.cumsum(np.random.default_rng(bpm).normal(60 / bpm, 0.04, 90)) - 3
    wave = train(onsets, 90, shape=((1, 0.15, 0.05), dicrotic, (0.15, 0.8, 0.3)))
    assert rates(estimate(wave))[9:] == pytest.approx(bpm, abs=2)


@pytest.mark.parametrize("bpm", [40, 50, 100])
def test_a_flawless_pulse_has_full_quality_at_slow_rates_too(bpm):
    results = estimate(phases((bpm, 20), variability=0, modulation=0, noise=0))[10:]
    assert np.median([result.quality for result in results]) > 0.97


@pytest.mark.parametrize("bpm", [60, 75, 100, 125])
@pytest.mark.parametrize("cycles", [(1, 0.62, 1.38), (1, 0.75, 1.25), (1, 1, 0.62, 1.38), (1, 1, 2)])
def test_beats_in_repeating_groups_give_their_mean_and_not_a_line_of_the_spectrum(bpm, cycles):
    onsets = np.cumsum(np.resize(cycles, 70)) * 60 / bpm - 2
    shown = rates(estimate(train(onsets, 30, stretch=(60 / bpm) ** 0.7)))[9:]
    assert np.isfinite(shown).mean() > 0.8
    assert np.nanmax(np.abs(shown * np.mean(cycles) / bpm - 1)) < 0.12


@pytest.mark.parametrize("bpm", [50, 90, 140])
@pytest.mark.parametrize("weak", [0.7, 0.4])
def test_alternating_beats_are_all_counted(bpm, weak):
    wave = train(np.arange(-2, 13, 60 / bpm), 12, heights=[1, weak], stretch=60 / bpm)
    assert rates(estimate(wave))[7:] == pytest.approx(bpm, abs=1)


@pytest.mark.parametrize("kind", ["ppg", "ecg"])
@pytest.mark.parametrize(
    "intervals_s",
    [
        pytest.param(np.random.default_rng(0).uniform(0.45, 1.05, 50), id="fibrillation"),
        pytest.param([0.55, 1.05], id="bigeminy"),
        pytest.param([0.8, 0.5, 1.1], id="trigeminy"),
        pytest.param([0.8, 0.8, 0.8, 1.6], id="dropped beats"),
        pytest.param(0.8 + 0.16 * np.sin(1.2 * np.arange(50)), id="sinus arrhythmia"),
    ],
)
def test_an_irregular_rhythm_gives_its_true_mean_and_every_beat(kind, intervals_s):
    onsets = np.cumsum(np.resize(intervals_s, 50)) - 2
    results = estimate(train(onsets, 24, shape=ECG if kind == "ecg" else PULSE, rate_hz=250), 250, kind=kind)
    true = onsets + (0.15 if kind == "ecg" else 0.09)
    spans = [true[(true > end - 8) & (true < end - 0.1)] for end in range(8, 25)]
    assert np.abs(rates(results)[7:] - [60 / np.diff(span).mean() for span in spans]).mean() < 1.5
    found = results[-1].beat_times_s
    assert found[(found > 2) & (found < 23)] == pytest.approx(true[(true > 2) & (true < 23)], abs=0.03)


@pytest.mark.parametrize("kind", ["ppg", "ecg"])
@pytest.mark.parametrize(("before", "after"), [(80, 120), (80, 40), (80, 160), (160, 80), (60, 180)])
@pytest.mark.parametrize("level", [0.015, 0.1])
def test_a_step_is_followed_within_8_s(kind, before, after, level):
    wave = phases((before, 10), (after, 13), kind=kind, rate_hz=200, noise=level)
    # The new rate begins with the first beat after 10 s.
    assert rates(estimate(wave, 200, kind=kind))[18:] == pytest.approx(after, rel=0.04)


@pytest.mark.parametrize(
    "disturb",
    [
        pytest.param(lambda x, t: x * np.where(t >= 12, 10, 1), id="gain up"),
        pytest.param(lambda x, t: x * np.where(t >= 12, 0.05, 1), id="gain down"),
        pytest.param(lambda x, t: x + 4000 * (t >= 12), id="offset"),
        pytest.param(lambda x, t: x + 5000 * (abs(t - 11.9) < 0.05), id="spike"),
        pytest.param(lambda x, t: x + 800 * noise(len(t), 1) * (abs(t - 10.5) < 1.5), id="burst"),
    ],
)
def test_the_rate_is_back_within_10_s_of_a_disturbance(disturb):
    shown = rates(estimate(disturb(phases((72, 26)) - 500, clock(26))))
    assert shown[21:] == pytest.approx(72, abs=2)
    assert np.sum(np.abs(shown - 72) > 10) <= 1


def test_a_pause_in_breathing_does_not_disturb_the_rate():
    simulator = Simulator(Patient(modulation=3))
    breathing = simulator.seconds(20)
    simulator.patient = Patient(resp_rate=0)
    assert rates(estimate(np.r_[breathing, simulator.seconds(25)]))[7:] == pytest.approx(72, abs=2)


@pytest.mark.parametrize("kind", KINDS)
def test_beats_are_timed_to_a_few_milliseconds_and_give_the_variability(kind):
    simulator = Simulator(Patient(variability=0.05), kind=kind, rate_hz=250)
    last = estimate(simulator.seconds(36), 250, kind=kind)[-1]
    onsets = np.array(simulator.beat_onsets_s)
    matched = onsets.searchsorted(last.beat_times_s) - 1
    assert len(matched) >= 36
    assert (np.diff(matched) == 1).all()
    true_ms = 1000 * np.diff(onsets[matched])
    assert np.abs(1000 * np.diff(last.beat_times_s) - true_ms).mean() < 5
    assert last.variability.mean_interval_ms == pytest.approx(true_ms.mean(), abs=1)
    assert last.variability.sdnn_ms == pytest.approx(true_ms.std(ddof=1), rel=0.1)
    assert last.variability.rmssd_ms == pytest.approx(np.sqrt(np.mean(np.diff(true_ms) ** 2)), rel=0.1)
    assert last.variability.pnn50 == pytest.approx(np.mean(np.abs(np.diff(true_ms)) > 50), abs=0.1)


def test_variability_leaves_out_the_interval_across_an_artefact():
    wave = phases((72, 36), variability=0, modulation=0)
    wave[1500:2000] = 500 + 300 * noise(500, 1)
    assert estimate(wave)[-1].variability.sdnn_ms < 30


@pytest.mark.parametrize("kind", ["ppg", "pressure", "ecg", "doppler"])
def test_polarity_is_found_unless_it_is_given(kind):
    wave = phases((72, 10), kind=kind, rate_hz=250)
    upright, inverted = (estimate(sign * wave, 250, kind=kind)[-1] for sign in (1, -1))
    assert (upright.inverted, inverted.inverted) == (False, True)
    assert inverted.window.signal == pytest.approx(upright.window.signal)
    assert inverted.beat_times_s == pytest.approx(upright.beat_times_s, abs=0.005)
    assert not estimate(-wave, 250, kind=kind, invert=False)[-1].inverted
    assert estimate(wave, 250, kind=kind, invert=True)[-1].inverted


def test_sharp_peaks_are_upright_even_if_they_fall_faster_than_they_rise():
    wave = train(np.arange(-2, 12), 10, shape=((1, 0.2, 0.05), (0.4, 0.13, 0.06), (0.3, 0.5, 0.08)))
    assert not estimate(wave)[-1].inverted


@pytest.mark.parametrize("kind", ["ppg", "ecg"])
@pytest.mark.parametrize(
    "options",
    [{"selection": "correlation"}, {"selection": "energy"}, {"wavelet": True}]
    + [{"method": method} for method in ("eemd", "median-eemd", "na-memd", "emd")],
    ids=str,
)
def test_every_setting_gives_the_rate(kind, options):
    results = estimate(phases((90, 10), kind=kind, rate_hz=200), 200, kind=kind, **options)
    assert rates(results)[7:] == pytest.approx(90, abs=2)


def test_the_rules_and_the_hybrid_give_different_cardiac_waves():
    wave = phases((120, 12), noise=0.1) + 60 * np.sin(2 * np.pi * 0.7 * clock(12))
    usual = estimate(wave)[-1].cardiac
    correlated, thresholded = (
        estimate(wave, **o)[-1].cardiac for o in ({"selection": "correlation"}, {"wavelet": True})
    )
    sway = np.exp(2j * np.pi * 0.7 * clock(12, 50))
    assert abs(correlated @ sway) < 0.5 * abs(usual @ sway)
    assert np.diff(thresholded, 2).std() < np.diff(usual, 2).std()


@pytest.mark.parametrize(("bpm", "weak"), [(65, 0.6), (80, 0.4), (100, 0.5)])
@pytest.mark.parametrize("seed", range(3))
def test_bigeminy_is_not_read_as_a_slow_pulse(bpm, weak, seed):
    shown = rates(estimate(Simulator(Patient(bpm, premature=1, weak=weak), seed=seed).seconds(30)))[9:]
    assert np.isfinite(shown).mean() > 0.5
    assert np.nanmin(shown) > 0.8 * bpm


@pytest.mark.parametrize(
    "spells", [[(72, 40)], [(60, 21), (130, 19)], [(90, 22), (0, 18)], [(120, 23), (60, 17)]]
)
def test_the_work_saved_on_a_steady_pulse_hardly_moves_a_rate_and_delays_no_change(spells, monkeypatch):
    wave, asked = phases(*spells), []
    monkeypatch.setattr(tracker, "rate_inputs", lambda *given: asked.append(1) or rate_inputs(*given))
    saving, seconds_asked = rates(estimate(wave)), len(asked)
    monkeypatch.setattr(tracker, "STEADY_S", 0)
    monkeypatch.setattr(beats, "UNSETTLED", beats.SAMPLES // 2)
    whole = rates(estimate(wave))
    assert seconds_asked < 0.8 * (len(asked) - seconds_asked)
    assert saving == pytest.approx(whole, rel=0.1, nan_ok=True)
    assert np.nanmedian(np.abs(saving - whole)) < 0.1
