"""What the readers of users' files share: their options, the table that they give, and their errors."""

import errno
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ...spec.errors import InputError
from ...spec.text import listing, tr
from .. import limits
from ..storage.gdal import GDAL_ERRORS


@dataclass(frozen=True)
class OpenOptions:
    """What to take from a file.

    Attributes:
        layer: The layer, sheet or variable that the user named.
        encoding: The text encoding that the user named.
        default_layer: The layer to take of several, if the user named none.
        headings: The column keys by which a spreadsheet's header row is found. Without any, GDAL reads every format.
        spreadsheet: Reads the file as a CSV file or a workbook, whatever its ending.
        grids: Whether rasters will serve.
        lines: Whether the file is one of roads, so that only its layers of lines count.
        columns: The only columns of a layer to read.
    """

    layer: str | None = None
    encoding: str | None = None
    default_layer: str = ""
    headings: frozenset[str] = frozenset()
    spreadsheet: bool = False
    grids: bool = False
    lines: bool = False
    columns: tuple[str, ...] | None = None

    @property
    def for_gdal(self) -> dict[str, Any]:
        """The options of `read_frame` that these amount to."""
        return {"on_invalid": "ignore", "columns": self.columns}

    def require_count(self, count: int, source: str) -> None:
        """Stop at too many roads or marks."""
        (limits.require_links if self.lines else limits.require_marks)(count, source)


@dataclass(frozen=True)
class SourceTable:
    """One layer or sheet of a file.

    Attributes:
        rows: Indexed by the numbers that the user sees. With geometry it is a GeoDataFrame, and has the CRS and extent.
        layer: The name of the layer or sheet, in a format that names them.
        layers: The names of all the file's layers or visible sheets.
    """

    rows: pd.DataFrame
    layer: str | None = None
    layers: tuple[str, ...] = ()


def names_file(text: str) -> bool:
    """Tell a file such as `place:x.osm` from the request that its name looks like."""
    return os.path.exists(text)  # noqa: PTH110  # pathlib raises an error if the text is too long for a name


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
    except RecursionError:
        text = tr("Cannot read {path}: its data is nested too deeply. The file may be damaged or of another kind.")
        raise InputError(text.format(path=path)) from None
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


def choose_layer(path: Path, names: list[str], layer: str | None, default: str) -> str:
    """Return `layer`, the only one of `names`, or `default`. Otherwise ask."""
    if layer is None and len(names) == 1:
        return names[0]
    if (layer or default) in names:
        return layer or default
    if not names:
        raise InputError(tr("{path} holds no map layer.", path=path))
    raise InputError(
        tr("Say which layer of {path} to read (--layer): {names}.", path=path, names=listing(names, 30)),
        layers=names,
    )
