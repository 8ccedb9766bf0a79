"""What the tools that change marks share."""

from __future__ import annotations

from collections.abc import Callable

from qgis.core import QgsCsException, QgsGeometry
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool
from qgis.PyQt.QtCore import QEvent, QObject, Qt, pyqtSignal
from qgis.PyQt.QtGui import QKeyEvent, QKeySequence

from ...spec.errors import CrisisRoadsError, InputError
from ...spec.layers import MARKS
from ...spec.text import tr
from ..dialogs.mark import MarkDialog, last_values, remember
from ..overlay import POINT, Overlay
from ..plan.editing import Editor, Mark
from ..styles.symbols import SKY
from ..widgets import delete
from .picking import Picker

LEFT = Qt.MouseButton.LeftButton


def extent_of(event: QgsMapMouseEvent) -> str:
    """Tell what a block or closure made by this click shuts: with Ctrl, or Command on a Mac, only one link."""
    return "link" if event.modifiers() & Qt.KeyboardModifier.ControlModifier else "street"


class EditTool(QgsMapTool):
    """A tool that changes marks. While it is active, Ctrl+Z and Ctrl+Shift+Z on the map are its own.

    `key` is the layer that it adds to, or "edit" or "delete".
    """

    failed = pyqtSignal(object)

    def __init__(self, canvas: QgsMapCanvas, editor: Editor, key: str) -> None:
        super().__init__(canvas)
        self.editor, self.session, self.key = editor, editor.session, key
        self.picker = Picker(canvas, editor.session)
        self.band = Overlay(canvas).add(POINT, [], SKY, 3)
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
        if not isinstance(event, QKeyEvent) or event.type() == QEvent.Type.KeyRelease:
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
                handle(QgsMapMouseEvent(self.canvas(), kind, middle, LEFT, LEFT, event.modifiers()))

    def attempt(self, action: Callable[..., object], *arguments: object) -> None:
        """Do something, and report what the user can mend."""
        try:
            action(*arguments)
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

    def shut(self, geometry: QgsGeometry, name: str, event: QgsMapMouseEvent) -> None:
        """Store a new block or closure line. With Shift its form opens first, to choose a direction."""
        values: dict[str, object] = {"name": name, "extent": extent_of(event)}
        if event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self.ask(self.key, values, lambda entered: self.editor.add(self.key, [Mark(entered, geometry)]))
        else:
            self.editor.add(self.key, [Mark(values, geometry)])

    def new_values(self) -> dict[str, object]:
        """Return what the form of a new mark starts with."""
        return {**last_values(MARKS[self.key]), "name": self.next_name(self.key)}

    def add(self, geometry: QgsGeometry, values: dict[str, object]) -> None:
        """Store a new mark, and keep its values for the next."""
        self.editor.add(self.key, [Mark(values, geometry)])
        remember(MARKS[self.key], values)

    def next_name(self, layer: str) -> str:
        """Suggest a name that no mark of the layer has."""
        marks = self.session.layer(layer)
        taken = marks.uniqueValues(marks.fields().indexOf("name"))
        names = (f"{tr(MARKS[layer].singular)} {n}" for n in range(marks.featureCount() + 1, 2**31))
        return next(name for name in names if name not in taken)
