"""Any product of a saved result, as a Processing algorithm."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMultipleLayers,
)

from ...spec.exports import FORMATS, OPTIONS, OWN_LAYERS
from ...spec.text import tr
from ..engine_link.client import Client
from ..engine_link.runtime import require_runtime
from ..manual import page_url, short_help
from ..products.exports import checked_request, drawn_here, written_by_engine
from ..products.own_layers import hand_over
from .feedback import reporting
from .parameters import definition_of, value_of

HELP_PAGE = "guide/export"
_PLAIN_OPTIONS = [field for field in OPTIONS if field != OWN_LAYERS]
_LAYERS = OWN_LAYERS.name.upper()


class ExportAlgorithm(QgsProcessingAlgorithm):
    """Takes the files and the options of `crisisroads export`."""

    def __init__(self, client: Client) -> None:
        super().__init__()
        self.client = client
        self._own_layers: str | None = None

    def name(self) -> str:
        return "export"

    def displayName(self) -> str:
        return tr("Export a result")

    def shortHelpString(self) -> str:
        text = tr(
            "Makes a situation map, a field atlas, a briefing report or a data file. The dock keeps its results "
            "in the folder PLAN_results beside the plan."
        )
        return short_help(text, HELP_PAGE)

    def helpUrl(self) -> str:
        return page_url(HELP_PAGE)

    def createInstance(self) -> ExportAlgorithm:
        return ExportAlgorithm(self.client)

    def initAlgorithm(self, config: Any = None) -> None:
        for name, text in (("PLAN", tr("Plan")), ("RESULT", tr("Result"))):
            self.addParameter(QgsProcessingParameterFile(name, text, extension="gpkg"))
        for field in _PLAIN_OPTIONS:
            self.addParameter(definition_of(field))
        self.addParameter(
            QgsProcessingParameterMultipleLayers(
                _LAYERS, OWN_LAYERS.title, QgsProcessing.SourceType.TypeMapLayer, optional=True
            )
        )
        kinds = ";;".join(f"{suffix.upper()} (*.{suffix})" for suffix in FORMATS)
        self.addParameter(QgsProcessingParameterFileDestination("OUTPUT", tr("File"), kinds))

    def prepareAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        """Layers may be touched only here, on the main thread."""
        with reporting(feedback):
            self._own_layers = hand_over(self.parameterAsLayerList(parameters, _LAYERS, context))
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        with reporting(feedback) as progress:
            plan, result = (Path(self.parameterAsFile(parameters, name, context)) for name in ("PLAN", "RESULT"))
            out = Path(self.parameterAsFileOutput(parameters, "OUTPUT", context))
            options = {field.name: value_of(field, self, parameters, context) for field in _PLAIN_OPTIONS}
            request = checked_request(plan, result, out, {**options, OWN_LAYERS.name: self._own_layers})
            if request.product.needs_qgis:
                report = drawn_here(request, progress)
            else:
                report = written_by_engine(request, self.client, require_runtime(), progress)
            for warning in report["warnings"]:
                feedback.pushWarning(warning)
            return {"OUTPUT": report["out"]}
