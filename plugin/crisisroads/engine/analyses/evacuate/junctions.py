"""The lanes and junctions of an evacuation's roads, and the list of those that need an officer or a sign."""

import numpy as np
import pandas as pd
import shapely

from ....spec.analyses.evacuate import JUNCTIONS
from ....spec.text import listing, tr
from ...arrays import Floats, Ints, sums
from ...models.evacuate.orders.streets import Streets
from ...models.evacuate.routes import Departure, Visits
from ...network.doors import node_places
from ...network.graph import Network
from ...sources.numbers import as_text
from ...storage.geopackage import make_table
from ..common.marks import Marks
from .inputs import Inputs

MAIN_LANES_POWER = 0.5  # a driver who joins needs a gap in all lanes at once, so each further one adds less
ENTER = -1  # the way out of a junction at which a route ends
BUSY = 0.5  # of a junction's capacity at its peak: from here on, streams that join need an officer
CROWDED_PER_MIN = 100  # and on foot from this many people a minute


def lane_counts(inputs: Inputs) -> Floats:
    """Return the lanes in each arc's direction."""
    network = inputs.roads.network
    arcs = network.arcs
    return np.asarray(
        network.lane_count * ~(arcs.backward & network.view.roads.oneway[network.pieces.link[arcs.piece]])
    )


def _steps(network: Network) -> tuple[Ints, Ints, Ints]:
    """List the streets that each arc stands for: the arc, the place left, and twice the piece plus its way."""
    arcs, pieces = network.arcs, network.pieces
    real = np.flatnonzero(~network.is_door[arcs.piece])
    arc, piece, backward = [real], [arcs.piece[real]], [arcs.backward[real]]
    if doors := network.doors:
        own = np.flatnonzero(arcs.piece >= len(pieces.link) - len(doors.ways))
        number = (arcs.piece[own] - len(pieces.link) + len(doors.ways)).tolist()
        arc.append(np.repeat(own, [len(doors.ways[k]) for k in number]))
        piece += [doors.ways[k] for k in number]
        backward += [doors.backward[k] for k in number]
    is_street = ~network.is_turn[np.concatenate(piece)]  # a door's way may pass the turns of a junction
    along, against = np.concatenate(piece)[is_street], np.concatenate(backward)[is_street]
    return (
        np.concatenate(arc)[is_street],
        np.where(against, pieces.head[along], pieces.tail[along]),
        2 * along + against,
    )


def streets_of(inputs: Inputs, per_min: Floats, lanes: Floats) -> Streets:
    """Describe the junctions for the model, given the capacity and the lanes of each of the network's arcs."""
    network, graph, options = inputs.roads.network, inputs.problem.graph, inputs.study.options
    count, roads = len(graph.tail), len(network.arcs.piece)
    is_street = np.append(~network.is_door[network.arcs.piece], np.zeros(count - roads, dtype=bool))
    place = np.append(network.place, np.arange(network.node_count, graph.node_count))
    xy = node_places(network)
    on_road = np.append(np.isfinite(xy[:, 0]), np.zeros(graph.node_count - network.node_count, dtype=bool))
    approaches = on_road[graph.head] & (place[graph.head] != place[graph.tail]) & (options["mode"] == "drive")

    # A route ends at the spot where its shelter joins the roads, or at an exit.
    arc, junction, way = _steps(network)
    spot = np.arange(graph.node_count)
    is_own_door = np.flatnonzero(~on_road[graph.head[:roads]] & ~np.isin(np.arange(roads), arc))
    spot[graph.head[is_own_door]] = graph.tail[is_own_door]
    last = np.arange(roads, graph.first_connector) if inputs.edge else np.arange(graph.first_shelter_connector, count)
    ways = 2 * len(network.share) + 1
    keys = np.append(junction * ways + way + 1, place[spot[graph.tail[last]]] * ways + ENTER + 1)
    signs, sign = np.unique(keys, return_inverse=True)

    per_vph = options["persons_per_vehicle"] / 60
    # Lanes that end at a junction leave no gaps beyond it.
    own_lanes, lanes_on = np.append(lanes, np.ones(count - roads)), np.ones(graph.node_count)
    np.maximum.at(lanes_on, place[graph.tail], own_lanes)
    main_lanes = np.minimum(own_lanes, lanes_on[place[graph.head]]).clip(1) ** MAIN_LANES_POWER
    width = np.append(per_min, np.zeros(count - roads)) * is_street
    return Streets(
        junction=np.where(approaches, place[graph.head], -1),
        rank=np.argsort(np.argsort(width, kind="stable")) + 1,
        major_per_min=np.where(is_street, main_lanes * options["lane_vph"] * per_vph, np.inf),
        minor_per_min=np.full(count, min(options["give_way_vph"], options["lane_vph"]) * per_vph),
        sign_arc=np.append(arc, last),
        sign=sign,
        sign_junction=signs // ways,
        origin_xy=np.nan_to_num(inputs.study.plan.roads.projection(inputs.origins.lonlat)),
    )


def _peaks(junction: Ints, start: Floats, until: Floats, rate: Floats, count: int) -> Floats:
    """Return the highest sum of the rates at each junction."""
    junction, instant = np.tile(junction, 2), np.append(start, until)
    change = np.append(rate, -rate)
    order = np.lexsort((change, instant, junction))
    peaks = np.zeros(count)
    np.maximum.at(peaks, junction[order], np.cumsum(change[order]))
    return peaks


def junction_table(inputs: Inputs, streets: Streets, departures: list[Departure], shelters: Marks) -> pd.DataFrame:
    """List where routes join, turn into another street or part, busiest first."""
    network, count = inputs.roads.network, inputs.roads.network.node_count
    if not departures:
        return make_table(JUNCTIONS)
    people, start, until = np.array([(item.people, item.from_min, item.until_min) for item in departures]).T
    rate = people / (until - start)
    names = np.array([as_text(name) or "" for name in network.names(np.arange(len(network.share)))], dtype=object)

    # Each passage of a route through a place, along the streets behind the doors too.
    arc, place, way = _steps(network)
    order = np.argsort(arc, kind="stable")
    visits = Visits.of([item.route for item in departures])
    first, last = (np.searchsorted(arc[order], visits.arc, side) for side in ("left", "right"))
    visit = np.repeat(np.arange(len(first)), last - first)
    step = order[
        first[visit] + np.arange(len(visit)) - np.repeat(np.cumsum(last - first) - (last - first), last - first)
    ]
    route, at, out = visits.route[visit], place[step], way[step]
    is_end = np.append(route[1:] != route[:-1], True)[: len(route)]
    came = np.where(np.roll(is_end, 1), -2 - route, np.roll(out, 1))  # a crowd that sets out is a stream of its own
    ends = np.where(out % 2, network.pieces.tail[out // 2], network.pieces.head[out // 2])[is_end]
    passages = pd.DataFrame(
        {
            "route": np.append(route, route[is_end]),
            "at": np.append(at, ends),
            "came": np.append(came, out[is_end]),
            "out": np.append(out, np.full(len(ends), ENTER)),
            "after": np.append(visits.enter_min[visit], visits.enter_min[visit][is_end]),
        }
    )
    route, at, came, out = (passages[name].to_numpy() for name in ("route", "at", "came", "out"))
    passages["from"], passages["until"] = start[route] + passages["after"], until[route] + passages["after"]
    passages["turns"] = (came >= 0) & (out >= 0) & (names[came.clip(0) // 2] != names[out // 2])
    passages["street"] = np.where(came >= 0, came, np.nan)
    places = passages.groupby("at").agg(
        streams=("came", "nunique"),
        streets=("street", "nunique"),
        ways=("out", "nunique"),
        turns=("turns", "any"),
        start=("from", "min"),
        until=("until", "max"),
    )

    shares = streets.shares(visits.arc)[visits.arc]
    merge = np.flatnonzero(shares)
    who, reached = visits.route[merge], visits.enter_min[merge] + inputs.problem.graph.time_min[visits.arc[merge]]
    share = _peaks(
        streets.junction[visits.arc[merge]],
        start[who] + reached,
        until[who] + reached,
        rate[who] * shares[merge],
        count,
    )
    busy = share >= BUSY
    if inputs.study.options["mode"] == "walk":
        busy = (
            _peaks(at, passages["from"].to_numpy(), passages["until"].to_numpy(), rate[route], count) >= CROWDED_PER_MIN
        )
    real = np.flatnonzero(~network.is_door & network.view.allowed[network.pieces.link])
    legs = np.bincount(np.append(network.pieces.tail[real], network.pieces.head[real]), minlength=count)[places.index]
    places["officer"] = (places["ways"] > 1) | (busy[places.index] & (places["streams"] > 1))
    places["people"] = np.round(sums(at, people[route], count)[places.index]).astype(np.int64)
    places = places[places["officer"] | (places["streets"] > 1) | (places["turns"] & (legs > 2))]
    places = places.sort_values(["officer", "people"], ascending=False, kind="stable")

    shelter, rows = np.array([item.route.shelter for item in departures]), passages.groupby("at").indices
    columns: dict[str, list[object]] = {"name": [], "instruction": [], "shelter": [], "bearing": []}
    for node in places.index:
        here = rows[node]
        met = np.unique(np.append(came[here], out[here]))
        columns["name"].append(
            " / ".join(dict.fromkeys(filter(None, names[met[met >= 0] // 2]))) or tr("Unnamed junction")
        )
        onward = {way: route[here][out[here] == way] for way in np.unique(out[here]).tolist()}
        orders = []
        for way, taking in onward.items():
            bound_for = listing(shelters.names[np.unique(shelter[taking])])
            if len(onward) > 1:
                bound_for = tr("{shelter} ({n:,} people)", shelter=bound_for, n=round(people[taking].sum()))
            orders.append(_instruction(network, names, way, bound_for))
        columns["instruction"].append(" ".join(orders))
        columns["shelter"].append(shelters.names[np.bincount(shelter[route[here]], people[route[here]]).argmax()])
        columns["bearing"].append(_bearing(network, max(onward)) if max(onward) != ENTER else None)
    lonlat = inputs.study.plan.roads.projection.back(node_places(network)[places.index])
    return make_table(
        JUNCTIONS,
        shapely.points(lonlat),
        need=np.where(places["officer"], "officer", "sign"),
        people=places["people"],
        streams=places["streams"],
        ways=places["ways"],
        from_min=places["start"],
        until_min=places["until"],
        share=np.where(share > 0, share, np.nan)[places.index],
        **{name: np.array(values, dtype=object) for name, values in columns.items()},
    )


def _bearing(network: Network, way: int) -> float:
    """Return the direction in which a way leaves its junction, in degrees from north."""
    line = network.lines.take(np.array([way // 2]), np.array([way % 2 == 1])).xy
    east, north = np.diff(network.view.roads.projection(line[:2]), axis=0)[0]
    return float(np.degrees(np.arctan2(east, north)) % 360)


def _instruction(network: Network, names: np.ndarray, way: int, shelters: str) -> str:
    if way == ENTER:
        return tr("For {shelter}: the route ends here.", shelter=shelters)
    side = (tr("north"), tr("east"), tr("south"), tr("west"))[round(_bearing(network, way) / 90) % 4]
    if street := names[way // 2]:
        return tr("For {shelter}: {side} on {street}.", shelter=shelters, side=side, street=street)
    return tr("For {shelter}: {side}.", shelter=shelters, side=side)
