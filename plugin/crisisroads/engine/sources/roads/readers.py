"""Which reader a source of roads needs."""

from pathlib import Path

from ....spec.errors import InputError
from ....spec.text import tr
from ...monitor import Monitor
from ..files import names_file, reading, require_file
from .lines import ImportOptions, SourceLines, read_line_file

DOWNLOADS = ("place", "bbox", "polygon")


def source_kind(source: str) -> str:
    """Tell a source's kind: one of `DOWNLOADS`, pbf, xml, overpass, graphml or lines."""
    prefix, colon, _ = source.partition(":")
    if colon and prefix in DOWNLOADS and not names_file(source):
        return prefix
    path = Path(source)
    if not path.exists() and not path.suffix:
        raise InputError(tr("There is no file {path}. To download a place, write “place:{path}”.", path=source))
    require_file(path)
    name = path.name.lower()
    if name.endswith(".pbf"):
        return "pbf"
    if name.removesuffix(".gz").removesuffix(".bz2").endswith((".osm", ".xml")):
        return "xml"
    if name.endswith(".graphml"):
        return "graphml"
    if name.endswith(".json"):
        with reading(path), path.open("rb") as stream:
            start = stream.read(2000).replace(b"\x00", b"")
        if b'"elements"' in start and b'"features"' not in start:
            return "overpass"
    return "lines"


def read_roads(source: str, options: ImportOptions, monitor: Monitor) -> SourceLines:
    """Read any source. osmnx and pyosmium are imported only when needed, as they are slow to load."""
    monitor.step(0.05, tr("Reading the roads"))
    kind = source_kind(source)
    if kind == "lines":
        return read_line_file(Path(source), options, monitor)
    if options.keep:
        raise InputError(
            tr(
                "Rows to keep (--keep) can be chosen only in a line layer, and {source} is none. Import it whole, and "
                "then delete or block the roads that do not count.",
                source=source,
            )
        )
    if kind == "graphml":
        from .graphs import read_graphml

        return read_graphml(Path(source), options)
    if options.fields or options.crs:
        monitor.warn(
            tr("OpenStreetMap data has fixed tags and coordinates, so the fields and CRS given were not used.")
        )
    if kind in DOWNLOADS:
        from .download import download

        return download(kind, source.partition(":")[2], options, monitor)
    if kind == "pbf":
        from .osm_pbf import read_pbf

        return read_pbf(Path(source), monitor)
    from .osm_files import read_overpass_json, read_xml

    return (read_xml if kind == "xml" else read_overpass_json)(Path(source), monitor)
