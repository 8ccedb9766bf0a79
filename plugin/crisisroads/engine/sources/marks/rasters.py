"""Which rasters a path stands for: one file, or a folder or ZIP with a file for each moment."""

import re
import tempfile
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ....spec.errors import InputError
from ....spec.sources import TABLE_SUFFIXES
from ....spec.text import listing, tr
from ...monitor import Monitor
from ...storage.gdal import GDAL_ERRORS, layer_kinds, open_raster
from ..archives import LAYER_SUFFIXES, extract, members
from ..vector import reading, require_file

RASTER_SUFFIXES = (".tif", ".tiff", ".asc", ".img", ".bil", ".nc", ".flt", ".grd", ".grib", ".grib2", ".grb2", ".jp2")


def is_raster(path: Path) -> bool:
    """Tell a raster, or a folder or ZIP of them, by its name where that is enough, and else by its content."""
    import rasterio.errors

    suffix = path.suffix.lower()
    if path.is_dir():
        return bool(_rasters_in(path))
    if suffix in RASTER_SUFFIXES:
        return True
    with suppress(OSError, zipfile.BadZipFile, rasterio.errors.RasterioError), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if suffix == ".zip":
            suffixes = {Path(item.filename).suffix.lower() for item in members(path)}
            return bool(suffixes & set(RASTER_SUFFIXES)) and not suffixes & (set(LAYER_SUFFIXES) - {".json"})
        if suffix == ".gpkg":
            with suppress(*GDAL_ERRORS):
                if layer_kinds(path):
                    return False
        elif suffix in (*LAYER_SUFFIXES, *TABLE_SUFFIXES) and suffix != ".txt":
            return False
        with open_raster(path) as raster:
            return suffix != ".txt" or bool(raster.driver != "XYZ")  # which is how GDAL sees a table of points
    return False


def _rasters_in(folder: Path) -> list[Path]:
    found = (item for item in folder.iterdir() if item.suffix.lower() in RASTER_SUFFIXES)
    return sorted(item for item in found if not item.name.startswith("."))


@contextmanager
def raster_files(path: Path) -> Iterator[list[Path]]:
    """Give the rasters that `path` stands for: itself, or those in a folder or a ZIP."""
    if path.is_dir():
        yield _rasters_in(path)
        return
    require_file(path)
    if path.suffix.lower() != ".zip":
        yield [path]
        return
    with tempfile.TemporaryDirectory(prefix="crisisroads-") as folder:
        with reading(path, NotImplementedError):
            files = extract(path, members(path), Path(folder))
        yield sorted(item for item in files.values() if item.suffix.lower() in RASTER_SUFFIXES)


def numbered(files: Sequence[Path], source: str, monitor: Monitor) -> dict[Path, float]:
    """Return the number in each file's name. Of several, it is the one that changes from file to file."""
    numbers = {file: [float(text) for text in re.findall(r"\d+(?:\.\d+)?", file.stem)] for file in files}
    bare = [file.name for file in files if not numbers[file]]
    numbers = {file: found for file, found in numbers.items() if found}
    places = list(zip(*numbers.values(), strict=False))
    changing = [place for place in places if len(set(place)) > 1] if len(numbers) > 1 else places[-1:]
    if len(changing) != 1 or len(set(map(len, numbers.values()))) > 1 or len(set(changing[0])) < len(numbers):
        raise InputError(
            tr(
                "The names in {source} do not each hold one time of their own: {names}. Name the files like "
                "depth_30.tif and depth_60.tif.",
                source=source,
                names=listing(file.name for file in files),
            )
        )
    if bare:
        monitor.warn(
            tr("{source}: not read, for want of a time in the name: {names}.", source=source, names=listing(bare))
        )
    return dict(zip(numbers, changing[0], strict=True))
