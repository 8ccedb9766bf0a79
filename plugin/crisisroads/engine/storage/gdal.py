"""The only way to GDAL: here a path names one file on disk, whatever characters it has.

GDAL, rasterio and pyogrio all take a name for an address. An absolute path settles that for the first two, as it has no
prefix such as `zip:` or `GPKG:`. pyogrio still parses it as a URL and keeps only what lies between the last `!` and the
next `;`, which may well be another file. It has no switch or escape for that, and the `/vsi` paths that it leaves alone
would cost a GeoPackage its locks. So its parser, `vsi_path`, is stepped over for the calls made here alone.
"""

from collections.abc import Callable, Mapping
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import pandas as pd
import pyogrio.raw
import pyogrio.util
from pyogrio.errors import DataLayerError, DataSourceError

from ...spec.text import tr

GDAL_ERRORS = (DataSourceError, DataLayerError)

_is_literal = ContextVar("is_literal", default=False)
_parse_address = pyogrio.util.vsi_path


def _vsi_path(path: Any) -> str:
    return str(path) if _is_literal.get() else _parse_address(path)


pyogrio.util.vsi_path = pyogrio.raw.vsi_path = _vsi_path  # for reading, and for writing


def _literal(path: Path) -> str:
    name = str(path.absolute())
    try:
        name.encode()
    except UnicodeEncodeError:
        raise DataSourceError(
            tr("its name or its folder's is in an old text encoding, and must be typed anew")
        ) from None
    return name


def _call(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    token = _is_literal.set(True)
    try:
        return function(*arguments, **options)
    finally:
        _is_literal.reset(token)


def layer_kinds(path: Path) -> dict[str, str | None]:
    """Return the geometry type of each layer of a file."""
    return dict(_call(pyogrio.list_layers, _literal(path)).tolist())


def layer_info(path: Path, layer: str, **options: Any) -> dict[str, Any]:
    """Describe a layer, as `pyogrio.read_info` does."""
    return _call(pyogrio.read_info, _literal(path), layer=layer, **options)


def read_frame(path: Path, **options: Any) -> pd.DataFrame:
    """Read a layer, with the options of `pyogrio.read_dataframe`."""
    return _call(pyogrio.read_dataframe, _literal(path), **options)


def write_frame(path: Path, table: pd.DataFrame, config: Mapping[str, str], **options: Any) -> None:
    """Write a layer, with the options of `pyogrio.write_dataframe`. GDAL's own `config` holds for this call alone."""
    before = {name: pyogrio.get_gdal_config_option(name) for name in config}
    pyogrio.set_gdal_config_options(config)
    try:
        _call(pyogrio.write_dataframe, table, _literal(path), **options)
    finally:
        pyogrio.set_gdal_config_options(before)


def open_raster(path: Path, part: int | str | None = None, *, as_stored: bool = False) -> Any:
    """Open a raster, a subdataset by its position, or a NetCDF variable by its name, which is empty for the only one.

    `as_stored` keeps GDAL from turning a NetCDF variable's rows over. rasterio is imported only now, as it is slow to
    load.
    """
    import rasterio

    if part is None:
        return rasterio.open(_literal(path))
    if isinstance(part, str):
        config = {"GDAL_NETCDF_BOTTOMUP": "NO", "GDAL_NETCDF_IGNORE_XY_AXIS_NAME_CHECKS": "YES"} if as_stored else {}
        with rasterio.Env(**config):
            return rasterio.open(f'NETCDF:"{_literal(path)}":{part}'.removesuffix(":"))
    with rasterio.open(_literal(path)) as whole:
        return rasterio.open(whole.tags(ns="SUBDATASETS")[f"SUBDATASET_{part + 1}_NAME"])
