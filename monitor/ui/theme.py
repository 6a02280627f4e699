"""Colours, fonts and the style of the standard widgets."""

from PyQt6.QtGui import QColor, QFont, QPalette
from PyQt6.QtWidgets import QApplication

from monitor.engine import measures
from monitor.engine.alarms import Alarm, Priority

BACKGROUND = "#05080c"
PANEL = "#0e141b"
CONTROL = "#1a232e"
LINE = "#26323f"
TEXT = "#dde5ec"
MUTED = "#93a1b0"
FAINT = "#5b6876"
ACCENT = "#2d5f94"

HEART = measures.HEART_RATE.colour
BREATH = measures.RESP_RATE.colour
SPO2 = measures.SPO2.colour

# Red, yellow and cyan mean alarms, so nothing else has them.
MARKER = "#ff9de1"
NOT_LIVE = "#6d3fc0"
DOUBT = "#f0a35e"
ROLES = {"cardiac": HEART, "respiratory": BREATH, "noise": "#8793a0", "trend": "#bfa1ff"}

# priority: (its colour, that of text on it, its colour in the dark half of a flash)
ALARMS = {
    Priority.HIGH: ("#e5141e", "#ffffff", "#4a090d"),
    Priority.MEDIUM: ("#ffd60a", "#000000", "#463b05"),
    Priority.LOW: ("#19d3e6", "#000000", "#19d3e6"),
}

# A low alarm does not flash.
FLASH_HZ = {Priority.HIGH: 2.0, Priority.MEDIUM: 0.6}

_STYLE = f"""
QPushButton, QToolButton {{
    background: {CONTROL}; border: 1px solid {LINE}; border-radius: 4px; padding: 5px 10px;
}}
QPushButton:hover, QToolButton:hover, QPushButton:focus, QToolButton:focus {{ border-color: {MUTED}; }}
QPushButton:pressed, QToolButton:pressed {{ background: {LINE}; }}
QPushButton:checked, QToolButton:checked, QPushButton:default {{ background: {ACCENT}; color: white; }}
QPushButton:disabled, QToolButton:disabled {{ background: {PANEL}; color: {FAINT}; }}
QToolButton#record:checked {{ background: #8c1620; }}
QLineEdit, QPlainTextEdit, QTreeWidget {{ background: {BACKGROUND}; border: 1px solid {LINE}; padding: 3px; }}
QLineEdit:focus {{ border-color: {MUTED}; }}
QFileDialog QToolButton, QFileDialog QToolButton:disabled {{ background: {FAINT}; padding: 1px; }}
QMenuBar {{ background: {PANEL}; }}
QMenuBar::item:selected {{ background: {ACCENT}; }}
QCheckBox::indicator:unchecked {{ border: 1px solid {FAINT}; border-radius: 2px; width: 12px; height: 12px; }}
QToolTip {{ background: {CONTROL}; color: {TEXT}; border: 1px solid {LINE}; }}
"""


def lit(alarm: Alarm, now: float) -> bool:
    """Whether the alarm is in the bright half of its flash. What does not flash is always lit."""
    return alarm.acknowledged or now * FLASH_HZ.get(alarm.priority, 0.0) % 1 < 0.5


def font(pixels: float, *, bold: bool = False) -> QFont:
    chosen = QFont(QApplication.font())
    chosen.setPixelSize(max(1, round(pixels)))
    chosen.setBold(bold)
    return chosen


def apply(application: QApplication) -> None:
    """The same dark look on every platform."""
    if application.styleSheet() == _STYLE:
        return
    application.setStyle("Fusion")
    palette = QPalette(QColor(CONTROL), QColor(PANEL))
    role = QPalette.ColorRole
    for roles, colour in (
        ((role.WindowText, role.Text, role.ButtonText, role.HighlightedText), TEXT),
        ((role.Base,), BACKGROUND),
        ((role.AlternateBase,), PANEL),
        ((role.Highlight,), ACCENT),
        ((role.PlaceholderText,), FAINT),
    ):
        for one in roles:
            palette.setColor(one, QColor(colour))
    for one in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, one, QColor(FAINT))
    application.setPalette(palette)
    application.setFont(font(13))
    application.setStyleSheet(_STYLE)
