"""The junctions at which binding routes need an officer or a sign."""

import numpy as np
import pandas as pd
import shapely

from ....spec.analyses.evacuate_layers import JUNCTIONS
from ....spec.text import listing, tr
from ...arrays import Objects, group_max
from ...models.evacuate.orders.evaluation import SimulatedPlan
from ...sources.numbers import as_text
from ...storage.geopackage import make_table
from ..common.marks import Marks
from .traffic import Traffic

BUSY = 0.75  # of the time for nine tenths: streams that join at a junction so busy need an officer


def staffed_places(traffic: Traffic, outcome: SimulatedPlan) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the places where routes part, join or turn into another street, busiest first, and their passages."""
    flows, streets, network = outcome.flows, outcome.problem.streets, traffic.network
    rows = np.flatnonzero(outcome.arrived)
    paths = flows.paths.take(rows)
    visit = np.flatnonzero(np.isfinite(streets.per_min[paths.arcs]))
    row, out, elapsed = paths.owner[visit], streets.street[paths.arcs[visit]], paths.elapsed(streets.time_min)
    came = np.where(np.diff(row, prepend=-1) > 0, -1, np.roll(out, 1))
    name = pd.factorize(network.view.roads.cells("name"))[0][network.pieces.link[network.arcs.piece]]
    last_min = group_max(outcome.flow, np.where(outcome.arrives, outcome.arrive_min, np.nan), len(flows.home))[rows]
    passages = pd.DataFrame(
        {
            "at": streets.place[streets.tail[out]],
            "came": np.where(came < 0, np.nan, came),
            "out": out,
            "turns": (came >= 0) & (name[came] != name[out]) & np.isfinite(streets.heading[came]),
            "end": paths.arcs[paths.offsets[row + 1] - 1] - len(name),
            "people": outcome.arrived[rows][row],
            "from_min": flows.start_min[rows][row] + elapsed[visit] - streets.time_min[out],
            "until_min": last_min[row] - elapsed[paths.offsets[row + 1] - 1] + elapsed[visit],
        }
    )
    places = passages.groupby("at").agg(
        streams=("came", "nunique"),
        ways=("out", "nunique"),
        turns=("turns", "any"),
        people=("people", "sum"),
        from_min=("from_min", "min"),
        until_min=("until_min", "max"),
    )
    places["share"] = (streets.busy_min(outcome.load)[1][places.index] / max(outcome.ninety_min, 1e-9)).clip(max=1)
    places["officer"] = (places["ways"] > 1) | ((places["share"] >= BUSY) & (places["streams"] > 1))
    places = places[places["officer"] | (places["streams"] > 1) | places["turns"]]
    return places.sort_values(["officer", "people"], ascending=False, kind="stable"), passages


def junction_table(traffic: Traffic, outcome: SimulatedPlan, ends: Marks) -> pd.DataFrame:
    """List those places with what an officer or a sign must tell."""
    (places, passages), network, ready_min = staffed_places(traffic, outcome), traffic.network, traffic.inputs.ready_min
    passages = passages[passages["at"].isin(places.index)]
    arcs = np.union1d(passages["out"], passages["came"].dropna()).astype(np.int64)
    names = dict(zip(arcs.tolist(), map(as_text, network.names(network.arcs.piece[arcs])), strict=True))
    lines = network.arc_lines(arcs)
    first, second = (network.view.roads.projection(lines.xy[lines.first + k]) for k in (0, 1))
    bearings = dict(zip(arcs.tolist(), np.degrees(np.arctan2(*(second - first).T)) % 360, strict=True))

    came, out, end, people = (passages[name].to_numpy() for name in ("came", "out", "end", "people"))
    rows, texts = passages.groupby("at").indices, []
    for here in (rows[node] for node in places.index):
        met = [*came[here][np.isfinite(came[here])].astype(int), *out[here]]
        ways, orders = np.unique(out[here]).tolist(), []
        for way in ways:
            taking = here[out[here] == way]
            bound_for = listing(ends.names[np.unique(end[taking])])
            if len(ways) > 1:
                bound_for = tr("{shelter} ({n:,} people)", shelter=bound_for, n=int(people[taking].sum()))
            orders.append(_instruction(bound_for, bearings[way], names[way]))
        name = " / ".join(dict.fromkeys(filter(None, (names[arc] for arc in met)))) or tr("Unnamed junction")
        most = np.bincount(end[here], people[here]).argmax()
        texts.append((name, " ".join(orders), ends.names[most], bearings[out[here][people[here].argmax()]]))
    columns: Objects = np.array(texts, dtype=object).reshape(-1, 4).T
    return make_table(
        JUNCTIONS,
        shapely.points(network.view.roads.projection.back(traffic.xy[places.index])),
        need=np.where(places["officer"], "officer", "sign"),
        from_min=ready_min + places["from_min"].to_numpy(),
        until_min=ready_min + places["until_min"].to_numpy(),
        **{name: places[name].to_numpy() for name in ("people", "streams", "ways", "share")},
        **dict(zip(("name", "instruction", "shelter", "bearing"), columns, strict=True)),
    )


def _instruction(shelters: str, bearing: float, street: str | None) -> str:
    side = (tr("north"), tr("east"), tr("south"), tr("west"))[round(bearing / 90) % 4]
    if street:
        return tr("For {shelter}: {side} on {street}.", shelter=shelters, side=side, street=street)
    return tr("For {shelter}: {side}.", shelter=shelters, side=side)
