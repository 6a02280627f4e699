"""Merge several views of one pulse into one wave, before it is decomposed."""

import numpy as np

from dsp.arrays import Floats
from dsp.vitals.kinds import BEAT_RATE_HZ, LONGEST, SHORTEST, SPAN_S
from dsp.vitals.shapes import autocorrelation

# A channel that repeats itself less than this share as well as the best is left out.
LEAST_SHARE = 0.5

# Only a correlation beyond this tells a channel's sign, since movement can push two channels opposite ways.
TELLING_CORRELATION = 0.7

# Polarity is a matter of wiring, so it is settled for good once those correlations add up to this.
SETTLED_AGREEMENT = 8.0

# A loud dead channel may pass for a good one at first, so the result stays within this factor of the
# quietest channel in use.
GREATEST_GAIN = 2.0

# Until this long has passed it stays so near the quietest of all.
JUDGED_AFTER_S = 2

# Slopes are taken over this many samples at `BEAT_RATE_HZ`, the length of an upstroke.
SLOPE_SAMPLES = 4


class ChannelFuser:
    """Weights each channel by how well it repeats itself, whatever its scale, offset or sign."""

    def __init__(self, channels: int, rate_hz: int, bursts: bool) -> None:
        self._stride = rate_hz // BEAT_RATE_HZ
        self._bursts = bursts
        self._agreement = np.zeros((channels, channels))
        self._signs = np.ones(channels)
        self.restart()

    def restart(self) -> None:
        """Forget the samples so far, as after a gap, but not the channels' signs."""
        self._recent: Floats = np.empty((len(self._signs), 0))
        self._last = np.full(len(self._signs), np.nan)
        self._level = np.nan

    def fuse(self, views: Floats) -> Floats:
        """The next hop of the fused wave. `views` is [channel, sample]; an absent channel is NaN."""
        if len(views) == 1:
            return np.asarray(views[0])
        if np.isnan(self._level):
            self._level = float(np.nanmean(views[:, 0]))
        # Fusing each channel's change, and not its value, lets the weights move without making steps.
        changes = views - np.where(np.isnan(self._last), views[:, 0], self._last)[:, None]
        changes[np.isnan(changes)] = 0.0
        self._last = views[:, -1]
        added = changes[:, :: self._stride] + (self._recent[:, -1:] if self._recent.size else 0.0)
        self._recent = np.concatenate([self._recent, added], axis=1)[:, -SPAN_S * BEAT_RATE_HZ :]
        fused: Floats = self._level + self._weights(np.abs(changes).max(axis=1)) @ changes
        self._level = fused[-1]
        return fused

    def _weights(self, activity: Floats) -> Floats:
        slopes = self._recent[:, SLOPE_SAMPLES:] - self._recent[:, :-SLOPE_SAMPLES]
        slopes -= slopes.mean(axis=1, keepdims=True)
        spreads = np.sqrt(np.vecdot(slopes, slopes))
        merits = np.zeros(len(slopes))
        for channel in np.flatnonzero((activity > 0) & (spreads > 0)).tolist():
            slopes[channel] /= spreads[channel]
            merits[channel] = self._periodicity(slopes[channel])
        if not merits.any():
            return merits
        merits[merits < LEAST_SHARE * merits.max()] = 0.0
        self._align(slopes, merits)
        merits /= merits.sum()
        judged = slopes.shape[1] >= JUDGED_AFTER_S * BEAT_RATE_HZ
        quietest = spreads[merits > 0 if judged else spreads > 0].min()
        scale = min(merits @ spreads, GREATEST_GAIN * quietest)
        weights: Floats = self._signs * merits * scale / np.where(merits > 0, spreads, 1.0)
        return weights

    def _periodicity(self, slope: Floats) -> float:
        if self._bursts:
            slope = np.abs(slope) - np.abs(slope).mean()
        match = autocorrelation(slope, range(min(int(LONGEST) + 1, len(slope))))
        # Past its first dip, since any smooth wave matches itself at a short lag.
        start = max(int(SHORTEST), int(np.argmax(match < 0)))
        return max(float(match[start:].max()), np.finfo(float).eps)

    def _align(self, slopes: Floats, merits: Floats) -> None:
        """Give each channel in use the sign that agrees with the first of them."""
        used = merits > 0
        open_pairs = np.outer(used, used) & (np.abs(self._agreement) < SETTLED_AGREEMENT)
        correlations = slopes @ slopes.T
        self._agreement += correlations * (open_pairs & (np.abs(correlations) > TELLING_CORRELATION))
        anchor = int(np.argmax(used))
        self._signs[used] = np.copysign(1.0, self._agreement[anchor, used]) * self._signs[anchor]
