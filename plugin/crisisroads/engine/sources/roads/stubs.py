"""Barriers, fords and size limits that OpenStreetMap maps as nodes, as short links that carry their rule.

A link can be seen on the map and edited like any other, and the roads on both sides of it stay open up to it.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...arrays import Bools, Ints, Objects
from ...geometry import LocalProjection, split_links
from ..access import node_values
from .strictness import tighten
from .topology import SourceLinks

STUB_M = 1.0

NodeTags = Mapping[int, Mapping[str, Any]]


def with_stubs(links: SourceLinks, drivable: Bools, node_tags: NodeTags) -> tuple[SourceLinks, dict[int, int]]:
    """Cut a stub off each link that ends at a node with a rule. Return the links, and the node of each stub.

    `drivable` has an item for each source line: a barrier is nothing to a footway.
    """
    rules = {node: values for node, tags in node_tags.items() if (values := node_values(tags))}
    fords = [node for node, values in rules.items() if "ford" in values]
    ends = np.array([links.tail, links.head])
    side, link = np.nonzero(np.isin(ends, fords) | (np.isin(ends, list(rules)) & drivable[links.line]))
    if not len(link):
        return links, {}
    touched, index = np.unique(link, return_inverse=True)
    lines = links.lines.take(touched)
    measure = lines.projected(LocalProjection(lines.xy)).measure()
    length_m = (measure[lines.last] - measure[lines.first])[index]
    share = STUB_M / np.maximum(length_m, STUB_M / 0.4)  # a short link may have a stub at both ends
    new_nodes = min(int(ends.min()), 0) - 1 - np.arange(len(link))
    pieces = split_links(links.tail, links.head, link, np.where(side, 1 - share, share), new_nodes)
    stub = np.where(side, np.searchsorted(pieces.link, link, "right") - 1, np.searchsorted(pieces.link, link))

    is_cut = np.isin(pieces.link, link)
    parts = lines.cut(measure, np.searchsorted(touched, pieces.link[is_cut]), pieces.start[is_cut], pieces.end[is_cut])
    shape: Ints = np.where(is_cut, len(links.lines) + np.cumsum(is_cut) - 1, pieces.link)
    cut = SourceLinks((links.lines + parts).take(shape), links.line[pieces.link], pieces.tail, pieces.head)
    return cut, dict(zip(stub.tolist(), ends[side, link].tolist(), strict=True))


def apply_stubs(own: dict[str, Objects], at_node: Mapping[int, int], node_tags: NodeTags) -> dict[str, int]:
    """Give the stubs, among the links' `own` values, the rules of their nodes. Count those nodes."""
    barriers, fords = set(), set()
    for link, node in at_node.items():
        values = node_values(node_tags[node])
        if values.pop("ford", None):
            own["ford"][link] = 1
            fords.add(node)
        if own["modes"][link] != "walk":
            tighten(own, link, values)
            barriers |= {node} if "access" in values else set()
    return {"barriers": len(barriers), "fords": len(fords)}
