"""The report as a PDF: Qt lays out its text, and the charts are drawn into it as vectors."""

from collections.abc import Sequence

from PyQt6.QtCore import QBuffer, QIODevice, QMarginsF, QObject, QRectF, QSizeF, Qt
from PyQt6.QtGui import (
    QColor,
    QFont,
    QFontDatabase,
    QGuiApplication,
    QPageLayout,
    QPageSize,
    QPainter,
    QPdfWriter,
    QTextCursor,
    QTextDocument,
    QTextFormat,
    QTextObjectInterface,
)

from drivers.errors import InputError
from monitor.recordings.report.page import DISCLAIMER, PAPER, WIDTH_PX, document
from monitor.recordings.review.drawing import Chart
from monitor.recordings.review.study import Study
from monitor.ui.widgets.basics import present
from monitor.ui.widgets.chart import paint_chart

# Wider than printers leave blank.
MARGIN_MM = 14.0

# Room for the foot of a page.
FOOT_PX = 24

# With less room than this below it, a heading goes to the next page.
LEAST_AFTER_HEADING_PX = 90


class _Charts(QObject, QTextObjectInterface):
    """Stands in for Qt's images, whose names are places in `charts`."""

    def __init__(self) -> None:
        super().__init__()
        self.charts: list[Chart] = []

    def add(self, chart: Chart) -> str:
        self.charts.append(chart)
        return f'<p><img src="{len(self.charts) - 1}"></p>'

    def intrinsicSize(self, doc: QTextDocument | None, posInDocument: int, format: QTextFormat) -> QSizeF:
        chart = self.charts[int(format.toImageFormat().name())]
        return QSizeF(chart.width, chart.height)

    def drawObject(
        self,
        painter: QPainter | None,
        rect: QRectF,
        doc: QTextDocument | None,
        posInDocument: int,
        format: QTextFormat,
    ) -> None:
        painter = present(painter)
        painter.save()
        painter.translate(rect.topLeft())
        paint_chart(painter, self.charts[int(format.toImageFormat().name())])
        painter.restore()


def report_pdf(name: str, studies: Sequence[Study]) -> bytes:
    """A4 pages. Where a Qt application is running, any thread may call this."""
    _application: QObject = QGuiApplication.instance() or QGuiApplication(["Pulsesift"])
    if not QFontDatabase.families():
        raise InputError("a PDF needs a font, and none is installed; install one, or write an .html report")
    charts = _Charts()
    text = QTextDocument()
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setTitle(f"Pulsesift report: {name}")
    writer.setCreator("Pulsesift")
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF(*[MARGIN_MM] * 4), QPageLayout.Unit.Millimeter)
    scale = writer.width() / WIDTH_PX
    height = int(writer.height() / scale) - FOOT_PX
    text.setDocumentMargin(0)
    text.setUseDesignMetrics(True)
    present(text.documentLayout()).registerHandler(QTextFormat.ObjectTypes.ImageObject, charts)
    text.setHtml(document(name, studies, charts.add))
    text.setPageSize(QSizeF(WIDTH_PX, height))
    _keep_headings_with_text(text, height)
    small = QFont()
    small.setPixelSize(10)
    with QPainter(writer) as painter:
        painter.scale(scale, scale)
        for page in range(text.pageCount()):
            if page:
                writer.newPage()
            painter.save()
            painter.translate(0, -page * height)
            _draw_page(text, painter, QRectF(0, page * height, WIDTH_PX, height))
            painter.restore()
            painter.setFont(small)
            painter.setPen(QColor(PAPER.text))
            foot = QRectF(0, height, WIDTH_PX, FOOT_PX)
            flags = Qt.AlignmentFlag
            painter.drawText(foot, flags.AlignBottom | flags.AlignLeft, DISCLAIMER)
            painter.drawText(
                foot, flags.AlignBottom | flags.AlignRight, f"Page {page + 1} of {text.pageCount()}"
            )
    return buffer.data().data()


def _keep_headings_with_text(text: QTextDocument, height: int) -> None:
    """Qt has no such rule, so a heading that is too near the foot of a page starts the next."""
    block = text.begin()
    while block.isValid():
        if (style := block.blockFormat()).headingLevel():
            foot = present(text.documentLayout()).blockBoundingRect(block).bottom() % height
            following = present(text.documentLayout()).blockBoundingRect(block.next())
            if height - foot < max(LEAST_AFTER_HEADING_PX, following.height()):
                style.setPageBreakPolicy(QTextFormat.PageBreakFlag.PageBreak_AlwaysBefore)
                QTextCursor(block).setBlockFormat(style)
        block = block.next()


def _draw_page(text: QTextDocument, painter: QPainter, area: QRectF) -> None:
    layout = present(text.documentLayout())
    context = layout.PaintContext()
    # The window's own palette is for a dark ground.
    context.palette.setColor(context.palette.ColorRole.Text, QColor("black"))
    context.clip = area
    painter.setClipRect(area)
    layout.draw(painter, context)
