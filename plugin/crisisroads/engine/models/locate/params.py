"""The tuning of the facility location solvers."""

from dataclasses import dataclass

from ...params import Params


@dataclass(frozen=True)
class LocateParams(Params):
    """How hard the four location models are searched. No setting can make a bound wrong.

    Attributes:
        most_steps: The subgradient steps at one node of the p-median's branch and bound.
        root_steps: At the root, the steps without a better bound after which the step factor is halved, and the
            factor at which the method stops. More patience gives a tighter bound and fewer nodes, but slower ones.
        node_steps: The same for the other nodes, which start from good multipliers.
        capacitated_steps: The same for the Lagrangian heuristic under capacities.
        branch_up_to: With more sites than this still to open, the radius formulation is used without branching.
        most_branches: The nodes after which the radius formulation takes over from branching.
        branch_share: The share of the time after which it does.
        most_radius_pairs: With more pairs of point and site than this, only branching is used. The limit is ten
            times higher where more than `branch_up_to` sites are to open.
        rows_per_round: The uncovered points that join the set covering model in each round of row generation.
        most_linking_rows: Beyond this many rows x_ij <= y_j, each point has them only for its nearer sites.
        price_rounds: For each open site, the rounds that balance the loads before the greedy assignment.
        reassign_s: The most time for shortening the trips to sites that are already chosen.
        reassign_gap: The relative gap at which that stops.
    """

    most_steps: int = 3000
    root_steps: tuple[int, float] = (25, 1e-4)
    node_steps: tuple[int, float] = (8, 0.1)
    capacitated_steps: tuple[int, float] = (12, 0.002)
    branch_up_to: int = 25
    most_branches: int = 2000
    branch_share: float = 0.6
    most_radius_pairs: int = 100_000
    rows_per_round: int = 200
    most_linking_rows: int = 50_000
    price_rounds: int = 40
    reassign_s: float = 5.0
    reassign_gap: float = 1e-4
