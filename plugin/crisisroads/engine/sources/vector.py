"""Layers that GDAL reads: shapefile, GeoPackage, GeoJSON and the like."""

import errno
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

import pandas as pd

from ...common.collector import uncollected
from ...spec.errors import InputError
from ...spec.text import listing, tr
from .. import limits
from ..monitor import Monitor
from ..storage.gdal import GDAL_ERRORS, layer_info, layer_kinds, read_frame
from .archives import LAYER_SUFFIXES, extract, members
from .decoding import Place, decode
from .osm_layers import with_tag_columns
from .shapefiles import missing_part, read_shapefile, whole_parts

_QUOTED_COORDINATES = re.compile(r'("coordinates"\s*:)([\s\[]+"[-+\d.\s,"\[\]]*\])')


def names_file(text: str) -> bool:
    """Tell a file such as `place:x.osm` from the request that its name looks like."""
    try:
        return Path(text).exists()
    except OSError:  # too long for a name
        return False


def require_file(path: Path) -> None:
    """Stop with a message unless `path` is there and holds something."""
    if not path.exists():
        raise InputError(tr("There is no file {path}.", path=path))
    if path.is_dir() and path.suffix.lower() != ".gdb":
        raise InputError(tr("{path} is a folder. Choose a file in it.", path=path))
    if path.is_file() and not path.stat().st_size:
        raise InputError(tr("The file {path} is empty.", path=path))


def too_deep(path: Path) -> InputError:
    """Make the error for lists, objects or elements within each other to a depth that no parser follows."""
    text = tr("Cannot read {path}: its data is nested too deeply. The file may be damaged or of another kind.")
    return InputError(text.format(path=path))


@contextmanager
def reading(path: Path, *errors: type[Exception]) -> Iterator[None]:
    """Turn a failure to read `path` into a message."""
    try:
        yield
    except RecursionError:
        raise too_deep(path) from None
    except (OSError, EOFError, UnicodeError, zipfile.BadZipFile, zlib.error, *GDAL_ERRORS, *errors) as error:
        if getattr(error, "errno", None) in (errno.ENOSPC, errno.EFBIG):
            raise InputError(
                tr("Cannot read {path}: the disk has no room for a temporary copy. Free some space.", path=path)
            ) from error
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
    near: Place | None = None,
) -> pd.DataFrame:
    """Read `layer`. Without one, read the only layer that fits, or the one named `prefer`."""
    require_file(path)
    if path.parent.suffix.lower() == ".gdb" and (path.name == "gdb" or path.suffix.lower().startswith(".gdb")):
        path = path.parent  # a file dialog cannot pick the folder itself
    _refuse_other_kinds(path)
    with (
        reading(path, NotImplementedError),  # how zipfile meets a method of packing that it lacks
        tempfile.TemporaryDirectory(prefix="crisisroads-") as folder,
        warnings.catch_warnings(),
        uncollected(),
    ):
        warnings.simplefilter("ignore")  # GDAL's remarks on geometry; what is skipped is counted later
        if path.suffix.lower() in (".zip", ".kmz"):
            path, layer = _unpack(path, Path(folder), layer, prefer)
        table = _read(path, Path(folder), monitor, layer, prefer, lines, encoding, rows, near)
        return with_tag_columns(table) if lines else table


def _refuse_other_kinds(path: Path) -> None:
    """Say what a sound file is, where it is of a kind that holds no layer that can be read."""
    unpack = tr("{name} is an archive that cannot be read. Unpack it first.")
    in_qgis = tr(
        "{name} is in a format that is not read here. Open it in QGIS, and choose it as a layer of the project."
    )
    raster = tr("{name} is a raster or a picture. Only hazard zones and evacuee points can be made of a raster.")
    kinds = {
        (b"7z\xbc\xaf", b"Rar!"): unpack,
        (b"PAR1", b"ARROW1", b"AC10", b"\x00\x01\x00\x00Standard"): in_qgis,  # Parquet, Arrow, DWG and Access
        (
            b"II*\x00",
            b"MM\x00*",
            b"II+\x00",
            b"ncols",
            b"NCOLS",
            b"CDF",
            b"\x89HDF",
            b"\x89PNG",
            b"\xff\xd8\xff",
        ): raster,
    }
    if path.is_file():
        with reading(path), path.open("rb") as stream:
            start = stream.read(16)
        for starts, text in kinds.items():
            if start.startswith(starts):
                raise InputError(text.format(name=path.name))


def _read(
    path: Path,
    scratch: Path,
    monitor: Monitor,
    layer: str | None,
    prefer: str,
    lines: bool,
    encoding: str | None,
    rows: int | None,
    near: Place | None,
) -> pd.DataFrame:
    require_count = limits.require_links if lines else limits.require_marks
    options: dict[str, Any] = {"on_invalid": "ignore", "max_features": rows}
    suffixes = [suffix.lower() for suffix in path.suffixes[-2:]]
    if suffixes[-1:] in ([".geojson"], [".json"]) or suffixes == [".geojson", ".gz"]:
        text = decode(
            _gunzip(path) if suffixes[-1] == ".gz" else limits.read_whole(path), path.name, encoding, monitor, near
        )
        require_count(text.count('"Feature"'), path.name)
        plain = scratch / "plain.geojson"
        plain.write_text(_QUOTED_COORDINATES.sub(_unquote, text), encoding="utf-8")
        table = read_frame(plain, DATE_AS_STRING="YES", **options)
        if rows is None:
            _require_all_features(path, text, len(table))
        return table
    if suffixes[-1:] in ([".shx"], [".prj"], [".cpg"]):
        raise InputError(tr("{name} is only a part of a shapefile. Choose its .shp file.", name=path.name))
    if suffixes[-1:] == [".shp"]:
        parts, count = whole_parts(path)
        require_count(count, path.name)
        return read_shapefile(path, parts, encoding, monitor, options)
    kinds = layer_kinds(path)
    fitting = [name for name, kind in kinds.items() if not lines or _may_hold_lines(kind)]
    if layer is None and len(fitting) > 1:
        fitting = [name for name in fitting if kinds[name] or name == prefer] or fitting
    chosen = choose_layer(path, list(kinds) if layer else fitting or list(kinds), layer, prefer)
    require_count(layer_info(path, chosen)["features"], path.name)
    return read_frame(path, layer=chosen, **options)


def _unquote(found: re.Match[str]) -> str:
    """Write coordinates that a spreadsheet's export left as text as numbers."""
    return found[1] + re.sub(r'"(-?(?:0|[1-9]\d*)(?:\.\d+)?)"', r"\1", found[2])


def _gunzip(path: Path) -> bytes:
    stream: Any
    with gzip.open(path) as stream:
        return b"".join(iter(limits.Bounded(stream, limits.MOST_TEXT_BYTES, path).read, b""))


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


def choose_layer(path: Path, names: list[str], layer: str | None, prefer: str) -> str:
    """Return `layer`, the only one of `names`, or `prefer`. Otherwise ask."""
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
    items = members(path)
    names = [Path(item.filename) for item in items]
    # A File Geodatabase is a folder, which may be the archive's own top.
    bases = sorted({name.parent for name in names if name.suffix.lower() == ".gdbtable"})
    mains = [*(name for name in names if name.suffix.lower() in LAYER_SUFFIXES), *bases]
    stems = [main.stem or path.stem for main in mains]
    sets = {(stem if stems.count(stem) == 1 else str(main)): main for stem, main in zip(stems, mains, strict=True)}
    for name in () if sets else names:
        if name.suffix.lower() == ".shx":
            raise missing_part(name, ".shp")
    if not sets and names:
        text = tr("{path} holds no map layer that can be read in place, only {names}. Unpack it, and choose a file.")
        raise InputError(text.format(path=path, names=listing(name.name for name in names)))
    inner = layer if len(sets) == 1 and layer not in sets else None
    main = sets[choose_layer(path, list(sets), None if inner else layer, prefer)]
    if main in bases:
        files = extract(path, [item for item in items if Path(item.filename).parent == main], folder / "zip")
        return next(iter(files.values())).parent.rename(folder / f"{main.stem or path.stem}.gdb"), inner
    parts = [item for item in items if Path(item.filename).with_suffix("") == main.with_suffix("")]
    return extract(path, parts, folder)[main], inner
