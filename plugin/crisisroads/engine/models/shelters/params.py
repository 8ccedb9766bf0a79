"""The tuning of the choice of shelters."""

from dataclasses import dataclass

from ...params import Params


@dataclass(frozen=True)
class ShelterParams(Params):
    """How the flows into shelters are solved, and how the sets are searched. No setting can make a bound wrong.

    Attributes:
        all_arcs_up_to: In a network of more arcs, each shelter is bounded by the roads near it, and the quickest flow
            is first sought on short routes only.
        approach_depth: The arcs from a shelter that count as near. More finds farther bottlenecks, in a larger flow.
        all_nodes_up_to: With more nodes, arcs join the LP of a flow over time by column generation.
        dive_every: The branchings without solving a set, after which one is solved to get an incumbent.
        most_swaps: The swaps, each a flow, that are tried to find nearer shelters of the same value.
        one_by_one_up_to: With more closed shelters than this, what each would add is first read off shared cuts.
        gains_grace_s: For how long what they would add is worked out even after the time limit.
        most_arc_steps: The pairs of arc and time step beyond which the affine method is refused. Its MILP grows with
            the square of their number.
    """

    all_arcs_up_to: int = 60_000
    approach_depth: int = 20
    all_nodes_up_to: int = 2_000
    dive_every: int = 2000
    most_swaps: int = 120
    one_by_one_up_to: int = 4
    gains_grace_s: float = 2.0
    most_arc_steps: int = 150
