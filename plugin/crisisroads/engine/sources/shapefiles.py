"""Shapefiles, whose parts must all be there, whole, and of one file."""

import codecs
import struct
from pathlib import Path
from typing import Any

import pandas as pd

from ...spec.errors import InputError
from ...spec.text import tr
from ..monitor import Monitor
from ..storage.gdal import read_frame
from .decoding import decoding_errors, warn_of_guess

_HEADER_BYTES = 100
# Without a .cpg part, by the .dbf's language byte: none, and "this computer's code page". GDAL knows the others.
_ASSUMED_ENCODINGS = {0: "utf-8", 0x57: "cp1252"}


def missing_part(path: Path, suffix: str) -> InputError:
    """Say which part of the shapefile of `path` is not there."""
    return InputError(
        tr(
            "The shapefile {name} lacks its {suffix} part. Put {stem}{suffix} beside it.",
            name=path.name,
            stem=path.stem,
            suffix=suffix,
        )
    )


def check_parts(path: Path) -> tuple[int, str | None]:
    """Check the parts. Return the number of shapes, and the text encoding to assume if the file states none.

    GDAL reads on through a part that is cut short or that belongs to another file, and loses shapes or values.
    """
    parts = {item.suffix.lower(): item for item in path.parent.iterdir() if item.stem == path.stem}
    stated: dict[str, int] = {}
    for suffix in (".shp", ".shx", ".dbf"):
        if suffix not in parts:
            raise missing_part(path, suffix)
        with parts[suffix].open("rb") as stream:
            head = stream.read(32).ljust(32, b"\xff")
        if suffix == ".dbf":
            records, start, width, language = struct.unpack("<4xIHH17xB2x", head)
            stated[suffix] = start + records * width
        else:
            stated[suffix] = 2 * struct.unpack(">I", head[24:28])[0]
        if parts[suffix].stat().st_size < stated[suffix]:
            raise InputError(tr("{name} is cut short or damaged. Copy it again.", name=parts[suffix].name))
    shapes = (stated[".shx"] - _HEADER_BYTES) // 8
    if shapes != records:
        raise InputError(
            tr(
                "The parts of the shapefile {name} do not belong together: it has {shapes:,} shapes and {rows:,} rows.",
                name=path.name,
                shapes=shapes,
                rows=records,
            )
        )
    return shapes, None if ".cpg" in parts else _ASSUMED_ENCODINGS.get(language)


def _gdal_name(encoding: str) -> str:
    """Spell an encoding as GDAL does. In cp1255 it loses each value's last letter; ISO 8859-8 has the same letters."""
    return codecs.lookup(encoding).name.replace("_", "-").replace("cp1255", "iso8859-8")


def read_shapefile(path: Path, named: str | None, assumed: str | None, monitor: Monitor, **read: Any) -> pd.DataFrame:
    """Read a shapefile in the encoding that the user named, or that it states, or else in the assumed one."""
    encoding = named or assumed
    with decoding_errors(path.name, encoding or "utf-8"):
        rows = read_frame(path, encoding=encoding and _gdal_name(encoding), **read)
    if not named and assumed and assumed != "utf-8":
        texts = (cell for name in rows.select_dtypes(["object", "string"]) for cell in rows[name].dropna().unique())
        warn_of_guess(" ".join(map(str, [*texts, *rows.columns])), path.name, assumed, monitor)
    return rows
