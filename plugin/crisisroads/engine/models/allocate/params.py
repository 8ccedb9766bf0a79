"""The tuning of the two methods that allocate casualties to hospitals."""

from dataclasses import dataclass

from ...params import Params


@dataclass(frozen=True)
class AllocateParams(Params):
    """When and how the exact method uses column generation. Every setting gives an optimal allocation.

    Attributes:
        all_pairs_up_to: Up to this many pairs of point and hospital, one flow over all of them is solved instead.
        columns_per_round: The hospitals that a point starts with, and may gain in a round. More: fewer, larger flows.
        kept_hospitals: The hospitals whose times are kept for each point. More: fewer passes over the table of times.
        most_pairs: The pairs beyond which a job is refused. Each takes a few bits of memory.
    """

    all_pairs_up_to: int = 50_000
    columns_per_round: int = 4
    kept_hospitals: int = 24
    most_pairs: int = 1_000_000_000


@dataclass(frozen=True)
class GeneticParams(Params):
    """The settings of the genetic algorithm. The paper gives `tournament`, `crossover`, `mutation` and `patience`.

    Attributes:
        population: The chromosomes of a generation.
        tournament: The chromosomes from which the best becomes a parent.
        crossover: The chance that a child mixes both parents.
        mutation: The chance that a child sends a point to another hospital.
        patience: The generations without a gain after which the search ends.
        first_mutation: The rate that makes the first population from the nearest-hospital assignment.
        nearer_chance: The chance that a mutation takes the nearest hospital, or else the next, and so on.
        loss_noise: The range of random factors on each point's detour, when an overfull hospital turns some out.
        most_genes: The pairs of point and hospital beyond which a job is refused.
    """

    population: int = 40
    tournament: int = 4
    crossover: float = 0.7
    mutation: float = 0.04
    patience: int = 50
    first_mutation: float = 0.2
    nearer_chance: float = 0.5
    loss_noise: tuple[float, float] = (0.7, 1.3)
    most_genes: int = 1_000_000
