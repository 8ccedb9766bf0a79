"""Changing the speeds of road classes in the open plan."""

from __future__ import annotations

from qgis.PyQt.QtWidgets import QFormLayout, QSpinBox

from ...common.products.tables import reading
from ...common.speeds import CLASS_SPEED, at_class_speed, class_kmh, class_of, links_of_classes
from ...spec.errors import InputError
from ...spec.layers import ROADS
from ...spec.roads import ROAD_CLASSES
from ...spec.text import tr
from ..plan.editing import Change, Mark
from ..widgets import Text
from ..workspace import Workspace
from .job import JobDialog


class SpeedsDialog(JobDialog):
    """Sets the times of the links that follow their class, as one step that can be undone."""

    def __init__(self, workspace: Workspace) -> None:
        with reading(workspace.session.require_path()) as database:
            links = links_of_classes(database)
        self._links = {
            name: own for name in ROAD_CLASSES if (own := [link for link in links if class_of(link) == name])
        }
        if not self._links:
            raise InputError(tr("Every road has a speed or a time from its source, so none follows its class."))
        super().__init__(tr("Class speeds"), tr("Apply"), workspace.jobs, workspace.iface.mainWindow())
        self.resize(420, 560)
        self._workspace, form = workspace, QFormLayout()
        self.speeds = {name: QSpinBox() for name in self._links}
        self._before = {name: round(class_kmh(self._links[name][0])) for name in self.speeds}
        for name, box in self.speeds.items():
            box.setRange(int(CLASS_SPEED.minimum), int(CLASS_SPEED.maximum))
            box.setSuffix(" " + tr("km/h"))
            box.setValue(self._before[name])
            form.addRow(f"{name} ({len(self._links[name]):,})", box)
        self.body.addWidget(Text(tr("For the links whose source gave no speed, in all scenarios.")))
        self.body.addLayout(form)

    def start(self) -> None:
        """Store the new times."""
        speeds = {name: box.value() for name, box in self.speeds.items() if box.value() != self._before[name]}
        fids = [link["fid"] for name in speeds for link in self._links[name]]
        before = list(map(Mark.of, self._workspace.session.layer(ROADS.name).getFeatures(fids))) if fids else []
        if before:
            after = [link.with_values(**at_class_speed(link.values, speeds[class_of(link.values)])) for link in before]
            self._workspace.editor.do(tr("edit"), [Change(ROADS.name, before, after)])
            self._workspace.tell(tr("Links with a new speed: {n:,}.", n=len(before)))
        self.accept()
