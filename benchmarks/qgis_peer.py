"""Run by QGIS's own Python for the `peers` benchmark: `qgis_peer.py ROADS PLAN`. Prints JSON."""

import json
import os
import sys
import time
from pathlib import Path
from typing import Any

from qgis.analysis import (
    QgsGraphAnalyzer,
    QgsGraphBuilder,
    QgsNativeAlgorithms,
    QgsNetworkSpeedStrategy,
    QgsVectorLayerDirector,
)
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback, QgsProject, QgsVectorLayer


def peak_mb() -> float:
    """Return the most memory that this process has held."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def matrix(roads: QgsVectorLayer, origins: list[Any], destinations: list[Any]) -> list[list[float | None]]:
    """Return the minutes between all pairs."""
    fields, both = roads.fields(), QgsVectorLayerDirector.Direction.DirectionBoth
    director = QgsVectorLayerDirector(roads, fields.indexOf("oneway"), "1", "-1", "0", both)
    director.addStrategy(QgsNetworkSpeedStrategy(fields.indexOf("speed_kmh"), 25, 1000 / 60))
    builder = QgsGraphBuilder(roads.crs())
    tied = director.makeGraph(builder, origins + destinations)
    graph = builder.graph()
    vertices = [graph.findVertex(point) for point in tied]
    trees = (QgsGraphAnalyzer.dijkstra(graph, root, 0)[1] for root in vertices[: len(origins)])
    return [[cost[v] if cost[v] < 1e300 else None for v in vertices[len(origins) :]] for cost in trees]


def service_areas(roads: QgsVectorLayer, facilities: QgsVectorLayer, minutes: float) -> float:
    """Find the roads that each facility reaches, and return the area of the box around the first one's."""
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("native:serviceareafromlayer")
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    context.setEllipsoid("EPSG:7030")
    parameters = {"INPUT": roads, "START_POINTS": facilities, "STRATEGY": 1, "TRAVEL_COST2": minutes / 60}
    parameters |= {"DIRECTION_FIELD": "oneway", "VALUE_FORWARD": "1", "VALUE_BOTH": "0", "SPEED_FIELD": "speed_kmh"}
    name = algorithm.run({**parameters, "OUTPUT_LINES": "memory:"}, context, QgsProcessingFeedback())[0]["OUTPUT_LINES"]
    return next(context.getMapLayer(name).getFeatures()).geometry().boundingBox().area()


def main() -> None:
    """Time both jobs, leaving out QGIS's own start."""
    application = QgsApplication([], False)
    application.initQgis()
    provider = QgsNativeAlgorithms()
    QgsApplication.processingRegistry().addProvider(provider)
    roads = QgsVectorLayer(sys.argv[1], "roads", "ogr")
    hospitals, casualties = (
        QgsVectorLayer(f"{sys.argv[2]}|layername={name}", name, "ogr") for name in ("hospitals", "casualties")
    )
    points = [[feature.geometry().asPoint() for feature in layer.getFeatures()] for layer in (hospitals, casualties)]
    started = time.perf_counter()
    found: dict[str, Any] = {"minutes": matrix(roads, *points)}
    found |= {"matrix_s": time.perf_counter() - started, "matrix_mb": peak_mb()}
    started = time.perf_counter()
    found["first_box"] = service_areas(roads, hospitals, 10)
    print(json.dumps({**found, "areas_s": time.perf_counter() - started, "areas_mb": peak_mb()}), flush=True)
    os._exit(0)


if __name__ == "__main__":
    main()
