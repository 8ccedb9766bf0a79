"""Who has the right of way."""

from crisisroads.engine import api
from crisisroads.engine.analyses.common.study import Study
from crisisroads.engine.network.right_of_way import priority_of
from crisisroads.engine.storage.plan import open_plan
from crisisroads.spec.analyses import ANALYSES
from towns import road


def test_roads_rank_by_class_and_a_slip_road_as_its_road(make_plan):
    ranks = {"motorway": 7, "trunk_link": 6, "primary": 5, "tertiary": 3, "residential": 2, "service": 1, None: 2}
    roads = [road((100 * k, 0), (100 * k + 100, 0), highway=kind, name=f"R{k}") for k, kind in enumerate(ranks)]
    network = Study(open_plan(make_plan(roads)), ANALYSES["evacuate"].check({}), api.Monitor()).attach()
    found = dict(zip(network.names(network.arcs.piece), priority_of(network).tolist(), strict=True))
    assert found == {f"R{k}": rank for k, rank in enumerate(ranks.values())}
