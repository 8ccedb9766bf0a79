"""An evacuation's orders in the atlas: a sheet for each shelter, and one for each area."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from ...common.products import content
from ...common.products.content import Table, isolated
from ...common.products.directions import numbered
from ...common.products.drawing import Progress
from ...spec.scenarios import Row
from ...spec.text import figure, tr
from .area_layers import area_layer, goal_layer, route_layer
from .atlas import Sheet, announce, facility_facts, officers
from .scene import Scene


def order_sheets(scene: Scene, progress: Progress) -> Iterator[Sheet]:
    """Yield a sheet for each shelter in use, with the areas that come to it, and then one for each area."""
    context = scene.context
    areas = dict(enumerate(content.area_orders(context), 1))
    count = len(context.facilities) + len(areas)
    scene.name_streets()
    for index, (name, shelter) in enumerate(context.facilities.items()):
        announce(progress, index / count, name)
        trips = [row for row in context.served if row["shelter"] == name]
        people = Counter[str]()
        for row in trips:
            people[row["area"]] += row["people"]
        own = {number: area for number, area in areas.items() if area["name"] in people}
        posts, post_tables = officers(context, name) if "junctions" in context.layers else ([], [])
        layers = [goal_layer(context, trips, [name]), *posts, route_layer(context, trips), area_layer(own)]
        rows = [[number, area["order"], people[area["name"]]] for number, area in own.items()]
        tables = [Table("", [tr("No."), tr("Order"), tr("People")], rows)]
        facts = facility_facts(context, shelter)
        yield Sheet(name, facts, scene.over_roads(layers), scene.extent_of(layers), tables, post_tables)
    for number, area in areas.items():
        announce(progress, (len(context.facilities) + number - 1) / count, area["name"])
        yield _area_sheet(scene, number, area)


def _area_sheet(scene: Scene, number: int, area: Row) -> Sheet:
    """Show one area's boundary, sentence and streets, and the way of its largest group to each destination."""
    context = scene.context
    trips = [row for row in context.served if row["area"] == area["name"]]
    layers = [goal_layer(context, trips), route_layer(context, trips), area_layer({number: area})]
    fields = [context.layers["areas"].field(name) for name in ("people", "caught", "last_min", "order_by_min")]
    told = [field for field in fields if area[field.name] is not None and (area[field.name] or field.name != "caught")]
    facts = " · ".join(f"{field.title}: {figure(area[field.name])}" for field in told)
    places = [[tr("Bounded by"), area["bounds"]], [tr("Streets"), area["streets"]]]
    ways = [[row["shelter"], " ".join(numbered(context.directions(row)))] for row in content.largest_groups(trips)]
    tables = [Table("", (), [row for row in places if row[1]])]
    directions = [Table(tr("Directions for the largest group"), (), [row for row in ways if row[1]])]
    title = tr("Area {n}: {name}", n=number, name=isolated(area["name"]))
    return Sheet(title, [facts], scene.over_roads(layers), scene.extent_of(layers), tables, directions, area["order"])
