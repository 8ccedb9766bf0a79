"""ZIP archives, as portals hand data out."""

import zipfile
from dataclasses import replace
from pathlib import Path

from ...spec.errors import InputError
from ...spec.text import listing, tr
from .. import limits
from .files import OpenOptions, choose_layer
from .rasters import rasters_among
from .shapefiles import missing_part
from .vector import LAYER_SUFFIXES


def unpack(path: Path, folder: Path, options: OpenOptions) -> tuple[list[Path], OpenOptions]:
    """Unpack an archive's rasters, or one of its data sets, into `folder`.

    Return the rasters or the data set's main file, and the options without a `layer` that named the data set.
    """
    with zipfile.ZipFile(path) as archive:
        listed = (item for item in archive.infolist() if not item.is_dir() and "__MACOSX" not in item.filename)
        items = {Path(item.filename): item for item in listed}

        def extract(names: list[Path]) -> dict[Path, Path]:
            limits.require_bytes(sum(items[name].file_size for name in names), limits.MOST_UNPACKED_BYTES, path)
            if any(items[name].flag_bits & 1 for name in names):
                raise InputError(tr("{path} has a password. Unpack it first.", path=path))
            return {name: Path(archive.extract(items[name], folder / "zip")) for name in names}

        layers = [name for name in items if name.suffix.lower() in LAYER_SUFFIXES]
        # A JSON file beside rasters only describes them.
        if options.grids and rasters_among(items) and all(name.suffix.lower() == ".json" for name in layers):
            return rasters_among(extract(list(items)).values()), options
        # A File Geodatabase is a folder, which may be the archive's own top.
        bases = sorted({name.parent for name in items if name.suffix.lower() == ".gdbtable"})
        main, options = _choose_data_set(path, list(items), [*layers, *bases], options)
        if main in bases:
            base = next(iter(extract([name for name in items if name.parent == main]).values())).parent
            return [base.rename(folder / f"{main.stem or path.stem}.gdb")], options
        return [extract([name for name in items if name.with_suffix("") == main.with_suffix("")])[main]], options


def _choose_data_set(
    path: Path, names: list[Path], mains: list[Path], options: OpenOptions
) -> tuple[Path, OpenOptions]:
    stems = [main.stem or path.stem for main in mains]
    sets = {(stem if stems.count(stem) == 1 else str(main)): main for stem, main in zip(stems, mains, strict=True)}
    if not sets and (index := next((name for name in names if name.suffix.lower() == ".shx"), None)):
        raise missing_part(index, ".shp")
    if not sets and names:
        text = tr("{path} holds no map layer that can be read in place, only {names}. Unpack it, and choose a file.")
        raise InputError(text.format(path=path, names=listing(name.name for name in names)))
    if len(sets) == 1 and options.layer not in sets:
        return mains[0], options
    return sets[choose_layer(path, list(sets), options.layer, options.default_layer)], replace(options, layer=None)
