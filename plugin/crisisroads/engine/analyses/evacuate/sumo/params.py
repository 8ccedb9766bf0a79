"""Every number that the simulation assumes."""

from dataclasses import dataclass

from ....params import Params


@dataclass(frozen=True)
class SumoParams(Params):
    """How an evacuation is put to SUMO, and how its runs are judged.

    Attributes:
        margin_m: The streets within this distance of the routes' convex hull are simulated.
        most_edges: Of more directions of streets than this, those nearest to the routes are kept.
        bend_m: Smaller bends are left out of the streets' shapes.
        car_m: The road that a standing car takes up, which is SUMO's default. No edge is shorter.
        crawl_ms: No edge is slower, or SUMO would let far fewer cars through it than its capacity.
        discharge_s: The net headway at which SUMO's queues discharge, which is its default.
        narrow_share: A road whose capacity is under this share of that discharge gets a headway of its own.
        discharge_share: Of that capacity, it discharges this share once a queue has formed.
        neck_m: The last part of such a road, at which its capacity holds the traffic back.
        reroute_s: How often a driver who diverts looks for a quicker way.
        traffic_s: How often the drivers' knowledge of the traffic is renewed.
        traffic_steps: Over how many renewals that knowledge is averaged.
        closure_steps: Drivers who divert learn of the zones' closures in at most so many steps, and never late.
        stuck_s: A car that has not moved for so long is moved on, which breaks a gridlock.
        patience: A run is given up at so many times the promise, and an hour.
        tolerance: The share by which the time for nine tenths may differ from the promise.
        least_difference_min: A smaller difference between two times is none.
        notable_share: The share of the cars that were moved on, or of the time that was lost, which earns a warning.
        queue_min: The mean delay from which an edge is listed as a queue.
    """

    margin_m: float = 1500.0
    most_edges: int = 50_000
    bend_m: float = 2.0
    car_m: float = 7.5
    crawl_ms: float = 5.5
    discharge_s: float = 1.73
    narrow_share: float = 0.8
    discharge_share: float = 0.9
    neck_m: float = 20.0
    reroute_s: int = 600
    traffic_s: int = 120
    traffic_steps: int = 3
    closure_steps: int = 20
    stuck_s: int = 600
    patience: float = 4.0
    tolerance: float = 0.15
    least_difference_min: float = 1.0
    notable_share: float = 0.03
    queue_min: float = 0.5
