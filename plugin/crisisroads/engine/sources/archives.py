"""ZIP archives, as portals hand data out."""

import zipfile
from dataclasses import replace
from pathlib import Path

from ...spec.errors import InputError
from ...spec.sources import TABLE_SUFFIXES
from ...spec.text import listing, tr
from .. import limits
from .files import OpenOptions, choose_layer
from .kinds import JSON_SUFFIXES, Head
from .rasters import rasters_among
from .shapefiles import missing_part
from .vector import LAYER_SUFFIXES

UNPACKED = "zip"
# Tables and the like may only describe a layer beside them, and notes may describe either.
_SECOND_SUFFIXES = {*TABLE_SUFFIXES, *JSON_SUFFIXES, ".cap", ".gpx"} - {".txt", ".geojson"}
_LAST_SUFFIXES = (".xml", ".txt")


def unpack(path: Path, folder: Path, options: OpenOptions) -> tuple[list[Path], OpenOptions]:
    """Unpack an archive's rasters, its alerts or one of its data sets into `folder`.

    Return those files, or the data set's main one, and the options without a `layer` that named the data set.
    """
    with zipfile.ZipFile(path) as archive:
        listed = (item for item in archive.infolist() if not item.is_dir() and "__MACOSX" not in item.filename)
        items = {Path(item.filename): item for item in listed}

        def extract(names: list[Path]) -> dict[Path, Path]:
            limits.require_bytes(sum(items[name].file_size for name in names), limits.MOST_UNPACKED_BYTES, path)
            if any(items[name].flag_bits & 1 for name in names):
                raise InputError(tr("{path} has a password. Unpack it first.", path=path))
            return {name: Path(archive.extract(items[name], folder / UNPACKED)) for name in names}

        layers = [name for name in items if name.suffix.lower() in LAYER_SUFFIXES]
        # A JSON file beside rasters only describes them.
        if options.grids and rasters_among(items) and all(name.suffix.lower() == ".json" for name in layers):
            return rasters_among(extract(list(items)).values()), options
        # A File Geodatabase is a folder, which may be the archive's own top.
        bases = sorted({name.parent for name in items if name.suffix.lower() == ".gdbtable"})
        mains = [*layers, *bases]
        others = [name for name in items if name not in mains and not name.name.startswith((".", "~$"))]
        if all(name.suffix.lower() == ".json" for name in mains):
            mains += [name for name in others if name.suffix.lower() in _SECOND_SUFFIXES]
        mains = mains or [name for name in others if name.suffix.lower() in _LAST_SUFFIXES]
        if not options.layer and mains and all(name.suffix.lower() in (".cap", ".xml") for name in mains):
            files = list(extract(mains).values())
            if all(Head.of(file).is_cap for file in files):
                return files, options
        main, options = _choose_data_set(path, list(items), mains, options)
        if main in bases:
            base = next(iter(extract([name for name in items if name.parent == main]).values())).parent
            return [base.rename(folder / f"{main.stem or path.stem}.gdb")], options
        return [extract([name for name in items if name.with_suffix("") == main.with_suffix("")])[main]], options


def _choose_data_set(
    path: Path, names: list[Path], mains: list[Path], options: OpenOptions
) -> tuple[Path, OpenOptions]:
    stems = [main.stem or path.stem for main in mains]
    sets = {(stem if stems.count(stem) == 1 else str(main)): main for stem, main in zip(stems, mains, strict=True)}
    has_layer = any(
        main.suffix.lower() in LAYER_SUFFIXES or not main.suffix or main.suffix.lower() == ".gdb" for main in mains
    )
    if not has_layer and (index := next((name for name in names if name.suffix.lower() == ".shx"), None)):
        raise missing_part(index, ".shp")
    if not sets and names:
        text = tr("{path} holds no map layer that can be read in place, only {names}. Unpack it, and choose a file.")
        raise InputError(text.format(path=path, names=listing(name.name for name in names)))
    if len(sets) == 1 and options.layer not in sets:
        return mains[0], options
    return sets[choose_layer(path, list(sets), options.layer, options.default_layer)], replace(options, layer=None)
