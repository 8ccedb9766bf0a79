"""Shapefiles, whose parts must all be there, whole, and of one file."""

import codecs
import re
import struct
from pathlib import Path
from typing import Any

import pandas as pd

from ...spec.errors import InputError
from ...spec.text import tr
from ..monitor import Monitor
from ..storage.gdal import read_frame
from .decoding import decoding_errors, guess_encoding, warn_of_guess

_HEADER_BYTES = 100
_DBF_HEADER = struct.Struct("<4xIHH17xB2x")  # the number of records, their start and width, and the language
# GDAL loses the last letter of each value in cp1255, and lacks the 2004 editions of the Japanese encodings.
_GDAL_NAMES: dict[str | None, str] = {"cp1255": "iso8859-8", "euc-jis-2004": "euc-jp", "shift-jis-2004": "cp932"}
# In the .dbf's header: none, "this computer's code page", and Hebrew and Arabic, which GDAL does not know.
_NO_LANGUAGE = (0, 0x57, 0x7D, 0x7E)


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


def check_parts(path: Path) -> tuple[dict[str, Path], int]:
    """Check the parts. Return them by their endings, and the number of shapes.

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
            records, start, width, _ = _DBF_HEADER.unpack(head)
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
    return parts, shapes


def _own_encoding(parts: dict[str, Path]) -> tuple[str | None, bool]:
    """Return the encoding to pass to GDAL, or None where it reads the stated one rightly, and whether it is a guess."""
    if ".cpg" in parts:
        return "cp1255" if b"1255" in parts[".cpg"].read_bytes() else None, False
    with parts[".dbf"].open("rb") as stream:
        _, start, _, language = _DBF_HEADER.unpack(stream.read(_DBF_HEADER.size))
        if language not in _NO_LANGUAGE:
            return None, False
        stream.seek(start)
        # Only the words beyond ASCII tell anything, and most of a table is padding and numbers.
        words = re.findall(rb"(?<![!-~])[!-~]*+[\x80-\xff][!-\xff]*", stream.read())
    return guess_encoding(b" ".join(words)), True


def read_shapefile(parts: dict[str, Path], named: str | None, monitor: Monitor, **read: Any) -> pd.DataFrame:
    """Read a shapefile in the encoding that the user named, or that it states, or else in a guessed one."""
    path = parts[".shp"]
    encoding, is_guess = (named, False) if named else _own_encoding(parts)
    with decoding_errors(path.name, encoding or "utf-8"):
        name = encoding and codecs.lookup(encoding).name.replace("_", "-")
        rows = read_frame(path, encoding=_GDAL_NAMES.get(name, name), **read)
    if encoding and is_guess:
        texts = (cell for key in rows.select_dtypes(["object", "string"]) for cell in rows[key].dropna().unique())
        warn_of_guess(" ".join(map(str, [*texts, *rows.columns])), path.name, encoding, monitor)
    return rows
