"""What the siting models take and give."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats, Ints

PROOF_GAP = 1e-9  # a bound this close to a solution, relatively, proves it
ROUNDING = 1e-12  # a smaller share of a sum is a rounding error
WHOLE = 1e-6  # a solver's bound this little above a whole number is that number

Solution = tuple[Bools, Ints]  # the open sites, and each point's site or -1


@dataclass(frozen=True)
class SitingProblem:
    """Open `choose` sites, the required ones among them, and assign each point as a whole to one.

    `cost[i, j]` is infinite where site j may not serve point i, and every point has a site that may. `weight` counts
    in the objective, and `demand` against `capacity`, which is infinite for a site without a limit.
    """

    model: str
    cost: Floats
    weight: Floats
    demand: Floats
    capacity: Floats
    required: Bools
    choose: int

    @property
    def is_capacitated(self) -> bool:
        """Whether any site could be asked for more than it holds."""
        return bool((self.demand @ np.isfinite(self.cost) > self.capacity).any())

    @property
    def room(self) -> Floats:
        """The most demand that each site could take."""
        return np.minimum(self.capacity, self.demand @ np.isfinite(self.cost))

    def weighted(self) -> Floats:
        """Return weight times cost, infinite where the cost is."""
        allowed = np.isfinite(self.cost)
        return np.multiply(self.weight[:, None], self.cost, out=np.full(self.cost.shape, np.inf), where=allowed)

    def nearest(self, opened: Bools) -> Ints:
        """Return each point's cheapest open site, or -1."""
        cost = np.where(opened, self.cost, np.inf)
        return np.where(np.isfinite(cost.min(axis=1)), cost.argmin(axis=1), -1)

    def objective(self, opened: Bools, site: Ints) -> float:
        """Measure a solution in which point i goes to `site[i]`, or nowhere if that is -1."""
        served = np.flatnonzero(site >= 0)
        cost = self.cost[served, site[served]]
        weight = self.weight[served]
        values = {
            "median": weight @ cost,
            "center": cost.max(initial=0.0),
            "max-cover": weight.sum(),
            "set-cover": opened.sum(),
        }
        return float(values[self.model])


@dataclass(frozen=True)
class SitingResult:
    """The open sites, each point's site or -1, and a value of the objective that no solution can beat."""

    opened: Bools
    site: Ints
    bound: float


class NoSolution(Exception):
    """No solution serves every point: proven so, or else none was found in time."""

    def __init__(self, *, proven: bool) -> None:
        super().__init__()
        self.proven = proven
