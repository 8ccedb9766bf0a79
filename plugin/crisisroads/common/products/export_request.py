"""An export's checked options, and the care of its file."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...spec.errors import InputError
from ...spec.exports import FORMATS, OPTIONS, PAGE_OPTIONS, PRODUCTS, SEPARATOR, Product
from ...spec.text import tr
from ..files import partial_folder, remove_folder, replace_file
from .tables import read_facts


@dataclass(frozen=True)
class ExportRequest:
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
    ) -> ExportRequest:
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
        values["layers"] = _checked_sources(options.get("layers"))
        values["product"] = _product(Path(out), values["product"])
        if (text := values["extent"]) and not _is_extent(text):
            raise InputError(tr("The area must be WEST,SOUTH,EAST,NORTH in degrees, not “{text}”.", text=text))
        request = cls(Path(plan).absolute(), Path(result).absolute(), Path(out).absolute(), values)
        request.require_free()
        if request.format == "gpkg" and request.out.exists() and facts(request.out).get("kind") == "plan":
            raise InputError(tr("{path} is a plan, so it was left alone. Choose another name.", path=out))
        return request

    @property
    def product(self) -> Product:
        """What is to be made."""
        return PRODUCTS[self.options["product"]]

    @property
    def format(self) -> str:
        """The file's ending."""
        return self.out.suffix[1:].lower()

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


def _is_extent(text: str) -> bool:
    try:
        west, south, east, north = map(float, text.split(","))
    except ValueError:
        return False
    return -180 <= west < east <= 180 and -90 <= south < north <= 90


def _product(out: Path, asked: str) -> str:
    suffix = out.suffix[1:].lower()
    formats = PRODUCTS[asked].formats if asked in PRODUCTS else FORMATS
    if suffix not in formats:
        endings = ", ".join(f".{item}" for item in formats)
        raise InputError(tr("Cannot export this as {name}. End the name with: {all}.", name=out.name, all=endings))
    return asked if asked in PRODUCTS else next(name for name in PRODUCTS if suffix in PRODUCTS[name].formats)


def _checked_sources(given: Any) -> str | None:
    """Return the option's text with whole paths, from its text or from a list. Stop if a file is missing."""
    sources = []
    for source in map(str, given if isinstance(given, (list, tuple)) else str(given or "").split(SEPARATOR)):
        file, bar, part = source.strip().partition("|")
        if not file:
            continue
        if not Path(file).exists():
            raise InputError(tr("There is no file {path}. Choose another, or none.", path=file))
        sources.append(f"{Path(file).absolute()}{bar}{part}")
        if SEPARATOR in sources[-1]:
            raise InputError(tr("A layer's path cannot hold a semicolon: {path}. Rename it.", path=sources[-1]))
    return SEPARATOR.join(sources) or None
