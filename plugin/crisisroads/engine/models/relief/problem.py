"""Relief centres under uncertain demand: the problem, and a solution with its figures.

After Bani-Hosseini and Baradaran. A centre c is a type k at a site j. It has the fixed cost f_c and the stock limit
u_c, and costs b_c for a package stocked and g_ci for one sent to point i, if that is in its reach. Demand level s has
the probability p_s and the demands D_si. Before the event, z_c in {0, 1} builds a centre and q_c stocks it. At each
level, X_csi packages are sent, of which e_cs lie beyond the stock, at the `shortfall_cost` omega (without one, e = 0).

    sum of z_c at a site <= 1,  and = 1 at a required site
    q_c <= u_c z_c
    sum_i X_csi <= q_c + e_cs,    0 <= X_csi <= D_si z_c
    X_csi > 0 for at most one c                          single sourcing, for each level and point
    sum of z_c over the centres that reach i >= 1        for each point of `must_reach`

With transport_s = sum g_ci X_csi and unmet_s = sum D_si - sum X_csi, E the mean over the levels, MAD the mean absolute
deviation and lambda the `deviation_weight`, the two objectives are in Mulvey's robust form:

    cost  = sum f_c z_c + sum b_c q_c + E[transport] + lambda MAD[transport] + omega E[sum_c e_cs]
    unmet = E[unmet] + lambda MAD[unmet],    and the robust coverage is 1 - unmet / E[demand].

A `Goal` minimises one of them under a limit on the other. In the code, a centre's type is its `kind`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ...arrays import Bools, Floats, Ints, sums

NONE = -1  # no centre at a site, or no site for a point
SAFE_WEIGHT = 0.5  # below this deviation weight, doing worse at one level never improves an objective
LIMIT_SLACK = 1e-8  # by which a solution may miss a goal's limit, relatively: the solver's tolerance
ROUNDING = 1e-10  # a smaller share of a demand is a rounding error


@dataclass(frozen=True)
class ReliefProblem:
    """`km[type, site, point]` is infinite out of reach. `demand[level, point]` is in packages."""

    km: Floats
    demand: Floats
    probability: Floats
    max_stock: Floats
    fixed_cost: Floats
    stock_cost: Floats
    km_cost: Floats
    required: Bools
    reach_all: bool = True  # every point that has demand, and that some centre could reach, needs one in reach
    deviation_weight: float = 0.0
    shortfall_cost: float | None = None

    @cached_property
    def mean_demand(self) -> float:
        """The expected demand of all points."""
        return float(self.probability @ self.demand.sum(axis=1))

    @cached_property
    def fewest_centres(self) -> float:
        """Roughly how many centres the expected demand takes, by their stock or else by their reach."""
        by_reach = self.demand.any(axis=0).sum() / max(np.isfinite(self.km).sum(axis=2).max(), 1)
        by_stock = self.mean_demand / self.max_stock.max() if self.max_stock.any() else 0.0
        return float(min(max(by_reach, by_stock), len(self.required)))

    @cached_property
    def must_reach(self) -> Bools:
        """Which points need an open centre in reach."""
        return np.asarray(np.isfinite(self.km).any(axis=(0, 1)) & self.demand.any(axis=0) & self.reach_all)

    @cached_property
    def full_coverage(self) -> float:
        """The robust coverage when every point in reach gets its whole demand."""
        beyond = self.demand @ np.isinf(self.km).all(axis=(0, 1))
        return 1 - (float(self.probability @ beyond) + self.deviation(beyond)) / self.mean_demand

    def needs_everything(self, goal: "Goal") -> bool:
        """Tell whether a goal can be met only by giving every point in reach its whole demand."""
        full = self.full_coverage
        if goal.best != "cost" or goal.limit is None or (full < 1 and self.deviation_weight >= SAFE_WEIGHT):
            return False
        return goal.limit >= full - ROUNDING

    def deviation(self, by_level: Floats) -> float:
        """Return the weighted mean absolute deviation of a figure over the levels."""
        return self.deviation_weight * float(self.probability @ np.abs(by_level - self.probability @ by_level))

    def reach(self, kind: Ints) -> Floats:
        """Return the kilometres from each site's centre to each point, infinite where there is none in reach."""
        return np.where((kind != NONE)[:, None], self.km[kind, np.arange(len(kind))], np.inf)


@dataclass(frozen=True)
class ReliefSolution:
    """A type and a stock for each site; a site and a number of packages for each level and point."""

    kind: Ints
    stock: Floats
    site: Ints
    packages: Floats
    parts: dict[str, float]  # of the cost
    transport: Floats  # its cost at each level
    load: Floats  # packages given out, by level and site
    shortfall: Floats  # those of them that lie beyond the stock
    coverage: float
    robust_coverage: float  # less the weighted deviation: the figure that is optimised

    @cached_property
    def cost(self) -> float:
        """The figure that is optimised, and that a budget limits."""
        return sum(self.parts.values())


@dataclass(frozen=True)
class Goal:
    """The least cost with at least `limit` of robust coverage, or the most coverage with at most `limit` of cost."""

    best: Literal["cost", "coverage"]
    limit: float | None = None

    def value(self, solution: ReliefSolution) -> float:
        """Return the figure to make small."""
        return solution.cost if self.best == "cost" else -solution.robust_coverage

    def admits(self, solution: ReliefSolution) -> bool:
        """Tell whether a solution keeps to the limit, up to rounding."""
        if self.limit is None:
            return True
        if self.best == "cost":
            return solution.robust_coverage >= self.limit - LIMIT_SLACK
        return solution.cost <= self.limit * (1 + LIMIT_SLACK)


def make_solution(problem: ReliefProblem, kind: Ints, stock: Floats, site: Ints, packages: Floats) -> ReliefSolution:
    """Work out a solution's figures, having cleared it of rounding errors, unused stock and pointless centres."""
    demand = problem.demand
    p = problem.probability
    packages = np.where(
        packages > demand * (1 - ROUNDING), demand, np.where(packages < demand * ROUNDING, 0.0, packages)
    )
    # Each centre's load at each level decides whether it is needed, and the most stock that it can use.
    load = np.array([sums(np.maximum(s, 0), n, len(kind)) for s, n in zip(site, packages, strict=True)])
    kind = _without_idle(problem, kind, load.sum(axis=0) == 0)
    most = load.max(axis=0)
    stock = np.clip(most if problem.shortfall_cost is None else stock, 0, np.minimum(most, problem.max_stock[kind]))
    shortfall = np.zeros_like(load) if problem.shortfall_cost is None else np.maximum(load - stock, 0)

    # A point that gets nothing is assigned to the nearest centre in reach.
    km = problem.reach(kind)
    site = np.where(packages > 0, site, np.where(np.isfinite(km).any(axis=0), km.argmin(axis=0), NONE))
    trip_km = np.where(packages > 0, km[site, np.arange(demand.shape[1])], 0.0)
    transport = (packages * trip_km * problem.km_cost[kind[site]]).sum(axis=1)
    unmet = (demand - packages).sum(axis=1)

    parts = {
        "building": float(problem.fixed_cost[kind[kind != NONE]].sum()),
        "stock": float(problem.stock_cost[kind] @ stock),
        "transport": float(p @ transport),
        "shortfall": (problem.shortfall_cost or 0.0) * float(p @ shortfall.sum(axis=1)),
        "deviation": problem.deviation(transport),
    }
    coverage = 1 - float(p @ unmet) / problem.mean_demand
    robust = coverage - problem.deviation(unmet) / problem.mean_demand
    return ReliefSolution(kind, stock, site, packages, parts, transport, load, shortfall, coverage, robust)


def _without_idle(problem: ReliefProblem, kind: Ints, idle: Bools) -> Ints:
    """Close the centres that give out nothing and that no rule asks for."""
    kind = kind.copy()
    reach = np.isfinite(problem.reach(kind))[:, problem.must_reach]
    for j in np.flatnonzero(idle & (kind != NONE) & ~problem.required):
        if (reach.sum(axis=0)[reach[j]] > 1).all():
            kind[j] = NONE
            reach[j] = False
    return kind
