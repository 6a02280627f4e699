"""The Signal view: the decomposition as it runs."""

from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING

from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QCheckBox, QWidget

from monitor.engine.measures import HEART_RATE
from monitor.settings import METHODS, SELECTIONS
from monitor.ui import theme
from monitor.ui.model.bed import Bed
from monitor.ui.model.controller import Controller
from monitor.ui.views.view import View
from monitor.ui.widgets.analyses import BeatPlot, HilbertPlot
from monitor.ui.widgets.basics import STRETCH, ElidedLabel, action_button, button, choices, column, label, row
from monitor.ui.widgets.lanes import Lanes, WaveLane
from monitor.ui.widgets.tuning import Tuning, number

if TYPE_CHECKING:
    from dsp import Vitals

LEGEND = "Dots: beats.  Shaded: not yet settled.  Each lane has its own scale.  Wheel zooms, drag pans."
FROZEN = "FROZEN: the plots are held, while the numbers, alarms and recording go on."


class SignalView(View):
    def __init__(self, controller: Controller, freeze: QAction) -> None:
        super().__init__(controller)
        self.lanes = Lanes(cached=True)
        self.hilbert = HilbertPlot()
        self.beat = BeatPlot()
        self.variability = (ElidedLabel(), ElidedLabel())
        self._legend = ElidedLabel()
        self._freeze = freeze
        self.tuning = Tuning(
            controller,
            {
                "method": ("Method", choices((name.upper(), name) for name in METHODS)),
                "ensemble_size": ("Members", number("ensemble_size", 8, tip="Noisy copies in the ensemble")),
                "noise_ratio": (
                    "Noise",
                    number("noise_ratio", 0.05, tip="As a share of the signal's spread"),
                ),
                "window_s": ("Window", number("window_s", 8, " s")),
                "selection": (
                    "Select by",
                    choices(((rule, rule) for rule in SELECTIONS), "How the cardiac IMFs are chosen"),
                ),
                "wavelet": ("Wavelet denoising", QCheckBox()),
            },
        )
        self._drawn: object = None
        self._waiting: deque[Callable[[], None]] = deque()
        numbers = self.numbers
        for rate in numbers.displays.values():
            rate.setFixedHeight(88)
        numbers.quality.setFixedHeight(46)
        side = QWidget()
        side.setMinimumWidth(330)
        side.setLayout(
            column(
                column(row(*numbers.displays.values()), numbers.quality, gap=0),
                (self.hilbert, 1),
                (self.beat, 1),
                column(label("Pulse-rate variability"), *self.variability, gap=0),
            )
        )
        head = row(self.tuning, STRETCH, action_button(freeze), button("Zoom out", self.lanes.zoom_out))
        body = row((column((self.lanes, 1), self._legend, gap=0), 72), (side, 28), gap=14)
        self.setLayout(column(head, (body, 1), margins=(10, 6)))

    def draw(self, bed: Bed, changed: bool) -> None:
        self.tuning.refresh(bed)
        if changed:
            self.lanes.reset_scales()
        frozen = self._freeze.isChecked()
        result = bed.result
        self._legend.say(*((FROZEN, theme.DOUBT) if frozen else (LEGEND,)))
        drawn = (bed, result or bed.snapshot.words)
        if changed or not (frozen or self._waiting or drawn == self._drawn):
            self._drawn = drawn
            self._queue(bed, result.vitals if result else None)
        elif self._waiting:
            # One plot a frame, and none in the frame that brings new numbers, keeps every frame short.
            self._waiting.popleft()()
        if changed or not frozen:
            self.lanes.scroll_to(bed.playhead.time_s)

    def _queue(self, bed: Bed, vitals: "Vitals | None") -> None:
        span_s = bed.track.settings.window_s
        words = bed.snapshot.words
        selection = bed.track.pipeline.selection if bed.track.pipeline else None

        pulsing = None if bed.snapshot.value(HEART_RATE) is None else vitals

        def draw_lanes() -> None:
            self.lanes.set_span(span_s)
            if vitals is None or vitals.window is None:
                self.lanes.show_nothing(words)
            else:
                self.lanes.show_waves(vitals.window_times_s, lanes_of(vitals), vitals.beat_times_s)
            self._show_variability(pulsing)

        self._waiting = deque(
            (
                draw_lanes,
                lambda: self.hilbert.display(vitals, span_s),
                lambda: self.beat.display(pulsing, selection.kind if selection else "ppg"),
            )
        )

    def _show_variability(self, vitals: "Vitals | None") -> None:
        if vitals is None or (found := vitals.variability) is None:
            lines = ("Needs a run of clean beats", "")
        else:
            lines = (
                f"Mean interval {found.mean_interval_ms:.0f} ms    SDNN {found.sdnn_ms:.0f} ms",
                f"RMSSD {found.rmssd_ms:.0f} ms    pNN50 {100 * found.pnn50:.0f} %",
            )
        for line, words in zip(self.variability, lines, strict=True):
            line.say(words)


def lanes_of(vitals: "Vitals") -> list[WaveLane]:
    """The signal, its IMFs and residue, and the waves from which the two rates come."""
    # With a result in hand `dsp` is loaded. Before that, importing it would hold up the first frame.
    from dsp.vitals.respiration.modulations import SETTLING_S

    window = vitals.window
    assert window is not None
    detail = f"at {window.rate_hz:g} Hz{', turned upright' if vitals.inverted else ''}"
    lanes = [WaveLane("Signal", detail, theme.TEXT, window.signal, height=1.7)]
    cardiac_edge_s = 0.0
    for index, (imf, mode, edge_s) in enumerate(
        zip(window.imfs, window.modes, window.unsettled_s, strict=True)
    ):
        name = f"IMF {index + 1}  {mode.role}"
        share = round(mode.energy_share, 2)
        detail = f"{mode.frequency_hz:#.3g} Hz, {round(100 * share) or '<1'} % of the energy"
        lanes.append(WaveLane(name, detail, theme.ROLES[mode.role], imf, edge_s, share=share))
        cardiac_edge_s = edge_s if mode.role == "cardiac" else cardiac_edge_s
    lanes.append(
        WaveLane(
            "Residue", "what the IMFs leave", theme.ROLES["trend"], window.residue, window.unsettled_s[-1]
        )
    )
    for role, detail, wave, edge_s in (
        ("cardiac", "the sum of its IMFs", vitals.cardiac, cardiac_edge_s),
        ("respiratory", "the breaths, from the beats", vitals.respiratory, SETTLING_S),
    ):
        values = wave if len(wave) == len(window.signal) else window.signal * float("nan")
        lanes.append(WaveLane(role.capitalize(), detail, theme.ROLES[role], values, edge_s, 1.3))
    return lanes
