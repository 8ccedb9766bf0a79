"""The tuning of evacuation orders. Effort is counted in work and not in seconds, so that runs repeat."""

from dataclasses import dataclass

from ....params import Params


@dataclass(frozen=True)
class QueueParams(Params):
    """How finely traffic is simulated. Finer is slower.

    Attributes:
        most_platoons: Beyond this many vehicles, several move as one, and the time step grows with them.
        most_link_steps: They do so too if the links times the time steps would be more than this.
        most_junctions: UXsim's memory grows with their square. Beyond this many, the least used streets are left out.
        most_trips: Beyond this many people, several share one departure time.
        shortest_queue_min: If every street and junction passes all its traffic within this time, nobody queues.
        stuck_min: A street that nobody has left for this long takes in more cars, which ends a gridlock.
        right_of_way: Where queues merge, a street gets this many times the share of one that is a class lower.
        diversions: Drivers who are free to divert are shared evenly among the quickest route and so many others.
        slowest: The delay that they see on a street is at most this many times its time when empty.
        point_delay_min: And this much more where a road narrows, since that queue stands on the streets before it.
        delay_weight: The share of a bottleneck's queueing time that they see on each of its streets. These four were
            fitted to SUMO in eight towns.
    """

    most_platoons: int = 3000
    most_link_steps: int = 1_200_000
    most_junctions: int = 1200
    most_trips: int = 20_000
    shortest_queue_min: float = 0.25
    stuck_min: float = 10.0
    right_of_way: float = 256.0
    diversions: int = 5
    slowest: float = 2.25
    point_delay_min: float = 0.75
    delay_weight: float = 0.1


@dataclass(frozen=True)
class DraftQueueParams(QueueParams):
    """The same settings for the first simulation, which is coarser so that it answers within a second or two."""

    most_platoons: int = 600
    most_link_steps: int = 100_000
    most_junctions: int = 400


@dataclass(frozen=True)
class RouteSearchParams(Params):
    """The static model and its search. Costs are in minutes of one person's time.

    The *whole* is everyone's time if all took as long as the evacuation. A share of it is a share of that time.

    Attributes:
        caught_cost: For a person whom a zone catches.
        roof_cost: For a person in no danger who gets no shelter. The other ranks of `quotas` are multiples of it.
        split_share: Of the time of an area's people, for each further destination that it has.
        fork_share: Of the whole, for each fork. Lower: routes part more often, and hold less well on the road.
        fork_loss_share: And this share of those whom the plan loses, as no town has officers for every junction.
        ring_share: Of the whole, times the root of the number of streets that lie on rings.
        congestion_weight: What the worst bottlenecks cost beside the time on empty roads.
        tolerated_loss: A home leaves its area if that spares more than this share of its people from being caught.
        steps: How often each group is inserted again, at most.
        most_work: The most insertions, times the arcs that each searches.
        step_work: What an insertion costs besides, in arcs.
        stages: After each, T and A are set anew and the temperature falls.
        most_removed: The groups that one step takes out.
        temperature: The share of the whole by which a step may at first be worse.
        least_toll: An insertion counts a random share of the bottlenecks' cost, from this to 1, for variety.
        late_share: And a random share, up to this, of those whom a street would not pass in time. A route has many.
        proposals: The plans that are handed to the simulation.
        time_share: The most of the time left that the search takes, so that its proposals can still be simulated.
        detour: A street is searched only if a trip over it takes at most this many times the longest first trip.
        detour_min: And this many minutes more.
    """

    caught_cost: float = 1e8
    roof_cost: float = 1e5
    split_share: float = 0.1
    fork_share: float = 0.006
    fork_loss_share: float = 0.001
    ring_share: float = 0.01
    congestion_weight: float = 1.0
    tolerated_loss: float = 0.01
    steps: int = 30
    most_work: float = 4e7
    step_work: int = 3000
    stages: int = 10
    most_removed: int = 3
    temperature: float = 0.003
    least_toll: float = 0.3
    late_share: float = 0.2
    proposals: int = 3
    time_share: float = 0.4
    detour: float = 1.2
    detour_min: float = 3.0


@dataclass(frozen=True)
class OrderParams(Params):
    """When a measure is worth taking, and how waves and repairs are proposed.

    Attributes:
        wave_step_min: Starts are multiples of this, or of a fifth of it where the last one comes before twice this.
        waiting_share: The endangered wait for at most this share of their time to spare, as the model can be wrong.
        least_gain: The share of the time for nine tenths that a measure must save.
        least_gain_staffed: The same for a measure that needs officers: binding routes.
        last_factor: Or this multiple of that share of the last arrival's time, if nine tenths are in no later.
        least_gain_min: And the minutes that any measure must save.
        count_tolerance: Numbers of people that differ by a smaller share count as equal: that is the model's noise.
        bottleneck_share: Contraflow is weighed on streets that are busy for this share of the busiest one's time.
        repairs: The least and the most simulations that each kind of repair may take, for each rung.
        fork_delay_share: A repair delays a new fork by this share of the trips' mean delay, or routes would zigzag.
        repair_work: Between those, it may take this number over the arcs of all the plan's paths.
    """

    wave_step_min: float = 5.0
    waiting_share: float = 0.5
    least_gain: float = 0.05
    least_gain_staffed: float = 0.1
    last_factor: float = 1.5
    least_gain_min: float = 1.0
    count_tolerance: float = 0.01
    bottleneck_share: float = 0.6
    repairs: tuple[int, int] = (2, 12)
    fork_delay_share: float = 0.1
    repair_work: int = 200_000
