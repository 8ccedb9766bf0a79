"""What a styled layer shows."""

from qgis.core import (
    QgsDateTimeRange,
    QgsExpression,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsRenderContext,
)
from qgis.PyQt.QtCore import QDateTime, Qt
from qgis.PyQt.QtGui import QColor
from qgis.utils import iface

HOSTILE = '<b>O\'Hara</b> "x" [% 1+1 %] %2 بیمارستان'
ZERO = QDateTime.fromString("2000-01-01T00:00:00Z", Qt.DateFormat.ISODate)


def evaluate(layer, feature, text):
    context = QgsExpressionContext(QgsExpressionContextUtils.globalProjectLayerScopes(layer))
    context.setFeature(feature)
    return QgsExpression(text).evaluate(context)


def labels(layer):
    return [evaluate(layer, feature, layer.labeling().settings().fieldName) for feature in layer.getFeatures()]


def symbols(layer, key):
    renderer, context = layer.renderer().clone(), QgsRenderContext()
    renderer.startRender(context, layer.fields())
    found = {feature[key]: renderer.symbolForFeature(feature, context).clone() for feature in layer.getFeatures()}
    renderer.stopRender(context)
    return found


def colours(layer, minute=None, step=16):
    """Draw one layer as the temporal controller would at a minute, or as it is with the controller off."""
    settings = QgsMapSettings(iface.mapCanvas().mapSettings())
    settings.setLayers([layer])
    settings.setBackgroundColor(QColor("white"))
    if minute is not None:
        settings.setIsTemporal(True)
        settings.setTemporalRange(QgsDateTimeRange(ZERO.addSecs(minute * 60), ZERO.addSecs(minute * 60 + 10)))
    context = QgsExpressionContext()
    context.appendScope(QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    pixels = {image.pixel(x, y) for x in range(0, image.width(), step) for y in range(image.height())}
    return {QColor(pixel).name() for pixel in pixels} - {"#ffffff"}
