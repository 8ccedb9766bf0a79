"""The pieces of a print layout. Lengths are in millimetres."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from qgis.core import (
    Qgis,
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsLayout,
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsLayoutItemMap,
    QgsLayoutItemMapGrid,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutMeasurement,
    QgsLayoutSize,
    QgsPrintLayout,
    QgsProject,
    QgsRectangle,
    QgsTextFormat,
    QgsUnitTypes,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QByteArray, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QFontMetricsF, QImageReader
from qgis.PyQt.QtSvg import QSvgRenderer

from ...spec.errors import InputError
from ...spec.text import tr
from ..styles.symbols import GREY, INK, line

MM_PER_POINT = 25.4 / 72
GRID_MARGIN = 4.0  # outside a map, for the grid's figures
_PAPER = {"a4": (210.0, 297.0), "a3": (297.0, 420.0)}
_MEASURING_PX = 200


def page_size(options: Mapping[str, Any], *, wide: bool = False) -> tuple[float, float]:
    """Return the width and height of the page. `wide` is the way up that `auto` stands for."""
    short, long = _PAPER[options["paper"]]
    return (long, short) if {"auto": wide, "landscape": True}.get(options["orientation"]) else (short, long)


def new_layout(project: QgsProject, width: float, height: float) -> QgsPrintLayout:
    """Make a layout of one empty page."""
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(width, height))
    layout.renderContext().setTextRenderFormat(Qgis.TextRenderFormat.AlwaysText)
    return layout


def font(points: float, *, bold: bool = False) -> QFont:
    """Return the system's sans-serif font."""
    face = QFont(QgsApplication.font().family())
    face.setPointSizeF(points)
    face.setBold(bold)
    return face


def text_format(points: float, *, bold: bool = False, colour: str = INK) -> QgsTextFormat:
    """Return the same font for the items that take a text format."""
    style = QgsTextFormat()
    style.setFont(font(points, bold=bold))
    style.setSize(points)
    style.setColor(QColor(colour))
    return style


def wrap(text: str, width: float, points: float, *, bold: bool = False) -> list[str]:
    """Break text into lines of a width: between words, and within a word that is too long for a line."""
    face = font(points, bold=bold)
    face.setPixelSize(_MEASURING_PX)
    advance, room = QFontMetricsF(face).horizontalAdvance, 0.97 * width / (points * MM_PER_POINT) * _MEASURING_PX
    lines = []
    for paragraph in text.splitlines():
        current = ""
        for word in paragraph.split(" "):
            if current and advance(f"{current} {word}") > room:
                lines.append(current)
                current = ""
            current = f"{current} {word}" if current else word
            while len(current) > 1 and advance(current) > room:
                cut = next(n for n in range(2, len(current) + 1) if advance(current[:n]) > room) - 1
                lines.append(current[:cut])
                current = current[cut:]
        lines.append(current)
    return lines


def text_height(text: str, width: float, points: float, *, bold: bool = False) -> float:
    """Return the height that a label needs."""
    face = font(points, bold=bold)
    face.setPixelSize(_MEASURING_PX)
    spacing = QFontMetricsF(face).lineSpacing() / _MEASURING_PX * points * MM_PER_POINT
    return len(wrap(text, width, points, bold=bold)) * spacing * 1.04 + 0.4 * bool(text)


def literal(text: str) -> str:
    """Keep a label from reading any of its text as an expression or a date."""
    return text.replace("[%", "[%'['%]%").replace("$CURRENT_DATE", "[%'$'%]CURRENT_DATE")


def place(layout: QgsLayout, item: QgsLayoutItem, name: str, box: QRectF) -> None:
    """Put an item on the page, under an id by which a template can be filled."""
    item.setId(name)
    layout.addLayoutItem(item)
    item.attemptSetSceneRect(box)


def add_label(
    layout: QgsLayout, name: str, text: str, corner: QRectF, points: float, *, bold: bool = False, colour: str = INK
) -> QgsLayoutItemLabel:
    """Add text at the top of `corner`, as wide as that and as tall as it needs."""
    label = QgsLayoutItemLabel(layout)
    if hasattr(label, "setTextFormat"):  # from QGIS 3.24
        label.setTextFormat(text_format(points, bold=bold, colour=colour))
    else:
        label.setFont(font(points, bold=bold))
        label.setFontColor(QColor(colour))
    label.setMargin(0)
    label.setHAlign(Qt.AlignmentFlag.AlignLeft)
    # A label wraps only between words.
    words = (" ".join(wrap(word, corner.width(), points, bold=bold)) for word in text.replace("\n", " \0 ").split(" "))
    label.setText(literal(" ".join(words).replace(" \0 ", "\n")))
    height = max(text_height(text, corner.width(), points, bold=bold), 1.0)
    place(layout, label, name, QRectF(corner.x(), corner.y(), corner.width(), height))
    return label


def bottom(item: QgsLayoutItem) -> float:
    """Return how far down the page an item ends."""
    return item.pos().y() + item.rect().height()


def read_logo(path: str) -> tuple[bytes, str, float]:
    """Return a logo's bytes, its media type, and its width over its height."""
    data = Path(path).read_bytes()
    if path.lower().endswith(".svg"):
        kind, size = "svg+xml", QSvgRenderer(QByteArray(data)).defaultSize()
    else:
        reader = QImageReader(path)
        kind, size = bytes(reader.format()).decode(), reader.read().size()
    if size.isEmpty():
        raise InputError(tr("The logo {path} cannot be read. Choose a PNG, JPEG or SVG file.", path=path))
    return data, f"image/{kind}", size.width() / size.height()


def set_picture(picture: QgsLayoutItemPicture, data: bytes, *, svg: bool) -> None:
    """Store a picture in the layout itself, so that it goes wherever the project goes."""
    kinds = getattr(Qgis, "PictureFormat", None)
    if kinds:
        kind = kinds.SVG if svg else kinds.Raster
    else:
        kind = QgsLayoutItemPicture.Format.FormatSVG if svg else QgsLayoutItemPicture.Format.FormatRaster
    picture.setPicturePath("base64:" + bytes(QByteArray(data).toBase64()).decode(), kind)


def roomiest(extent: QgsRectangle, *boxes: QRectF) -> QRectF:
    """Pick the box in which an area would be drawn largest, with room for names beside it and a scale bar below."""
    return max(boxes, key=lambda box: min((box.width() - 30) / extent.width(), (box.height() - 10) / extent.height()))


def show_on(
    view: QgsLayoutItemMap, layers: Sequence[QgsVectorLayer], crs: QgsCoordinateReferenceSystem, extent: QgsRectangle
) -> None:
    """Point a map at some layers and an area."""
    view.setFollowVisibilityPreset(False)
    view.setKeepLayerStyles(False)
    view.setCrs(crs)
    view.setLayers(layers)
    view.setKeepLayerSet(True)
    view.zoomToExtent(extent)


def add_map(
    layout: QgsLayout,
    box: QRectF,
    layers: Sequence[QgsVectorLayer],
    crs: QgsCoordinateReferenceSystem,
    extent: QgsRectangle,
) -> QgsLayoutItemMap:
    """Fill a box with a map that has a grid, a scale bar and a north arrow."""
    frame = box.adjusted(GRID_MARGIN, 0, 0, -GRID_MARGIN)
    view = QgsLayoutItemMap(layout)
    place(layout, view, "map", frame)
    view.setFrameEnabled(True)
    view.setFrameStrokeWidth(QgsLayoutMeasurement(0.25))
    # The furniture gets a strip of its own, so that it never covers the result.
    roomy = QgsRectangle(extent)
    roomy.setYMinimum(extent.yMinimum() - extent.height() * 10 / max(frame.height() - 10, 10))
    show_on(view, layers, crs, roomy)
    layout.setReferenceMap(view)
    _add_grid(view)
    _add_scale_bar(layout, view, frame)
    arrow = QgsLayoutItemPicture(layout)
    set_picture(arrow, _ARROW, svg=True)
    place(layout, arrow, "north", QRectF(frame.right() - 9, frame.bottom() - 13, 7, 11))
    arrow.setLinkedMap(view)
    arrow.setNorthMode(QgsLayoutItemPicture.NorthMode.TrueNorth)
    for item in (arrow, layout.itemById("scale")):
        view.addLabelBlockingItem(item)
    return view


_ARROW = b"""<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 14 22" width="14" height="22">
<g stroke="#222" stroke-linejoin="round"><path d="M7 8 12 21 7 18Z" fill="#222" stroke-width=".5"/>
<path d="M7 8 2 21 7 18Z" fill="#fff" stroke-width=".5"/><path d="M5 6.500V1l4 5.500V1" fill="none"/></g></svg>"""


def _round_below(value: float) -> float:
    power = 10.0 ** math.floor(math.log10(value))
    return max(step * power for step in (1, 2, 5) if step * power <= value * (1 + 1e-9))


def space_grid(grid: QgsLayoutItemMapGrid, view: QgsLayoutItemMap) -> None:
    """Put a grid's lines a round distance apart that suits the map's scale."""
    step = _round_below(view.scale() * 0.055)
    grid.setIntervalX(step)
    grid.setIntervalY(step)


def _add_grid(view: QgsLayoutItemMap) -> None:
    kind = QgsLayoutItemMapGrid
    grid = kind(tr("Grid"), view)
    space_grid(grid, view)
    grid.setLineSymbol(line("0,60,120,45", 0.12))
    grid.setAnnotationEnabled(True)
    grid.setAnnotationTextFormat(text_format(6, colour=GREY))
    grid.setAnnotationFormat(kind.AnnotationFormat.CustomFormat)
    grid.setAnnotationExpression("to_string(round(@grid_number / 1000, 2))")
    grid.setAnnotationFrameDistance(0.8)
    for side in (kind.BorderSide.Top, kind.BorderSide.Right):
        grid.setAnnotationDisplay(kind.DisplayMode.HideAll, side)
    grid.setAnnotationDirection(kind.AnnotationDirection.Vertical, kind.BorderSide.Left)
    view.grids().addGrid(grid)
    view.updateBoundingRect()


def grid_note(crs: QgsCoordinateReferenceSystem) -> str:
    """Say what the grid's figures are."""
    return tr("Grid in km: {name} ({code}).", name=crs.description(), code=crs.authid())


def _add_scale_bar(layout: QgsLayout, view: QgsLayoutItemMap, frame: QRectF) -> None:
    bar = QgsLayoutItemScaleBar(layout)
    bar.setLinkedMap(view)
    bar.setStyle("Single Box")
    large = view.scale() >= 50_000
    bar.setUnits(QgsUnitTypes.DistanceUnit.DistanceKilometers if large else QgsUnitTypes.DistanceUnit.DistanceMeters)
    bar.setUnitLabel(tr("km") if large else tr("m"))
    bar.setNumberOfSegments(2)
    bar.setNumberOfSegmentsLeft(0)
    bar.setSegmentSizeMode(type(bar.segmentSizeMode())(1))  # fit a width, so that it suits any later zoom too
    bar.setMinimumBarWidth(20)
    bar.setMaximumBarWidth(50)
    bar.setHeight(1.3)
    bar.setLabelBarSpace(0.8)
    bar.setTextFormat(text_format(7))
    bar.setBackgroundEnabled(True)
    bar.setBackgroundColor(QColor(255, 255, 255, 220))
    place(layout, bar, "scale", QRectF(frame.left() + 1.5, frame.bottom() - 8.5, 40, 6))
    bar.update()
    bar.resizeToMinimumWidth()
