"""Shapefiles: their parts, and their text in any code page."""

import struct
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from ...spec.errors import InputError
from ...spec.text import tr
from ..monitor import Monitor
from ..storage.gdal import read_frame
from .crs import to_lonlat
from .decoding import Place, decode

_HEADER_BYTES = 100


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


def whole_parts(path: Path) -> tuple[dict[str, Path], int]:
    """Return the parts by suffix, and the number of shapes.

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
            records, start, width = struct.unpack("<IHH", head[4:12])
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


def read_shapefile(
    path: Path, parts: dict[str, Path], encoding: str | None, monitor: Monitor, options: dict[str, Any]
) -> pd.DataFrame:
    """Read a shapefile in the code page that it states, or else in the one that its text shows."""
    with parts[".dbf"].open("rb") as table_file:
        language = table_file.read(30)[29:]
    # Most programs write 0 or 0x57 ("this computer's code page") there, which tells nothing.
    if not encoding and (".cpg" in parts or language not in (b"\x00", b"\x57")):
        try:
            return read_frame(path, **options)
        except UnicodeError:
            pass  # the stated encoding is wrong: work it out as if none were stated

    # Latin-1 keeps every byte, so that the real encoding can be told from all the text at once.
    table = read_frame(path, encoding="ISO-8859-1", **options)
    texts = [column for column in table if pd.api.types.is_string_dtype(table[column].dropna())]
    raw = [
        *table.columns,
        *{value for column in texts for value in table[column].dropna() if not value.isascii()},
    ]
    decoded = decode("\x1f".join(raw).encode("latin-1"), path.name, encoding, monitor, _middle(table)).split("\x1f")
    mended = dict(zip(raw, decoded, strict=True))
    for column in texts:
        table[column] = table[column].map(lambda value: mended.get(value, value))
    return table.rename(columns=mended)


def _middle(table: pd.DataFrame) -> Place | None:
    """Return where a layer lies, if it says so."""
    if getattr(table, "crs", None) is None:
        return None
    with suppress(InputError):
        lon, lat = to_lonlat(table.total_bounds.reshape(2, 2).mean(axis=0, keepdims=True), table.crs)[0]
        return lon, lat
    return None
