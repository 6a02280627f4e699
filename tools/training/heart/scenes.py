"""The mix of scenes that the heart's networks learn from."""

from collections.abc import Mapping

import numpy as np
from numpy.random import Generator

from dsp.vitals.kinds import KINDS, SPAN_S
from tools.training import interference
from tools.training.corruption import corrupt, in_beat_heights, move
from tools.training.heart import events, pulses
from tools.training.heart.examples import NONE_S
from tools.training.heart.rhythms import bedside_course, exercise_course, rhythm_of
from tools.training.movement import movement, wrist_record
from tools.training.noise import coloured, log_uniform, spells, swing, wander, weighted
from tools.training.records import any_record, records
from tools.training.scene import Scene

# The recordings with an ECG's beats: (folder, column), and how often each is drawn.
RECORDED = {
    ("icu-ppg", "ppg"): 58,
    ("icu-pressure", "pressure"): 22,
    ("bidmc", "ppg"): 6,
    ("marsh", "ppg"): 5,
    ("bidmc", "ecg"): 5,
    ("marsh", "ecg"): 4,
}

SAMPLING_RATES_HZ = 25, 25, 32, 50, 64, 100, 125

# The chances that a heart at rest stops, and that its pulse fades.
STOPS = 0.2
FADES = 0.08


def draw(random: Generator, mix: Mapping[str, float], seconds: int, held_out: bool) -> Scene:
    """A scene from one of the sources in `mix`, with the faults that chance gives it."""
    rate_hz = float(random.choice(SAMPLING_RATES_HZ))
    source = weighted(random, mix)
    if source == "nothing":
        return _nothing(random, seconds, rate_hz, held_out)
    if source == "wrist":
        return _wrist(random, seconds, rate_hz, held_out)
    if source in ("exercise", "collapse"):
        return _exercise(random, seconds, rate_hz, held_out, collapses=source == "collapse")
    if source == "asystole":
        return _asystole(random, seconds, rate_hz)
    if source == "flushed":
        return _flushed(random, seconds, rate_hz, held_out)
    if source == "faded":
        return _faded(random, seconds, rate_hz, held_out)
    if source == "idle":
        return _idle(random, seconds, rate_hz)
    scene = _clean(random, source, seconds, rate_hz, held_out)
    in_beat_heights(scene)
    if random.random() < STOPS:
        events.stop(random, scene)
    elif random.random() < FADES:
        events.fade(random, scene)
    # Recordings bring their own artefacts.
    corrupt(random, scene, (0.4 if source == "recorded" else 0.9) * _restlessness(scene), held_out)
    if random.random() < 0.3:
        _turn_over(scene)
    return scene


def _clean(random: Generator, source: str, seconds: int, rate_hz: float, held_out: bool) -> Scene:
    if source == "recorded":
        folder, column = weighted(random, RECORDED)
        return pulses.recorded(random, any_record(random, folder, held_out), column, seconds, rate_hz)
    if source == "harmonic":
        return pulses.harmonic(random, seconds, rate_hz)
    if source == "seismocardiogram":
        return pulses.seismocardiogram(random, seconds)
    if source == "simulated":
        scene = pulses.simulated(random, seconds, rate_hz)
    else:
        rhythm = rhythm_of(random, bedside_course(random, seconds), regular=0.62)
        scene = pulses.composed(random, rhythm, seconds, rate_hz, held_out)
    if not KINDS[scene.kind].bursts and random.random() < 0.3:
        pulses.filter_like_a_device(random, scene)
    return scene


def _turn_over(scene: Scene) -> None:
    scene.waves = -scene.waves
    scene.marks_s = scene.marks_s[::-1]


def _restlessness(scene: Scene) -> float:
    """People whose heart is slow, stops or suddenly changes its rate seldom move about.

    A network that met them under artefact as often as others would let a stride or a breath take over.
    """
    intervals_s = np.diff(scene.beats_s[1:-1])
    if len(intervals_s) < 10 or scene.beats_s[-2] < scene.times_s[-1] - 3:
        return 0.35
    rates_bpm = 60 / np.convolve(intervals_s, np.ones(5) / 5, "valid")
    if rates_bpm.max() > 1.6 * rates_bpm.min():
        return 0.4
    return float(np.interp(np.median(rates_bpm), (40, 65, 170, 230), (0.35, 1, 1, 0.4)))


def _flushed(random: Generator, seconds: int, rate_hz: float, held_out: bool) -> Scene:
    scene = pulses.recorded(
        random, any_record(random, "icu-pressure", held_out), "pressure", seconds, rate_hz
    )
    in_beat_heights(scene)
    events.flush(random, scene)
    corrupt(random, scene, 0.1, held_out)
    return scene


def _asystole(random: Generator, seconds: int, rate_hz: float) -> Scene:
    """A real stop. There are too few to hold any out, or to wait for chance to draw one."""
    folder, column = weighted(random, {("icu-ppg", "ppg"): 3, ("icu-pressure", "pressure"): 1})
    people = [record for record in records(folder, held_out=False) if record.true_alarm == "asystole"]
    record = people[random.integers(len(people))]
    scene = pulses.recorded(random, record, column, seconds, rate_hz, at_alarm=True)
    # The experts vouch for the long interval that the detectors doubt, or that outlasts the record.
    scene.sure[1:] |= (np.diff(scene.beats_s) > NONE_S) & (scene.beats_s[1:] > seconds / 2)
    in_beat_heights(scene)
    corrupt(random, scene, 0.1, held_out=False)
    return scene


def _faded(random: Generator, seconds: int, rate_hz: float, held_out: bool) -> Scene:
    """A pulse that shrinks into its sensor's noise, perhaps on a steep drift, and goes on."""
    rhythm = rhythm_of(random, exercise_course(random, seconds) * random.uniform(0.7, 1), regular=0.9)
    scene = pulses.composed(random, rhythm, seconds, rate_hz, held_out)
    in_beat_heights(scene)
    events.fade(random, scene)
    count = len(scene.waves)
    scene.waves[:, 0] += log_uniform(random, 0.002, 0.04) * random.standard_normal(count)
    if random.random() < 0.4:
        scene.waves[:, 0] += log_uniform(random, 0.3, 8) * wander(
            random, count, random.uniform(2, 8) * rate_hz
        )
    if random.random() < 0.5:
        _turn_over(scene)
    return scene


def _idle(random: Generator, seconds: int, rate_hz: float) -> Scene:
    """A sensor on a desk, as its converter shows it: a few levels, in noise, in a pattern or under ticks."""
    count = round(seconds * rate_hz)
    wave = log_uniform(random, 0.1, 3) * random.standard_normal(count)
    if random.random() < 0.3:
        wave += 2 * np.resize(random.random(random.integers(2, 8)), count)
    if random.random() < 0.5:
        wave += log_uniform(random, 1, 20) * interference.ticks(random, count, rate_hz)
    if random.random() < 0.6:
        wave += log_uniform(random, 0.2, 5) * coloured(random, count, rate_hz)
    return Scene("ppg", rate_hz, np.round(500 + wave)[:, None], marks_s=(np.empty(0), np.empty(0)))


def _exercise(random: Generator, seconds: int, rate_hz: float, held_out: bool, collapses: bool) -> Scene:
    """A clean pulse as a wrist shows it, under made-up artefact. A few stop while the movement goes on."""
    rhythm = rhythm_of(random, exercise_course(random, seconds), regular=0.98)
    scene = pulses.composed(random, rhythm, seconds, rate_hz, held_out)
    if random.random() < 0.85:
        pulses.filter_like_a_device(random, scene)
    in_beat_heights(scene)
    count = len(scene.waves)
    scene.waves[:, 0] -= scene.waves.mean()
    scene.waves[:, 0] *= np.exp(
        random.uniform(0, 0.6) * wander(random, count, random.uniform(2, 15) * rate_hz)
    )
    stops = random.random() < 0.05 or collapses
    if stops:
        events.stop(random, scene)
    move(random, scene, log_uniform(random, 0.4, 7), held_out, measured=1.0 if stops else 0.58)
    scene.waves[:, 0] += log_uniform(random, 0.01, 0.4) * coloured(random, count, rate_hz)
    if random.random() < 0.5:
        _turn_over(scene)
    return scene


def _wrist(random: Generator, seconds: int, rate_hz: float, held_out: bool) -> Scene:
    """A real wrist in movement, of which only the rate is known."""
    record = wrist_record(random, held_out)
    speed = log_uniform(random, 0.7, 1.25)
    times_s = record.excerpt(random, round(seconds * rate_hz), speed / rate_hz)
    waves = record.read(record.channels("ppg"), times_s) * random.choice([-1, 1])
    if random.random() < 0.5:
        waves = waves[:, random.integers(waves.shape[1]), None]
    centres_s = times_s[0] + (np.arange(seconds + SPAN_S) - SPAN_S / 2) * speed
    rates_bpm = speed * record.rate_at("heart_rate_bpm", centres_s + SPAN_S / 2)
    axes = record.read(record.channels("acc"), times_s) if random.random() < 0.55 else None
    if random.random() < 0.4:
        extra, extra_axes = movement(random, len(waves), rate_hz, held_out)
        envelope = spells(random, len(waves), rate_hz)[:, None]
        waves = waves + log_uniform(random, 0.2, 2) * envelope * extra[:, None] * swing(waves[:, 0], rate_hz)
        if axes is not None:
            added = envelope * (extra_axes - extra_axes.mean(axis=0))
            axes = axes + added * log_uniform(random, 0.3, 2) * axes.std(axis=0).mean() / added.std()
    return Scene("ppg", rate_hz, waves, axes, sure=np.zeros(2, bool), rates_bpm=rates_bpm)


def _nothing(random: Generator, seconds: int, rate_hz: float, held_out: bool) -> Scene:
    """A sensor on no one."""
    kind = weighted(random, {"ppg": 76, "ecg": 14, "scg": 10})
    if KINDS[kind].bursts:
        rate_hz = float(random.choice([100, 130, 250]))
    count = round(seconds * rate_hz)
    wave = interference.off_body(random, count, rate_hz, ticking=kind == "ppg")
    axes = None
    if random.random() < 0.12:
        artefact, axes = movement(random, count, rate_hz, held_out)
        wave = wave + log_uniform(random, 2, 200) * artefact
    return Scene(kind, rate_hz, wave[:, None], axes, marks_s=(np.empty(0), np.empty(0)))
