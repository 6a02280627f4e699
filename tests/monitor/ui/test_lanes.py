import numpy as np
import pytest

from monitor.ui.widgets.lanes import Lanes, WaveLane


@pytest.mark.parametrize("drawn_at_s", [10, 35, 45, 70])
def test_the_waves_are_whole_after_time_jumps(qtbot, drawn_at_s):
    lanes, times_s = Lanes(cached=True), np.linspace(13, 45, 1600)
    qtbot.addWidget(lanes)
    lanes.set_span(32)
    lanes.scroll_to(drawn_at_s)
    lanes.show_waves(times_s, [WaveLane("Signal", "", "white", np.sin(times_s))])
    lanes.scroll_to(45)
    drawn_s = lanes._curves[0].getData()[0]
    assert (drawn_s.min(), drawn_s.max()) == pytest.approx((-32, 0), abs=0.5)
