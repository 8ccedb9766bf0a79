"""The marks that only a ferry joins to the others."""

import numpy as np

from ....spec import cures
from ....spec.text import listing, tr
from ...arrays import Bools, Ints, components
from ...network.graph import Network
from .context import RunContext


def warn_of_ferries(run: RunContext, network: Network) -> None:
    """Name the marks that no road joins to any of another attached layer, though a ferry would. Set `by_ferry`."""
    roads, view, pieces = run.plan.roads, run.view, network.pieces
    if view.travel.ferries or len(run.attached) < 2 or not roads.is_ferry.any():
        return
    with_ferries = view.allowed | (roads.is_ferry & roads.open_to(view.mode, view.travel.vehicle))

    def parts(allowed: Bools) -> Ints:
        used = allowed[pieces.link]
        return components(pieces.tail[used], pieces.head[used], network.node_count)[network.place]

    by_road, by_ferry = parts(view.allowed), parts(with_ferries)
    for marks in run.attached:
        others = np.concatenate([other.node[other.usable] for other in run.attached if other is not marks])
        apart = ~np.isin(by_road[marks.node], by_road[others])
        marks.by_ferry = marks.usable & apart & np.isin(by_ferry[marks.node], by_ferry[others])
    if names := [name for marks in run.attached for name in marks.names[marks.by_ferry]]:
        text = tr("Only a ferry joins these marks to the others: {names}. To allow it, tick “Use ferries” (--ferries).")
        run.warnings.warn(text.format(names=listing(names)), first=True, cure=cures.option("ferries"))
