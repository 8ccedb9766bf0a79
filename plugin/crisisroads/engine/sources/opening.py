"""The one way into a user's file: a path becomes a table or a grid, with what the file says of itself."""

import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import cast

from ...common.collector import uncollected
from ...spec.errors import InputError
from ...spec.sources import TABLE_SUFFIXES
from ...spec.text import tr
from ..monitor import Monitor
from ..storage.gdal import GDAL_ERRORS, layer_kinds
from .archives import UNPACKED, unpack
from .cap import read_alerts
from .files import OpenOptions, SourceTable, reading, require_file
from .hxl import without_tags
from .json_files import read_json
from .kinds import Head, is_workbook, refuse_documents
from .kml import read_kml
from .rasters import RASTER_SUFFIXES, SourceGrid, rasters_among, read_grid, try_grid
from .tables import read_spreadsheet
from .vector import LAYER_SUFFIXES, read_vector

_NEVER_RASTERS = {".zip", *LAYER_SUFFIXES, *TABLE_SUFFIXES} - {".gpkg", ".txt"}  # ArcGIS saves ASCII grids as .txt
_PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg")


@contextmanager
def open_source(path: Path, options: OpenOptions, monitor: Monitor) -> Iterator[SourceTable | SourceGrid]:
    """Open a file, a folder or a ZIP. A grid's cells stay on the disk, and can be read until the block ends."""
    with ExitStack() as cleanup:
        # NotImplementedError is how zipfile meets a method of packing that it lacks.
        with reading(path, NotImplementedError), warnings.catch_warnings(), uncollected():
            warnings.simplefilter("ignore")  # the libraries' remarks on styles, geometry and georeference
            # After a cancel a raster may still be open, and Windows deletes no open file.
            scratch = tempfile.TemporaryDirectory(prefix="crisisroads-", ignore_cleanup_errors=True)
            source = _open(path, Path(cleanup.enter_context(scratch)), options, monitor)
        if options.headings and isinstance(source, SourceTable):
            source = replace(source, rows=without_tags(source.rows))
        yield source


def read_table(path: Path, options: OpenOptions, monitor: Monitor) -> SourceTable:
    """Open a source where only a table will serve."""
    with open_source(path, replace(options, grids=False), monitor) as source:
        return cast(SourceTable, source)


def _open(path: Path, scratch: Path, options: OpenOptions, monitor: Monitor) -> SourceTable | SourceGrid:
    """Choose the reader by the file's first bytes and its ending. Where those do not tell, it may be a raster."""
    if options.grids and path.is_dir() and (files := rasters_among(path.iterdir())):
        return read_grid(path, files, options.layer)
    require_file(path)
    suffix, head = path.suffix.lower(), Head.of(path)
    refuse_documents(path, head)
    if options.grids and suffix in RASTER_SUFFIXES and not head.is_json:
        return read_grid(path, [path], options.layer)
    if options.grids and _may_be_raster(path) and (grid := try_grid(path, options.layer)):
        return grid
    if head.is_json and not options.spreadsheet:
        return read_json(path, scratch, options, monitor)
    if suffix in (*RASTER_SUFFIXES, *_PICTURE_SUFFIXES) or head.root == "shakemap_grid":
        text = tr("{name} is a raster or a picture. Only hazard zones and evacuee points can be made of a raster.")
        raise InputError(text.format(name=path.name))
    if head.root == "kml" or (suffix == ".kml" and not head.is_zip):
        return read_kml(path, options, monitor)
    if head.is_cap:
        return read_alerts(path, [path], options, monitor)
    is_packed = suffix != ".gz" and head.is_zip
    if (is_packed and not is_workbook(path)) or (suffix == ".zip" and not is_packed):
        return _open_archive(path, scratch, options, monitor)
    if options.spreadsheet or (options.headings and (is_packed or (head.suffix in TABLE_SUFFIXES and not head.root))):
        return read_spreadsheet(path, options, monitor)
    return read_vector(path, options, monitor)


def _open_archive(path: Path, scratch: Path, options: OpenOptions, monitor: Monitor) -> SourceTable | SourceGrid:
    """Open an archive's rasters, its alerts, or one of its data sets."""
    if path.is_relative_to(scratch):
        raise InputError(tr("{path} is an archive within an archive. Unpack it first.", path=path))
    files, options = unpack(path, scratch, options)
    if rasters_among(files):
        return read_grid(path, files, options.layer)
    try:
        if len(files) > 1:
            return read_alerts(path, files, options, monitor)
        with reading(files[0]):
            return _open(files[0], scratch, options, monitor)
    except InputError as error:  # name the file where its user can find it
        raise InputError(str(error).replace(str(scratch / UNPACKED), str(path)), **error.details) from error


def _may_be_raster(path: Path) -> bool:
    with suppress(*GDAL_ERRORS):
        if path.suffix.lower() == ".gpkg" and layer_kinds(path):
            return False
    return path.is_file() and path.suffix.lower() not in _NEVER_RASTERS
