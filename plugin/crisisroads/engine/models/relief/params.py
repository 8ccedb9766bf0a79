"""How the relief centres are searched for. No setting can make a solution infeasible or a bound wrong."""

from dataclasses import dataclass

from ...params import Params


@dataclass(frozen=True)
class ReliefParams(Params):
    """The settings of the branch and bound. A share of the time is a share of what is left when its step begins.

    Attributes:
        many_centres: If a solution needs more centres, the first solutions come from a dive and not from the tree.
        simplex_deliveries: The most deliveries for the simplex bound. The Lagrangian one is quicker, but weaker.
        first_deliveries: How many of each need's cheapest deliveries the LP starts with.
        cover_rows: The most violated cover rows that join the LP in a round.
        hull_points: The largest points of a centre that enter its knapsack hull. Each one more doubles the work.
        hull_sets: A centre with more maximal sets gets no hull, since its points are small enough to fill it anyway.
        widths: The ramp's width at each stage of the Lagrangian ascent. Soft stages prepare the sharp ones.
        temperatures: The softmax's temperature at each stage.
        root_iterations: The iterations of L-BFGS-B at each stage, at the root. More give a tighter bound.
        recount_iterations: The same for the last few stages, after branching on a number of centres.
        node_iterations: The same after branching on one centre or site.
        diving_share: The share of the nodes that are visited in dives. More give good solutions before good bounds.
        improving_gap: Below this gap local search is used. Above it, a new dive gains more.
        nearby_sites: The sites to which local search may move a centre, at the cost of an LP for each.
        sure_share: A dive opens a centre that is this far open, whatever its rivals do.
        favoured_share: Each round of a dive opens only centres that have this share of the largest opening.
        rival_share: Two centres are rivals if this share of either's points is in reach of both.
        roundings: An assignment is rounded until it has given so many solutions, or has been tried so often.
        rough_gap: A leaf whose rounding loses more than this gets a MILP at once.
        first_slice_s: The time for a leaf's MILP. Each restart gets four times as much.
        first_gap: Every solution of a front gets this near its bound before any is refined.
        first_solution_share: With many centres, the time for finding any solution, and for a dive within that.
        probe_share: The time for a single goal's first run, which shows whether it needs the next two steps.
        full_coverage_share: The time for seeing whether the budget buys full coverage.
        extreme_share: The time for seeing whether the limit can be kept at all.
        first_stage_share: The time for a single goal's main run, where a second stage follows.
        front_pass_share: The time for a pass over the front, where another follows.
    """

    many_centres: int = 12
    simplex_deliveries: int = 3000

    first_deliveries: int = 3
    cover_rows: int = 30
    hull_points: int = 12
    hull_sets: int = 200

    widths: tuple[float, ...] = (0.05, 0.02, 0.01, 0.01)
    temperatures: tuple[float, ...] = (0.01, 0.003, 0.001, 0.0003)
    root_iterations: tuple[int, ...] = (100, 200, 250, 250)
    recount_iterations: tuple[int, ...] = (150, 200, 150)
    node_iterations: tuple[int, ...] = (30, 50)

    diving_share: float = 0.3
    improving_gap: float = 0.2
    nearby_sites: int = 8
    sure_share: float = 0.9
    favoured_share: float = 0.6
    rival_share: float = 0.15
    roundings: tuple[int, int] = (4, 25)
    rough_gap: float = 0.003
    first_slice_s: float = 1.0

    first_gap: float = 0.02
    first_solution_share: float = 0.8
    probe_share: float = 0.15
    full_coverage_share: float = 0.3
    extreme_share: float = 0.4
    first_stage_share: float = 0.75
    front_pass_share: float = 0.8
