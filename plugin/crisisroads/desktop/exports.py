"""Saving the map and the result's layers."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qgis.core import QgsMapRendererParallelJob, QgsMapSettings
from qgis.PyQt.QtCore import QRect, Qt
from qgis.PyQt.QtGui import QColor, QImage, QPainter

from ..spec.errors import InputError
from ..spec.paths import partial_folder
from ..spec.text import tr
from .features import read_info
from .results import Results

ZOOM = 2  # pixels of the picture for each of the screen
CAPTION_PX = 64 * ZOOM


@contextmanager
def _whole_file(path: Path) -> Iterator[Path]:
    """Give a temporary path that becomes `path` only once it is complete."""
    folder = partial_folder(path, os.getpid())
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield folder / path.name
        (folder / path.name).replace(path)
    except OSError as error:
        raise InputError(tr("Cannot write {path}: {cause}.", path=path, cause=error.strerror or error)) from error
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def save_map_image(view: QgsMapSettings, results: Results, path: Path) -> None:
    """Save what the map shows, with the result's key figures and the data's credit under it."""
    settings = QgsMapSettings(view)
    settings.setDevicePixelRatio(1)
    settings.setOutputSize(view.outputSize() * ZOOM)
    settings.setOutputDpi(view.outputDpi() * ZOOM)
    job = QgsMapRendererParallelJob(settings)
    job.start()
    job.waitForFinished()
    drawn = job.renderedImage()

    image = QImage(drawn.width(), drawn.height() + CAPTION_PX, QImage.Format.Format_RGB32)
    image.fill(QColor("white"))
    painter = QPainter(image)
    painter.drawImage(0, 0, drawn)
    font = painter.font()
    font.setPixelSize(11 * ZOOM)
    painter.setFont(font)
    figures = " · ".join([tr(results.analysis.title), *results.analysis.describe(results.summary)])
    caption = QRect(0, drawn.height(), drawn.width(), CAPTION_PX).adjusted(8 * ZOOM, 4 * ZOOM, -8 * ZOOM, 0)
    painter.drawText(caption, Qt.TextFlag.TextWordWrap, f"{figures}\n{results.session.info.get('credit', '')}")
    painter.end()
    with _whole_file(path) as draft:
        if not image.save(str(draft), "PNG"):
            raise OSError(tr("the picture could not be saved"))


def save_result_copy(results: Results, path: Path) -> None:
    """Copy the result's GeoPackage. It never takes the place of a plan."""
    if path.exists() and read_info(path).get("kind") == "plan":
        raise InputError(tr("{path} is a plan, so it was left alone. Choose another name.", path=path))
    if results.path and results.path != path:
        with _whole_file(path) as draft:
            shutil.copyfile(results.path, draft)
