"""Runs that many tests make."""

from functools import partial

from crisisroads.engine import api
from crisisroads.engine.graph.forest_params import ForestParams
from crisisroads.engine.models.allocate.params import AllocateParams
from crisisroads.engine.models.shelters.params import ShelterParams

# With these, a small town takes the paths through the code that are meant for a large one.
AS_IF_LARGE = (
    ForestParams(round_work=0, round_work_per_arc=0, batch_cells=1, kept_bytes=0),
    AllocateParams(all_pairs_up_to=0, columns_per_round=1, kept_hospitals=2),
    ShelterParams(all_arcs_up_to=0, all_nodes_up_to=0, one_by_one_up_to=0),
)

free_plan = partial(api.run, "evacuate", orders=False)
