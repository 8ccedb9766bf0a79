"""The dialog behind the Export button."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsIconUtils, QgsMapLayer, QgsProject, QgsSettings
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import QSize, Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QFormLayout, QLineEdit, QListWidget, QListWidgetItem, QSizePolicy

from ...spec.errors import InputError
from ...spec.exports import FORMATS, PAGE_OPTIONS, PRODUCTS, Product
from ...spec.text import tr
from ..file_names import file_stem, free_path
from ..plan.session import is_ours
from ..products.exports import export_shown, open_in_designer
from ..products.own_layers import hand_over, is_layout_copy, is_printable
from ..widgets import ChoiceBox, Text, button, row
from ..workspace import Workspace
from .base import file_input
from .job import JobDialog

_SETTINGS = "crisisroads/export/"
_TICKED = ("crisisroads", "printed_layers")
_LAYERS_IN_VIEW = 4


class ExportDialog(JobDialog):
    """Stays open after an export, so that the next product is two clicks away. Paper, logo and template are kept."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(tr("Export"), tr("Export"), workspace.jobs, workspace.iface.mainWindow())
        self.workspace, self._saved = workspace, QUrl()
        self.product, self.about, self.outcome = QComboBox(), Text(), Text()
        for product in PRODUCTS.values():
            is_offered = not product.analyses or workspace.results.analysis.name in product.analyses
            for suffix in product.formats if is_offered else ():
                self.product.addItem(f"{_words()[product.name][0]} ({suffix.upper()})", f"{product.name}.{suffix}")
        self.title = QLineEdit()
        self.title.setPlaceholderText(tr(workspace.results.analysis.title))
        self.paper = ChoiceBox({"a4": "A4", "a3": "A3"}, wide=True)
        orientations = {"auto": tr("Automatic"), "portrait": tr("Portrait"), "landscape": tr("Landscape")}
        self.orientation = ChoiceBox(orientations, wide=True)
        self.extent = ChoiceBox({"": tr("The whole result"), "canvas": tr("What the map shows now")}, wide=True)
        self.logo = file_input(tr("Pictures") + " (*.png *.jpg *.jpeg *.svg)")
        self.template = file_input(tr("Templates") + " (*.qpt)")
        self.layers = _LayerList(workspace.session.project)
        self.file, self.overwrite = QgsFileWidget(), QCheckBox(tr("Replace the file if it exists"))
        self.file.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
        self.file.setConfirmOverwrite(False)
        self.designer_button = button(tr("Edit as a layout"), lambda: self.attempt(self._edit), "/mActionNewLayout.svg")
        self.open_button = button(tr("Open the file"), lambda: QDesktopServices.openUrl(self._saved))
        self.open_button.setEnabled(False)

        self.form = QFormLayout()
        self.form.addRow(tr("Product"), self.product)
        self.form.addRow("", self.about)
        self._rows = {field.name: getattr(self, field.name) for field in PAGE_OPTIONS if field.name != "dpi"}
        for field in PAGE_OPTIONS:
            if field.name in self._rows:
                self.form.addRow(field.title, self._rows[field.name])
        self.form.addRow(tr("File"), self.file)
        self.form.addRow("", self.overwrite)
        self.body.addLayout(self.form)
        self.body.addWidget(self.outcome)
        self.body.addStretch(1)
        self.body.addWidget(row(self.designer_button, self.open_button))
        self.resize(600, 520)

        settings = QgsSettings()
        self.paper.show_value(settings.value(_SETTINGS + "paper", ""))
        for name in ("logo", "template"):
            self._rows[name].setFilePath(settings.value(_SETTINGS + name, ""))
        self.product.currentIndexChanged.connect(self._product_changed)
        self._product_changed()

    @property
    def _chosen(self) -> tuple[Product, str]:
        name, suffix = self.product.currentData().split(".")
        return PRODUCTS[name], suffix

    def _product_changed(self) -> None:
        product, suffix = self._chosen
        self.about.say(_words()[product.name][1])
        for name, widget in self._rows.items():
            widget.setEnabled(name in product.options)
            self.form.labelForField(widget).setEnabled(name in product.options)
        self.designer_button.setEnabled(product.name == "map")
        plan, summary = self.workspace.session.path or Path(), self.workspace.results.summary
        words = (plan.stem, summary.get("scenario"), summary.get("analysis"), product.name)
        folder = Path(self.file.filePath()).parent if self.file.filePath() else plan.parent
        self.file.setFilter(f"{suffix.upper()} (*.{suffix})")
        self.file.setFilePath(str(free_path(folder, "-".join(file_stem(w) for w in words if w), f".{suffix}")))

    def _options(self) -> dict[str, Any]:
        values = {
            "title": self.title.text(),
            "paper": self.paper.currentData(),
            "orientation": self.orientation.currentData(),
            "extent": self._canvas_extent() if self.extent.currentData() else None,
            "logo": self.logo.filePath(),
            "template": self.template.filePath(),
            "layers": hand_over(self.layers.ticked()) if self.layers.isEnabled() else None,
        }
        for name in ("paper", "logo", "template"):
            QgsSettings().setValue(_SETTINGS + name, values[name])
        self.layers.remember()
        return {name: value for name, value in values.items() if name in self._chosen[0].options}

    def _canvas_extent(self) -> str:
        box = self.workspace.view()
        return f"{box.xMinimum()},{box.yMinimum()},{box.xMaximum()},{box.yMaximum()}"

    def start(self) -> None:
        product, suffix = self._chosen
        self.outcome.say("")
        if not self.file.filePath().strip():
            raise InputError(tr("Choose a file to write."))
        out = self.workspace.session.require_path().parent / self.file.filePath().strip()
        if out.suffix[1:].lower() not in FORMATS:
            out = out.with_name(f"{out.name}.{suffix}")
        if out.is_file() and not self.overwrite.isChecked():
            raise InputError(tr("{path} exists already. Choose another name, or tick the box to replace it.", path=out))
        options = {**self._options(), "product": product.name, "overwrite": self.overwrite.isChecked()}
        export_shown(self.workspace, out, options, self._done, self.fail)

    def _done(self, report: dict[str, Any]) -> None:
        self._saved = QUrl.fromLocalFile(report["out"])
        self.open_button.setEnabled(True)
        self.overwrite.setChecked(False)
        self.outcome.say(tr("Saved {path}.", path=report["out"]))
        self.problem.say("\n".join(report["warnings"]))
        if not self.isVisible():
            self._tell([self.outcome.text()], report["warnings"])

    def _tell(self, news: list[str], warnings: list[str]) -> None:
        if news or warnings:
            level = Qgis.MessageLevel.Warning if warnings else Qgis.MessageLevel.Success
            self.workspace.tell("\n".join([*news, *warnings]), level, 10)

    def _edit(self) -> None:
        def opened(warnings: list[str]) -> None:
            self.hide()
            self._tell([], warnings)

        open_in_designer(self.workspace, self._options(), opened, self.fail)


class _LayerList(QListWidget):
    """The project's other layers, to be ticked. The project remembers which were."""

    def __init__(self, project: QgsProject) -> None:
        super().__init__()
        self._project, ticked = project, project.readListEntry(*_TICKED)[0]
        root = project.layerTreeRoot()
        for layer in root.layerOrder():
            if is_printable(layer) and not is_ours(layer) and not is_layout_copy(root.findLayer(layer)):
                item = QListWidgetItem(QgsIconUtils.iconForLayer(layer), layer.name(), self)
                item.setData(Qt.ItemDataRole.UserRole, layer.id())
                item.setCheckState(Qt.CheckState.Checked if layer.id() in ticked else Qt.CheckState.Unchecked)
        if not self.count():
            QListWidgetItem(tr("Add a layer to the QGIS project, and it is offered here."), self).setFlags(
                Qt.ItemFlag.NoItemFlags
            )
        self.setIconSize(QSize(16, 16))
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.setFixedHeight(min(self.count(), _LAYERS_IN_VIEW) * self.sizeHintForRow(0) + 2 * self.frameWidth() + 2)

    def ticked(self) -> list[QgsMapLayer]:
        """Return the ticked layers that are still in the project, from the top down."""
        items = (item for item in map(self.item, range(self.count())) if item.checkState() == Qt.CheckState.Checked)
        layers = (self._project.mapLayer(item.data(Qt.ItemDataRole.UserRole)) for item in items)
        return [layer for layer in layers if layer is not None]

    def remember(self) -> None:
        """Keep the choice for the next export."""
        ids = [layer.id() for layer in self.ticked()]
        if ids != self._project.readListEntry(*_TICKED)[0]:
            self._project.writeEntry(*_TICKED, ids)


def _words() -> dict[str, tuple[str, str]]:
    """Return each product's title, and what it is for."""
    return {
        "map": (tr("Situation map"), tr("One page for the command post.")),
        "atlas": (tr("Field atlas"), tr("A sheet for each facility: its area, and who comes by which streets.")),
        "report": (tr("Briefing report"), tr("The answer, map, chart and tables, with all that was assumed.")),
        "workbook": (tr("Workbook"), tr("The summary and every table.")),
        "routes": (tr("Routes for phones"), tr("Tracks and places for a navigation app.")),
        "layers": (tr("Styled layers"), tr("The result, the roads and the marks, with their styles.")),
        "project": (tr("Portable QGIS project"), tr("Layers, data and layout in one file, which needs no plugin.")),
        "scenario": (tr("Traffic scenario"), tr("The roads and cars as files for SUMO, for a traffic engineer.")),
        "public": (tr("Public evacuation maps"), tr("What each neighbourhood is to do, for residents to follow.")),
    }
