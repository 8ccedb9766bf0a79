"""Layers that GDAL reads: shapefile, GeoPackage, GeoJSON and the like."""

import gzip
import json
import re
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pyproj
import shapely

from ...spec.errors import InputError
from ...spec.layers import CRS
from ...spec.text import listing, tr
from ..arrays import Floats, Objects
from ..geopackage import GDAL_ERRORS
from ..monitor import Monitor
from .decoding import decode

MOST_UNPACKED_BYTES = 4 * 2**30
_ZIPPED = (".shp", ".gpkg", ".geojson", ".json", ".fgb", ".kml")


def require_file(path: Path) -> None:
    """Stop with a message unless `path` is there and holds something."""
    if not path.exists():
        raise InputError(tr("There is no file {path}.", path=path))
    if path.is_dir() and path.suffix.lower() != ".gdb":
        raise InputError(tr("{path} is a folder. Choose a file in it.", path=path))
    if path.is_file() and not path.stat().st_size:
        raise InputError(tr("The file {path} is empty.", path=path))


@contextmanager
def reading(path: Path, *errors: type[Exception]) -> Iterator[None]:
    """Turn a failure to read `path` into a message."""
    try:
        yield
    except (OSError, EOFError, UnicodeError, zipfile.BadZipFile, zlib.error, *GDAL_ERRORS, *errors) as error:
        cause = (getattr(error, "strerror", None) or str(error)).split("; It might help")[0].rstrip(".")
        cause = re.sub(r"^'.*' not recognized", "not recognized", cause)  # GDAL names the temporary copy
        raise InputError(
            tr(
                "Cannot read {path}: {cause}. The file may be damaged, cut short or of another kind.",
                path=path,
                cause=cause,
            )
        ) from error


def read_vector(
    path: Path,
    monitor: Monitor,
    *,
    layer: str | None = None,
    prefer: str = "",
    lines: bool = False,
    encoding: str | None = None,
    rows: int | None = None,
) -> pd.DataFrame:
    """Read `layer`. Without one, read the only layer that fits, or the one named `prefer`."""
    require_file(path)
    with (
        reading(path),
        tempfile.TemporaryDirectory(prefix="crisisroads-") as folder,
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore")  # GDAL's remarks on geometry; what is skipped is counted later
        if path.suffix.lower() in (".zip", ".kmz"):
            path, layer = _unpack(path, Path(folder), layer, prefer)
        options: dict[str, Any] = {"on_invalid": "ignore", "max_features": rows}
        suffixes = [suffix.lower() for suffix in path.suffixes[-2:]]
        if suffixes[-1:] in ([".geojson"], [".json"]) or suffixes == [".geojson", ".gz"]:
            with gzip.open(path) if suffixes[-1] == ".gz" else path.open("rb") as stream:
                text = decode(stream.read(MOST_UNPACKED_BYTES), path.name, encoding, monitor)
            plain = Path(folder) / "plain.geojson"
            plain.write_text(text, encoding="utf-8")
            table = pyogrio.read_dataframe(plain, DATE_AS_STRING="YES", **options)
            if rows is None:
                _require_all_features(path, text, len(table))
            return table
        if suffixes[-1:] == [".shp"]:
            return _read_shapefile(path, encoding, monitor, options)
        kinds = dict(pyogrio.list_layers(path).tolist())
        fitting = [name for name, kind in kinds.items() if not lines or _may_hold_lines(kind)]
        if layer is None and len(fitting) > 1:
            fitting = [name for name in fitting if kinds[name] or name == prefer] or fitting
        chosen = _choose(path, list(kinds) if layer else fitting or list(kinds), layer, prefer)
        return pyogrio.read_dataframe(path, layer=chosen, **options)


def _require_all_features(path: Path, text: str, count: int) -> None:
    """GDAL passes over a GeoJSON feature whose type is misspelt, without a word."""
    if text.count('"geometry"') > count:
        with reading(path, ValueError, AttributeError):
            written = len(json.loads(text).get("features", ()))
        if written > count:
            raise InputError(
                tr(
                    "Only {count:,} of the {total:,} features in {path} can be read. Each needs the type “Feature”.",
                    count=count,
                    total=written,
                    path=path,
                )
            )


def _may_hold_lines(kind: str | None) -> bool:
    return kind is not None and "Point" not in kind and "Polygon" not in kind


def _choose(path: Path, names: list[str], layer: str | None, prefer: str) -> str:
    if layer is None and len(names) == 1:
        return names[0]
    if (layer or prefer) in names:
        return layer or prefer
    if not names:
        raise InputError(tr("{path} holds no map layer.", path=path))
    raise InputError(
        tr("Say which layer of {path} to read (--layer): {names}.", path=path, names=listing(names, 30)),
        layers=names,
    )


def _unpack(path: Path, folder: Path, layer: str | None, prefer: str) -> tuple[Path, str | None]:
    """Unpack one data set of an archive. Return its main file, and `layer` unless that named the file."""
    with zipfile.ZipFile(path) as archive:
        members = [item for item in archive.infolist() if not item.is_dir() and "__MACOSX" not in item.filename]
        mains = [Path(item.filename) for item in members if item.filename.lower().endswith(_ZIPPED)]
        sets = {(main.stem if [m.stem for m in mains].count(main.stem) == 1 else str(main)): main for main in mains}
        inner = layer if len(sets) == 1 and layer not in sets else None
        main = sets[_choose(path, list(sets), None if inner else layer, prefer)]
        parts = [item for item in members if Path(item.filename).with_suffix("") == main.with_suffix("")]
        if sum(item.file_size for item in parts) > MOST_UNPACKED_BYTES:
            raise InputError(tr("{path} unpacks to more than 4 GB. Cut it down to the area you need.", path=path))
        if any(item.flag_bits & 1 for item in parts):
            raise InputError(tr("{path} has a password. Unpack it first.", path=path))
        return {Path(item.filename): Path(archive.extract(item, folder)) for item in parts}[main], inner


def _read_shapefile(path: Path, encoding: str | None, monitor: Monitor, options: dict[str, Any]) -> pd.DataFrame:
    parts = {item.suffix.lower(): item for item in path.parent.iterdir() if item.stem == path.stem}
    for suffix in (".shx", ".dbf"):
        if suffix not in parts:
            raise InputError(
                tr(
                    "The shapefile {name} lacks its {suffix} part. Put {stem}{suffix} beside it.",
                    name=path.name,
                    stem=path.stem,
                    suffix=suffix,
                )
            )
    with parts[".dbf"].open("rb") as table_file:
        language = table_file.read(30)[29:]
    # Most programs write 0 or 0x57 ("this computer's code page") there, which tells nothing.
    if not encoding and (".cpg" in parts or language not in (b"\x00", b"\x57")):
        try:
            return pyogrio.read_dataframe(path, **options)
        except UnicodeError:
            pass  # the stated encoding is wrong: work it out as if none were stated

    # Latin-1 keeps every byte, so that the real encoding can be told from all the text at once.
    table = pyogrio.read_dataframe(path, encoding="ISO-8859-1", **options)
    texts = [column for column in table if pd.api.types.is_string_dtype(table[column].dropna())]
    raw = [
        *table.columns,
        *{value for column in texts for value in table[column].dropna() if not value.isascii()},
    ]
    decoded = decode("\x1f".join(raw).encode("latin-1"), path.name, encoding, monitor).split("\x1f")
    mended = dict(zip(raw, decoded, strict=True))
    for column in texts:
        table[column] = table[column].map(lambda value: mended.get(value, value))
    return table.rename(columns=mended)


def parse_crs(text: str) -> pyproj.CRS:
    """Read a coordinate system that the user named."""
    try:
        return pyproj.CRS.from_user_input(text)
    except pyproj.exceptions.CRSError:
        raise InputError(tr("“{crs}” is not a coordinate system. Give one such as EPSG:4326.", crs=text)) from None


def to_lonlat(xy: Floats, crs: pyproj.CRS) -> Floats:
    """Convert coordinates. Those that are nowhere on Earth become NaN."""
    if not crs.equals(CRS):
        try:
            transformer = pyproj.Transformer.from_crs(crs, CRS, always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError(
                tr(
                    "The coordinate system “{crs}” has no place on Earth. Name the real one (--crs).",
                    crs=crs.name,
                ),
                ask="crs",
            ) from None
        xy = np.column_stack(transformer.transform(xy[:, 0], xy[:, 1]))
    return np.where((np.abs(xy) <= (180, 90)).all(axis=1, keepdims=True), xy, np.nan)


def lonlat_geometry(table: gpd.GeoDataFrame, source: str, crs: str | None) -> tuple[Objects, pyproj.CRS]:
    """Return a layer's geometry in longitude and latitude, and the system that it was in."""
    system = parse_crs(crs) if crs else table.crs
    if system is None or system.name.lower().startswith("undefined"):
        raise InputError(
            tr(
                "{source} has no coordinate system (CRS). Name it, for example --crs EPSG:4326.",
                source=source,
            ),
            ask="crs",
        )

    def convert(xy: Floats) -> Floats:
        lonlat = to_lonlat(xy, system)
        if np.isnan(lonlat).any():
            x, y = xy[np.isnan(lonlat[:, 0])][0]
            raise InputError(
                tr(
                    "{source} has coordinates such as {x:g}, {y:g}, which do not fit its coordinate system "
                    "({crs}). Name the right one (--crs).",
                    source=source,
                    x=x,
                    y=y,
                    crs=system.name,
                ),
                ask="crs",
            )
        return lonlat

    return shapely.transform(table.geometry.to_numpy(), convert), system
