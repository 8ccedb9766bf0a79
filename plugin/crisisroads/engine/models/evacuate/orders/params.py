"""The tuning of evacuation orders. Effort is counted in work and not in seconds, so that runs repeat."""

from dataclasses import dataclass, field, fields


@dataclass(frozen=True)
class _Checked:
    def __post_init__(self) -> None:
        for item in fields(self):
            if isinstance(value := getattr(self, item.name), int | float) and not value >= 0:
                raise ValueError(f"{item.name} must not be negative.")


@dataclass(frozen=True)
class SimulationParams(_Checked):
    """How finely traffic is simulated. Finer is slower.

    Attributes:
        most_platoons: Beyond this many vehicles, several move as one, and the time step grows with them.
        most_link_steps: They do so too if the links times the time steps would be more than this.
        most_junctions: UXsim's memory grows with their square. Beyond this many, the least used streets are left out.
        most_trips: Beyond this many people, several share one departure time.
        shortest_queue_min: If every street and junction passes all its traffic within this time, nobody queues.
        stuck_min: A street that nobody has left for this long takes in more cars, which ends a gridlock.
        diversions: How often a share of the drivers who are free to divert turn to the quickest route.
        diverting_share: The share who do so each time.
    """

    most_platoons: int = 3000
    most_link_steps: int = 1_200_000
    most_junctions: int = 1200
    most_trips: int = 20_000
    shortest_queue_min: float = 0.25
    stuck_min: float = 10.0
    diversions: int = 8
    delay_weight: float = 0.1
    power: float = 1.0


@dataclass(frozen=True)
class SearchParams(_Checked):
    """The static model and its search. Costs are in minutes of one person's time.

    Attributes:
        caught_cost: For a person whom a zone catches.
        roof_cost: For a person in no danger who gets no shelter. The other ranks of `quotas` are multiples of it.
        split_cost: For each person of an area that is sent to more than one destination.
        fork_cost: For each junction at which routes part, since it needs an officer.
        congestion_weight: What a bottleneck costs beside the time on the road. A route has many in a row.
        tolerated_loss: A home leaves its area if that spares more than this share of its people from being caught.
        rounds: Of column generation. Each adds routes that avoid the bottlenecks of the round before.
        most_visits: Rounds end when the routes found so far have this many arcs.
        destinations: How many of the cheapest destinations each area is offered in a round.
        steps: Of ruin and recreate, in each round and for each area.
        most_removed: The areas that one step takes out.
        temperature: The share of the cost of travel and queues by which a step may at first be worse.
        toll_noise: The spread of the random factors on the tolls, which keeps the rounds' routes apart.
    """

    caught_cost: float = 1e8
    roof_cost: float = 1e5
    split_share: float = 0.1
    fork_share: float = 0.001
    ring_share: float = 0.01
    congestion_weight: float = 1.0
    power: int = 8
    new_street_factor: float = 1.5
    oncoming_factor: float = 3.0
    least_toll: float = 0.02
    tolerated_loss: float = 0.01
    rounds: int = 24
    most_visits: int = 12_000_000
    destinations: int = 4
    steps: int = 5
    most_removed: int = 3
    temperature: float = 0.002
    toll_noise: float = 0.3


@dataclass(frozen=True)
class OrderParams(_Checked):
    """When a measure is worth taking.

    Attributes:
        waves: The most starts that the orders may have.
        wave_step_min: Starts are multiples of this, or of a fifth of it where the last one comes before twice this.
        least_gain: The share of the time for nine tenths that a measure must save.
        least_gain_staffed: The same for a measure that needs officers: binding routes and contraflow.
        least_gain_min: And the minutes that any measure must save.
        count_tolerance: Numbers of people that differ by a smaller share count as equal, being within the model's noise.
        bottleneck_share: Contraflow is weighed on streets that are busy for this share of the busiest one's time.
        proposals: The most plans from the static model that are simulated.
        repairs: The least and the most simulations that each kind of repair may take, for each rung.
        repair_work: Between those, it may take this number over the arcs of all the plan's paths.
        seed: Of the search and the simulation.
    """

    waves: int = 5
    wave_step_min: float = 5.0
    least_gain: float = 0.05
    least_gain_staffed: float = 0.1
    least_gain_min: float = 1.0
    count_tolerance: float = 0.01
    bottleneck_share: float = 0.6
    proposals: int = 4
    repairs: tuple[int, int] = (2, 8)
    repair_work: int = 200_000
    seed: int = 0
    search: SearchParams = field(default_factory=SearchParams)
    simulation: SimulationParams = field(default_factory=SimulationParams)
