"""The large rates, and the quality bar."""

from dataclasses import dataclass, replace

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QFontMetricsF, QPainter, QPen

from monitor.engine.alarms import Priority
from monitor.engine.measures import HEART_RATE, MEASURES, RESP_RATE, Measure
from monitor.engine.snapshot import ShownValue, Snapshot
from monitor.outputs.words import apnoea_warning
from monitor.settings import Limits
from monitor.ui import theme
from monitor.ui.model.bed import Bed
from monitor.ui.model.controller import Controller
from monitor.ui.widgets.basics import RIGHT, Painted, write

DASHES = "---"


@dataclass(frozen=True)
class Readout:
    digits: str = DASHES
    limits: str = ""
    note: str = ""
    alarm: Priority | None = None
    """Set while an alarm on this rate is lit."""
    further_limit: str = ""
    warning: str = ""
    """Unlike the note, it shows in a small box too."""


class RateDisplay(Painted[Readout]):
    """A rate as large as its box allows, in its wave's colour."""

    def __init__(self, measure: Measure) -> None:
        super().__init__(Readout())
        self._measure = measure
        self.setAccessibleName(measure.title)
        self.setMinimumSize(50, 30)

    def draw(self, painter: QPainter, box: QRectF) -> None:
        figure = self.state
        measure = self._measure
        roomy = box.width() > 280 and box.height() > 130
        if figure.alarm:
            bright, _, dark = theme.ALARMS[figure.alarm]
            painter.setPen(QPen(QColor(bright), 3))
            painter.setBrush(QColor(dark))
            painter.drawRoundedRect(box.adjusted(2, 2, -2, -2), 6, 6)
        compact_size = 12 if box.height() > 70 else 10
        size = min(22.0, box.width() / 24) if roomy else compact_size
        inner = box.adjusted(14, 6, -14, -6) if roomy else box.adjusted(7, 3, -7, -4)
        head = QRectF(inner.left(), inner.top(), inner.width(), size * 1.4)
        title = measure.title if roomy else measure.short_title
        used = write(painter, head, title, measure.colour, theme.font(size, bold=True))
        if box.width() > 150:
            head.setLeft(head.left() + used + 8)
            head.setLeft(
                head.left() + write(painter, head, measure.unit, measure.colour, theme.font(size * 0.85))
            )
        else:
            head.setLeft(head.left() + used)
        small = theme.font(max(10, size * 0.8))
        longest_first = (f"{figure.limits}, {figure.further_limit}".rstrip(", "), figure.limits)
        wordings = (f"limits {longest_first[0]}", *longest_first) if roomy else (figure.limits,)
        fitting = (
            text for text in wordings if QFontMetricsF(small).horizontalAdvance(text) < head.width() - 6
        )
        write(painter, head, next(fitting, ""), theme.MUTED, small, RIGHT)
        inner.setTop(head.bottom())
        # A roomy box keeps its foot even while it is empty, so that the digits do not change size.
        if roomy or (figure.warning and box.height() > 60):
            foot = QRectF(inner.left(), inner.bottom() - size * 1.2, inner.width(), size * 1.2)
            inner.setBottom(foot.top())
            used = write(painter, foot, figure.warning, theme.DOUBT, theme.font(size * 0.9), RIGHT)
            if roomy:
                foot.setRight(foot.right() - used - (12 if used else 0))
                write(painter, foot, figure.note, theme.MUTED, theme.font(size * 0.8), RIGHT)
        # Sized for three digits, so that it does not jump between 99 and 100.
        metrics = QFontMetricsF(theme.font(100, bold=True))
        height = metrics.tightBoundingRect("8").height()
        scale = min(inner.width() / metrics.horizontalAdvance("188"), 0.88 * inner.height() / height)
        # A withheld rate must not look like a healthy one from across the room.
        withheld = figure.digits == DASHES
        scale *= 0.6 if withheld else 1
        painter.setFont(theme.font(100 * scale, bold=not withheld))
        painter.setPen(QColor(theme.FAINT if withheld else measure.colour))
        width = painter.fontMetrics().horizontalAdvance(figure.digits)
        painter.drawText(
            QPointF(inner.right() - width, inner.center().y() + scale * height / 2), figure.digits
        )


class QualityBar(Painted[tuple[float | None, str, bool]]):
    """(quality, the reason in words, whether all is well)."""

    def __init__(self) -> None:
        super().__init__((None, "", False))
        self.setAccessibleName("Signal quality")

    def draw(self, painter: QPainter, box: QRectF) -> None:
        quality, words, well = self.state
        size = min(20.0, box.height() * 0.3)
        inner = box.adjusted(12, 3, -12, -3)
        top = QRectF(inner.left(), inner.top(), inner.width(), inner.height() / 2)
        colour = theme.TEXT if well else theme.DOUBT
        used = write(painter, top, "Quality", theme.MUTED, theme.font(size * 0.85))
        percent = DASHES if quality is None else f"{100 * quality:.0f} %"
        write(painter, top, percent, theme.MUTED, theme.font(size * 0.85), RIGHT)
        bar = QRectF(top.left() + used + 10, top.center().y() - size * 0.3, 0, size * 0.6)
        bar.setRight(top.right() - size * 3.4)
        painter.setPen(Qt.PenStyle.NoPen)
        for share, shade in ((1.0, theme.LINE), (quality or 0.0, colour)):
            painter.setBrush(QColor(shade))
            painter.drawRoundedRect(QRectF(bar.left(), bar.top(), bar.width() * share, bar.height()), 3, 3)
        needed = QFontMetricsF(theme.font(size)).horizontalAdvance(words) + 8
        fitted = theme.font(int(size * max(0.7, min(1.0, inner.width() / needed))))
        write(painter, top.translated(0, top.height()), words, colour, fitted)


class Numbers:
    """One source's numbers, for a view to lay out."""

    def __init__(self) -> None:
        self.displays = {measure: RateDisplay(measure) for measure in MEASURES}
        self.heart = self.displays[HEART_RATE]
        self.resp = self.displays[RESP_RATE]
        self.others = [self.displays[measure] for measure in MEASURES if not measure.always_shown]
        """Each shows once the source has given it."""
        for display in self.others:
            display.hide()
        self.quality = QualityBar()

    def refresh(self, bed: Bed, controller: Controller) -> None:
        snapshot = bed.snapshot
        # Beside a live patient, nothing else flashes.
        alarms = snapshot.alarms if bed.live or not controller.annunciator.watching else ()
        for measure, display in self.displays.items():
            own = next((alarm for alarm in alarms if alarm.active and measure.is_about(alarm.name)), None)
            lit = own.priority if own and theme.lit(own, controller.clock()) else None
            display.display(_readout(snapshot, measure, lit))
            if not measure.always_shown:
                display.setVisible(measure in bed.measures and display.parent() is not None)
        quality = None if snapshot.quality is None else round(snapshot.quality, 2)
        well = snapshot.value(HEART_RATE) is not None and not snapshot.warning
        self.quality.display((quality, snapshot.warning or snapshot.words, well))


def _readout(snapshot: Snapshot, measure: Measure, alarm: Priority | None) -> Readout:
    reading = snapshot.readings[measure]
    digits = DASHES if reading.value is None else measure.digits(reading.value)
    readout = Readout(digits, _limits_text(measure, snapshot.limits), _note(measure, reading), alarm)
    if measure is not RESP_RATE or snapshot.limits.bench:
        return readout
    if warning := apnoea_warning(snapshot):
        return replace(readout, warning=warning)
    return replace(readout, further_limit=f"apnoea {snapshot.limits.apnoea_s:g} s")


def _limits_text(measure: Measure, limits: Limits) -> str:
    if not measure.limits:
        return ""
    low = limits.watched(measure.low)
    high = limits.watched(measure.high)
    if low is None and high is None:
        return "none"
    return f"{low or 0:g}-{high or measure.highest:g}"


def _note(measure: Measure, reading: ShownValue) -> str:
    if reading.by_device:
        return "Reported by the device"
    notes = []
    if reading.confidence is not None:
        # Rounded down, since no estimate is certain.
        notes.append(f"Confidence {min(99, int(100 * reading.confidence))} %")
    if reading.device_value is not None:
        notes.append(f"Device says {measure.digits(reading.device_value)} {measure.unit}")
    return "    ".join(notes)
