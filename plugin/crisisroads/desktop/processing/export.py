"""Any product of a saved result, as a Processing algorithm."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMultipleLayers,
)

from ...spec.exports import FORMATS, OPTIONS, OWN_LAYERS
from ...spec.text import tr
from ..engine_link.client import Client, Feedback
from ..engine_link.runtime import require_runtime
from ..products.exports import checked_request, drawn_here, written_by_engine
from ..products.own_layers import hand_over
from .base import BaseAlgorithm, Invocation, reporting
from .parameters import definition_of

_PLAIN_OPTIONS = [field for field in OPTIONS if field != OWN_LAYERS]
_LAYERS = OWN_LAYERS.name.upper()


class ExportAlgorithm(BaseAlgorithm):
    """Takes the files and the options of `crisisroads export`."""

    def __init__(self, client: Client) -> None:
        text = tr(
            "Makes a situation map, a field atlas, a briefing report or a data file. The dock keeps its results "
            "in the folder PLAN_results beside the plan."
        )
        super().__init__("export", tr("Export a result"), text, "guide/export")
        self.client = client
        self._own_layers: str | None = None

    def createInstance(self) -> ExportAlgorithm:
        return ExportAlgorithm(self.client)

    def initAlgorithm(self, config: Any = None) -> None:
        for name, text in (("PLAN", tr("Plan")), ("RESULT", tr("Result"))):
            self.addParameter(QgsProcessingParameterFile(name, text, extension="gpkg"))
        for field in _PLAIN_OPTIONS:
            self.addParameter(definition_of(field))
        any_layer = QgsProcessing.SourceType.TypeMapLayer
        self.addParameter(QgsProcessingParameterMultipleLayers(_LAYERS, OWN_LAYERS.title, any_layer, optional=True))
        kinds = ";;".join(f"{suffix.upper()} (*.{suffix})" for suffix in FORMATS)
        self.addParameter(QgsProcessingParameterFileDestination("OUTPUT", tr("File"), kinds))

    def prepareAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        """Layers may be touched only here, on the main thread."""
        with reporting(feedback):
            self._own_layers = hand_over(self.parameterAsLayerList(parameters, _LAYERS, context))
        return True

    def execute(self, given: Invocation, report: Feedback) -> dict[str, Any]:
        out = Path(self.parameterAsFileOutput(given.parameters, "OUTPUT", given.context))
        options = {**{field.name: given.value(field) for field in _PLAIN_OPTIONS}, OWN_LAYERS.name: self._own_layers}
        request = checked_request(Path(given.file("PLAN")), Path(given.file("RESULT")), out, options)
        if request.product.needs_qgis:
            made = drawn_here(request, report)
        else:
            made = written_by_engine(request, self.client, require_runtime(), report)
        for warning in made["warnings"]:
            given.feedback.pushWarning(warning)
        return {"OUTPUT": made["out"]}
