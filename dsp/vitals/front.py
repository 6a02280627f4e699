"""From raw samples to each second's IMFs: cut, remove jumps, resample, fuse, limit the drift, decompose."""

import math
from typing import Any

import numpy as np

from dsp.arrays import Floats
from dsp.emd.sliding import SlidingEnsemble, Window
from dsp.vitals.conditioning import DriftLimiter, JumpRemover
from dsp.vitals.fusion import ChannelFuser
from dsp.vitals.hops import Hop, HopCutter
from dsp.vitals.kinds import Kind
from dsp.vitals.sensor import Sensor

# The rates are read from sums of IMFs, which more siftings hardly change.
SIFTINGS = 5


class FrontEnd:
    """The estimator and the training of its networks both read signals through this."""

    def __init__(
        self, rate_hz: float, kind: Kind, channels: int, axes: int, start_s: float, **options: Any
    ) -> None:
        """`options` are those of `SlidingEnsemble`, and must include `window_s`."""
        self._kind = kind
        self._channels = channels
        self.ensemble = SlidingEnsemble(kind.working_rate_hz, siftings=SIFTINGS, **options)
        self._ages_s = np.arange(-round(options["window_s"] * kind.working_rate_hz), 0) / kind.working_rate_hz
        # A burst is itself a spike, and lies above any drift.
        remover = None if kind.bursts else JumpRemover(rate_hz, channels)
        self.cutter = HopCutter(rate_hz, kind.working_rate_hz, channels + axes, channels, start_s, remover)
        self._fuser = ChannelFuser(channels, kind.working_rate_hz, kind.bursts)
        self.ensemble.noise_above_hz = kind.band_hz[1]
        self.restart()

    def restart(self) -> None:
        """Forget the samples so far, as after a gap."""
        self.ensemble.restart()
        self._fuser.restart()
        self.sensor = Sensor(self._channels)
        self._limiter = DriftLimiter(self._kind.working_rate_hz)
        self._drift: Floats = np.empty(0)

    def is_gap(self, hop: Hop) -> bool:
        """Whether too many of the pulse's samples are missing."""
        return hop.gap or all(map(math.isnan, hop.resampled[: self._channels, 0].tolist()))

    def window(self, hop: Hop, wanted: bool = True) -> Window | None:
        """Take every hop that is no gap. Steep drift bypasses the sifting, and joins the residue."""
        wave = self._fuser.fuse(hop.resampled[: self._channels])
        drift = np.zeros(len(wave)) if self._kind.bursts else self._limiter.excess(wave)
        wave = wave - drift
        self.sensor.store(hop, wave)
        self._drift = np.concatenate([self._drift, drift])[-len(self._ages_s) :]
        for one in self.ensemble.push(wave, decompose=wanted):
            signal = one.signal + self._drift
            residue = one.residue + self._drift
            signal.flags.writeable = residue.flags.writeable = False
            return Window(one.rate_hz, one.end, signal, one.imfs, residue, one.modes, one.unsettled_s)
        return None

    def times_s(self, hop: Hop, window: Window) -> Floats:
        """The time of each sample of this hop's window."""
        return hop.time_s - self.cutter.delay_s + self._ages_s[-len(window.signal) :]
