"""Add movement, noise and a sensor's faults to a scene."""

import numpy as np
from numpy.random import Generator

from drivers.simulator import Faults, FaultySensor
from dsp.arrays import Floats
from dsp.vitals.kinds import KINDS
from tools.training import interference
from tools.training.movement import movement
from tools.training.noise import coloured, log_uniform, swing, wander
from tools.training.scene import Scene


def in_beat_heights(scene: Scene) -> None:
    """Scale a scene of one channel so that its beats are about 1 high."""
    wave = scene.waves[:, 0]
    scene.waves = ((wave - wave[0]) / swing(wave, scene.rate_hz))[:, None]


def move(random: Generator, scene: Scene, size: float, held_out: bool, measured: float = 0.6) -> None:
    """Add motion artefact of this size. `measured` is the chance that there is an accelerometer."""
    times_s = scene.times_s
    artefact, axes = movement(random, len(times_s), scene.rate_hz, held_out)
    if random.random() < 0.5:
        # It sets in, as when someone starts to walk.
        onset = np.clip((times_s - random.uniform(6, 0.45 * times_s[-1])) / random.uniform(0.5, 6), 0.003, 1)
        artefact = artefact * onset
        axes = axes.mean(axis=0) + (axes - axes.mean(axis=0)) * onset[:, None]
    wave = scene.waves[:, 0]
    # Pressure on the sensor also changes the pulse's size.
    gain = 1 + random.uniform(0, 0.6) ** 2 * np.tanh(artefact)
    scene.waves[:, 0] = wave.mean() + (wave - wave.mean()) * gain + size * artefact
    if random.random() < measured:
        on_another_limb = random.random() < 0.12
        scene.axes = np.roll(axes, random.integers(len(axes)) * on_another_limb, axis=0)


def corrupt(
    random: Generator, scene: Scene, harshness: float, held_out: bool, breathing: bool = True
) -> None:
    """Each fault by chance, on a scene in beat heights. Without `breathing`, none is like breathing."""
    rate_hz = scene.rate_hz
    bursts = KINDS[scene.kind].bursts
    count = len(scene.waves)

    def happens(chance: float) -> bool:
        return random.random() < chance * harshness

    if happens(0.12 if bursts else 0.22):
        move(random, scene, log_uniform(random, 0.3, 5), held_out)
    elif scene.axes is None and happens(0.08):
        scene.axes = movement(random, count, rate_hz, held_out)[1]
    wave = scene.waves[:, 0]
    if happens(0.12):
        wave = wave * np.exp(random.uniform(0.2, 1) * np.tanh(3 * wander(random, count, 15 * rate_hz)))
    if happens(0.5):
        wave = wave + log_uniform(random, 0.005, 0.3) * coloured(random, count, rate_hz)
    if happens(0.12):
        wave = wave + log_uniform(random, 0.1, 0.6 if bursts else 0.9) * random.standard_normal(count)
    if happens(0.08):
        wave = wave + log_uniform(random, 1, 15) * _bursts_of_noise(random, count, rate_hz)
    if happens(0.08) and breathing:
        wave = wave + log_uniform(random, 0.8, 14) * interference.breaths(random, count, rate_hz, 0.7)
    if happens(0.15) and breathing:
        wave = wave + log_uniform(random, 0.15, 3) * interference.bodily(random, count, rate_hz)
    if happens(0.04):
        wave = np.clip(wave, *np.percentile(wave, random.uniform([0, 60], [30, 100])))
    if random.random() < 0.6:
        wave = wave + log_uniform(random, 0.001, 0.03) * random.standard_normal(count)
    faults = Faults(
        artefact=happens(0.1) * log_uniform(random, 0.5, 10),
        drift=happens(0.1) * log_uniform(random, 1, 30) * breathing,
        hum=happens(0.06) * log_uniform(random, 0.02, 1) * (rate_hz >= 100),
        spikes=happens(0.05) * log_uniform(random, 2, 60),
        dropouts=happens(0.04) * log_uniform(random, 2, 60) * (not bursts),
        gain_steps=happens(0.05) * log_uniform(random, 1, 20),
        levels=happens(0.1) * log_uniform(random, 2.5, 30),
    )
    scene.waves = FaultySensor(rate_hz, random).read(scene.times_s, wave, faults)[:, None]


def _bursts_of_noise(random: Generator, count: int, rate_hz: float) -> Floats:
    envelope = np.maximum(wander(random, count, log_uniform(random, 2, 15) * rate_hz) - 0.3, 0)
    return envelope * coloured(random, count, rate_hz)
