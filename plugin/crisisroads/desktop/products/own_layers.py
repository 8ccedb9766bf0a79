"""The planner's own layers: handing them to the process that draws, and opening them there."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from qgis.core import (
    QgsCoordinateTransformContext,
    QgsLayerDefinition,
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsReadWriteContext,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtXml import QDomDocument

from ...common.products.export_request import cannot_write
from ...spec.errors import InputError
from ...spec.exports import SEPARATOR
from ...spec.text import tr

LAYOUT_COPY = "crisisroads/layout_copy"
_READERS = {"ogr": QgsVectorLayer, "gdal": QgsRasterLayer}


def is_printable(layer: QgsMapLayer) -> bool:
    """Tell whether a layer is of a kind that can be added to a printed map."""
    return isinstance(layer, (QgsVectorLayer, QgsRasterLayer)) and layer.isValid() and layer.isSpatial()


def is_layout_copy(node: QgsLayerTreeLayer) -> bool:
    """Tell whether a layer of the project is only there for a layout that was opened for editing."""
    return bool(node.customProperty(LAYOUT_COPY))


def hand_over(layers: Iterable[QgsMapLayer]) -> str | None:
    """Describe layers with their styles in QGIS's temporary folder, and return the export's option for them."""
    files = []
    for layer in layers:
        if not is_printable(layer):
            raise InputError(tr("“{name}” cannot be drawn: choose a vector or raster layer.", name=layer.name()))
        folder = Path(tempfile.mkdtemp(dir=QgsProcessingUtils.tempFolder()))
        in_memory = isinstance(layer, QgsVectorLayer) and (layer.providerType() == "memory" or layer.isModified())
        stored = _saved(layer, folder / "layer.gpkg") if in_memory else layer
        document = QgsLayerDefinition.exportLayerDefinitionLayers([stored], QgsReadWriteContext())
        (folder / "layer.qlr").write_bytes(bytes(document.toByteArray()))
        files.append(str(folder / "layer.qlr"))
    return SEPARATOR.join(files) or None


def style_of(layer: QgsMapLayer) -> QDomDocument:
    """Return a layer's style as QML."""
    style = QDomDocument()
    layer.exportNamedStyle(style)
    return style


def write_layer(layer: QgsVectorLayer, path: Path, name: str, option: str) -> None:
    """Add a layer's features to a GeoPackage, which may be new. `option` is one of GDAL's for the layer."""
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerName = "GPKG", name
    options.datasourceOptions, options.layerOptions = ["VERSION=1.2"], [option]
    if path.exists():
        options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
    status = QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(path), QgsCoordinateTransformContext(), options)
    if status[0] != QgsVectorFileWriter.WriterError.NoError:
        raise cannot_write(path, status[1])


def _saved(layer: QgsVectorLayer, path: Path) -> QgsVectorLayer:
    """Copy features that no other process could read."""
    write_layer(layer, path, path.stem, "FID=crisisroads_fid")  # its own `fid` need not be unique
    copy = QgsVectorLayer(str(path), layer.name(), "ogr")
    copy.importNamedStyle(style_of(layer))
    return copy


def open_own_layers(option: str | None) -> list[QgsMapLayer]:
    """Open the layers that an export's option names, from the top down."""
    layers = []
    for source in option.split(SEPARATOR) if option else ():
        found = list(_layers_in(source))
        broken = next((layer.name() for layer in found if not layer.isValid()), None)
        found = list(filter(is_printable, found))
        if broken or not found:
            text = tr("“{name}” cannot be read as a layer of a map. Check that it opens in QGIS, or leave it out.")
            raise InputError(text.format(name=broken or source))
        for layer in found:
            if not layer.crs().isValid():
                text = tr("“{name}” has no coordinate system, so its place is unknown. Give it one in QGIS.")
                raise InputError(text.format(name=layer.name()))
        layers += found
    return layers


def _layers_in(source: str) -> Iterator[QgsMapLayer]:
    """A file's own style, beside it or inside it, is used."""
    path = Path(source.partition("|")[0])
    if path.suffix.lower() == ".qlr":
        yield from QgsLayerDefinition.loadLayerDefinitionLayers(source)
    elif "|" in source:
        yield QgsVectorLayer(source, source.rpartition("layername=")[2] if "layername=" in source else path.stem, "ogr")
    else:
        parts = QgsProviderRegistry.instance().querySublayers(source)
        parts = [part for part in parts if part.providerKey() in _READERS]
        for part in parts:
            name = part.name() if len(parts) > 1 else path.stem
            yield _READERS[part.providerKey()](part.uri(), name, part.providerKey())


def covers_ground(layer: QgsMapLayer) -> bool:
    """Tell a layer of pictures or areas, which goes under the roads, from one of lines or points."""
    return not isinstance(layer, QgsVectorLayer) or layer.geometryType() == QgsWkbTypes.GeometryType.PolygonGeometry
