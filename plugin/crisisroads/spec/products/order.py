"""The products, the options of an export, and the care of its file."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..fields import Field
from ..paths import partial_folder, remove_folder, replace_file
from ..text import tr
from .own_layers import OWN_LAYERS, checked_sources
from .tables import read_facts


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


@dataclass(frozen=True)
class Order:
    """One export, checked."""

    plan: Path
    result: Path
    out: Path
    options: Mapping[str, Any]

    @classmethod
    def checked(
        cls,
        plan: Path | str,
        result: Path | str,
        out: Path | str,
        options: Mapping[str, Any],
        facts: Callable[[Path], Mapping[str, Any]] = read_facts,
    ) -> Order:
        """Check the options and the file names, and fill in the defaults. `facts` reads a GeoPackage's facts."""
        names = [field.name for field in OPTIONS]
        for name in options:
            if name not in names:
                raise InputError(tr("export has no option “{name}”. It has: {all}.", name=name, all=", ".join(names)))
        values = {field.name: field.check(options.get(field.name)) for field in OPTIONS}
        for name in ("logo", "template"):
            if values[name] and not Path(values[name]).is_file():
                raise InputError(tr("There is no file {path}. Choose another, or none.", path=values[name]))
            values[name] = values[name] and str(Path(values[name]).absolute())
        values["layers"] = checked_sources(options.get("layers"))
        values["product"] = _product(Path(out), values["product"])
        order = cls(Path(plan).absolute(), Path(result).absolute(), Path(out).absolute(), values)
        order.extent()
        order.require_free()
        if order.format == "gpkg" and order.out.exists() and facts(order.out).get("kind") == "plan":
            raise InputError(tr("{path} is a plan, so it was left alone. Choose another name.", path=out))
        return order

    @property
    def product(self) -> Product:
        """What is to be made."""
        return PRODUCTS[self.options["product"]]

    @property
    def format(self) -> str:
        """The file's ending."""
        return self.out.suffix[1:].lower()

    def extent(self) -> tuple[float, float, float, float] | None:
        """Return the area that was asked for: west, south, east and north."""
        if not (text := self.options["extent"]):
            return None
        problem = InputError(tr("The area must be WEST,SOUTH,EAST,NORTH in degrees, not “{text}”.", text=text))
        try:
            west, south, east, north = map(float, text.split(","))
        except ValueError:
            raise problem from None
        if not (-180 <= west < east <= 180 and -90 <= south < north <= 90):
            raise problem
        return west, south, east, north

    def unused(self) -> list[str]:
        """Warn of each option that was given and means nothing for this product."""
        return [
            tr("{flag} does not apply to this product, and was not used.", flag=field.flag)
            for field in PAGE_OPTIONS
            if field.name not in self.product.options and self.options[field.name] != field.default
        ]

    def require_free(self) -> None:
        """Stop if writing the file would destroy something unasked."""
        out = self.out
        if not out.exists():
            return
        if out.is_dir():
            raise InputError(tr("{path} is a folder. Give a file's name.", path=out))
        if self.format == "gpkg":
            if any(path.exists() and out.samefile(path) for path in (self.plan, self.result)):
                raise InputError(tr("{path} is the plan or the result itself. Choose another name.", path=out))
            if out.with_name(out.name + "-wal").exists():
                raise InputError(
                    tr("{path} is open in another program. Close it there, or choose another name.", path=out)
                )
        if out.stat().st_size and not self.options["overwrite"]:
            raise InputError(
                tr("{path} exists already. Choose another name, or allow it to be replaced (--overwrite).", path=out)
            )

    @contextmanager
    def whole_file(self, owner: int | str) -> Iterator[Path]:
        """Give a path that becomes the file if the block succeeds. `owner` is as for `partial_folder`."""
        folder = partial_folder(self.out, owner)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            yield folder / self.out.name
            self.require_free()
            replace_file(folder / self.out.name, self.out)
        except OSError as error:
            raise cannot_write(self.out, error.strerror or error) from error
        finally:
            remove_folder(folder)


def cannot_write(path: Path, cause: object) -> InputError:
    """Make the error for a file that could not be written."""
    text = tr("Cannot write {path}: {cause}. Close it in other programs, or choose another folder.")
    return InputError(text.format(path=path, cause=cause))


def _product(out: Path, asked: str) -> str:
    suffix = out.suffix[1:].lower()
    formats = PRODUCTS[asked].formats if asked in PRODUCTS else FORMATS
    if suffix not in formats:
        endings = ", ".join(f".{item}" for item in formats)
        raise InputError(tr("Cannot export this as {name}. End the name with: {all}.", name=out.name, all=endings))
    return asked if asked in PRODUCTS else next(product.name for product in _PRODUCTS if suffix in product.formats)
