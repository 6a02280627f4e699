"""One source's pulse and breathing as sweeps."""

from monitor.engine.measures import HEART_RATE, RESP_RATE
from monitor.outputs.waves import BreathFeed
from monitor.ui import theme
from monitor.ui.model.bed import Bed
from monitor.ui.model.heights import Heights
from monitor.ui.widgets.sweep import Sweep

# Breathing sweeps this many times slower than the pulse.
BREATH_SLOWER = 4

# The breathing wave comes 4 s at a time. Drawn any sooner, its level end would look like a pause.
BREATH_DELAY_S = 4.3


def draw_pulse(sweep: Sweep, bed: Bed, heights: Heights, mm_per_s: float) -> None:
    track = bed.track
    result = bed.result
    bed.pulse.update(track)
    doubted = track.latest is not None and bed.snapshot.value(HEART_RATE) is None
    # Before the first rate there is nothing to compare with, and the wave should show at its best.
    starting = result is not None and result.vitals.status == "warming_up" and not heights.pulse
    usual = heights.pulse if doubted and not starting else None
    sweep.advance(
        bed.pulse.wave, bed.playhead.time_s, mm_per_s, sign=bed.pulse.sign(track), usual_height=usual
    )
    sweep.announce("No waveform" if track.info is not None and not track.info.channels else "")


class BreathSweep(Sweep):
    """The breathing that the estimator finds in the pulse."""

    def __init__(self) -> None:
        super().__init__(theme.BREATH, fit_s=20)
        self._feed = BreathFeed()
        self._owner: object = None
        self._result: object = None

    def follow(self, bed: Bed, heights: Heights, mm_per_s: float) -> None:
        track = bed.track
        changed_s = None
        if (owner := (track, track.epoch)) != self._owner:
            self._owner = owner
            self._feed = BreathFeed()
            self._result = None
        if (result := track.latest) is not None and result is not self._result:
            self._result = result
            changed_s = self._feed.add(result.vitals)
        paused = result is not None and result.vitals.breath_pause_s > 0
        usual = heights.breath if paused or bed.snapshot.value(RESP_RATE) is None else None
        time_s = bed.playhead.time_s - BREATH_DELAY_S
        if changed_s is not None:
            self.revise(changed_s)
        self.advance(self._feed.wave, time_s, mm_per_s / BREATH_SLOWER, usual_height=usual)
