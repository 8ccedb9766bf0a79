"""Any analysis as a Processing algorithm on ordinary layers."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsFeatureRequest,
    QgsFeatureSink,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterFeatureSink,
    QgsWkbTypes,
)

from ...common.files import scratch_folder
from ...spec.analyses import Analysis
from ...spec.errors import InputError
from ...spec.layers import Layer
from ...spec.text import tr
from ..engine_link.client import Client, Feedback
from ..engine_link.copies import write_features
from ..engine_link.runtime import require_runtime
from ..plan.geopackage import open_layer
from .base import BaseAlgorithm, Invocation
from .parameters import ROAD_OPTIONS, SOURCE_TYPES, LayerInput, definitions, inputs_of, options_of


class _Styler(QgsProcessingLayerPostProcessorInterface):
    """Styles an output as the dock does, once QGIS loads it."""

    waiting: ClassVar[set[_Styler]] = set()  # QGIS does not keep the Python half alive

    def __init__(self, output: Layer, summary: dict[str, Any]) -> None:
        super().__init__()
        self.output, self.summary = output, summary
        self.waiting.add(self)

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        from ..results.layers import view_filter
        from ..styles.results import style_result_layer

        style_result_layer(layer, self.output, self.summary)
        if subset := view_filter(self.output, self.summary.get("selected"), self.summary.get("level")):
            layer.setSubsetString(subset)
        self.waiting.discard(self)


class AnalysisAlgorithm(BaseAlgorithm):
    """Copies its layers to temporary files, has the worker solve, and fills the outputs."""

    def __init__(self, analysis: Analysis, client: Client, inner: Analysis | None = None) -> None:
        name = f"{analysis.name}_{inner.name}" if inner else analysis.name
        title = f"{tr(analysis.title)}: {tr(inner.title)}" if inner else tr(analysis.title)
        super().__init__(name, title, tr(analysis.question), f"guide/{analysis.name}")
        self._given = analysis, client, inner
        self.analysis, self.client, self._inner = analysis.around(inner) if inner else analysis, client, inner

    def createInstance(self) -> AnalysisAlgorithm:
        return AnalysisAlgorithm(*self._given)

    def initAlgorithm(self, config: Any = None) -> None:
        for definition in definitions(self.analysis):
            self.addParameter(definition)
        for output in self.analysis.outputs:
            title, kind = tr(output.title), SOURCE_TYPES[output.geometry]
            self.addParameter(QgsProcessingParameterFeatureSink(_sink_id(output), title, kind, optional=True))
        for field in self.analysis.figures:
            kind = QgsProcessingOutputString if field.kind == "text" else QgsProcessingOutputNumber
            self.addOutput(kind(field.name.upper(), field.title))
        self.addOutput(QgsProcessingOutputString("STATUS", tr("optimal, feasible or infeasible")))
        self.addOutput(QgsProcessingOutputString("SUMMARY", tr("The whole summary, as JSON")))

    def execute(self, given: Invocation, report: Feedback) -> dict[str, Any]:
        analysis, runtime = self.analysis, require_runtime()
        with scratch_folder() as folder:
            marks = {item.key: copy for item in inputs_of(analysis) if (copy := self._copy(item, Path(folder), given))}
            roads = {**marks.pop("roads"), **{field.name: given.value(field) for field in ROAD_OPTIONS}}
            advice = tr("Write the one-way codes like this: 0=backward, 1=forward, 2=both.")
            roads["oneway_codes"] = _pairs(roads["oneway_codes"], ",", advice)
            options = {field.name: given.value(field) for field in options_of(analysis)}
            options.update({"analysis": self._inner.name} if self._inner else {})
            out = Path(folder) / "result.gpkg"
            arguments = {"analysis": analysis.name, "roads": roads, "marks": marks, "options": options, "out": str(out)}
            summary = self.client.call(runtime, "run_layers", arguments, report)

            for line in analysis.describe(summary):
                given.feedback.pushInfo(line)
            for warning in summary["warnings"]:
                given.feedback.pushWarning(warning)
            for mark in summary["rejected"]:
                given.feedback.pushWarning(tr("Left out: {layer}, “{name}”. {reason}", **mark))
            results = {field.name.upper(): summary.get(field.name) for field in analysis.figures}
            for output in analysis.outputs:
                results[_sink_id(output)] = self._deliver(out, output, summary, given)
            return {**results, "STATUS": summary["status"], "SUMMARY": json.dumps(summary)}

    def _copy(self, item: LayerInput, folder: Path, given: Invocation) -> dict[str, Any] | None:
        parameters = given.parameters
        source = self.parameterAsSource(parameters, item.id, given.context)
        if source is None:
            # An optional layer that was named but cannot be opened must not be passed over.
            if not item.optional or parameters.get(item.id):
                raise InputError(self.invalidSourceError(parameters, item.id))
            return None
        # One layer given twice is one file, by which the engine knows that the marks are the same.
        first = next(other for other in inputs_of(self.analysis) if parameters.get(other.id) == parameters.get(item.id))
        path = folder / f"{first.id.lower()}.gpkg"
        if not path.exists():
            unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
            features, cancelled = source.getFeatures(QgsFeatureRequest(), unchecked), given.feedback.isCanceled
            spatial = source.wkbType() != QgsWkbTypes.Type.NoGeometry
            write_features(path, features, source.fields(), source.sourceCrs(), spatial=spatial, cancelled=cancelled)
        chosen = {field.name: column for field in item.fields if (column := given.text(item.field_id(field)))}
        advice = tr("Write the rows to keep like this: status=Waiting,New; tsunami=yes.")
        keep = _pairs(given.value(item.keep), ";", advice) if item.has_rows else {}
        return {"path": str(path), "fields": chosen, "keep": keep}

    def _deliver(self, result: Path, output: Layer, summary: dict[str, Any], given: Invocation) -> str | None:
        layer, context = open_layer(result, output.name), given.context
        sink, target = self.parameterAsSink(
            given.parameters, _sink_id(output), context, layer.fields(), layer.wkbType(), layer.crs()
        )
        if sink is None:
            return None
        for feature in layer.getFeatures():
            if not sink.addFeature(feature, QgsFeatureSink.Flag.FastInsert):
                raise InputError(tr("Cannot write {path}: {cause}.", path=target, cause=sink.lastError()))
        if context.willLoadLayerOnCompletion(target):
            context.layerToLoadOnCompletionDetails(target).setPostProcessor(_Styler(output, summary))
        return target


def _sink_id(output: Layer) -> str:
    return f"OUTPUT_{output.name.upper()}"


def _pairs(text: str | None, separator: str, advice: str) -> dict[str, str]:
    pairs = [item.partition("=") for item in (text or "").split(separator) if item.strip()]
    if not all(equals for _, equals, _ in pairs):
        raise InputError(advice)
    return {key.strip(): value.strip() for key, _, value in pairs}
