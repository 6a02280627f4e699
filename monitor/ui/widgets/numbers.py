"""The large rates, and the quality bar."""

from dataclasses import dataclass

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QFontMetricsF, QPainter, QPen

from monitor.engine.alarms import Priority
from monitor.ui import theme
from monitor.ui.model.annunciator import Annunciator
from monitor.ui.model.controller import Bed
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

    def __init__(self, titles: tuple[str, str], unit: str, colour: str) -> None:
        super().__init__(Readout())
        self._titles, self._unit, self._colour = titles, unit, colour
        self.setAccessibleName(titles[0])
        self.setMinimumSize(50, 30)

    def draw(self, painter: QPainter, box: QRectF) -> None:
        figure, roomy = self.state, box.width() > 280 and box.height() > 130
        if figure.alarm:
            bright, _, dark = theme.ALARMS[figure.alarm]
            painter.setPen(QPen(QColor(bright), 3))
            painter.setBrush(QColor(dark))
            painter.drawRoundedRect(box.adjusted(2, 2, -2, -2), 6, 6)
        size = min(22.0, box.width() / 24) if roomy else 12 if box.height() > 70 else 10
        inner = box.adjusted(14, 6, -14, -6) if roomy else box.adjusted(7, 3, -7, -4)
        head = QRectF(inner.left(), inner.top(), inner.width(), size * 1.4)
        used = write(painter, head, self._titles[not roomy], self._colour, theme.font(size, bold=True))
        if box.width() > 150:
            head.setLeft(head.left() + used + 8)
            head.setLeft(
                head.left() + write(painter, head, self._unit, self._colour, theme.font(size * 0.85))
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
        if figure.warning and box.height() > 60:
            foot = QRectF(inner.left(), inner.bottom() - size * 1.2, inner.width(), size * 1.2)
            write(painter, foot, figure.warning, theme.DOUBT, theme.font(size * 0.9), RIGHT)
            inner.setBottom(foot.top())
        inner.setTop(head.bottom())
        if roomy and figure.note:
            foot = QRectF(inner.left(), inner.bottom() - size * 1.2, inner.width(), size * 1.2)
            write(painter, foot, figure.note, theme.MUTED, theme.font(size * 0.8), RIGHT)
            inner.setBottom(foot.top())
        # Sized for three digits, so that it does not jump between 99 and 100.
        metrics = QFontMetricsF(theme.font(100, bold=True))
        height = metrics.tightBoundingRect("8").height()
        scale = min(inner.width() / metrics.horizontalAdvance("188"), 0.88 * inner.height() / height)
        # A withheld rate must not look like a healthy one from across the room.
        withheld = figure.digits == DASHES
        scale *= 0.6 if withheld else 1
        painter.setFont(theme.font(100 * scale, bold=not withheld))
        painter.setPen(QColor(theme.FAINT if withheld else self._colour))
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
        size, inner = min(20.0, box.height() * 0.3), box.adjusted(12, 3, -12, -3)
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
    """One source's numbers, for a view to lay out. SpO2 shows once the device has reported it."""

    def __init__(self) -> None:
        self.heart = RateDisplay(("Heart rate", "HR"), "bpm", theme.HEART)
        self.resp = RateDisplay(("Respiration", "RR"), "/min", theme.BREATH)
        self.spo2 = RateDisplay(("Device's SpO₂", "Dev. SpO₂"), "%", theme.SPO2)
        self.spo2.hide()
        self.quality = QualityBar()

    def refresh(self, bed: Bed, annunciator: Annunciator) -> None:
        reading, limits, alarms = bed.reading, bed.track.settings.limits, annunciator.of(bed.track)
        # Beside a live patient, nothing else flashes.
        alarms = alarms if bed.live or not annunciator.watching else []

        def lit(*names: str) -> Priority | None:
            own = [alarm for alarm in alarms if alarm.active and alarm.name.startswith(names)]
            return own[0].priority if own and annunciator.lit(own[0]) else None

        heart_limits = f"{limits.heart_rate_low:g}-{limits.heart_rate_high:g}"
        self.heart.display(
            Readout(_digits(reading.heart_bpm), heart_limits, reading.heart_note, lit("heart_rate", "pulse"))
        )
        resp_limits = f"{limits.resp_rate_low:g}-{limits.resp_rate_high:g}"
        apnoea = "" if reading.resp_note else f"apnoea {limits.apnoea_s:g} s"
        self.resp.display(
            Readout(
                _digits(reading.resp_per_min),
                resp_limits,
                "",
                lit("resp_rate", "apnoea"),
                apnoea,
                reading.resp_note,
            )
        )
        spo2_limits = f"{limits.spo2_low:g}-100" if limits.spo2_low else "none"
        self.spo2.display(Readout(_digits(reading.spo2_percent), spo2_limits, "", lit("spo2")))
        self.spo2.setVisible(bed.has_spo2 and self.spo2.parent() is not None)
        quality = None if reading.quality is None else round(reading.quality, 2)
        self.quality.display((quality, reading.words, reading.heart_bpm is not None))


def _digits(rate: float | None) -> str:
    return DASHES if rate is None else f"{rate:.0f}"
