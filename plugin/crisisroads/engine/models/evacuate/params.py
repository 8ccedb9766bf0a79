"""How hard the free plan is searched for. No setting can make a schedule infeasible or a bound wrong."""

from dataclasses import dataclass

from ...params import Params


@dataclass(frozen=True)
class NetworkDesignParams(Params):
    """The settings of the MILPs that choose the shelters to open and the roads for contraflow.

    Attributes:
        scheduled_arcs: The choices of shelters that are scheduled in full, times the arcs of the network. So a
            village has every promising choice scheduled, and a city only a few.
        choice_limits: The fewest and the most choices that this may come to.
        most_pairs: The pairs of origin and shelter in the master problem. Beyond this, origins are aggregated.
        proposal_share: The share of the time for the first proposal, so that some is left to schedule it.
        milp_gap: The relative gap at which a MILP that only proposes is stopped.
        milp_nodes: The branch-and-bound nodes after which it is stopped.
        due_dates: The classes of deadline for which each road has a capacity row in the choice of stretches.
        stretch_gain: By what share a stretch must improve the schedule to be worth turning.
    """

    scheduled_arcs: int = 100_000
    choice_limits: tuple[int, int] = (3, 60)
    most_pairs: int = 10_000
    proposal_share: float = 1 / 3
    milp_gap: float = 0.005
    milp_nodes: int = 100
    due_dates: int = 6
    stretch_gain: float = 0.003


@dataclass(frozen=True)
class PenaltyParams(Params):
    """The settings of the penalty method, which replaces the simplex method where origins are very many.

    Attributes:
        from_origins: The number of origins, after aggregation, from which it is used. It knows no deadlines.
        first_margin: How far above the lower bound the horizon starts, as a share.
        rise: By what share the horizon rises when the excess stalls.
        stall_share: The excess has stalled if a turn of all detour prices leaves this share of it.
        settled_share: The rounds end when no row lies further outside its limits.
        rounds: The most rounds of pricing.
        unshifted_rounds: The first rounds, whose excess says too little about the marks' rows to shift them.
        iterations: The iterations of L-BFGS-B in a round. More give truer prices.
        travel_cost: The cost c of a trip as long as the horizon.
        mark_weight: The factor on the weight of a mark, which is a single row where a crowded route has many.
        detour_prices: The prices of a detour, used by turns, as factors on what it loses by its shorter window.
        least_window_share: The share of the horizon in which people leave on a route that takes about all of it.
        least_people: A route with fewer people is dropped.
        minor_share: A route with a smaller share of its origin's people is left out of the last LP.
        warm_share: So is a road that is less full than this, and no route there may grow by more than the inverse.
        time_share: The share of the time for the rounds. The rest is for the last LP and the rounding.
    """

    from_origins: int = 1000
    first_margin: float = 0.06
    rise: float = 0.02
    stall_share: float = 0.85
    settled_share: float = 0.02
    rounds: int = 80
    unshifted_rounds: int = 3
    iterations: int = 60
    travel_cost: float = 0.05
    mark_weight: float = 40.0
    detour_prices: tuple[float, ...] = (3.0, 0.1, 10.0, 0.5, 30.0)
    least_window_share: float = 0.01
    least_people: float = 0.01
    minor_share: float = 0.002
    warm_share: float = 0.7
    time_share: float = 0.85


@dataclass(frozen=True)
class ScheduleParams(Params):
    """The settings for one schedule. Work is counted in arcs searched, so it is the same on every machine.

    Attributes:
        work: The LP's allowance for its first pass. A core does a few million a second.
        finer_work: Its allowance for all later passes, which gain little in a large network.
        slots: About how many slots of time the LP has in each pass for an earlier end.
        rush_slots: The same for each pass that tries to get more people out before the roads close.
        good_gap: Finer slots are tried only while the end lies further above its bound, as a share.
        good_shortfall: The same for the people who are sheltered, below their bound.
        precision_share: A pass ends when its bracket of horizons is this narrow.
        first_margin: How far above the lower bound the first horizon lies, as a share.
        stall_share: Column generation stops when a turn of all detour prices changes the shortfall by less.
        detour_prices: The prices of a minute's detour, used by turns. A high one finds short routes, and a low one
            finds ways round queues.
        open_shares: For how much of a slot a new route must stay open, used by turns.
        pricing_arcs: The most arcs of a network in which pricing grows a tree for each shelter and slot.
        lateness_cost: The LP's cost of arriving at the horizon, where a trip as long as the horizon costs 1.
        small_origin: The most people in an origin that may be aggregated.
        aggregate_from: The number of such origins from which they are aggregated.
        clusters: About how many clusters they then form.
        integer_up_to: The most departures of an LP solution that are also rounded by a MILP.
        integer_rounds: How often that MILP is solved, each time with the rows that it last violated.
        retries: The rounds in which people who find their route closed try another shelter.
        retried_origins: The origins that do so in each round.
        shift_passes: The passes that move every departure of a rounded schedule as early as it goes.
        bound_arcs: About how many arcs the time-expanded network has. More give tighter and slower bounds.
        bound_steps: The most steps of time for one arc, since long chains of waiting arcs slow a max flow.
        bound_flows: The most max flows for the bound on the end.
        bound_share: The most of the time that this bound takes.
        rush_share: The most of the time that the search for more people takes.
        attempt_share: The share of the time that is left for a search that others may follow.
    """

    work: float = 3e8
    finer_work: float = 3e7
    slots: tuple[int, ...] = (1, 4, 12, 48)
    rush_slots: tuple[int, ...] = (4, 12, 48)
    good_gap: float = 0.02
    good_shortfall: float = 0.005
    precision_share: float = 0.004
    first_margin: float = 0.0

    stall_share: float = 0.01
    detour_prices: tuple[float, ...] = (1.0, 0.05, 0.002)
    open_shares: tuple[float, ...] = (0.9, 0.2)
    pricing_arcs: int = 20_000
    lateness_cost: float = 0.3

    small_origin: int = 20
    aggregate_from: int = 500
    clusters: int = 120

    integer_up_to: int = 200
    integer_rounds: int = 4
    retries: int = 4
    retried_origins: int = 250
    shift_passes: int = 3

    bound_arcs: int = 100_000
    bound_steps: int = 512
    bound_flows: int = 16
    bound_share: float = 0.4
    rush_share: float = 0.75
    attempt_share: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        if min(self.clusters, self.bound_arcs, self.bound_steps) < 1:
            raise ValueError("clusters, bound_arcs and bound_steps must be at least 1.")


@dataclass(frozen=True)
class QuickScheduleParams(ScheduleParams):
    """The same settings for a free plan that only stands beside the orders. They take a few seconds in a town."""

    work: float = 8e6
    slots: tuple[int, ...] = (1,)
    rush_slots: tuple[int, ...] = (4,)
    precision_share: float = 0.02
    first_margin: float = 0.05
    pricing_arcs: int = 2_000
    integer_up_to: int = 0
    retries: int = 1
    shift_passes: int = 0
    bound_arcs: int = 20_000
