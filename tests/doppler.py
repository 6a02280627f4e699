"""Doppler audio with a known envelope."""

import numpy as np

from drivers.simulator import Patient, Simulator


def doppler_audio(seconds, rate_hz=8000):
    """The sound of scatterers at all speeds up to the simulated flow's, and that one's shift in Hz."""
    shift_hz = 30 * Simulator(Patient(noise=0), kind="doppler", rate_hz=rate_hz).seconds(seconds)
    random, phase = np.random.default_rng(0), 2 * np.pi * shift_hz.cumsum() / rate_hz
    audio = sum(np.sin(share * phase + random.uniform(0, 7)) for share in np.linspace(0.2, 1, 40))
    return audio + 0.5 * random.standard_normal(len(audio)), shift_hz
