"""The way to go from every spot of a street in danger."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....spec.analyses.escape import STREETS
from ...arrays import Bools, Floats, Ints, Objects, least_of_each
from ...graph.latest_departure import LatestRoutes
from ...models.escape.required_speed import SLACK_MIN, speed_along, speed_for
from ...network.graph import Network
from ...network.snapping import SAME_SPOT_M
from ...storage.geopackage import make_table
from .inputs import EscapeInputs
from .layers import deadline_columns

LINE_M = 150.0  # stretches that follow each other on a link are joined into lines of about this length


@dataclass(frozen=True)
class StreetStretches:
    """Parts of pieces, in the order of their links, from each of which everyone goes to the same end, its `node`.

    `start` and `end` are fractions of the link. `label` and `minutes` are those of the farthest spot.
    """

    piece: Ints
    start: Floats
    end: Floats
    backward: Bools
    node: Ints
    length_m: Floats
    own_min: Floats  # along the stretch itself
    closes_min: Floats
    label: Floats
    minutes: Floats
    root: Ints

    def caught_m(self, ready_min: float) -> Floats:
        """Return the length of each from which it is too late to leave."""
        late_min = ready_min - SLACK_MIN - self.label
        share = np.divide(late_min, self.own_min, out=1.0 * (late_min > 0), where=self.own_min > 0)
        return self.length_m * share.clip(0, 1)


def cut_stretches(inputs: EscapeInputs, ways: LatestRoutes) -> StreetStretches:
    """Part each piece in danger where going on and going back allow the same latest departure."""
    network, pieces = inputs.network, inputs.network.pieces
    piece = np.flatnonzero(inputs.ground.in_zone)
    is_open, length_m = network.speed_factor[piece] > 0, network.length_m[piece]
    ahead_min, back_min = np.where(is_open, network.both_min[:, piece], 0.0)
    ends = _best_ends(network, ways)[:, piece]
    leads = (ends >= 0) & np.isfinite(ways.label[ends])
    by_head, by_tail = due = np.minimum(np.where(leads, ways.label[ends], 0.0), network.closes_min[piece])
    both_min = ahead_min + back_min
    meet = np.divide(by_tail - by_head + ahead_min, both_min, out=1.0 * (by_tail > by_head), where=both_min > 0)
    never = [~leads[1], ~leads[0], meet * length_m < SAME_SPOT_M, (1 - meet) * length_m < SAME_SPOT_M]
    meet = np.select(never, [0.0, 1.0, 0.0, 1.0], meet)

    # Each piece gives its part that goes back, and then its part that goes on.
    row, goes_on = np.nonzero(np.column_stack([meet > 0, meet < 1]))
    side, backward = 1 - goes_on, goes_on == 0
    low, high = np.where(backward, 0.0, meet[row]), np.where(backward, meet[row], 1.0)
    own_min = (high - low) * np.where(backward, back_min[row], ahead_min[row])
    node, has_way, first, share = ends[side, row], leads[side, row], pieces.start[piece[row]], network.share[piece[row]]
    return StreetStretches(
        piece[row],
        first + low * share,
        first + high * share,
        backward,
        node,
        (high - low) * length_m[row],
        own_min,
        np.where(is_open, network.closes_min[piece], 0.0)[row],
        label=np.where(has_way, due[side, row] - own_min, -np.inf),
        minutes=np.where(has_way, ways.minutes[node] + own_min, np.inf),
        root=np.where(has_way, ways.root[node], -1),
    )


def _best_ends(network: Network, ways: LatestRoutes) -> Ints:
    """Return the node that each piece leads to, and in a second row backward; -1 where it may not be taken so.

    Turn rules can give a piece several, of which whoever starts on it takes the best.
    """
    arcs, count = network.arcs_with_stubs, len(network.share)
    cell, ends = arcs.piece + count * arcs.backward, np.full(2 * count, -1)
    best = least_of_each(cell, -ways.label[arcs.head])
    ends[cell[best]] = arcs.head[best]
    return ends.reshape(2, -1)


def street_table(
    inputs: EscapeInputs, ways: LatestRoutes, stretches: StreetStretches, exit_names: Objects
) -> pd.DataFrame:
    """Draw the streets the way to go. `exit_names` has an item for each stretch."""
    network, roads, ready_min = inputs.network, inputs.network.view.roads, inputs.ready_min
    if not len(stretches.piece):
        return make_table(STREETS)
    link = network.pieces.link[stretches.piece]
    closes_min = stretches.closes_min
    speed = np.maximum(
        speed_for(stretches.own_min, closes_min - ready_min),
        speed_along(ways, stretches.node, stretches.own_min, ready_min),
    )
    keys = link, stretches.backward, stretches.root, stretches.start * roads.length_m[link] // LINE_M
    follows = np.all([key[1:] == key[:-1] for key in keys], axis=0) & np.isclose(
        stretches.start[1:], stretches.end[:-1]
    )
    first = np.flatnonzero(np.append(True, ~follows))
    last = np.append(first[1:], len(link)) - 1
    lines = roads.lines.cut(roads.measure, link[first], stretches.start[first], stretches.end[last])
    return make_table(
        STREETS,
        lines.take(np.arange(len(first)), stretches.backward[first]).to_shapely(),
        road=network.names(stretches.piece[first]),
        exit=exit_names[first],
        length_m=np.add.reduceat(stretches.length_m, first),
        **deadline_columns(
            inputs,
            arrives_min=np.minimum.reduceat(closes_min, first),
            label=np.minimum.reduceat(stretches.label, first),
            minutes=np.maximum.reduceat(stretches.minutes, first),
            speed=np.maximum.reduceat(speed, first),
        ),
    )
