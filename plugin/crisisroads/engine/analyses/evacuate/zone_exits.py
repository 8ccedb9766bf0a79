"""Safe ground: the first road that no closing zone ever reaches. People go there if there is no shelter for them.

The models see one destination with room for all, and an arc to it from each exit. Exits that will be cut off lead to
a second one, the last resort. The answer names the exits instead.
Unknown ground, beyond the edge of a raster or of the imported roads, is no exit, and nobody is led across it.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ....spec import cures
from ....spec.errors import InputError
from ....spec.text import tr
from ...arrays import Bools, Floats, Ints, Objects
from ...models.evacuate.problem import EvacuationProblem
from ...models.evacuate.routes import Departure
from ...models.evacuate.tolerances import CONNECTOR_MIN
from ...network.connectors import with_connectors
from ...network.graph import Network
from ...network.turns import with_shared_lanes
from ...sources.numbers import as_text
from ..common.crowds import catchments
from ..common.data_edges import no_known_way, unknown_reason
from ..common.isolation import cut_off_nodes
from ..common.marks import Marks, unique_names
from ..common.safe_components import SafeComponents
from ..common.study import Study
from ..common.trips import has_road


class ZoneExits:
    """The `nodes` at which roads leave some zones for safe ground, and whether the zones will `cut_off` that ground."""

    def __init__(self, study: Study, whole: Network, zones: Objects, starts: Ints) -> None:
        """Find the exits of a network that has no connectors. Any of `starts` on safe ground is an exit too."""
        self._study, self.patches = study, SafeComponents.of(study, whole, whole.inside(zones))
        network = self.network = self.patches.barred(whole)
        pieces, arcs, safe = network.pieces, network.arcs, self.patches.safe
        reached = np.union1d(arcs.head[~(safe | network.is_turn)[arcs.piece]], starts)
        self.nodes = reached[np.isin(network.place[reached], [pieces.tail[safe], pieces.head[safe]])]
        self.cut_off, self.xy = cut_off_nodes(study, whole, self.nodes), network.node_xy[self.nodes]

    def marks(self, load: Floats | Ints) -> Marks:
        """Return the exits as marks, named after their streets and numbered from the busiest, given their people."""
        network, count = self.network, len(self.nodes)
        safe, piece = np.flatnonzero(self.patches.safe), np.zeros(network.node_count, dtype=np.int64)
        piece[network.pieces.tail[safe]] = piece[network.pieces.head[safe]] = safe
        streets = [as_text(name) for name in network.names(piece[network.place[self.nodes]])]
        given = np.array([tr("Exit: {street}", street=name) if name else tr("Exit") for name in streets], dtype=object)
        order = np.argsort(-load, kind="stable")
        given[order] = unique_names(given[order].tolist())
        lonlat = self._study.plan.roads.projection.back(self.xy)
        return Marks("shelters", given, lonlat, pd.DataFrame(), np.full(count, None), self.nodes, np.zeros(count))

    def warn_of_islands(self, load: Ints) -> None:
        """Tell of the exits in use whose ground the zones cut off or surround."""
        if not load.any():
            return
        exits, patches, warnings, cure = self.marks(load), self.patches, self._study.warnings, cures.marks("shelters")
        used = self.cut_off & (load > 0)
        text = tr(
            "{n:,} people end on ground that the zones will cut off, which is the last resort. Check that it can hold "
            "them, or place shelters: {names}."
        )
        warnings.warn_of(exits, used, text, cure, first=True, n=round(load[used].sum()))
        largest = (patches.length_m * patches.is_ground).argmax()
        apart = (patches.of_node[self.network.place[self.nodes]] != largest) & (load > 0) & ~self.cut_off
        text = tr(  # it may go on by roads that were not imported
            "{n:,} people end on safe ground that the zones part from the main safe roads. Check that it can hold "
            "them, or place shelters: {names}."
        )
        warnings.warn_of(exits, apart, text, cure, n=round(load[apart].sum()))
        why = tr("The zones part this safe ground from the main safe roads.")
        warnings.mark("surrounded", exits.names[used | apart], exits.lonlat[used | apart], why)


class Shelterless:
    """A plan with no shelters: its `network`, its `exits`, and the origins known to be `outside` every zone."""

    def __init__(self, study: Study, origins: Marks, people: Ints) -> None:
        """Attach the origins. A zone that has people but no time is an area to leave, with no deadline."""
        self._study, hazards = study, study.hazards
        closing = hazards.speed_factor == 0
        zone, point = hazards.holding(origins.lonlat, closing)
        if not people[point].any():
            raise InputError(
                tr(
                    "There are no marks in the layer “shelters”, and nobody stands in a closed zone. Place shelters, "
                    "or draw the zone that people must leave."
                )
            )
        if study.options["at_min"] is not None:
            raise InputError(tr("Without shelters people race the zones, so empty “Zones as they stand at minute”."))
        peopled = zone[people[point] > 0]
        hazards.from_min[peopled[np.isnan(hazards.from_min[peopled])]] = np.inf
        self.outside: Bools = np.asarray(np.isfinite(origins.lonlat).all(axis=1))
        self.outside[point] = False
        if (unknown := hazards.edges.holds(origins)).any():
            self.outside &= ~unknown
            origins.leave_out(unknown, unknown_reason())
            text = tr("Not counted as safe, because they lie beyond the edge of the hazard's raster: {names}.")
            study.warnings.warn_of(origins, unknown, text, first=True)

        whole = study.attach((origins, "origin"), timed=True)
        leaving = origins.usable & ~self.outside
        # A bridge that stays open in a zone is no safe ground.
        self.exits = ZoneExits(study, whole, hazards.shapes[closing], origins.node[leaving])
        self._leave_out_at_data_ends(origins, leaving & (people > 0), people)
        leaving &= origins.usable
        network = with_shared_lanes(self.exits.network, origins.node[leaving], people[leaving], self.exits.nodes)
        self.network = study.network = self._with_connectors(network, origins) if len(self.exits.nodes) else network

    def _leave_out_at_data_ends(self, origins: Marks, leaving: Bools, people: Ints) -> None:
        """Tell apart those who have no road to an exit, but one to where the data ends."""
        study, network, patches, exits = self._study, self.exits.network, self.exits.patches, self.exits.nodes
        ends = patches.data_ends(network)
        if not (len(ends) or patches.may_leave_import.any()):
            return
        trapped = leaving & ~has_road(network, origins, exits, inward=True) if len(exits) else leaving
        patches.ask_for_wider_import(study, network, origins.node[trapped])
        if len(ends) and (unsure := trapped & has_road(network, origins, ends, inward=True)).any():
            origins.leave_out(unsure, no_known_way())
            origins.stranded |= unsure
            text = tr("Not counted as safe: {n:,} people. {why}", n=int(people[unsure].sum()), why=no_known_way())
            study.warnings.warn(text, first=True, cure=cures.table("stranded"))

    def _with_connectors(self, network: Network, origins: Marks) -> Network:
        """Spread each crowd over the streets around it, but never as far as an exit."""
        wide, grounds = catchments(self._study, origins, self.exits.xy, among=~self.outside)
        if not grounds:
            return network
        network, origins.node[wide] = with_connectors(
            network, grounds, network.people_per_hour(1), origins.node[origins.usable], self.exits.nodes
        )
        return network

    @property
    def last_resort(self) -> Bools:
        """The model's shelters, of which exit k leads to the one numbered `cut_off[k]`: whether a last resort."""
        return np.arange(1 + self.exits.cut_off.any()) > 0

    def as_shelter(self, roads: EvacuationProblem) -> EvacuationProblem:
        """Give a problem that has no shelters those behind the exits. Their arcs follow the roads'."""
        count, everyone = len(self.exits.nodes), max(int(roads.people.sum()), 1)
        closes, shelters = roads.closes_min, len(self.last_resort)
        if closes is not None:
            closes = np.append(np.insert(closes, len(roads.tail), np.full(count, np.inf)), np.full(shelters, np.inf))
        return replace(
            roads,
            node_count=roads.node_count + shelters,
            tail=np.append(roads.tail, self.exits.nodes),
            head=np.append(roads.head, roads.node_count + self.exits.cut_off),
            time_min=np.append(roads.time_min, np.zeros(count)),
            per_min=np.append(roads.per_min, np.full(count, everyone / CONNECTOR_MIN)),
            shelter_node=roads.node_count + np.arange(shelters),
            shelter_walk_min=np.zeros(shelters),
            room=np.full(shelters, everyone),
            closes_min=closes,
        )

    def by_exit(self, departures: list[Departure], road_count: int) -> list[Departure]:
        """Let each route end at its exit, numbered as in `exits`, whose arc stands for the shelter's connector."""
        routes = (item.route for item in departures)
        ended = (
            replace(r, shelter=int(r.arcs[-2]) - road_count, arcs=r.arcs[:-1], enter_min=r.enter_min[:-1])
            for r in routes
        )
        return [replace(item, route=route) for item, route in zip(departures, ended, strict=True)]
