"""A pause begins only on evidence that breathing has stopped, and lasts until it is seen again."""

import math
from statistics import fmean

import numpy as np

from dsp.arrays import Floats, Floats32
from dsp.vitals.network import chance
from dsp.vitals.respiration.breaths import BASELINE, LONG_PAUSE, MIXTURE, PAUSED, SEEN
from dsp.vitals.respiration.cues import POSITION_RATE_HZ

# The log odds of a long pause at which one begins. Training meets pauses far more often than a bedside does.
LEAST_LOG_ODDS = 2.5

# The network judges the newest seconds. While it can see how a pause began, it must go on finding it; later
# the pause lasts until the mean log odds of breathing, over a few breaths, are high.
NEWEST_S, IN_SIGHT_S, RESUMED_S, RESUMED = 3, 25, 9, 3.0

# The network can take a sudden slowing for a pause, so in these last seconds the cues' mixture or the
# baseline must also have fallen to this share of its size before.
QUIET_S, QUIET = 9, 0.28

# After this long without a pulse the sensor may sit elsewhere.
FORGET_S = 60


class PauseTimer:
    """Carries a pause for longer than the network can see."""

    def __init__(self) -> None:
        self._began_s: float | None = None
        self._seen_s = -math.inf
        self.changing = False
        """Whether breathing seems to have just stopped or resumed, so that every second is worth a look."""

    def update(self, outputs: Floats, inputs: Floats32, time_s: float) -> None:
        """Take the breath network's outputs, and the inputs that it read."""
        in_sight = self.lasted_s(time_s) < IN_SIGHT_S
        over = _mean(outputs[PAUSED], NEWEST_S) < 0 if in_sight else _mean(outputs[SEEN], RESUMED_S) > RESUMED
        if over or time_s - self._seen_s > FORGET_S:
            self._began_s = None
        self._seen_s = time_s
        if self._began_s is None and _mean(outputs[LONG_PAUSE], NEWEST_S) > LEAST_LOG_ODDS:
            # It began where the case for it, summed back from now, is strongest.
            positions = 1 + int((chance(outputs[PAUSED, ::-1]) - 0.5).cumsum().argmax())
            waves = inputs[[MIXTURE, BASELINE]]
            before, since = np.abs(waves[:, :-positions]), np.abs(waves[:, -QUIET_S * POSITION_RATE_HZ :])
            usual = before.sum(axis=1) / np.maximum(np.count_nonzero(before, axis=1), 1)
            if (since.mean(axis=1) < QUIET * usual).any():
                self._began_s = time_s - positions / POSITION_RATE_HZ
        self.changing = _mean(outputs[PAUSED if self._began_s is None else SEEN], NEWEST_S) > 0

    def lasted_s(self, time_s: float) -> float:
        """0 if there is no pause."""
        return 0.0 if self._began_s is None or time_s - self._seen_s > FORGET_S else time_s - self._began_s


def _mean(output: Floats, last_s: int) -> float:
    return fmean(output[-last_s * POSITION_RATE_HZ :].tolist())
