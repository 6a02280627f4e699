"""Colours, fonts and the style of the standard widgets."""

from PyQt6.QtGui import QColor, QFont, QPalette
from PyQt6.QtWidgets import QApplication

from monitor.engine.alarms import Priority

BACKGROUND, PANEL, CONTROL, LINE = "#05080c", "#0e141b", "#1a232e", "#26323f"
TEXT, MUTED, FAINT, ACCENT = "#dde5ec", "#93a1b0", "#5b6876", "#2d5f94"

# Red, yellow and cyan mean alarms, so no wave has them.
HEART, BREATH, MARKER, NOT_LIVE, DOUBT = "#3be583", "#8ab8ff", "#ff9de1", "#6d3fc0", "#f0a35e"
SPO2 = "#e8e2ff"
ROLES = {"cardiac": HEART, "respiratory": BREATH, "noise": "#8793a0", "trend": "#bfa1ff"}

# priority: (its colour, that of text on it, its colour in the dark half of a flash)
ALARMS = {
    Priority.HIGH: ("#e5141e", "#ffffff", "#4a090d"),
    Priority.MEDIUM: ("#ffd60a", "#000000", "#463b05"),
    Priority.LOW: ("#19d3e6", "#000000", "#19d3e6"),
}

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
    palette, role = QPalette(QColor(CONTROL), QColor(PANEL)), QPalette.ColorRole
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
