"""The commands and options of the command line."""

import argparse
from collections.abc import Iterable
from typing import Any, NoReturn

from ...spec.analyses import ANALYSES
from ...spec.errors import InputError
from ...spec.exports import FORMATS, OPTIONS
from ...spec.fields import Field
from ...spec.kept import ID_COLUMN
from ...spec.layers import BUFFER_M, CELL_M, MARKS, ZONE_THRESHOLD
from ...spec.places import ESTIMATE_ROOM
from ...spec.roads import AFRESH, JOIN_CROSSINGS, JOIN_M, RADIUS_KM
from ...spec.samples import SAMPLES
from ...spec.sources import RASTER_OPTIONS
from ...spec.text import tr
from ...spec.updates import DRY_RUN, UPDATE
from ...spec.version import __version__

KEEP_FORM = "COLUMN=VALUE[,VALUE]"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(tr("{message}. See “{command} --help”.", message=message, command=self.prog))


class _Pairs(argparse.Action):
    """Collects KEY=VALUE arguments in a dict."""

    def __call__(
        self, parser: argparse.ArgumentParser, namespace: argparse.Namespace, values: Any, flag: Any = None
    ) -> None:
        pairs = getattr(namespace, self.dest, {})
        for text in values:
            key, equals, value = text.partition("=")
            if not equals:
                parser.error(
                    tr("{flag} takes {form}, not “{text}”", flag=flag or parser.prog, form=self.metavar, text=text)
                )
            key, value = key.strip(), value.strip()
            pairs[key] = f"{pairs[key]},{value}" if self.metavar == KEEP_FORM and key in pairs else value
        setattr(namespace, self.dest, pairs)


def _switch(field: Field) -> dict[str, Any]:
    return {"action": argparse.BooleanOptionalAction if len(field.flags) > 1 else "store_true"}


def _add_fields(parser: argparse.ArgumentParser, fields: Iterable[Field]) -> None:
    for field in fields:
        if field.kind == "bool":
            default, kind = tr(" On by default.") if field.default else "", _switch(field)
        else:
            default = "" if field.default is None else tr(" Default: {value}.", value=field.default)
            forms = (*field.choices, "FILE") if field.kind == "file" else field.choices
            kind = {"metavar": "|".join(forms) or ({"text": "TEXT", "roads": "ID,ID"}.get(field.kind, "N"))}
        text = f"{field.title}. {tr(field.help) if field.help else ''}{default}"
        parser.add_argument(field.flag, dest=field.name, help=text.replace("%", "%%"), **kind)


def build_parser() -> argparse.ArgumentParser:
    """Describe the commands. Options that are not given stay out of the result."""
    parser = _Parser(prog="crisisroads", description=tr("Road-network crisis planning."))
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)

    def command(group: Any, name: str, text: str) -> argparse.ArgumentParser:
        sub = group.add_parser(name, help=text, description=text, argument_default=argparse.SUPPRESS)
        sub.add_argument("--json", action="store_true", help=tr("Print one JSON object."))
        return sub

    def pairs(sub: argparse.ArgumentParser, flag: str, name: str, form: str, text: str) -> None:
        sub.add_argument(flag, dest=name, action=_Pairs, nargs="+", metavar=form, help=text)

    roads = command(commands, "import", tr("Make a plan from roads."))
    roads.add_argument("source", help=tr("A file, place:NAME, bbox:WEST,SOUTH,EAST,NORTH or polygon:WKT."))
    roads.add_argument("plan", help=tr("The GeoPackage to write. An existing plan keeps its marks."))
    marks = command(commands, "add", tr("Add marks from a layer or a table."))
    marks.add_argument("plan")
    marks.add_argument("layer", help=", ".join(MARKS))
    marks.add_argument("file", help=tr("A file, or osm for the places that the import found."))
    marks.add_argument("--scenario", help=tr("The scenario that the marks belong to."))
    marks.add_argument(
        "--within",
        metavar="AREA",
        help=tr(
            "Make evacuees of FILE's population in an area: a polygon file, polygon:WKT, or hazards for the plan's."
        ),
    )
    _add_fields(marks, (CELL_M, BUFFER_M, ZONE_THRESHOLD, *RASTER_OPTIONS, ESTIMATE_ROOM, UPDATE, ID_COLUMN, DRY_RUN))
    pairs(marks, "--set", "values", "FIELD=VALUE", tr("A value for every mark, where no column gives the field."))
    for sub in (roads, marks):
        pairs(sub, "--field", "fields", "FIELD=COLUMN", tr("Correct the guessed mapping. FIELD= uses no column."))
        pairs(sub, "--keep", "keep", KEEP_FORM, tr("Only the rows that have one of these values in the column."))
        sub.add_argument("--crs", help=tr("The source's coordinate system, such as EPSG:32719."))
        sub.add_argument("--layer", dest="source_layer", metavar="NAME", help=tr("The layer or sheet to read."))
        sub.add_argument("--encoding", help=tr("The source's text encoding, such as cp1256."))
    pairs(roads, "--oneway-code", "oneway_codes", "CODE=MEANING", tr("MEANING is forward, backward or both."))
    pairs(roads, "--speed", "speeds_kmh", "CLASS=KMH", tr("Change a road class's default speed."))
    pairs(roads, "--lane-capacity", "lane_vph", "CLASS=VPH", tr("Change a road class's vehicles an hour a lane."))
    _add_fields(roads, (JOIN_M, JOIN_CROSSINGS, RADIUS_KM, AFRESH))
    roads.add_argument("--overpass-url", metavar="URL", help=tr("Another Overpass server."))
    roads.add_argument("--nominatim-url", metavar="URL", help=tr("Another Nominatim server."))
    roads.add_argument("--cache-folder", metavar="FOLDER", help=tr("Keep downloads here, and reuse them."))

    speeds = command(commands, "speeds", tr("Change the speeds of road classes in a plan."))
    speeds.add_argument("plan")
    speeds.add_argument("speeds_kmh", action=_Pairs, nargs="+", metavar="CLASS=KMH")

    analyses = commands.add_parser("run", help=tr("Run an analysis.")).add_subparsers(
        dest="name", metavar="ANALYSIS", required=True
    )
    for analysis in ANALYSES.values():
        sub = command(analyses, analysis.name, tr(analysis.question))
        sub.add_argument("plan")
        sub.add_argument("--out", metavar="RESULT.gpkg", help=tr("Write the result's layers here."))
        inner = {field.name: field for name in reversed(analysis.wraps) for field in ANALYSES[name].own_parameters}
        _add_fields(sub, analysis.parameters)
        for field in inner.values():
            passed = _switch(field) if field.kind == "bool" else {"metavar": "VALUE"}
            sub.add_argument(field.flag, dest=field.name, help=tr("As in the chosen analysis."), **passed)
    compare = command(commands, "compare", tr("Compare two results of one analysis."))
    compare.add_argument("before")
    compare.add_argument("after")
    compare.add_argument("--out", metavar="RESULT.gpkg", help=tr("Write the comparison's layers here."))
    export = command(commands, "export", tr("Make a map, an atlas, a report or a data file of a result."))
    export.add_argument("plan")
    export.add_argument("result")
    export.add_argument("out", help=tr("The file to write: {formats}.", formats=", ".join(FORMATS)))
    _add_fields(export, OPTIONS)
    sample = command(commands, "sample", tr("Write a sample as a new plan."))
    sample.add_argument("plan")
    sample.add_argument("--name", choices=SAMPLES, help=tr("Which one. Default: the city."))
    return parser
