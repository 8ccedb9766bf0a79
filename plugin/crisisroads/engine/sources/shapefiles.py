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


def check_parts(path: Path) -> tuple[int, str | None]:
    """Check the parts. Return the number of shapes, and a guess of the text encoding if the file states none.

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
    if ".cpg" in parts or language not in _NO_LANGUAGE:
        return shapes, None
    # Only the words beyond ASCII tell anything, and most of a table is padding and numbers.
    words = re.findall(rb"(?<![!-~])[!-~]*+[\x80-\xff][!-\xff]*", parts[".dbf"].read_bytes()[start:])
    return shapes, guess_encoding(b" ".join(words))


def read_shapefile(path: Path, named: str | None, guessed: str | None, monitor: Monitor, **read: Any) -> pd.DataFrame:
    """Read a shapefile in the encoding that the user named, or that it states, or else in the guessed one."""
    stated = next(
        (item.read_bytes() for suffix in (".cpg", ".CPG") if (item := path.with_suffix(suffix)).exists()), b""
    )
    encoding = named or guessed or ("cp1255" if b"1255" in stated else None)
    with decoding_errors(path.name, encoding or "utf-8"):
        name = encoding and codecs.lookup(encoding).name.replace("_", "-")
        rows = read_frame(path, encoding=_GDAL_NAMES.get(name, name), **read)
    if not named and guessed:
        texts = (cell for key in rows.select_dtypes(["object", "string"]) for cell in rows[key].dropna().unique())
        warn_of_guess(" ".join(map(str, [*texts, *rows.columns])), path.name, guessed, monitor)
    return rows
