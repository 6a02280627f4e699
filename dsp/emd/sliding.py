"""EEMD and CEEMDAN on a sliding window, warm-started and truncated."""

from collections import deque
from dataclasses import dataclass
from statistics import median

import numpy as np
from numpy.typing import ArrayLike

from dsp.arrays import Floats, as_signal
from dsp.checks import positive, whole_number
from dsp.emd.cascade import extent, fill, gather, lay_in, read_out, sift_stages, splice, take_in
from dsp.emd.members import median_of
from dsp.emd.multivariate import DIRECTIONS, NOISE_CHANNELS, remove_joint_imf
from dsp.emd.options import METHODS
from dsp.emd.plan import make_cascade, mode_count, unsettled_s
from dsp.emd.roles import CARDIAC_ABOVE_HZ, NOISE_ABOVE_HZ, Labeller, Mode, Role, sum_of
from dsp.emd.sift import FIXED, FLAT_STEP_32, remove_imf

# The noise follows the median spread of the hops in this span, which a brief artefact does not move.
SPREAD_SPAN_S = 8.0

# Labels describe this much of the window's end: a few cycles of the slowest breathing that matters.
LABEL_SPAN_S = 16.0


@dataclass(frozen=True, eq=False)
class Window:
    """The decomposition of the newest samples. `imfs` and `residue` sum to `signal`."""

    rate_hz: float
    end: int
    """How many samples had been pushed, which is also the absolute index just past the last one here."""
    signal: Floats
    imfs: Floats
    residue: Floats
    modes: tuple[Mode, ...]
    unsettled_s: tuple[float, ...]
    """For each IMF, how much of its end later samples may still visibly change."""

    def reconstruct(self, role: Role) -> Floats:
        """The sum of the IMFs that have this role."""
        return sum_of(self.imfs, [mode.role == role for mode in self.modes])


class SlidingEnsemble:
    """Push samples, get a `Window` for every completed hop.

    Each sample's noise is fixed when it arrives, so overlapping windows agree except near their newest
    edge, and a hop sifts only that edge. The number of modes is fixed: enough to reach `lowest_hz`.
    """

    def __init__(
        self,
        rate_hz: float,
        *,
        method: str = "ceemdan",
        window_s: float = 32.0,
        hop_s: float = 1.0,
        ensemble_size: int = 32,
        noise_ratio: float = 0.2,
        siftings: int = 10,
        lowest_hz: float = 4 / 60,
        seed: int = 0,
    ) -> None:
        if method not in METHODS:
            raise ValueError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
        self._rate_hz = positive("rate_hz", rate_hz)
        self._window = round(positive("window_s", window_s) * rate_hz)
        self._hop = round(positive("hop_s", hop_s) * rate_hz)
        if not 2 <= self._hop <= self._window:
            raise ValueError(f"hop_s={hop_s} must span at least 2 samples and at most window_s={window_s}")
        self._siftings = whole_number("siftings", siftings)
        self._noise_ratio = 0.0 if method == "emd" else positive("noise_ratio", noise_ratio, or_zero=True)
        self._method = method
        self._members = whole_number("ensemble_size", ensemble_size)
        self._cascade = make_cascade(
            method,
            modes=mode_count(rate_hz, positive("lowest_hz", lowest_hz)),
            window=self._window,
            members=self._members,
            siftings=self._siftings,
            seed=whole_number("seed", seed, 0),
        )
        # Median EEMD's IMFs, which are not differences of residues: [coarse or fine, stage, ring].
        self._medians = np.zeros(
            (2, len(self._cascade.plan) * (method == "median-eemd"), len(self._cascade.amplitude))
        )
        self._unsettled_s = unsettled_s(len(self._cascade.plan), rate_hz)
        self._spreads: deque[float] = deque(maxlen=max(1, round(SPREAD_SPAN_S / hop_s)))
        self._end = 0
        self.cardiac_above_hz = CARDIAC_ABOVE_HZ
        """Modes faster than this are labelled cardiac. Set it from the heart rate, where that is known."""
        self.noise_above_hz = NOISE_ABOVE_HZ
        """Modes faster than this are labelled noise. An ECG's heartbeat reaches higher than a pulse's."""
        self.restart()

    def restart(self) -> None:
        """Forget the samples so far, as after a gap: the next window starts cold."""
        self._start = self._end
        self._sifted = self._start
        self._pending: Floats = np.empty(0)
        self._spreads.clear()
        self._medians[:] = 0
        self._labeller = Labeller(self._rate_hz)

    def push(self, samples: ArrayLike, *, decompose: bool = True) -> list[Window]:
        """Add samples. With `decompose=False` they are only stored, for a later window to include."""
        if np.asarray(samples).size:
            self._pending = np.concatenate([self._pending, as_signal(samples, "samples")])
        windows = []
        while len(self._pending) >= self._hop:
            self._store(self._pending[: self._hop])
            self._pending = self._pending[self._hop :]
            if decompose:
                windows.append(self._decompose())
        return windows

    def cold(self) -> Window:
        """Sift the whole current window afresh, keeping nothing but its samples and their noise."""
        if self._end == self._start:
            raise ValueError("there is no window yet: push at least one hop of samples first")
        self._sifted = self._start
        return self._decompose()

    def _store(self, hop: Floats) -> None:
        state = self._cascade
        self._spreads.append(take_in(hop, state.residues[0], state.smooth[0], self._end))
        fill(state.amplitude, self._end, len(hop), self._noise_ratio * median(self._spreads))
        self._end += len(hop)
        self._start = max(self._start, self._end - self._window)

    def _sift_stage_by_stage(self) -> None:
        """`sift_stages` for the methods that need a step of their own between its kernels."""
        state = self._cascade
        span = (self._start, self._sifted, self._end)
        centre, scale = extent(state.residues[0], self._start, self._end)
        for stage in range(len(state.plan)):
            count = gather(state, stage, *span, centre, scale)
            if self._method == "na-memd":
                channels = state.members[0, :count, : 1 + NOISE_CHANNELS].T
                channels[:] = remove_joint_imf(channels, DIRECTIONS, self._siftings)[0]
            elif count:
                before = state.members[:, :count].copy()
                remove_imf(state.members, count, state.work, FIXED, self._siftings, None, FLAT_STEP_32)
                imf = median_of(before - state.members[:, :count], self._members) * scale
                lay_in(state.plan[stage], imf, self._medians[0, stage], self._medians[1, stage], *span)
            splice(state, stage, *span, centre, scale)

    def _decompose(self) -> Window:
        state = self._cascade
        if self._method in ("na-memd", "median-eemd"):
            self._sift_stage_by_stage()
        else:
            sift_stages(state, FIXED, self._siftings, FLAT_STEP_32, self._start, self._sifted, self._end)
        # Without noise a mode has no set time scale, and so no tail that is known to be long enough.
        self._sifted = self._start if self._method == "emd" else self._end
        waves = np.empty((len(state.smooth) + 1, self._end - self._start))
        read_out(state.smooth, self._start, waves)
        if self._method == "median-eemd":
            first = self._start % len(state.amplitude)
            waves[1:-1] = self._medians[1].take(first + np.arange(waves.shape[1]), axis=1, mode="wrap")
            waves[-1] = waves[0] - waves[1:-1].sum(axis=0)
        waves.flags.writeable = False
        recent = max(2, round(LABEL_SPAN_S * self._rate_hz))
        imfs = waves[1:-1]
        labels = self._labeller.label(imfs, recent, self.cardiac_above_hz, self.noise_above_hz)
        return Window(self._rate_hz, self._end, waves[0], imfs, waves[-1], labels, self._unsettled_s)
