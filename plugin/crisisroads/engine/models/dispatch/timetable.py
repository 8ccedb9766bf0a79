"""A solution's legs, with their ways and times."""

from typing import Literal, NamedTuple

from .problem import DispatchProblem, Tours


class Leg(NamedTuple):
    """One drive: an `approach` from a place to a point, an `interstop` between points, a `carry` to a destination,
    a `return` to safe ground, a `transfer` from there to a shelter, or a `withdrawal` from one place to another.
    """

    vehicle: int
    trip: int
    kind: Literal["approach", "interstop", "carry", "return", "transfer", "withdrawal"]
    origin: int
    target: int
    way: int
    start: float
    end: float
    aboard: int
    boarding: int  # at its end
    latest: float  # the last start by which its way is still open


def timetable(problem: DispatchProblem, tours: Tours) -> list[Leg]:
    """List the legs, vehicle by vehicle. Each takes the quickest way that is open at its start."""
    legs = []
    for vehicle, (place, trips) in enumerate(zip(problem.home.tolist(), tours, strict=True)):
        now = 0.0
        for number, (stops, destination) in enumerate(trips):
            aboard = 0
            for point, count in stops:
                kind: Literal["approach", "interstop"] = "interstop" if aboard else "approach"
                way, minutes, latest = (
                    (0, *problem.interstop[place, point]) if aboard else problem.approach.quickest(place, point, now)
                )
                legs.append(Leg(vehicle, number, kind, place, point, way, now, now + minutes, aboard, count, latest))
                place, now, aboard = point, now + minutes + problem.load_min, aboard + count
            way, minutes, latest = problem.carry.quickest(place, destination, now)
            legs.append(Leg(vehicle, number, "carry", place, destination, way, now, now + minutes, aboard, 0, latest))
            place, now = destination, now + minutes + problem.unload_min
    return legs
