"""An analysis's declaration as Processing parameters."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from ...spec.analyses import Analysis
from ...spec.analyses.base import DAMAGE_LAYERS
from ...spec.choices import choice_title
from ...spec.fields import Field
from ...spec.layers import MARKS, NAME
from ...spec.roads import JOIN_CROSSINGS, JOIN_M, SOURCE_FIELDS
from ...spec.sources import table_filter
from ...spec.text import tr

SOURCE_TYPES = {
    "Point": QgsProcessing.SourceType.TypeVectorPoint,
    "LineString": QgsProcessing.SourceType.TypeVectorLine,
    "MultiLineString": QgsProcessing.SourceType.TypeVectorLine,
    "MultiPolygon": QgsProcessing.SourceType.TypeVectorPolygon,
    None: QgsProcessing.SourceType.TypeVector,
}
ONEWAY_CODES = Field("oneway_codes", "text", "One-way codes", "For example: 0=backward, 1=forward, 2=both")
KEEP = Field("keep", "text", "Rows to keep", "For example: status=Waiting,New; tsunami=yes")
ROAD_OPTIONS = (ONEWAY_CODES, JOIN_M, JOIN_CROSSINGS)


@dataclass(frozen=True)
class LayerInput:
    """A layer that an algorithm takes. `key` is its name for the engine."""

    key: str
    title: str
    geometry: str | None
    fields: tuple[Field, ...]
    optional: bool = False

    @property
    def id(self) -> str:
        """The layer's parameter id."""
        return self.key.removesuffix("_layer").upper()

    @property
    def has_rows(self) -> bool:
        """Whether it is read as roads or marks, and not only to pick some roads."""
        return self.key == "roads" or self.geometry != "LineString"

    @property
    def keep(self) -> Field:
        """The parameter that chooses its rows."""
        return replace(KEEP, name=f"{self.id}_keep")

    def field_id(self, field: Field) -> str:
        """The id of the parameter that chooses a field's column."""
        return f"{self.id}_{field.name.upper()}"


def inputs_of(analysis: Analysis) -> list[LayerInput]:
    """List the roads, the analysis's marks, and the damage."""
    inputs = [LayerInput("roads", tr("Roads"), "LineString", SOURCE_FIELDS)]
    for name, fields in {**analysis.inputs, **analysis.optional_inputs}.items():
        layer = MARKS[name]
        columns = tuple(map(layer.field, fields))
        inputs.append(LayerInput(name, tr(layer.title), layer.geometry, columns, name not in analysis.inputs))
    for field in analysis.parameters:
        if field.kind == "layer":
            inputs.append(LayerInput(field.name, field.title, "Point", (NAME,)))
        elif field.kind == "roads":
            inputs.append(LayerInput(field.name, field.title, "LineString", (), True))
    return inputs + [LayerInput(name, tr(MARKS[name].title), MARKS[name].geometry, (), True) for name in DAMAGE_LAYERS]


def options_of(analysis: Analysis) -> list[Field]:
    """List the parameters that are values, and not layers or the analysis that another wraps."""
    return [field for field in analysis.parameters if field.kind not in ("layer", "roads", "analysis")]


def definitions(analysis: Analysis) -> Iterator[QgsProcessingParameterDefinition]:
    """Define every input of the algorithm."""
    for item in inputs_of(analysis):
        # Polygons serve as point marks too, through a point inside them, and as water, by their outlines.
        kinds = [item.geometry, "MultiPolygon"] if item.geometry == "Point" or item.key == "water" else [item.geometry]
        yield QgsProcessingParameterFeatureSource(
            item.id, item.title, [SOURCE_TYPES[k] for k in kinds], optional=item.optional
        )
        for field in item.fields:
            title = tr("{layer}: column for “{field}”", layer=item.title, field=field.title)
            column = QgsProcessingParameterField(
                item.field_id(field), title, parentLayerParameterName=item.id, optional=True
            )
            column.setHelp(tr("Empty: guessed from the columns' names."))
            yield _advanced(column) if item.key == "roads" or field.advanced else column
    for field in options_of(analysis):
        yield _advanced(definition_of(field)) if field.advanced else definition_of(field)
        if field.kind == "file":
            title = tr("{option}: or from a table", option=field.title)
            yield QgsProcessingParameterFile(file_id(field), title, optional=True, fileFilter=table_filter())
    for field in ROAD_OPTIONS:
        yield _advanced(definition_of(field))
    for item in (item for item in inputs_of(analysis) if item.has_rows):
        keep = definition_of(item.keep)
        keep.setDescription(tr("{layer}: rows to keep", layer=item.title))
        yield _advanced(keep)


def _advanced(definition: QgsProcessingParameterDefinition) -> QgsProcessingParameterDefinition:
    definition.setFlags(definition.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return definition


def file_id(field: Field) -> str:
    """Name the parameter that takes a table in place of an option's choices."""
    return f"{field.name.upper()}_FILE"


def definition_of(field: Field) -> QgsProcessingParameterDefinition:
    name, optional = field.name.upper(), field.default is None
    if field.kind == "file":
        definition = QgsProcessingParameterEnum(name, field.title, [*map(choice_title, field.choices)], optional=True)
    elif field.choices:
        definition = QgsProcessingParameterEnum(
            name, field.title, list(field.choices), False, field.choices.index(field.default)
        )
    elif field.kind == "bool":
        definition = QgsProcessingParameterBoolean(name, field.title, field.default)
    elif field.kind == "text":
        definition = QgsProcessingParameterString(name, field.title, field.default, optional=optional)
    else:
        number = QgsProcessingParameterNumber
        kind = number.Type.Integer if field.kind == "int" else number.Type.Double
        definition = number(name, field.title, kind, field.default, optional, field.minimum, field.maximum)
    definition.setHelp(tr(field.help) if field.help else "")
    return definition
