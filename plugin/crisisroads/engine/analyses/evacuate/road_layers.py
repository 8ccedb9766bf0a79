"""What an evacuation does to the roads, as result layers."""

import numpy as np
import pandas as pd
import shapely

from ....spec.analyses.evacuate_layers import BOTTLENECKS, CONTRAFLOW, QUEUES, ROAD_LOAD
from ....spec.layers import Layer
from ...arrays import Bools, Floats, Ints
from ...models.evacuate.load import RoadLoad
from ...network.graph import Network
from ...network.road_names import road_names
from ...sources.numbers import as_text
from ...storage.geopackage import make_table

MOST_SLICES = 60
LONG_FULL = 0.75  # of the longest time that any road is full


def slice_of(clearance_min: float, most: float = MOST_SLICES) -> float:
    """Choose a round length for up to so many slices of the road load."""
    usual = (minutes for minutes in (0.25, 0.5, 1, 2, 5, 10, 15, 30) if clearance_min <= minutes * most)
    return float(next(usual, 60 * np.ceil(clearance_min / 60 / most)))


class RoadLayers:
    """Makes the layers of roads, given the `people` on each of a network's arcs and its capacity `per_min`."""

    def __init__(self, network: Network, people: Floats, per_min: Floats) -> None:
        self.network, self.people, self.per_min = network, np.round(people).astype(np.int64), per_min
        self.link, self.is_street = network.pieces.link[network.arcs.piece], ~network.is_connector[network.arcs.piece]
        self.fid = network.view.roads.table.index.to_numpy()[self.link]

    def bottlenecks(self, full_min: Floats) -> pd.DataFrame:
        """List the roads that are full longest."""
        full_min = full_min * self.is_street
        arc = np.flatnonzero((full_min > 0) & (full_min >= LONG_FULL * full_min.max(initial=0)))
        stretches = self._stretches(arc[np.argsort(-full_min[arc], kind="stable")])
        table = self._table(BOTTLENECKS, stretches, full_min=np.array([full_min[own].max() for own in stretches]))
        return table.sort_values("full_min", ascending=False, kind="stable").drop_duplicates("links", ignore_index=True)

    def contraflow(self, widened: Bools) -> pd.DataFrame:
        """List the roads whose lanes all run one way, drawn that way."""
        return self._table(CONTRAFLOW, self._stretches(np.flatnonzero(widened)))

    def queues(self, delay_min: Floats) -> pd.DataFrame:
        """List the stretches on which people wait a minute or more, the longest wait first."""
        stretches = self._stretches(np.flatnonzero(delay_min * self.is_street))
        waits = sorted(((delay_min[own].sum(), own) for own in stretches), key=lambda item: -item[0])
        waits = [item for item in waits if item[0] >= 1]
        return self._table(QUEUES, [own for _, own in waits], delay_min=np.array([minutes for minutes, _ in waits]))

    def load_over_time(self, load: RoadLoad) -> pd.DataFrame:
        """List each road's load in slices of time."""
        rows = np.flatnonzero(self.is_street[load.arc])
        arc, per_min = load.arc[rows], load.per_min[rows]
        return make_table(
            ROAD_LOAD,
            self.network.arc_lines(arc).to_shapely(),
            road=self._names(arc),
            from_min=load.from_min[rows],
            until_min=load.until_min[rows],
            people_per_hour=per_min * 60,
            share=per_min / self.per_min[arc],
            link=self.fid[arc],
        )

    def _names(self, arc: Ints) -> np.ndarray:
        link, each = np.unique(self.link[arc], return_inverse=True)
        return np.array([as_text(name) for name in self.network.view.roads.cells("name")[link]], dtype=object)[each]

    def _stretches(self, chosen: Ints) -> list[list[int]]:
        """Join successive arcs of one street that carry the same people, so that a table has a row for each stretch."""
        tail, head = (self.network.place[ends] for ends in (self.network.arcs.tail, self.network.arcs.head))
        alike = zip(self._names(chosen), self.people[chosen], self.per_min[chosen], strict=True)
        kind = dict(zip(chosen.tolist(), alike, strict=True))
        leaving = {(tail[arc], same): arc for arc, same in kind.items()}
        entered = {(head[arc], same) for arc, same in kind.items()}
        stretches: list[list[int]] = []
        for arc in sorted(kind, key=lambda arc: (tail[arc], kind[arc]) in entered):
            if arc in kind:
                stretches.append([])
            while arc in kind:
                stretches[-1].append(arc)
                arc = leaving.get((head[arc], kind.pop(arc)), -1)
        return stretches

    def _table(self, layer: Layer, stretches: list[list[int]], **more: Floats) -> pd.DataFrame:
        if not stretches:
            return make_table(layer)
        first, lines = np.array([own[0] for own in stretches]), self.network.arc_lines(np.concatenate(stretches))
        row = np.repeat(np.arange(len(stretches)), [len(own) for own in stretches])[lines.owner]
        links = (dict.fromkeys(self.fid[own].tolist()) for own in stretches)
        columns = {
            "road": road_names(self.network.view.roads, self.link[first]),
            "people": self.people[first],
            "capacity_per_hour": self.per_min[first] * 60,
            "links": np.array([",".join(map(str, ids)) for ids in links], dtype=object),
            **more,
        }
        declared = {item.name: columns[item.name] for item in layer.fields}
        return make_table(layer, shapely.linestrings(lines.xy, indices=row), **declared)
