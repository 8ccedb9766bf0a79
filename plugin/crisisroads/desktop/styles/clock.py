"""Styles that follow QGIS's temporal controller, on which a run's minutes count from a fixed date."""

from __future__ import annotations

from qgis.core import Qgis, QgsVectorLayer

MINUTE_ZERO = "2000-01-01T00:00:00Z"
STILL, PLAYING = "@map_start_time IS NULL", "@map_start_time IS NOT NULL"
NOW_MIN = f"((epoch(@map_start_time) - epoch(to_datetime('{MINUTE_ZERO}'))) / 60000)"
_MODE = Qgis.VectorTemporalMode


def follow_clock(layer: QgsVectorLayer, mode: Qgis.VectorTemporalMode = _MODE.RedrawLayerOnly) -> None:
    """Have a layer drawn again whenever the clock moves, or the canvas keeps the picture that it has."""
    layer.temporalProperties().setMode(mode)
    layer.temporalProperties().setIsActive(True)


def moment(field: str) -> str:
    """Return the expression for the date of a field's minute."""
    return f"to_datetime('{MINUTE_ZERO}') + make_interval(minutes := \"{field}\")"


def show_in_their_minutes(layer: QgsVectorLayer) -> None:
    """While the clock runs, draw each feature only from its `from_min` until its `until_min`."""
    layer.temporalProperties().setStartExpression(moment("from_min"))
    layer.temporalProperties().setEndExpression(moment("until_min"))
    follow_clock(layer, _MODE.FeatureDateTimeStartAndEndFromExpressions)
