"""What a step of a device's clock or counter means, for ports and files alike."""

# Clocks start again after an hour (mm:ss, or summer time ending), half a day, a day, or a counter's range.
_WRAPS_S = (3600.0, 43_200.0, 86_400.0)
_WRAPS_TICKS = (2.0**16, 2.0**24, 2.0**32)

# A sample counter has 4 to 32 bits.
_COUNTER_RANGES = {2.0**bits for bits in range(4, 33)}


class Ticks:
    """A clock whose ticks last `tick_s`, or without that a counter."""

    def __init__(self, tick_s: float | None, wrap: float | None = None) -> None:
        self.wrap = wrap
        """As declared; or for a counter, learnt once it has wrapped with nothing lost."""
        self._declared = wrap
        self._ranges = (*(each / tick_s for each in _WRAPS_S), *_WRAPS_TICKS) if tick_s else ()

    def between(self, earlier: float, later: float, near: float) -> float:
        """The ticks that passed. A clock's fall is a wrap if that leaves a step of `near` at most."""
        step = later - earlier
        if self._declared or step >= 0:
            return step % self._declared if self._declared else step
        if self._ranges:
            return next((step + each for each in self._ranges if 0 <= step + each <= near), step)
        if later == 0 and earlier + 1 in _COUNTER_RANGES:
            self.wrap = max(earlier + 1, self.wrap or 0)
        # A small fall is a packet sent twice, not most of a round lost.
        return step + self.wrap if self.wrap and earlier < self.wrap <= -2 * step else step

    def is_stray(self, before: float, after: float, usual: float, near: float) -> bool:
        """Whether the tick between these two, which is out of step, was damaged: the clock has not jumped."""
        return 0.5 * usual <= self.between(before, after, near) <= near
