"""How hard the vehicles' trips are searched for. No setting can make a solution infeasible or a bound wrong."""

import math
from dataclasses import dataclass, replace

from ...params import Params


@dataclass(frozen=True)
class Effort(Params):
    """A round has `steps`, and `steps_a_trip` more for each trip, up to `most_steps`. A vain round ends the search."""

    steps: int
    steps_a_trip: float
    rounds: int = 1
    most_steps: float = math.inf


@dataclass(frozen=True)
class DispatchParams(Params):
    """The settings for one fleet's solution.

    Attributes:
        effort: The effort of ruin and recreate, at each level.
        quick_effort: Its effort for an estimate.
        warm_up: Its effort before the exact method, which gains from a good makespan.
        bound_steps: The subgradient steps of the work bound.
        bound_share: The most of the time that the bounds take.
        exact_s: The most time for the exact method, at each level. With none, the solution is not polished either.
        exact_trips: The most trips for which it is tried: with any times, and with whole ones.
        exact_size: The most arcs, and the most sequences of stops, in its network.
        long_first: How much list scheduling prefers a long trip, so that short ones remain to even out the ends.
        window: How many of the loads that suit a place best on open roads it compares at the actual minute.
        interstop_share: It adds a stop to a trip if that costs less than this share of a trip of its own.
        rush_destinations: The nearest destinations that a point is offered in the greedy start against deadlines.
        urgencies: The powers of the time to a load's deadline with which that start is tried, besides 0.
        deadline_cost: What a bed costs extra if the way to it closes, as a factor on the longest round trip.
        tours_a_step: The tours that one step of ruin and recreate may change.
        most_removed: The most trips that it removes.
        newcomers: The points with unserved people that it also tries to insert.
        late_chance: The chance that it starts from a tour that ends beyond the target.
        cross_chance: The chance that it exchanges the ends of two tours, in place of removing trips.
        any_level_chance: The chance that it may remove trips of every level.
        sparing_chance: The chance that it avoids the last resorts, although shorter trips to them may carry more.
        temperatures: The temperature at the start and at the end of a round, as shares of a usual trip's time.
        target_margins: How far below the best makespan the target then lies, in the same unit.
        evenness: The weight of a makespan's square, so that vehicles which end early share their work too.
        destinations_tried: The nearest destinations with room that an insertion compares.
        blink_chance: The chance that it overlooks a destination or a tour, which varies the search.
        split_chance: The chance that it may split a group over shared trips, although that saves no trip at once.
        small_load_chance: The chance that it leaves seats empty, which may let the beds come out even.
        polish_passes: The most passes that swap adjacent trips at the end, to deliver people sooner.
        polish_trips: The most trips of a tour that is polished. A pass takes their square.
    """

    effort: Effort = Effort(steps=300, steps_a_trip=5, most_steps=3500)
    quick_effort: Effort = Effort(steps=25, steps_a_trip=0.2, most_steps=150)
    warm_up: Effort = Effort(steps=200, steps_a_trip=5)
    bound_steps: int = 300
    bound_share: float = 0.15
    exact_s: float = 2.0
    exact_trips: tuple[int, int] = (16, 150)
    exact_size: tuple[int, int] = (25_000, 2_000)

    long_first: float = 0.2
    window: int = 256
    interstop_share: float = 0.8
    rush_destinations: int = 3
    urgencies: tuple[float, ...] = (0.5, 1.5)
    deadline_cost: float = 4.0

    tours_a_step: int = 10
    most_removed: int = 8
    newcomers: int = 2
    late_chance: float = 0.5
    cross_chance: float = 0.15
    any_level_chance: float = 0.15
    sparing_chance: float = 0.6
    temperatures: tuple[float, float] = (0.04, 0.002)
    target_margins: tuple[float, float] = (0.3, 0.02)
    evenness: float = 0.5
    destinations_tried: int = 4
    blink_chance: float = 0.08
    split_chance: float = 0.2
    small_load_chance: float = 0.02

    polish_passes: int = 12
    polish_trips: int = 80

    def for_estimate(self, bound_steps: int = 0) -> "DispatchParams":
        """Return the settings for a quick estimate."""
        return replace(self, effort=self.quick_effort, bound_steps=bound_steps, exact_s=0.0)


@dataclass(frozen=True)
class FleetParams(Params):
    """The settings for trying fleets of other sizes.

    Attributes:
        own_share: The share of the time for the main fleet or, if none is given, for the bisection that finds one.
        deadline_share: The share of the rest for the fewest vehicles that meet a deadline.
        trial_share: The share of the time that is left which an estimate for one fleet gets.
        curve_factors: The fleets on the curve, as factors on the given one, the most telling first.
        curve_up_to: Every larger fleet up to this size is on the curve too.
        curve_bound_steps: The subgradient steps of their bounds.
        full_tries: How many fleets near the fewest get the whole search.
        nearly: Where no fleet is given, one will do that ends within this factor of the earliest end. Once the time
            is up, so will one within this factor of the fewest vehicles.
        margin_min: The time that its drives should have to spare before their ways close, if any fleet leaves as much.
    """

    own_share: float = 0.6
    deadline_share: float = 0.7
    trial_share: float = 0.2
    curve_factors: tuple[float, ...] = (0.5, 2, 1.5, 0.75, 3, 0.25, 4)
    curve_up_to: int = 6
    curve_bound_steps: int = 40
    full_tries: int = 4
    nearly: float = 1.25
    margin_min: float = 10.0
