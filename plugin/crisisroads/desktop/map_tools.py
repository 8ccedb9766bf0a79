"""Map tools: place a mark, block a road, move, edit or delete a mark, and draw an area."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from qgis.core import QgsCsException, QgsGeometry, QgsPointXY, QgsWkbTypes
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool, QgsRubberBand, QgsSnapIndicator
from qgis.PyQt.QtCore import QEvent, QObject, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QKeyEvent, QKeySequence
from qgis.PyQt.QtWidgets import QApplication

from ..spec.errors import CrisisRoadsError, InputError
from ..spec.layers import MARKS
from ..spec.text import tr
from .editing import Editor, Mark
from .mark_dialog import REQUIRED, MarkDialog, last_values, remember
from .picking import Picker
from .symbols import GREEN, RED, SKY
from .widgets import delete

_LEFT = Qt.MouseButton.LeftButton


def _band(canvas: QgsMapCanvas, kind: QgsWkbTypes.GeometryType, colour: str, width: int) -> QgsRubberBand:
    band = QgsRubberBand(canvas, kind)
    band.setStrokeColor(QColor(colour))
    band.setFillColor(QColor("#40" + colour[1:]))
    band.setWidth(width)
    band.setIconSize(20)
    return band


class EditTool(QgsMapTool):
    """A tool that changes marks. While it is active, Ctrl+Z and Ctrl+Shift+Z on the map are its own."""

    failed = pyqtSignal(object)

    def __init__(self, canvas: QgsMapCanvas, editor: Editor) -> None:
        super().__init__(canvas)
        self.editor, self.session = editor, editor.session
        self.picker = Picker(canvas, editor.session)
        self.band = _band(canvas, QgsWkbTypes.GeometryType.PointGeometry, SKY, 3)
        self.dialog: MarkDialog | None = None

    def activate(self) -> None:
        super().activate()
        self.canvas().installEventFilter(self)

    def deactivate(self) -> None:
        self.canvas().removeEventFilter(self)
        self.band.reset()
        super().deactivate()

    def remove(self) -> None:
        """Take the tool off the canvas for good."""
        self.canvas().unsetMapTool(self)
        self.canvas().scene().removeItem(self.band)
        delete(self.dialog)
        delete(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() not in (QEvent.Type.ShortcutOverride, QEvent.Type.KeyPress):
            return False
        undo = event.matches(QKeySequence.StandardKey.Undo)
        if not (undo or event.matches(QKeySequence.StandardKey.Redo)):
            return False
        event.accept()
        if event.type() == QEvent.Type.KeyPress:
            self.attempt(self.editor.undo if undo else self.editor.redo)
        return True

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):  # a click in the middle of the map
            middle = self.canvas().viewport().rect().center()
            for kind, handle in (
                (QEvent.Type.MouseButtonPress, self.canvasPressEvent),
                (QEvent.Type.MouseButtonRelease, self.canvasReleaseEvent),
            ):
                handle(QgsMapMouseEvent(self.canvas(), kind, middle, _LEFT, _LEFT, event.modifiers()))

    def attempt(self, action: Callable[[], object]) -> None:
        """Do something, and report what the user can mend."""
        try:
            action()
        except QgsCsException:
            self.failed.emit(InputError(tr("That point of the map is nowhere on Earth. Check the project's CRS.")))
        except CrisisRoadsError as error:
            self.failed.emit(error)

    def ask(self, layer: str, values: dict[str, object], accepted: Callable[[dict[str, object]], None]) -> None:
        """Open a mark's form, and pass its values on if the user accepts them."""
        dialog = self.dialog = MarkDialog(MARKS[layer], values, self.canvas())
        dialog.accepted.connect(lambda: self.attempt(lambda: accepted(dialog.form.values())))
        dialog.finished.connect(lambda: self.band.reset())
        dialog.open()

    def next_name(self, layer: str) -> str:
        """Suggest a name that no mark of the layer has."""
        marks = self.session.layer(layer)
        taken = marks.uniqueValues(marks.fields().indexOf("name"))
        names = (f"{tr(MARKS[layer].singular)} {n}" for n in range(marks.featureCount() + 1, 2**31))
        return next(name for name in names if name not in taken)


class PlaceTool(EditTool):
    """A click opens a new mark's form. Shift-click takes the last values without asking."""

    def __init__(self, canvas: QgsMapCanvas, editor: Editor, layer: str) -> None:
        super().__init__(canvas, editor)
        self.layer_name = layer
        self._snap = QgsSnapIndicator(canvas)

    def deactivate(self) -> None:
        self._snap.setVisible(False)
        super().deactivate()

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        event.snapPoint()
        self._snap.setMatch(event.mapPointMatch())

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == _LEFT:
            self.attempt(lambda: self._place(event))

    def _place(self, event: QgsMapMouseEvent) -> None:
        name, point = self.layer_name, event.snapPoint()
        geometry = self.picker.to_plan(QgsGeometry.fromPointXY(point))
        values = {**last_values(MARKS[name]), "name": self.next_name(name)}

        def add(entered: dict[str, object]) -> None:
            self.editor.add(name, [Mark(entered, geometry)])
            remember(MARKS[name], entered)

        complete = all(values.get(field) is not None for field in REQUIRED.get(name, ()))
        if complete and event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            add(values)
        else:
            self.band.setToGeometry(QgsGeometry.fromPointXY(point), None)
            self.ask(name, values, add)


class BlockTool(EditTool):
    """The link under the cursor lights up: red if a click would block it, green if it would open it."""

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        self.attempt(lambda: self._light(event.mapPoint()))

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == _LEFT:
            self.attempt(lambda: self._toggle(event.mapPoint()))

    def _light(self, point: QgsPointXY) -> None:
        road = self.picker.road_at(point)
        self.band.reset()
        if road is not None:
            shut = self.picker.marks_on("blocked", road) or (
                self.picker.is_closed(road) and not self.picker.marks_on("cleared", road)
            )
            self.band.setToGeometry(self.picker.to_map(road.geometry()), None)
            self.band.setStrokeColor(QColor(GREEN if shut else RED))
            self.band.setWidth(6)

    def _toggle(self, point: QgsPointXY) -> None:
        """Lift a link's blocks. In a closed zone, keep it open or let it close again. Otherwise block it."""
        road = self.picker.road_at(point)
        if road is None:
            return
        blocks = self.picker.marks_on("blocked", road)
        layer = "cleared" if not blocks and self.picker.is_closed(road) else "blocked"
        if marks := blocks or (self.picker.marks_on(layer, road) if layer == "cleared" else []):
            self.editor.delete(layer, marks)
        else:
            name = Mark.of(road).values["name"] or self.next_name(layer)
            self.editor.add(layer, [Mark({"name": name}, self.picker.spot_on(road, point))])
        self._light(point)


class ChangeTool(EditTool):
    """Drag a mark to move it, or click it to open its form. As the delete tool, a click deletes it."""

    def __init__(self, canvas: QgsMapCanvas, editor: Editor, *, deletes: bool) -> None:
        super().__init__(canvas, editor)
        self._deletes = deletes
        self._held: tuple[str, Mark] | None = None
        self._pressed_at = None
        self.setCursor(Qt.CursorShape.ArrowCursor)

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        self._held, self._pressed_at = None, event.originalPixelPoint()
        if event.button() == _LEFT:
            self.attempt(lambda: setattr(self, "_held", self.picker.mark_at(event.mapPoint())))

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        self.attempt(lambda: self._light(event.mapPoint()))

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        held, self._held = self._held, None
        self.band.reset()
        if held:
            self.attempt(lambda: self._finish(*held, event))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._held = None
            self.band.reset()
        super().keyPressEvent(event)

    def _light(self, point: QgsPointXY) -> None:
        self.band.reset()
        if self._held and self._held[0] != "hazards" and not self._deletes:
            self.band.setToGeometry(QgsGeometry.fromPointXY(point), None)
        elif found := self.picker.mark_at(point):
            self.band.setToGeometry(self.picker.to_map(found[1].geometry), None)

    def _finish(self, layer: str, mark: Mark, event: QgsMapMouseEvent) -> None:
        dragged = (event.originalPixelPoint() - self._pressed_at).manhattanLength() >= QApplication.startDragDistance()
        if self._deletes:
            if not dragged:
                self.editor.delete(layer, [mark])
        elif not dragged:
            self.ask(
                layer,
                dict(mark.values),
                lambda v: self.editor.change(layer, mark, replace(mark, values={**mark.values, **v})),
            )
        elif layer != "hazards":
            point = event.snapPoint()
            road = self.picker.road_at(point) if layer in ("blocked", "cleared") else None
            place = (
                self.picker.to_plan(QgsGeometry.fromPointXY(point))
                if road is None
                else self.picker.spot_on(road, point)
            )
            self.editor.change(layer, mark, replace(mark, geometry=place))


class AreaTool(QgsMapTool):
    """Left clicks draw a polygon and a right click ends it. `drawn` carries it in map coordinates, or None."""

    drawn = pyqtSignal(object)

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self._points: list[QgsPointXY] = []
        self._band: QgsRubberBand | None = None

    def activate(self) -> None:
        super().activate()
        self._points = []
        self._band = _band(self.canvas(), QgsWkbTypes.GeometryType.PolygonGeometry, SKY, 2)

    def deactivate(self) -> None:
        if self._band:
            self.canvas().scene().removeItem(self._band)
            self._band = None
        super().deactivate()

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        if self._band and self._points:
            self._band.setToGeometry(QgsGeometry.fromPolygonXY([[*self._points, event.mapPoint()]]), None)

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == _LEFT:
            self._points.append(event.snapPoint())
        else:
            points, self._points = self._points, []
            self.drawn.emit(QgsGeometry.fromPolygonXY([points]) if len(points) > 2 else None)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._points = []
            self.drawn.emit(None)
