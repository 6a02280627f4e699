"""Decide how long a sample period really is: as declared, as stamped, or as measured."""

from typing import Literal

from drivers.errors import InputError
from drivers.timing.pace import SHORT_SPAN_S, Fit

# How far arrival times are believed. A file may be poured into a virtual port at any speed.
Trust = Literal["real", "virtual", "never"]

# On a virtual port, samples that come this many times too fast are a poured file and not a fast device.
POURED_RATIO = 2.8

# There, stamps are corrected by no more than a clock could drift.
MOST_DRIFT = 0.01

# Samples that come that much faster than a pace already seen are a backlog, for up to this long.
LONGEST_BACKLOG_S = 0.8 * SHORT_SPAN_S

# Stamps that are off by this factor are not in the unit that was assumed.
WRONG_UNIT = 2.0

# A declared rate that is further off than this is reported.
MISSTATED = 0.02

# A little beyond what rate= accepts.
SLOWEST_HZ = 7.0
FASTEST_HZ = 250_000.0

# With nothing declared, uneven arrivals will do if they give the rate to within this share.
ROUGH = 0.02

UNKNOWN_RATE = "the samples arrive too unevenly or too fast to measure their rate; add ,rate=HZ"


class SampleRate:
    """`period_s` is the length of one position, and None until something tells it."""

    def __init__(self, declared_hz: float | None, trust: Trust) -> None:
        self.declared_hz = declared_hz
        self.trust = trust
        self.period_s = 1 / declared_hz if declared_hz else None
        self._nominal_s = self.period_s
        self._settled_s = self.period_s
        self.stamped = False
        self.measured = False
        self.confirmed = False
        """Whether the arrivals have ever shown the device's own pace."""
        self._uncertainty = 0.0
        self._reported_hz: float | None = None

    def stamp(self, period_s: float) -> None:
        """The device's stamps outrank what was declared."""
        self.period_s = period_s
        self._nominal_s = period_s
        self._settled_s = period_s
        self.stamped = True
        self.measured = True

    def consider(self, fit: Fit) -> bool:
        """Follow a fit if it deserves it; return whether the arrivals show the device's own pace."""
        if self._is_backlog(fit):
            return False
        paced = self._follow(fit)
        self.confirmed |= paced
        return paced

    def _is_backlog(self, fit: Fit) -> bool:
        """What was held up comes far faster than the device's known pace, but not for long."""
        rushed = self.period_s is not None and self.period_s > POURED_RATIO * fit.period_s
        return self.confirmed and rushed and fit.span_s < LONGEST_BACKLOG_S

    def _follow(self, fit: Fit) -> bool:
        if self._nominal_s is None:
            if not fit.steady and (fit.uncertainty > ROUGH or (self.measured and not fit.mature)):
                return False
        elif not fit.steady or not self._believes(self._nominal_s / fit.period_s):
            return False
        elif self.stamped and not fit.mature and 1 / WRONG_UNIT < self._nominal_s / fit.period_s < WRONG_UNIT:
            # A radio's rhythm can line a few arrivals up on a wrong slope; stamps are the better guide.
            return abs(fit.period_s / self._nominal_s - 1) <= MOST_DRIFT
        if fit.mature:
            self._settled_s = fit.period_s
        # A short fit moves the rate only by more than its own error.
        agrees = self._settled_s is not None and abs(fit.period_s / self._settled_s - 1) <= fit.uncertainty
        self.period_s = self._settled_s if agrees else fit.period_s
        self.measured = True
        self._uncertainty = fit.uncertainty
        return fit.steady

    def remark(self, true_hz: float) -> str | None:
        """What to tell the user about the rate, once for each real change."""
        last = self._reported_hz
        if not self.measured or (last and abs(true_hz / last - 1) < 2 * MISSTATED + self._uncertainty):
            return None
        if self.declared_hz is None or last:
            self._reported_hz = true_hz
            return f"the rate is {'now ' if last else ''}{true_hz:.4g} Hz, as measured"
        if abs(true_hz / self.declared_hz - 1) <= max(MISSTATED, self._uncertainty):
            return None
        self._reported_hz = true_hz
        return (
            f"warning: the rate is declared as {self.declared_hz:g} Hz but measures {true_hz:.4g} Hz; "
            "the measured rate is used"
        )

    def _believes(self, speed: float) -> bool:
        if self.trust == "virtual":
            return abs(speed - 1) <= MOST_DRIFT if self.stamped else speed < POURED_RATIO
        return self.trust == "real"


def check_usable(rate_hz: float) -> None:
    """Raises `InputError` for a rate at which no pulse sensor runs."""
    if rate_hz > FASTEST_HZ:
        raise InputError(
            f"the rate works out at {rate_hz:.3g} Hz; add ,rate=HZ, or check time= and time_unit="
        )
    if rate_hz < SLOWEST_HZ:
        raise InputError(
            f"the device sends {rate_hz:.2g} samples a second, too few for a pulse; send 25 or more"
        )
