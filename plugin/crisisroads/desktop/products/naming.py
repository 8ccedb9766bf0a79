"""A printed map on which every point is named, and no name covers a mark or another name."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from string import ascii_uppercase

from qgis.core import (
    QgsExpressionContextUtils,
    QgsFeature,
    QgsGeometry,
    QgsLabelObstacleSettings,
    QgsLayout,
    QgsLayoutItemMap,
    QgsMapLayer,
    QgsNullSymbolRenderer,
    QgsPalLayerSettings,
    QgsProject,
    QgsRectangle,
    QgsSingleSymbolRenderer,
    QgsTextFormat,
    QgsTextRenderer,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtCore import QRectF

from ...common.products.content import isolated, printable
from ...spec.text import tr
from ..styles.symbols import BLUE, HARD_OBSTACLE, INK, line
from . import items
from .legend import NO_LEGEND
from .placing import ROUTE_CELL_MM, Box, Page, Place, Wish
from .points import NAMED_HERE, PX, Name, Points
from .scene import Scene

MOST_NAMES = 400
FEW_NAMES, MANY_NAMES = 12, 90  # with more long names, or more of any length, all are written small
SMALL_POINTS = 6.5
WRAP_EMS = 16
LETTERS = [letter for letter in ascii_uppercase if letter not in "IO"]  # those two look like figures
KEY_POINTS, KEY_COLUMN_MM, KEY_GAP_MM = 6.0, 46.0, 2.0
KEY_HEADING_MM = 3.8
KEY_SHARE = 0.36  # the most of a map's place that its key may take
KEY_ENTRY_MM2 = 170  # about what one line of the key takes, with those that wrap
ROUTE_OBSTACLE = 0.15  # so light that the name of a town only prefers another place
TRIES = 3


@dataclass(frozen=True)
class Naming:
    """The names of one map, each with its place if it found one, and the letters of those that are in the key."""

    points: Points
    placed: Sequence[tuple[Name, Place]]
    letters: dict[int, str]  # by position in `placed`
    unnamed: int

    @property
    def key(self) -> list[str]:
        """The entries of the key."""
        entries = []
        for index, letter in self.letters.items():
            first, *rest = map(isolated, self.placed[index][0].lines)
            entries.append(f"{letter}  {first}" + (f" ({'; '.join(rest)})" if rest else ""))
        if self.unnamed:
            entries.append(
                tr("Names that found no room: {n:,}. Choose larger paper or a smaller area.", n=self.unnamed)
            )
        return entries


def add_named_map(
    layout: QgsLayout, scene: Scene, box: QRectF, layers: Sequence[QgsMapLayer], extent: QgsRectangle
) -> QgsLayoutItemMap:
    """Fill a box with a map, and with the key to any names that find no room on it."""
    most = int(KEY_SHARE * box.width() * box.height() / KEY_ENTRY_MM2)
    frame = QRectF(box)
    for attempt in itertools.count(1):
        trial = items.new_layout(QgsProject.instance(), box.right(), box.bottom())
        naming = arrange(items.add_map(trial, frame, layers, scene.crs, extent), scene, most)
        if _columns(naming.key, _beside(box, frame)) is not None:
            break
        # A smaller map has less room for names, so the key is given some to spare.
        frame = _frame_for([*naming.key, *naming.key[: len(naming.key) // 6]], box, extent)
        most = most if attempt < TRIES else min(most, len(naming.letters)) * 4 // 5
        if attempt > 2 * TRIES:
            most = 0
    view = items.add_map(layout, frame, layers, scene.crs, extent)
    write_names(view, naming)
    room = _beside(box, frame)
    columns = _columns(naming.key, room) or []
    if columns:
        items.add_label(layout, "key heading", tr("Letters on the map"), room, 7, bold=True, colour=BLUE)
    for index, text in enumerate(columns):
        width = room.width() / _column_count(room)
        corner = QRectF(room.x() + index * width, room.y() + KEY_HEADING_MM, width - KEY_GAP_MM, 0)
        items.add_label(layout, f"key {index + 1}", text, corner, KEY_POINTS)
    return view


def _beside(box: QRectF, frame: QRectF) -> QRectF:
    """Return what a map's frame leaves of a box, to its right or under it."""
    if frame.width() < box.width():
        return box.adjusted(frame.width() + KEY_GAP_MM, 0, 0, 0)
    return box.adjusted(items.GRID_MARGIN, frame.height(), 0, 0)


def _frame_for(key: Sequence[str], box: QRectF, extent: QgsRectangle) -> QRectF:
    """Make room for a key to the right of the map or under it, whichever leaves the town larger."""
    columns, rows = range(1, int(box.width() * 0.6 // KEY_COLUMN_MM) + 1), range(4, int(box.height() * 0.6), 3)
    narrower = [box.adjusted(0, 0, -count * KEY_COLUMN_MM - KEY_GAP_MM - 0.1, 0) for count in columns]
    lower = [box.adjusted(0, 0, 0, -height) for height in rows]
    fitting = [
        frame
        for frames in (lower, narrower)
        for frame in itertools.islice((f for f in frames if _columns(key, _beside(box, f)) is not None), 1)
    ]
    return items.roomiest(extent, *(fitting or lower[-1:]))


def _column_count(room: QRectF) -> int:
    return max(1, int(room.width() // KEY_COLUMN_MM))


def _columns(key: Sequence[str], room: QRectF) -> list[str] | None:
    """Set a key in columns. None if it does not fit."""
    width = room.width() / _column_count(room) - KEY_GAP_MM
    line_mm = items.text_height("\n".join("x" * 10), width, KEY_POINTS) / 10
    most_lines = math.floor((room.height() - KEY_HEADING_MM) / line_mm)
    columns: list[list[str]] = []
    for entry in key:
        first, *rest = items.wrap(printable(entry), width - 4, KEY_POINTS)
        lines = [first, *("\u00a0" * 5 + text for text in rest)]
        if not columns or len(columns[-1]) + len(lines) > most_lines:
            columns.append([])
        columns[-1] += lines
        if len(columns[-1]) > most_lines or len(columns) > _column_count(room):
            return None
    return ["\n".join(lines) for lines in columns]


def arrange(view: QgsLayoutItemMap, scene: Scene, most_keyed: int) -> Naming:
    """Find a place for the name of each point of a map."""
    points = Points(view, scene)
    wanted = points.names()
    long_names = sum(not name.is_short for name in wanted)
    names = [_sized(name, len(wanted) > MANY_NAMES or long_names > FEW_NAMES) for name in wanted[:MOST_NAMES]]
    rendering = points.context()

    def size(lines: Sequence[str], style: QgsTextFormat) -> tuple[float, float]:
        height = len(lines) * QgsTextRenderer.fontMetrics(rendering, style).height()
        return QgsTextRenderer.textWidth(rendering, style, list(lines)) / PX + 0.4, height / PX

    origin = view.pos()
    furniture = [
        item.sceneBoundingRect().translated(-origin) for item in map(view.layout().itemById, ("scale", "north")) if item
    ]
    taken = [*points.marks, *(Box(box.left(), box.top(), box.right(), box.bottom()) for box in furniture)]
    page = Page(Box(0, 0, view.rect().width(), view.rect().height()).grown(-0.6), taken, points.routes)
    wishes = [Wish(name.mark, size(_wrapped(name), name.style), name.is_short, name.is_area) for name in names]
    single, double = (size([text], _letter_style(None)) for text in ("M", "AM"))
    waves = [wave["wave"] for wave in scene.context.summary.get("waves") or ()]  # their letters are on the map already
    singles = [letter for letter in LETTERS if letter not in waves]
    places = page.arrange(wishes, lambda count: single if count <= len(singles) else double, most_keyed)
    placed = [(name, place) for name, place in zip(names, places) if place]
    keyed = sorted(
        (i for i, (_, place) in enumerate(placed) if place.is_keyed),
        key=lambda i: (placed[i][0].rank, placed[i][0].lines),
    )
    letters = map("".join, itertools.chain(singles, itertools.product(LETTERS, repeat=2)))
    unnamed = sum(not name.is_area for name in wanted) - sum(not name.is_area for name, _ in placed)
    return Naming(points, placed, dict(zip(keyed, letters)), unnamed)


def _sized(name: Name, is_crowded: bool) -> Name:
    style = QgsTextFormat(name.style)
    if is_crowded:
        style.setSize(min(style.size(), SMALL_POINTS))
    style.buffer().setSize(min(style.buffer().size(), 0.6))
    return replace(name, style=style)


def _wrapped(name: Name) -> list[str]:
    points = name.style.size()
    return items.wrap(
        "\n".join(name.lines), WRAP_EMS * points * items.MM_PER_POINT, points, bold=name.style.font().bold()
    )


def _letter_style(name: Name | None) -> QgsTextFormat:
    style = items.text_format(SMALL_POINTS, bold=True, colour=name.style.color().name() if name else INK)
    style.buffer().setEnabled(True)
    style.buffer().setSize(0.6)
    return style


def write_names(view: QgsLayoutItemMap, naming: Naming) -> None:
    """Put layers on a map that write its names and their lines, and that keep QGIS's other labels off them."""
    on_map = naming.points.on_map

    def area(box: Box) -> QgsGeometry:
        return QgsGeometry.fromRect(QgsRectangle(on_map(box[:2]), on_map(box[2:])))

    groups: dict[tuple[object, ...], tuple[QgsTextFormat, list[tuple[str, QgsGeometry]]]] = {}
    for index, (name, place) in enumerate(naming.placed):
        style = _letter_style(name) if place.is_keyed else name.style
        text = naming.letters.get(index) or "\n".join(_wrapped(name))
        look = style.font().key(), style.size(), style.color().name()
        groups.setdefault(look, (style, []))[1].append((text, QgsGeometry.fromPointXY(on_map(place.box.middle))))
    layers = []
    for style, texts in groups.values():
        labels = QgsPalLayerSettings()
        labels.fieldName, labels.placement = "text", QgsPalLayerSettings.Placement.OverPoint
        labels.priority, labels.displayAll = 10, True
        labels.multilineAlign = QgsPalLayerSettings.MultiLineAlign.MultiCenter
        labels.obstacleSettings().setIsObstacle(False)
        labels.setFormat(style)
        layers.append(_layer(view, "Point", texts, labels))

    taken = [*naming.points.marks, *(place.box for _, place in naming.placed)]
    routes = [Box.around(*point, ROUTE_CELL_MM, ROUTE_CELL_MM) for point in naming.points.routes]
    for boxes, weight in ((taken, HARD_OBSTACLE), (routes, ROUTE_OBSTACLE)):
        in_the_way = QgsPalLayerSettings()
        in_the_way.drawLabels = False
        in_the_way.obstacleSettings().setFactor(weight)
        in_the_way.obstacleSettings().setType(QgsLabelObstacleSettings.ObstacleType.PolygonWhole)
        layers.append(_layer(view, "Polygon", [("", area(box)) for box in boxes], in_the_way))

    leaders = [place.leader for _, place in naming.placed if place.leader]
    layers.append(
        _layer(view, "LineString", [("", QgsGeometry.fromPolylineXY([*map(on_map, ends)])) for ends in leaders])
    )
    symbol = line("white", 0.45)  # so that it is not taken for a street
    ink = line(INK, 0.17)
    symbol.appendSymbolLayer(ink.symbolLayer(0).clone())
    layers[-1].setRenderer(QgsSingleSymbolRenderer(symbol))

    QgsExpressionContextUtils.setLayoutItemVariable(view, NAMED_HERE, "yes")
    view.setLayers([*layers, *view.layers()])


def _layer(
    view: QgsLayoutItemMap,
    kind: str,
    shapes: Sequence[tuple[str, QgsGeometry]],
    labels: QgsPalLayerSettings | None = None,
) -> QgsVectorLayer:
    layer = QgsVectorLayer(f"{kind}?crs={view.crs().authid()}&field=text:string(0)", "", "memory")
    features = [QgsFeature(layer.fields()) for _ in shapes]
    for feature, (text, shape) in zip(features, shapes):
        feature.setAttributes([text])
        feature.setGeometry(shape)
    layer.dataProvider().addFeatures(features)
    layer.setCustomProperty(NO_LEGEND, "yes")
    layer.setRenderer(QgsNullSymbolRenderer())
    if labels:
        layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
        layer.setLabelsEnabled(True)
    return QgsProject.instance().addMapLayer(layer, False)
