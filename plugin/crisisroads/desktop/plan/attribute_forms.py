"""QGIS's own attribute form and table, set up from a layer's declaration."""

from __future__ import annotations

from qgis.core import QgsEditorWidgetSetup, QgsExpression, QgsVectorLayer

from ...spec.choices import choice_title
from ...spec.layers import Layer
from ...spec.text import tr
from ...spec.triage import GRADES, MOST_SEVERE, severity_title

VALUE_MAP_NULL = "{2839923C-8B7D-419E-B84B-CA2FE9B80EC7}"  # how a QGIS value map stores NULL


def label_fields(layer: QgsVectorLayer, declared: Layer) -> None:
    """Show the fields under their titles, and severities in triage's words."""
    for field in declared.fields:
        index = layer.fields().indexOf(field.name)
        layer.setFieldAlias(index, field.title)
        if field.triage and index >= 0:
            empty = tr("Any") if field.default is None else tr("Not given")
            numbers = dict.fromkeys([*(grade.severity for grade in GRADES), *range(MOST_SEVERE + 1)])
            choices = [{empty: VALUE_MAP_NULL}, *({severity_title(n): str(n)} for n in numbers)]
            layer.setEditorWidgetSetup(index, QgsEditorWidgetSetup("ValueMap", {"map": choices}))


def configure_form(layer: QgsVectorLayer, declared: Layer) -> None:
    """Give the fields their labels, lists of choices and ranges."""
    label_fields(layer, declared)
    fields = layer.fields()
    layer.setEditorWidgetSetup(fields.indexOf("fid"), QgsEditorWidgetSetup("Hidden", {}))
    for field in declared.fields:
        index = fields.indexOf(field.name)
        if field.internal:
            layer.setEditorWidgetSetup(index, QgsEditorWidgetSetup("Hidden", {}))
        elif field.choices:
            choices = [{choice_title(choice): choice} for choice in field.choices]
            layer.setEditorWidgetSetup(index, QgsEditorWidgetSetup("ValueMap", {"map": choices}))
        elif field.kind != "text" and not field.name.endswith("_node"):
            column = QgsExpression.quotedColumnRef(field.name)
            rule = f"{column} IS NULL OR ({column} >= {field.minimum} AND {column} <= {field.maximum})"
            layer.setConstraintExpression(index, rule, field.expected)
