"""A result with the plan that it was made from, narrowed to one plan of a front and one demand level."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from ...spec.analyses.base import LEVEL, PLAN, Facilities
from ...spec.choices import in_words
from ...spec.compare import RESULT_KINDS
from ...spec.errors import InputError
from ...spec.fields import Field
from ...spec.layers import FORMAT_VERSION, MARKS, ROADS, Layer, require_plan
from ...spec.scenarios import Row, fingerprint, holding
from ...spec.text import listing, tr
from ..upgrade import stamps_of
from .directions import Direction, directions
from .mark_details import MarkDetails
from .route_matching import RouteMatcher
from .tables import Point, read_facts, read_rows, table_names, vertices

PACKED = "plan_"  # what the plan's layers begin with in an exported GeoPackage
VIA = Field("via", "text", "By way of")


class ExportContext:
    """All that products are made from. With no `plan`, `result` is an exported GeoPackage, which holds both."""

    def __init__(self, plan: Path | None, result: Path, options: Mapping[str, Any]) -> None:
        self.plan_file, self.result_file, self.options = plan or result, result, options
        self.prefix = "" if plan else PACKED
        self.plan_facts = read_facts(self.plan_file)
        if plan:
            require_plan(self.plan_facts, plan)
        facts = read_facts(result)
        self.summary: dict[str, Any] = facts.get("summary", {})
        if self.summary.get("analysis") not in RESULT_KINDS or facts["format_version"] > FORMAT_VERSION:
            raise InputError(tr("{path} is not a result that this version can show.", path=result))
        self.analysis = RESULT_KINDS[self.summary["analysis"]]
        stored = table_names(result)
        self.layers = {layer.name: layer for layer in self.analysis.outputs if layer.since == 1 or layer.name in stored}
        if missing := sorted(set(self.layers) - stored):
            text = tr("{path} has lost these layers: {names}. Run the analysis again, then export.")
            raise InputError(text.format(path=result, names=", ".join(missing)))
        self.front_plan, self.level = self._front_plan(), self._level()
        self.figures = self.analysis.with_plan(self.summary, self.front_plan)
        self._rows: dict[str, list[Row]] = {}
        if plan:
            self._require_current()

    @property
    def front(self) -> list[dict[str, Any]]:
        """The plans to choose from, if the result has several."""
        chart = self.analysis.chart
        return (self.summary.get(chart.key) or []) if chart and chart.kind == "front" else []

    def _front_plan(self) -> int | None:
        asked = self.options["front_plan"]
        drawn = [index for index, item in enumerate(self.front) if item.get("drawn", True)]
        if asked is not None and asked not in drawn:
            text = tr("The result has no layers for solution {n}. Its solutions are: {all}.")
            raise InputError(text.format(n=asked, all=listing(drawn, 20) or tr("none")))
        return self.summary.get("selected") if asked is None else asked

    def _level(self) -> str | None:
        asked, levels = self.options["level"], self.summary.get("levels") or ()
        if asked is not None and asked not in levels:
            text = tr("The result has no demand level “{name}”. Its levels are: {all}.")
            raise InputError(text.format(name=asked, all=listing(levels, 20) or tr("none")))
        return self.summary.get("level") if asked is None else asked

    def _require_current(self) -> None:
        if self.summary["plan_revision"] == self.plan_facts.get("revision"):
            return
        stamps = stamps_of(self.summary, self.plan_facts)
        changed = [name for name, stamp in stamps.items() if stamp != self._stamp(name)]
        if changed:
            raise InputError(
                tr(
                    "{result} is out of date, or belongs to another plan: these layers of {plan} are not as they "
                    "were when it was made: {layers}. Run the analysis again, then export.",
                    result=self.result_file.name,
                    plan=self.plan_file.name,
                    layers=", ".join(changed),
                )
            )

    def _stamp(self, name: str) -> str | None:
        if name == ROADS.name:
            return self.plan_facts.get("roads_revision")
        return fingerprint(read_rows(self.plan_file, name), self.summary["scenario"]) if name in MARKS else None

    @property
    def title(self) -> str:
        """The heading of every product."""
        return self.options["title"] or tr(self.analysis.title)

    @property
    def subtitle(self) -> str:
        """Which scenario, plan and level this is, and when it was calculated."""
        parts = [tr("Scenario: {name}", name=self.summary["scenario"] or tr("Common to all"))]
        if self.front_plan is not None and len(self.front) > 1:
            parts.append(tr("Solution {n} of {count}", n=self.front_plan + 1, count=len(self.front)))
        if self.level is not None:
            parts.append(tr("Demand level: {name}", name=self.level))
        if self.summary["options"].get("mode") == "walk":
            parts.append(tr("On foot"))
        if self.analysis.name == "evacuate" and not self.summary["options"].get("orders"):
            parts.append(tr("In theory, not as orders"))
        moment = datetime.fromisoformat(self.summary["created"]).astimezone()
        return " · ".join([*parts, tr("Calculated {date}", date=moment.strftime("%Y-%m-%d %H:%M %Z"))])

    @property
    def credit(self) -> str:
        """Whose data this is, and what made the result."""
        made = tr("Made with Crisis Roads {version}.", version=self.summary["version"])
        return " ".join(filter(None, [self.plan_facts.get("credit"), made]))

    def rows(self, name: str, only: tuple[str, tuple[Any, ...]] | None = None) -> list[Row]:
        """Return the rows of a result layer that belong to the chosen plan and level."""
        if name not in self._rows:
            fields = dict.fromkeys(field.name for field in self.layers[name].fields)  # an older file lacks some
            view = {PLAN.name: self.front_plan, LEVEL.name: self.level}
            terms = [(key, value) for key, value in view.items() if key in fields and value is not None]
            rows = [{**fields, **row} for row in read_rows(self.result_file, name)]
            self._rows[name] = [row for row in rows if all(row[key] == value for key, value in terms)]
        return [row for row in self._rows[name] if only is None or row[only[0]] in only[1]]

    def marks(self, name: str) -> list[Row]:
        """Return the marks of a layer of the plan that hold in the result's scenario."""
        fields = dict.fromkeys(field.name for field in MARKS[name].fields)
        rows = ({**fields, **row} for row in read_rows(self.plan_file, self.prefix + name))
        return holding(rows, self.summary["scenario"])

    @cached_property
    def details(self) -> MarkDetails:
        """The marks' kept columns. They may hold personal data, and are not for what goes to the public."""
        return MarkDetails(self.summary, self.marks)

    @property
    def facility_layer(self) -> Facilities | None:
        """Where the result lists its facilities, if it does."""
        declared = self.analysis.facilities or Facilities("facilities")
        return declared if declared.layer in self.layers else None

    @cached_property
    def facilities(self) -> dict[str, Row]:
        """The facilities in use by name, each with its place as `at`. With no layer of them, the ends of trips."""
        if declared := self.facility_layer:
            rows = self.rows(declared.layer, declared.only)
            if declared.layer == "shelters":  # nobody need be sent to one that stays empty
                rows = [row for row in rows if row[declared.load] != 0]
            return {row[declared.name]: {**row, "at": next(iter(vertices(row["wkb"])), None)} for row in rows}
        service = self.analysis.service
        return {row[service.facility]: {"at": self.ends(row)[1]} for row in self.served} if service else {}

    @cached_property
    def served(self) -> list[Row]:
        """The rows that say who is served by whom."""
        service = self.analysis.service
        rows = self.rows(service.layer, service.only) if service else []
        return [row for row in rows if service and row[service.minutes] is not None]

    def ends(self, row: Row) -> tuple[Point | None, Point | None]:
        """Return the places of the point and of the facility in a row of `served`."""
        line = vertices(row["wkb"])
        if self.analysis.service and self.analysis.service.outward:
            line.reverse()
        return line[0] if line else None, line[-1] if len(line) > 1 else None

    def is_route(self, row: Row) -> bool:
        """Tell whether a row's line follows the roads. A straight line has no length."""
        return len(vertices(row["wkb"])) > 1 and row.get("length_m", 0) is not None

    def fields(self, layer: Layer) -> list[Field]:
        """Return the columns that a reader sees. Routes gain their streets."""
        fields = [field for field in layer.fields if not field.advanced and field.name != VIA.name]
        service = self.analysis.service
        routes = service and layer.name == service.layer and layer.geometry == "LineString"
        return [*fields, VIA] if routes or VIA.name in (field.name for field in layer.fields) else fields

    def value(self, row: Row, field: Field) -> Any:
        """Return a cell of `fields` for reading."""
        if field == VIA and self.is_route(row):
            return ", ".join(self._streets.along(vertices(row["wkb"]))) or row.get(VIA.name)
        return in_words(field, row.get(field.name))

    def directions(self, row: Row) -> list[Direction]:
        """Return a route's turn-by-turn directions. A straight line has none."""
        on_foot = self.summary["options"].get("mode") == "walk"
        return directions(self._streets, vertices(row["wkb"]), on_foot=on_foot) if self.is_route(row) else []

    @cached_property
    def roads(self) -> list[Row]:
        """The plan's roads."""
        return read_rows(self.plan_file, self.prefix + ROADS.name)

    @cached_property
    def _streets(self) -> RouteMatcher:
        return RouteMatcher(self.roads)
