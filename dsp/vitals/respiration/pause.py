"""A pause begins only on evidence that breathing has stopped, and lasts until it is seen again."""

import math
from statistics import fmean

from dsp.arrays import Floats
from dsp.vitals.network import chance
from dsp.vitals.respiration.breaths import LONG_PAUSE, PAUSED, SEEN
from dsp.vitals.respiration.modulations import POSITION_RATE_HZ

# The network is asked about this many of the newest seconds.
NEWEST_S = 3

# The log odds of a long pause at which one begins. Training meets pauses far more often than a bedside does.
BEGINS = 2.5

# The log odds of breathing at which it ends.
ENDS = 1.0

# After this long the breaths before it are out of the network's sight, and it has little to compare with.
IN_SIGHT_S = 35

# The pause then ends only at these log odds.
ENDS_OUT_OF_SIGHT = 2.4

# After this long without a pulse the sensor may sit elsewhere.
FORGET_S = 60


class PauseTimer:
    """Carries a pause for longer than the network can see."""

    def __init__(self) -> None:
        self._began_s: float | None = None
        self._looked_s = -math.inf
        self.changing = False
        """Whether breathing may have just stopped or resumed, so that every second is worth a look."""

    def update(self, outputs: Floats, time_s: float) -> None:
        """Take the breath network's outputs."""
        ends = ENDS if self.lasted_s(time_s) < IN_SIGHT_S else ENDS_OUT_OF_SIGHT
        if _newest(outputs[SEEN]) > ends or time_s - self._looked_s > FORGET_S:
            self._began_s = None
        elif self._began_s is None and _newest(outputs[LONG_PAUSE]) > BEGINS:
            # It began where the case for it, summed back from now, is strongest.
            positions = 1 + int((chance(outputs[PAUSED, ::-1]) - 0.5).cumsum().argmax())
            self._began_s = time_s - positions / POSITION_RATE_HZ
        self._looked_s = time_s
        self.changing = self._began_s is not None or _newest(outputs[PAUSED]) > 0

    def lasted_s(self, time_s: float) -> float:
        """0 if there is no pause."""
        if self._began_s is None or time_s - self._looked_s > FORGET_S:
            return 0.0
        return time_s - self._began_s


def _newest(output: Floats) -> float:
    return fmean(output[-NEWEST_S * POSITION_RATE_HZ :].tolist())
