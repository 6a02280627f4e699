"""From the filter's belief to the state: a pulse whose rate is shown, a hidden pulse, or none."""

from dsp.vitals.filter import Belief
from dsp.vitals.result import PulseState

# A rate is shown at this chance of being roughly right.
SHOWN = 0.65

# It stays on show down to this one, so that it does not flicker.
KEPT = 0.45

# Once the pulse has been absent, only evidence as good as this brings it back.
BACK = 0.85

# The pulse is absent at this chance of none.
ABSENT = 0.6

# It stays absent down to this one.
STILL_ABSENT = 0.3

# These objections say that the rhythm is no pulse at all; any other, only that its rate is in doubt.
NO_PULSE = "too_slow", "hum"

# One of them that holds for this long on end is no passing artefact.
REFUTED_S = 4


class PulseStates:
    """Remembers the state before."""

    def __init__(self) -> None:
        self._state: PulseState = "hidden"
        self._needed = SHOWN
        self._refuted_s = 0

    @property
    def lost(self) -> bool:
        """Whether the pulse has been absent since a rate was last shown."""
        return self._needed == BACK

    def accepts(self, belief: Belief) -> bool:
        """Whether the filter is sure enough of its rate for that to be proposed."""
        return belief.roughly_right >= self._needed

    def next(self, belief: Belief, objection: str | None) -> PulseState:
        """Judge one second. `objection` is the cross-check's to the proposed rate."""
        self._refuted_s = self._refuted_s + 1 if objection in NO_PULSE else 0
        absent_at = STILL_ABSENT if self._state == "absent" else ABSENT
        if self.accepts(belief) and not objection:
            self._state = "pulse"
            self._needed = KEPT
        elif belief.none >= absent_at or self._refuted_s >= REFUTED_S:
            self._state = "absent"
            self._needed = BACK
        else:
            self._state = "hidden"
            self._needed = max(self._needed, SHOWN)
        return self._state
