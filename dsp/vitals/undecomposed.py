"""An estimator that skips the decomposition, so that its other kernels can be compiled on their own."""

import numpy as np
from numpy.typing import ArrayLike

from dsp.arrays import Floats
from dsp.emd.roles import Mode
from dsp.emd.sliding import SlidingEnsemble, Window
from dsp.vitals.estimator import VitalsEstimator
from dsp.vitals.kinds import BEAT_RATE_HZ


class _WholeWave(SlidingEnsemble):
    """Takes all the samples so far for one cardiac mode."""

    _wave: Floats = np.empty(0)

    def push(self, samples: ArrayLike, *, decompose: bool = True) -> list[Window]:
        self._wave = wave = np.append(self._wave, samples)
        wave.flags.writeable = False
        swing = wave - wave.mean()
        swing.flags.writeable = False
        modes = (Mode(1.0, 1.0, "cardiac"),)
        return [Window(float(BEAT_RATE_HZ), len(wave), wave, swing[None], wave - swing, modes, (0.0,))]


class UndecomposedEstimator(VitalsEstimator):
    """For no more than one window of a PPG. Its rates are of no use."""

    def __init__(self, rate_hz: float) -> None:
        # CEEMDAN would begin by sifting its noise.
        super().__init__(rate_hz, method="eemd")
        self._front.ensemble = _WholeWave(BEAT_RATE_HZ, method="eemd")
