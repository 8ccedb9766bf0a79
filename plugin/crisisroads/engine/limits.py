"""How much the engine takes in. Each limit lies well above what a city of ten million people needs."""

import gzip
from io import BufferedIOBase
from pathlib import Path

from ..spec.errors import InputError
from ..spec.text import tr

GB = 2**30
MOST_LINKS = 5_000_000
MOST_MARKS = 1_000_000  # in one layer of a plan, or one file
MOST_PBF_BYTES = GB
MOST_RASTER_VALUES = 1_000_000_000  # the cells over the roads, times the bands and files
MOST_TEXT_BYTES = 2 * GB  # of a file that is read whole: CSV, GeoJSON, GraphML, an Overpass reply
MOST_UNPACKED_BYTES = 4 * GB  # of what a ZIP or a workbook holds, and of OSM XML


def require_links(count: int, source: object) -> None:
    """Stop at too many roads."""
    if count > MOST_LINKS:
        raise InputError(
            tr(
                "{source} holds more than {most:,} roads, which is the limit. Cut it down to the area you need.",
                source=source,
                most=MOST_LINKS,
            )
        )


def require_marks(count: int, source: object) -> None:
    """Stop at too many marks."""
    if count > MOST_MARKS:
        raise InputError(
            tr(
                "{source} comes to more than {most:,} rows, which is the limit for marks. Keep only your area, or "
                "add nearby points together.",
                source=source,
                most=MOST_MARKS,
            )
        )


def require_raster_values(cells: int, grids: int, source: object) -> None:
    """Stop at a raster that would take minutes to read. `grids` counts its bands, in all its files."""
    if cells * grids > MOST_RASTER_VALUES:
        raise InputError(
            tr(
                "{source} has {n:,} values over the roads ({cells:,} cells, times {grids:,} for its bands and files), "
                "and the limit is {most:,}. Resample it, or keep fewer moments (--band takes one).",
                source=source,
                n=cells * grids,
                cells=cells,
                grids=grids,
                most=MOST_RASTER_VALUES,
            )
        )


def require_bytes(size: int, most: int, source: object) -> None:
    """Stop at a file that is too large, or that unpacks to too much."""
    if size > most:
        raise InputError(
            tr(
                "{source} holds more than {most:g} GB of data, which is the limit for its kind. Cut it down to the "
                "area you need.",
                source=source,
                most=most / GB,
            )
        )


def read_whole(path: Path) -> bytes:
    """Read a text file's bytes, and unpack them if it ends in .gz."""
    require_bytes(path.stat().st_size, MOST_TEXT_BYTES, path)
    if path.suffix.lower() != ".gz":
        return path.read_bytes()
    with gzip.open(path) as stream:
        return b"".join(iter(Bounded(stream, MOST_TEXT_BYTES, path).read, b""))


class Bounded:
    """A stream that stops with a message after `most` bytes: gzip and bzip2 do not state their unpacked size."""

    def __init__(self, stream: BufferedIOBase, most: int, source: object) -> None:
        self._stream, self._most, self._source, self._count = stream, most, source, 0

    def read(self, size: int = 2**20) -> bytes:
        """Read the next part."""
        data = self._stream.read(size)
        self._count += len(data)
        require_bytes(self._count, self._most, self._source)
        return data
