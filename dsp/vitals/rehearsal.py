"""An estimator that skips the decomposition, so that its other kernels can be compiled on their own."""

import numpy as np

from dsp.arrays import Floats
from dsp.emd.roles import Mode
from dsp.emd.sliding import Window
from dsp.vitals.estimator import VitalsEstimator


class Rehearsal(VitalsEstimator):
    """Takes the whole wave for one cardiac mode. Its rates are of no use."""

    def __init__(self, rate_hz: float) -> None:
        # CEEMDAN would begin by sifting its noise.
        super().__init__(rate_hz, method="eemd")
        self._wave: Floats = np.empty(0)

    def _decompose(self, samples: Floats, wanted: bool) -> list[Window]:
        self._wave = wave = np.concatenate([self._wave, samples])[-len(self._ages_s) :]
        wave.flags.writeable = False
        mode = Mode(sum(self._traits.band_hz) / 2, 1.0, "cardiac")
        rate_hz = float(self._traits.working_rate_hz)
        return [Window(rate_hz, len(wave), wave, wave[None], np.zeros(len(wave)), (mode,), (0.0,))]
