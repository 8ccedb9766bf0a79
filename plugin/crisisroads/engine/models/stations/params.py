"""How each method searches for the front of stations. No setting can make a solution infeasible or a bound wrong."""

from dataclasses import dataclass

import numpy as np

from ...params import Params


@dataclass(frozen=True)
class StationParams(Params):
    """The settings of the local search and the exact method. Effort is counted in work, the same on any machine.

    Attributes:
        route_blends: The prices of risk for which routes are found, as factors on the price at which the quickest
            and the safest break even. They are used where there is no time to find every non-dominated route.
        blends_share: The share of the time for those routes.
        quick_labels: The most labels that the search for all routes may set, unless the exact method was asked for.
        exact_labels: The most labels if it was.
        quick_choices: The most choices of sites for which the default method tries to prove its front.
        quick_points: The most points for that, if there are several stations.
        quick_work: The work, in array cells, after which it gives that proof up.
        prices: The prices of a lost call at which sites are chosen, as factors on the front's mean slope.
        likely_swaps: How many of the swaps of one site that look best are tried.
        random_swaps: How many further swaps are drawn, and from how many of the best.
        nearest_stations: The stations between which a point may move.
        most_gaps: The widest gaps of the front that are each tried at their own price.
        neighbourhoods: The most solutions whose neighbours Pareto local search explores.
        most_neighbours: The most neighbours of one solution that it offers to the archive.
        archive_genes: The solutions times the points to which a crowded archive is thinned. More slow every offer.
        weightings: The ratios of lost calls to travel for which a branch is bounded. More prune more, at more cost.
    """

    route_blends: tuple[float, ...] = tuple(2.0 ** np.array([0, -2, 2, -1, 1, -3, 3, -4.5, 4.5]))
    blends_share: float = 0.35
    quick_labels: int = 400_000
    exact_labels: int = 30_000_000
    quick_choices: int = 20_000
    quick_points: int = 40
    quick_work: float = 3e8

    prices: tuple[float, ...] = tuple(2.0 ** np.array([0, -2, 2, -1, 1, -4, 4, -3, 3, -0.5, 0.5, -1.5, 1.5, 6]))
    likely_swaps: int = 8
    random_swaps: tuple[int, int] = (3, 64)
    nearest_stations: int = 12
    most_gaps: int = 100
    neighbourhoods: int = 1500
    most_neighbours: int = 40
    archive_genes: int = 200_000
    weightings: tuple[float, ...] = (1e-12, *2.0 ** np.array([-6, -4, -3, -2, -1, -0.5, 0, 0.5, 1, 2, 3, 4, 6]), 1e12)


@dataclass(frozen=True)
class OperatorParams(Params):
    """The settings of the operators that NSGA-II and MOICA share. Higher chances give variety, and converge slower.

    Attributes:
        risk_weights: How much a repair minds a road's risk against its time. Each solution draws one of these.
        redraw_noise: The standard deviation of the log-normal factors on the times by which a station is redrawn.
        site_move_chance: The chance that a mutation moves a site, and does not redraw a route.
        reroute_chance: The chance that all points are routed anew after a site has moved.
    """

    risk_weights: tuple[float, ...] = (1e-6, 0.125, 0.25, 0.5, 1.0, 2.0, 4.0, 1e6)
    redraw_noise: float = 0.8
    site_move_chance: float = 0.3
    reroute_chance: float = 0.3


@dataclass(frozen=True)
class Nsga2Params(OperatorParams):
    """The settings of NSGA-II, after Arkat, Zamani and Qods (2015).

    Attributes:
        crossover_chance: The chance that a child has two parents.
        mutation_chance: The chance that it mutates.
        population_a_point: The size of the population for each point.
        population_limits: The least and the most that this may come to.
        patience: The search ends after so many generations in a row that add nothing to the archive.
        most_generations: It ends after so many in any case.
        retries: How often a child that repeats a living solution is mutated again.
    """

    crossover_chance: float = 0.9
    mutation_chance: float = 0.1
    population_a_point: int = 10
    population_limits: tuple[int, int] = (40, 200)
    patience: int = 20
    most_generations: int = 400
    retries: int = 3


@dataclass(frozen=True)
class MoicaParams(OperatorParams):
    """The settings of the imperialist competitive algorithm, after Salimifard and Kabgani (2020).

    Attributes:
        countries: The size of the population.
        empires: How many empires it forms at first.
        iterations: The rounds of assimilation, revolution and competition.
        assimilation: The longest step of a colony towards its head, as a share of the way.
        revolution_chance: The chance that a colony mutates.
        revolution_rate: The share of its routes that are then redrawn.
        colony_weight: The weight of the colonies' mean cost in an empire's cost.
    """

    countries: int = 50
    empires: int = 6
    iterations: int = 200
    assimilation: float = 1.5
    revolution_chance: float = 0.1
    revolution_rate: float = 0.1
    colony_weight: float = 0.1
