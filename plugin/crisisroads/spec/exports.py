"""The products of a result, and the options of an export."""

from __future__ import annotations

from dataclasses import dataclass

from .fields import Field

SEPARATOR = ";"
OWN_LAYERS = Field(
    "layers",
    "text",
    "Your own layers",
    "Vector, raster or .qlr files to draw under the result, with ; between them. FILE|layername=NAME takes one layer.",
)


@dataclass(frozen=True)
class Product:
    """Something that can be made of a result."""

    name: str
    formats: tuple[str, ...]
    needs_qgis: bool = True
    options: tuple[str, ...] = ()  # those of `PAGE_OPTIONS` that it uses
    analyses: tuple[str, ...] = ()  # the only ones whose results it is made of


_PAGE = ("paper", "orientation", "title", "logo", "layers")
_MAP = (*_PAGE, "extent", "template")
# The first product that has a format is what a file of that format holds unless another is asked for.
_PRODUCTS = (
    Product("map", ("pdf", "png", "svg"), options=(*_MAP, "dpi")),
    Product("atlas", ("pdf",), options=_PAGE),
    Product("report", ("pdf", "html"), options=(*_PAGE, "extent")),
    Product("workbook", ("xlsx",), needs_qgis=False, options=("title",)),
    Product("routes", ("gpx", "kml"), needs_qgis=False, options=("title",)),
    Product("layers", ("gpkg",)),
    Product("project", ("qgz",), options=tuple(name for name in _MAP if name != "layers")),
    Product("public", ("pdf",), options=(*_PAGE, "extent"), analyses=("escape", "evacuate")),
    Product("scenario", ("zip",), needs_qgis=False, options=("title",), analyses=("evacuate",)),
)
PRODUCTS = {product.name: product for product in _PRODUCTS}
FORMATS = tuple(dict.fromkeys(suffix for product in _PRODUCTS for suffix in product.formats))

PAGE_OPTIONS = (
    Field("title", "text", "Title", "Empty: the analysis's own."),
    Field("paper", "choice", "Paper", default="a4", choices=("a4", "a3")),
    Field(
        "orientation",
        "choice",
        "Way up",
        "auto turns a map to suit the town, and keeps an atlas or a report upright.",
        default="auto",
        choices=("auto", "portrait", "landscape"),
    ),
    Field("extent", "text", "Area", "WEST,SOUTH,EAST,NORTH in degrees. Empty: the whole result.", advanced=True),
    Field("dpi", "int", "Resolution of a PNG", unit="dpi", default=200, minimum=50, maximum=600, advanced=True),
    Field("logo", "text", "Logo", "A PNG, JPEG or SVG file.", advanced=True),
    Field("template", "text", "Layout template", "A QGIS .qpt file, which sets the paper too.", advanced=True),
    OWN_LAYERS,
)
OPTIONS = (
    Field(
        "product",
        "choice",
        "Product",
        "auto goes by the file's ending, and makes a PDF the situation map.",
        default="auto",
        choices=("auto", *PRODUCTS),
    ),
    Field(
        "front_plan", "int", "Solution of a front", "Its position, from 0. Empty: the one shown first.", advanced=True
    ),
    Field("level", "text", "Demand level", "Empty: the one shown first.", advanced=True),
    *PAGE_OPTIONS,
    Field("overwrite", "bool", "Replace the file if it exists", "A plan is never replaced.", default=False),
)
