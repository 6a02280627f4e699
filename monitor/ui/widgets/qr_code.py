"""A link as a QR code, for a phone's camera."""

from PyQt6.QtCore import QRectF
from PyQt6.QtGui import QColor, QPainter

from monitor.ui import theme
from monitor.ui.widgets.basics import Painted

# In pixels: five for each module of a link's code.
SIDE = 205

# The standard asks for this many white modules around the code.
QUIET_ZONE = 4


class QrCode(Painted[str]):
    """Blank for an empty text."""

    background = theme.PANEL

    def __init__(self) -> None:
        super().__init__("")
        self.setFixedSize(SIDE, SIDE)

    def draw(self, painter: QPainter, box: QRectF) -> None:
        if not self.state:
            return
        import segno

        rows = list(segno.make_qr(self.state).matrix_iter(border=QUIET_ZONE))
        module = SIDE // len(rows)
        for y, modules in enumerate(rows):
            for x, dark in enumerate(modules):
                painter.fillRect(x * module, y * module, module, module, QColor("black" if dark else "white"))
