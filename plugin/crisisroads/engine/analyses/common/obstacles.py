"""A run's blocks, closure lines and roads kept open."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from ....spec.layers import DIRECTION, compass_vector
from ....spec.text import listing, tr
from ...arrays import Bools, Floats, Ints, Objects, mask_of
from ...checks.blocks import find_bypasses
from ...checks.closures import check_closures
from ...checks.directions import check_directions
from ...network.blocks import place_blocks, place_closures
from ...network.directions import shut_at_points, shut_by_lines
from ...network.graph import Network
from ...network.shut_ways import ShutStretches
from ...network.snapping import LinkLocations
from ...shapes import as_lines
from .context import RunContext
from .marks import Marks
from .walks import too_far

FAR_BLOCK_M = 30

NamedRoutes = tuple[Objects, pd.DataFrame]  # lines, and the columns of text that name them


class Obstacles:
    """Where the blocks and closure lines cut the roads, and which links are `kept_open` in a closed zone.

    `names` lists the blocks and then the closure lines. `cordons` has, by name, the lines that nobody may walk across.
    `shut` has what the marks in one direction close. They are no blocks to a route, and no cordons.
    """

    def __init__(self, run: RunContext) -> None:
        self._points = run.marks("blocked", required=False)
        self._directions, at_points = _directions(run, self._points)
        cuts = _on_links(run, self._points, self._points.values("extent") != "link")
        self._cuts, shut = cuts.of(~at_points), shut_at_points(run.view, cuts.of(at_points), self._directions)
        _warn_of_directions(run, self._points, shut)

        closures = run.marks("closures", required=False)
        lines = np.array([as_lines(shape) for shape in closures.table.geometry], dtype=object)
        closures.leave_out(shapely.is_missing(lines), tr("It is not a line."))
        directions, is_directed = _directions(run, closures)
        lines[~closures.usable] = None
        self._lines, directed = lines.copy(), lines.copy()
        self._lines[is_directed], directed[~is_directed] = None, None
        whole_street = closures.values("extent") != "link"
        placed = place_closures(run.view, self._lines, whole_street)
        along, is_ambiguous = shut_by_lines(run.view, directed, whole_street, directions)
        stretches, cordons = placed.stretches, placed.cordons
        idle = closures.usable & ~mask_of(np.append(stretches.owner, along.owner), len(lines))
        closures.leave_out(idle, tr("It follows and crosses no road of this mode of travel, so it changes nothing."))
        text = tr(
            "These short closure lines lie along one road and across another, so they shut both, and every road "
            "that they cross: {names}. To let traffic cross, end a line at each junction."
        )
        run.warnings.warn_of(closures, placed.is_ambiguous | is_ambiguous, text)
        _warn_of_directions(run, closures, along)
        self.cordons = {closures.names[i]: cordons[i] for i in np.flatnonzero(closures.usable) if cordons[i]}
        self._stretches = replace(stretches, owner=stretches.owner + len(self._points.names))
        self.shut = shut + replace(along, owner=along.owner + len(self._points.names))
        owners = np.unique(self.shut.owner)
        self._directed = np.append(self._points.points, lines)[owners], np.append(self._directions, directions)[owners]
        self.names = np.concatenate([self._points.names, closures.names])
        self.kept_open = _kept_open(run)

    def blocks(self, others: LinkLocations) -> LinkLocations:
        """Return every cut. `others` are the further places at which the roads will be split."""
        return self._cuts + self._stretches.as_blocks(others)

    def check(self, network: Network) -> None:
        """Withhold the result if a road of its network is open across a closure line, or the way that is shut."""
        check_closures(network, self._lines)
        self.check_directions(network)

    def check_directions(self, network: Network) -> None:
        """Withhold the result if a road is open in a direction that is shut."""
        check_directions(network, *self._directed)

    def warn_of_bypasses(self, run: RunContext, network: Network, routes: Sequence[NamedRoutes] | None) -> None:
        """Name the routes that run close past a block. With none to look at, name the blocks whose street is open."""
        blocks, usable = self._points, np.flatnonzero(self._points.usable)
        going = np.reshape([compass_vector(direction) for direction in self._directions[usable]], (-1, 2))
        found = find_bypasses(network, blocks.lonlat[usable], going)
        if not len(found.block):
            return
        open_streets: dict[int, list[str]] = {i: [] for i in np.flatnonzero(found.is_same_street).tolist()}
        passing = open_streets if routes is None else _routes_through(found.lonlat, routes)
        by_block: dict[int, dict[str, None]] = {}
        for i, names in sorted(passing.items()):
            block = int(usable[found.block[i]])
            by_block.setdefault(block, {}).update(dict.fromkeys(names))
            why = tr("These routes run close past this block: {routes}.", routes=listing(names))
            why = why if names else tr("Traffic passes this block on another carriageway or lane.")
            run.warnings.mark("passed_block", blocks.names[[block]], found.lonlat[[i]], why)
        if by_block:
            text = tr(
                "Traffic runs close past these blocks, on another carriageway, lane or road: {names}. If that is shut "
                "too, block it as well, or draw a closure line across both."
            )
            said = [f"{blocks.names[i]} ({listing(own, 3)})" if own else blocks.names[i] for i, own in by_block.items()]
            run.warnings.warn(text.format(names=listing(said)), first=True, cure=blocks.to_edit([*by_block]))


def _directions(run: RunContext, marks: Marks) -> tuple[Objects, Bools]:
    """Return the direction that each mark shuts, and which shut only one. Those are left out of a run on foot."""
    directions = marks.values(DIRECTION.name)
    is_directed = np.array([direction not in (None, "both") for direction in directions], dtype=bool)
    if run.view.mode == "walk":
        marks.leave_out(is_directed, tr("It shuts one direction to vehicles, so it changes nothing on foot."))
    return directions, is_directed


def _warn_of_directions(run: RunContext, marks: Marks, shut: ShutStretches) -> None:
    """Name the marks whose direction cannot be told, and those that stop only traffic that is forbidden anyway."""
    count = len(marks.names)
    text = tr(
        "The direction does not tell the two ways of a road apart, so both are shut to vehicles at: {names}. Choose "
        "a compass point that the road runs towards, or draw a closure line along it the way that is closed."
    )
    run.warnings.warn_of(marks, mask_of(shut.owner[shut.sense == 0], count), text)
    acts = (shut.sense >= 0) | run.view.two_way[shut.link]
    text = tr(
        "These shut only the wrong way of a one-way road, so they stop nobody: {names}. Check their direction, and "
        "that each lies on the carriageway that you meant."
    )
    run.warnings.warn_of(marks, mask_of(shut.owner, count) & ~mask_of(shut.owner[acts], count), text)


def _routes_through(lonlat: Floats, routes: Sequence[NamedRoutes]) -> dict[int, list[str]]:
    """Name the routes through each of some places that has any."""
    passing: dict[int, list[str]] = {}
    for lines, texts in routes:
        place, route = shapely.STRtree(lines).query(shapely.points(lonlat), "dwithin", 1e-5)  # degrees: about a metre
        order = np.argsort(route, kind="stable")
        rows = texts.iloc[route[order]].to_numpy(dtype=object, na_value="")
        for i, words in zip(place[order].tolist(), rows, strict=True):
            passing.setdefault(i, []).append(" → ".join(filter(None, words)) or tr("unnamed"))
    return {place: list(dict.fromkeys(names)) for place, names in passing.items()}


def _on_links(run: RunContext, marks: Marks, whole_street: Bools) -> LinkLocations:
    """Find the links of the blocks, or of the marks that keep a road open."""
    usable, snap_m = np.flatnonzero(marks.usable), run.options["snap_m"]
    placed = place_blocks(run.view, marks.lonlat[usable], snap_m, whole_street[usable])
    other_mode = tr("It lies on a road that is not open to this mode of travel, so it changes nothing.")
    for i in np.flatnonzero(~placed.found):
        marks.fault[usable[i]] = other_mode if placed.nearest_m[i] <= snap_m else too_far(placed.nearest_m[i], snap_m)
    far = mask_of(usable[placed.found & (placed.distance_m > FAR_BLOCK_M)], len(marks.names))
    text = tr("These marks lie more than {m} m from a road; check that each is on the road you meant: {names}.")
    run.warnings.warn_of(marks, far, text, m=FAR_BLOCK_M)
    return replace(placed.locations, owner=usable[placed.locations.owner])


def _kept_open(run: RunContext) -> Ints:
    """Return the links that no zone closes."""
    marks, roads, hazards = run.marks("cleared", required=False), run.plan.roads, run.hazards
    locations = _on_links(run, marks, np.zeros(len(marks.names), dtype=bool))
    if len(locations.link):
        closed = roads.tree.query(hazards.shapes[hazards.speed_factor == 0], predicate="intersects")[1]
        idle = marks.usable & ~mask_of(locations.owner[np.isin(locations.link, closed)], len(marks.names))
        text = tr("These marks keep a road open that no zone closes, so they change nothing: {names}.")
        run.warnings.warn_of(marks, idle, text)
    bridges = np.flatnonzero((roads.column("bridge") == 1) & run.options["keep_bridges"])
    return np.concatenate([locations.link, bridges])
