"""Mending the gaps of a drawn network: ends that nearly meet, and lines that cross."""

from dataclasses import replace

import numpy as np
import shapely

from ...arrays import Floats, Ints, components, group_min, least_of_each
from ...geometry import LocalProjection, Polylines, fraction_along, split_links
from .topology import SourceLinks


class GapJoiner:
    """Holds the `links` as they are mended. `level` has an item for each source line, and `end_levels` a pair."""

    def __init__(self, links: SourceLinks, level: Ints, end_levels: Ints) -> None:
        self.links, self.level, self.end_levels = links, level, end_levels
        self.projection = LocalProjection(links.lines.xy[links.lines.first])
        self._measure()

    def _measure(self) -> None:
        self.links = replace(self.links, lines=self.links.lines.unwrapped())
        self.metric = self.links.lines.projected(self.projection)
        self.shapes = self.metric.to_shapely()
        self.length: Floats = shapely.length(self.shapes)
        self.count = int(max(self.links.tail.max(), self.links.head.max())) + 1

    def _line_ends(self) -> tuple[Ints, Ints, Ints, Ints]:
        """Return the nodes where a source line ends, a vertex of each, and the level of that line and of that end."""
        links = self.links
        first = np.append(True, links.line[1:] != links.line[:-1])
        last = np.roll(first, -1)
        nodes, index = np.unique(np.concatenate([links.tail[first], links.head[last]]), return_index=True)
        vertices = np.concatenate([links.lines.first[first], links.lines.last[last]])[index]
        line = links.line[links.lines.owner[vertices]]
        return nodes, vertices, self.level[line], self.end_levels[line, (index >= first.sum()).astype(np.int64)]

    def _clusters(self, join_m: float) -> Ints:
        """Label the nodes, alike where tiny links already connect them: those need no joining."""
        tiny = self.length <= 2 * join_m
        return components(self.links.tail[tiny], self.links.head[tiny], self.count)

    def join_ends(self, join_m: float) -> int:
        """Merge line ends that lie within `join_m` of each other. Return the number of joins."""
        from scipy.spatial import KDTree  # slow to load, and most sources name their junctions

        nodes, vertices, _, end_level = self._line_ends()
        near = KDTree(self.metric.xy[vertices]).query_pairs(join_m, output_type="ndarray")
        pairs = nodes[near[end_level[near[:, 0]] == end_level[near[:, 1]]]]
        cluster = self._clusters(join_m)
        pairs = pairs[cluster[pairs[:, 0]] != cluster[pairs[:, 1]]]
        return self._merge(pairs[:, 0], pairs[:, 1])

    def join_sides(self, join_m: float) -> int:
        """Attach line ends to lines of their level that pass within `join_m`. Return the number of joins."""
        links = self.links
        nodes, vertices, level, end_level = self._line_ends()
        points = shapely.points(self.metric.xy[vertices])
        end, link = shapely.STRtree(self.shapes).query(points, predicate="dwithin", distance=join_m)
        cluster = self._clusters(join_m)
        own = cluster[nodes[end]]
        apart = (own != cluster[links.tail[link]]) & (own != cluster[links.head[link]])
        keep = apart & (level[end] == self.level[links.line[link]])
        keep &= (self.end_levels[links.line[link]] == end_level[end, None]).all(axis=1)
        end, link = end[keep], link[keep]
        # Only the nearest line counts, and any drawn on top of it.
        distance = shapely.distance(points[end], self.shapes[link])
        nearest = group_min(end, distance, len(nodes), np.inf)
        keep = distance <= nearest[end] + 0.01
        end, link = end[keep], link[keep]
        self._attach(link, fraction_along(self.shapes[link], points[end]), nodes[end])
        return len(np.unique(end))

    def crossings(self) -> tuple[Ints, Ints]:
        """Find the pairs of links of one level that cross with no junction."""
        one, other = shapely.STRtree(self.shapes).query(self.shapes, predicate="crosses")
        level = self.level[self.links.line]
        keep = (one < other) & (level[one] == level[other])
        ends = self.end_levels[self.links.line]
        keep &= np.ptp(np.column_stack([ends[one], ends[other]]), axis=1) == 0
        return one[keep], other[keep]

    def join_crossings(self) -> int:
        """Make a junction of every crossing. Return their number."""
        one, other = self.crossings()
        xy, pair = shapely.get_coordinates(
            shapely.intersection(self.shapes[one], self.shapes[other]), return_index=True
        )
        link = np.concatenate([one[pair], other[pair]])
        at = fraction_along(self.shapes[link], shapely.points(np.concatenate([xy, xy])))
        self._attach(link, at, self.count + np.tile(np.arange(len(xy)), 2))
        return len(xy)

    def _attach(self, link: Ints, at: Floats, node: Ints) -> None:
        """Split links at fractions of their length, and make each place one with its node."""
        if not len(link):
            return
        links = self.links
        target = np.where(at < 0.5, links.tail[link], links.head[link])
        inner = np.minimum(at, 1 - at) * self.length[link] > 0.01
        places = np.column_stack([link[inner], np.rint(at[inner] * self.length[link[inner]] * 100)])
        _, example, cut = np.unique(places, axis=0, return_index=True, return_inverse=True)
        first_new = max(self.count, int(node.max()) + 1)
        target[inner] = first_new + cut
        pieces = split_links(
            links.tail,
            links.head,
            link[inner][example],
            at[inner][example],
            first_new + np.arange(len(example)),
        )
        lines = links.lines.cut(self.metric.measure(), pieces.link, pieces.start, pieces.end)
        self.links = SourceLinks(lines, links.line[pieces.link], pieces.tail, pieces.head)
        self.count = first_new + len(example)
        self._merge(node, target)

    def _merge(self, one: Ints, other: Ints) -> int:
        """Make pairs of nodes one, at the place of the one with most links. Return how many nodes went."""
        if not len(one):
            return 0
        links = self.links
        ends = np.concatenate([links.tail, links.head])
        vertices = np.concatenate([links.lines.first, links.lines.last])
        group = components(one, other, self.count)
        keeper = least_of_each(group, -np.bincount(ends, minlength=self.count))[group]
        place = np.zeros((self.count, 2))
        place[ends] = links.lines.xy[vertices]
        xy = links.lines.xy.copy()
        xy[vertices] = place[keeper[ends]]
        self.links = replace(
            links, lines=Polylines(xy, links.lines.offsets), tail=keeper[links.tail], head=keeper[links.head]
        )
        self._measure()
        return int((keeper != np.arange(len(keeper))).sum())
