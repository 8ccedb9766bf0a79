"""Giving roads a chance of failure."""

from __future__ import annotations

from dataclasses import replace

from qgis.PyQt.QtWidgets import QRadioButton

from ...spec.errors import InputError
from ...spec.layers import ROADS
from ...spec.text import tr
from ..forms import Form
from ..plan.editing import Change, Mark
from ..widgets import Text
from ..workspace import Workspace
from .job import JobDialog


class RiskDialog(JobDialog):
    """Sets `fail_prob` on the selected roads, or on all bridges and tunnels, as one step that can be undone."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(tr("Roads that may fail"), tr("Apply"), workspace.jobs, workspace.iface.mainWindow())
        self.resize(420, 240)
        self._workspace = workspace
        self.selected = QRadioButton(tr("The selected roads"))
        self.structures = QRadioButton(tr("All bridges and tunnels"))
        (self.selected if workspace.session.layer("roads").selectedFeatureCount() else self.structures).setChecked(True)
        self.form = Form([replace(ROADS.field("fail_prob"), unit="0 to 1", default=0.2)], ["fail_prob"])
        note = Text(tr("This holds for each link, in all scenarios."))
        for widget in (self.selected, self.structures, self.form, note):
            self.body.addWidget(widget)

    def start(self) -> None:
        """Store the chance."""
        roads, chance = self._workspace.session.layer("roads"), self.form.values()["fail_prob"]
        if self.selected.isChecked():
            features = roads.getSelectedFeatures()
            lack = tr("No road is selected. Choose the layer Roads, and use QGIS's selection tools.")
        else:
            features = roads.getFeatures('"bridge" = 1 OR "tunnel" = 1')
            lack = tr("The roads' source marks no bridge or tunnel.")
        if not (links := list(map(Mark.of, features))):
            raise InputError(lack)
        after = [link.with_values(fail_prob=chance) for link in links]
        self._workspace.editor.do(tr("edit"), [Change(ROADS.name, links, after)])
        self._workspace.tell(tr("Links given a chance of failure of {chance:g}: {n:,}.", chance=chance, n=len(links)))
        self.accept()
