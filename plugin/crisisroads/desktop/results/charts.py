"""Charts of a result: a front of plans, curves over time, or a histogram. One painter serves screen and paper."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from qgis.PyQt.QtCore import QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QComboBox, QWidget

from ...spec.analyses.base import Chart
from ...spec.text import figure, tr
from ..styles.symbols import BLUE, GREEN, ORANGE, RED
from .axes import ticks
from .timelines import paint_steps, paint_timeline

_LINES = (
    (BLUE, Qt.PenStyle.SolidLine),
    (ORANGE, Qt.PenStyle.DashLine),
    (GREEN, Qt.PenStyle.DotLine),
    (RED, Qt.PenStyle.DashDotLine),
)
_CENTRE = Qt.AlignmentFlag.AlignCenter


def paint_chart(
    painter: QPainter, area: QRectF, chart: Chart, summary: Mapping[str, Any], selected: int | None, ink: QColor
) -> list[QPointF]:
    """Draw a chart, sized by the painter's font. Return where each item of its first series lies."""
    items: Sequence[Mapping[str, Any]] = summary.get(chart.key) or ()
    if items and chart.kind in ("timeline", "steps"):
        (paint_timeline if chart.kind == "timeline" else paint_steps)(painter, area, chart, summary, ink)
        return []
    series = [[(i[chart.x.name], i[y.name]) for i in items if i.get(y.name) is not None] for y in chart.y]
    xs, ys = ([point[axis] for points in series for point in points] for axis in (0, 1))
    if not xs:
        return []
    half = items[0].get("width", 0) / 2 if chart.kind == "histogram" else 0
    across, up = ticks(min(xs) - half, max(xs) + half), ticks(min(ys) if chart.kind == "front" else 0, max(ys))
    metrics, line = painter.fontMetrics(), painter.fontMetrics().height()
    labels = [[f"{round(value, 10):,.10g}" for value in values] for values in (across, up)]
    named = [(y, style) for y, style, points in zip(chart.y, _LINES, series) if points]
    left = max(map(metrics.horizontalAdvance, labels[1])) + line / 3
    plot = area.adjusted(
        left, line * (len(named) + 0.7), -metrics.horizontalAdvance(labels[0][-1]) / 2 - 2, -2.2 * line
    )

    def place(x: float, y: float) -> QPointF:
        return QPointF(
            plot.left() + plot.width() * (x - across[0]) / (across[-1] - across[0]),
            plot.bottom() - plot.height() * (y - up[0]) / (up[-1] - up[0]),
        )

    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    faint = QColor(ink.red(), ink.green(), ink.blue(), 40)
    for value, label in zip(up, labels[1]):
        y = place(across[0], value).y()
        painter.setPen(QPen(faint, line / 16))
        painter.drawLine(QPointF(plot.left(), y), QPointF(plot.right(), y))
        painter.setPen(ink)
        painter.drawText(QRectF(area.left(), y - line / 2, left - line / 3, line), Qt.AlignmentFlag.AlignRight, label)
    crowded = sum(map(metrics.horizontalAdvance, labels[0])) > 0.8 * plot.width()
    for value, label in list(zip(across, labels[0]))[:: 2 if crowded else 1]:
        painter.drawText(
            QRectF(place(value, up[0]).x() - 5 * line, plot.bottom(), 10 * line, 1.2 * line), _CENTRE, label
        )
    title = summary.get(f"{chart.key}_title") or chart.x.title
    painter.drawText(QRectF(area.left(), area.bottom() - line, area.width(), line), _CENTRE, title)
    for row, (field, (colour, style)) in enumerate(named):
        top, key = area.top() + row * line, 2.4 * line * (len(named) > 1)
        painter.setPen(ink)
        painter.drawText(
            QRectF(area.left() + key, top, area.width() - key, line), Qt.AlignmentFlag.AlignLeft, field.title
        )
        if key:
            painter.setPen(QPen(QColor(colour), line / 7, style))
            painter.drawLine(QPointF(area.left(), top + line / 2), QPointF(area.left() + 2 * line, top + line / 2))

    spots = [[place(*point) for point in points] for points in series]
    if chart.kind == "histogram":
        for x, y in series[0]:
            bar = QRectF(place(x - half, y), place(x + half, 0))
            painter.fillRect(bar.adjusted(0.5, 0, -0.5, 0) if half else bar.adjusted(-line, 0, line, 0), QColor(BLUE))
        return spots[0]
    for points, (colour, style) in zip(spots, _LINES):
        painter.setPen(QPen(faint, line / 10) if chart.kind == "front" else QPen(QColor(colour), line / 7, style))
        painter.drawPolyline(QPolygonF(sorted(points, key=QPointF.x)))
    if chart.kind == "front":
        painter.setPen(QPen(QColor("white"), line / 20))
        for index in sorted(range(len(spots[0])), key=lambda i: i == selected):
            painter.setBrush(QColor(RED if index == selected else BLUE))
            radius = line * (0.42 if index == selected else 0.22 if items[index].get("drawn", True) else 0.1)
            painter.drawEllipse(spots[0][index], radius, radius)
    return spots[0]


class ChartView(QWidget):
    """On a front, a click or an arrow key picks a plan. A result with several charts has a list to choose from."""

    picked = pyqtSignal(int)

    def __init__(self) -> None:
        super().__init__()
        self.choice = QComboBox(self)
        self.choice.setAccessibleName(tr("Chart"))
        self.choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.choice.activated.connect(self.show_chart)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMouseTracking(True)
        self.setLayoutDirection(Qt.LayoutDirection.LeftToRight)
        self.spots: list[QPointF] = []
        self.draw(None, {})

    def draw(self, chart: Chart | None, summary: Mapping[str, Any], selected: int | None = None) -> None:
        """Show a chart, or hide. With nothing `selected`, it cannot be clicked."""
        self._charts, self._summary, self._selected = chart.drawable(summary) if chart else [], summary, selected
        titles, chosen = [tr(item.title) for item in self._charts if item.title], self.choice.currentText()
        self.choice.clear()
        self.choice.addItems(titles)
        self.choice.setVisible(len(titles) > 1)
        self.choice.adjustSize()
        self._top = self.choice.height() + 4 if len(titles) > 1 else 0
        self.setFixedHeight(self._top + 13 * self.fontMetrics().height())
        pickable = bool(chart and chart.kind == "front")
        self.setAccessibleName(tr("Chart of the solutions; the arrow keys choose one") if pickable else tr("Chart"))
        self.setVisible(bool(self._charts))
        self.show_chart(titles.index(chosen) if chosen in titles else 0)

    def show_chart(self, index: int) -> None:
        """Show one of the result's charts."""
        self._chart = self._charts[index] if self._charts else None
        self.choice.setCurrentIndex(index)
        self.spots = []
        self.setToolTip("")
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._chart:
            with QPainter(self) as painter:
                ink = self.palette().windowText().color()
                area = QRectF(self.rect()).adjusted(0, self._top, 0, 0)
                self.spots = paint_chart(painter, area, self._chart, self._summary, self._selected, ink)

    def _nearest(self, event: QMouseEvent) -> int:
        return min(self._on_map(), key=lambda i: (self.spots[i] - QPointF(event.pos())).manhattanLength())

    def _on_map(self) -> list[int]:
        """List the items that can be picked: of a very long front, only some plans have layers."""
        items = self._summary[self._chart.key] if self._chart else ()
        return [i for i in range(len(self.spots)) if items[i].get("drawn", True)]

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._chart and self.spots:
            item = self._summary[self._chart.key][self._nearest(event)]
            self.setToolTip(
                "\n".join(f"{f.title}: {figure(item.get(f.name))}" for f in (self._chart.x, *self._chart.y))
            )

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self._selected is not None and self.spots:
            self.picked.emit(self._nearest(event))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        steps: dict[int, int] = {Qt.Key.Key_Left: -1, Qt.Key.Key_Right: 1}
        step = steps.get(event.key())
        if step is None or self._selected is None or not self.spots:
            super().keyPressEvent(event)
            return
        order = sorted(self._on_map(), key=lambda i: self.spots[i].x())
        self.picked.emit(order[min(max(order.index(self._selected) + step, 0), len(order) - 1)])
