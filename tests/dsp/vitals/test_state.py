"""From the filter's belief to the state, and from the beat network's marks to beats."""

import numpy as np
import pytest

from dsp.vitals.filter import Belief
from dsp.vitals.heart.beats import BEAT, SAMPLES, read_beats
from dsp.vitals.heart.state import PulseStates

SURE = Belief(70, 0.99, 0.99, 0.0)
LIKELY = Belief(70, 0.8, 0.8, 0.1)
UNCLEAR = Belief(70, 0.3, 0.3, 0.1)
NONE = Belief(70, 0.0, 0.0, 0.99)


@pytest.mark.parametrize("hidden_s", [0, 1, 60])
def test_after_an_absence_only_a_sure_rate_is_shown_however_long_the_pulse_was_hidden_between(hidden_s):
    states = PulseStates()
    assert [states.next(belief, None) for belief in (LIKELY, NONE)] == ["pulse", "absent"]
    assert {states.next(belief, None) for belief in [UNCLEAR] * hidden_s + [LIKELY] * 3} == {"hidden"}
    found = [states.next(belief, None) for belief in (SURE, UNCLEAR, LIKELY)]
    assert found == ["pulse", "hidden", "pulse"]


@pytest.mark.parametrize("size", [0, 1e-300, 1])
@pytest.mark.parametrize("still", [slice(None), slice(100, None), slice(300)])
def test_marks_on_a_wave_that_is_empty_in_part_divide_nothing_by_zero(size, still):
    """A selection may take no IMF at all, while the marks of earlier seconds are still in view."""
    outputs = np.full((4, SAMPLES // 2), -20.0)
    for offset in (-1, 0, 1):
        outputs[BEAT, 10 + offset :: 20] = 5
    pulse = size * np.sin(np.arange(SAMPLES) * np.pi / 20)
    pulse[still] = 0
    assert 0 <= read_beats(outputs, pulse).quality <= 1
