"""How an evacuation's run shares out its time."""

from dataclasses import dataclass

from ...params import Params


@dataclass(frozen=True)
class EvacuationBudgetParams(Params):
    """The time that each step of a run may take. A step's share is of the time that is left when it begins.

    Attributes:
        most_ordered_points: Orders are refused for more evacuee points. 20,000 take about 35 s and 1.3 GB.
        choosing_share: For a free plan that must choose the shelters, or the roads for contraflow, before the orders.
        suggesting_share: For the plan without contraflow, and again for the MILP that suggests roads from it.
        most_suggesting_s: The most seconds for that MILP.
        buses_share: For the buses' trips.
        most_buses_s: The most seconds for those.
        finishing_s: The seconds that are kept back to round the last solution, and to compare, check and draw it.
        finishing_s_a_point: And so many more for each evacuee point.
        finishing_s_an_arc: And for each arc, mostly for the load on each road over time.
        report_every_s: The least seconds between two reports of progress.
        first_draft_s: The seconds into the job before a draft is shown. A search that ends sooner needs none.
        draft_share: The most of the whole time that goes into further drafts.
    """

    most_ordered_points: int = 30_000
    choosing_share: float = 0.4
    suggesting_share: float = 0.3
    most_suggesting_s: float = 10.0
    buses_share: float = 0.2
    most_buses_s: float = 5.0
    finishing_s: float = 1.0
    finishing_s_a_point: float = 0.0005
    finishing_s_an_arc: float = 6e-6
    report_every_s: float = 0.1
    first_draft_s: float = 1.0
    draft_share: float = 0.15
