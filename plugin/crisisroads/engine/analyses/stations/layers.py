"""A front's solutions, checked and laid out as result layers and figures."""

from typing import Any

import numpy as np
import pandas as pd

from ....spec.analyses.stations import STATIONS
from ....spec.text import tr
from ...arrays import Floats, Ints, sums
from ...checks.capacities import Capacities, check_posed
from ...checks.stations import check_front, check_survival
from ...models.stations.front import Front
from ...models.stations.problem import Solutions, StationProblem
from ...storage.geopackage import make_table
from ..common.trips import TripMatrix
from .inputs import StationInputs

OPEN_STATIONS, POINTS, ROUTES, COMPARISON = STATIONS.own_outputs


def checked_layers(
    inputs: StationInputs, problem: StationProblem, front: Front, bounds: tuple[float, float], drawn: Ints
) -> dict[str, pd.DataFrame]:
    """Check every solution of the front, and return the layers of the solutions `drawn`."""
    inputs.progress = (0.8, tr("Checking the solutions"))
    solutions, sites, shape = front.solutions, inputs.candidates, problem.time_min.shape
    used, number = np.unique(
        np.ravel_multi_index((np.arange(shape[0]), solutions.site, solutions.route), shape), return_inverse=True
    )
    point, site, route = np.unravel_index(used, shape)
    routes = inputs.routes.trace(inputs.table_rows[point], site, route)
    starts, ends = sites[site], inputs.served[point]
    time_min, survive = problem.time_min.ravel()[used], problem.survive.ravel()[used]
    trips = TripMatrix(inputs.study, inputs.network, inputs.sites, inputs.points)
    trips.check(routes, starts, ends, time_min)
    check_survival(inputs.network, routes.arcs, routes.offsets, survive)
    number, busy = number.reshape(solutions.site.shape), problem.busy_at_points(solutions)
    vehicles, efficiency = Capacities(inputs.study.plan, inputs.study.options).fleets()
    check_front(
        opened=solutions.open,
        site=solutions.site,
        time_min=time_min[number],
        survive=survive[number],
        busy=busy,
        lost=front.lost,
        travel=front.travel,
        bounds=bounds,
        calls=inputs.calls[inputs.served],
        vehicles=vehicles[sites],
        efficiency=efficiency[sites],
        required=inputs.required[sites],
        stations=inputs.stations,
        service_min=inputs.study.options["service_min"],
    )
    check_posed(problem.vehicles, vehicles[sites])
    check_posed(problem.efficiency, efficiency[sites])

    inputs.study.monitor.step(0.85, tr("Drawing the solutions"))
    shown, line = np.unique(number[drawn].ravel(), return_inverse=True)
    lines, trip = trips.draw(routes.take(shown), starts[shown], ends[shown], time_min[shown])
    row = shown[line]
    return {
        "sites": _stations(inputs, problem, solutions.take(drawn), drawn),
        "casualties": _points(inputs, problem, solutions.take(drawn), busy[drawn], drawn),
        "routes": make_table(
            ROUTES,
            lines[line],
            station=inputs.sites.names[starts[row]],
            casualty=inputs.points.names[ends[row]],
            passable_percent=100 * survive[row],
            calls_per_hour=inputs.calls[ends[row]],
            plan=np.repeat(drawn, shape[0]),
            **{name: values[line] for name, values in trip.items()},
        ),
    }


def solution_figures(inputs: StationInputs, problem: StationProblem, front: Front) -> list[dict[str, Any]]:
    """Give each solution's figures. Calls at points with no station are lost, and have no response time."""
    percent, unreached = 100 / float(inputs.calls.sum()), float(inputs.calls[inputs.unserved].sum())
    road = (problem.calls - problem.chosen(problem.passing, front.solutions)).sum(axis=1)
    longest = problem.response_min(front.solutions).max(axis=1)
    return [
        {
            "lost_per_hour": float(front.lost[i] + unreached),
            "travel_min_per_hour": float(front.travel[i]),
            "sites": inputs.sites.names[inputs.candidates[front.solutions.open[i]]].tolist(),
            "lost_percent": float(front.lost[i] + unreached) * percent,
            "lost_road_percent": float(road[i]) * percent,
            "lost_busy_percent": max(float(front.lost[i] - road[i]), 0.0) * percent,
            "lost_unreached_percent": unreached * percent if unreached else None,
            "mean_min": float(front.travel[i] / problem.calls.sum()),
            "longest_min": float(longest[i]),
        }
        for i in range(len(front))
    ]


def _stations(inputs: StationInputs, problem: StationProblem, solutions: Solutions, drawn: Ints) -> pd.DataFrame:
    count, first = len(inputs.candidates), len(inputs.candidates) * np.arange(len(solutions))[:, None]

    def by_station(values: Floats) -> Floats:
        each = np.broadcast_to(values, solutions.site.shape).ravel()
        return sums((first + solutions.site).ravel(), each, count * len(solutions))[(first + solutions.open).ravel()]

    calls, site = by_station(problem.calls), inputs.candidates[solutions.open.ravel()]
    return make_table(
        OPEN_STATIONS,
        inputs.sites.points[site],
        name=inputs.sites.names[site],
        calls_per_hour=calls,
        busy_percent=100 * problem.busy(calls, solutions.open.ravel()),
        vehicles=inputs.vehicles[site],
        mean_min=by_station(problem.chosen(problem.travel, solutions)) / np.where(calls > 0, calls, np.nan),
        points=by_station(np.ones(1)),
        efficiency=inputs.efficiency[site],
        required=inputs.required[site].astype(np.int64),
        plan=np.repeat(drawn, problem.stations),
    )


def _points(
    inputs: StationInputs, problem: StationProblem, solutions: Solutions, busy: Floats, drawn: Ints
) -> pd.DataFrame:
    point = np.tile(np.r_[inputs.served, inputs.unserved], len(solutions))
    survive = problem.chosen(problem.survive, solutions)

    def padded(values: Any, unserved: Any) -> Any:
        return np.hstack([values, np.full((len(solutions), len(inputs.unserved)), unserved)]).ravel()

    return make_table(
        POINTS,
        inputs.points.points[point],
        name=inputs.points.names[point],
        station=padded(inputs.sites.names[inputs.candidates[solutions.site]], None),
        calls_per_hour=inputs.calls[point],
        lost_percent=padded(100 * (1 - survive * (1 - busy)), 100.0),
        lost_road_percent=padded(100 * (1 - survive), np.nan),
        lost_busy_percent=padded(100 * survive * busy, np.nan),
        response_min=padded(problem.response_min(solutions), np.nan),
        reason=inputs.reason[point],
        plan=np.repeat(drawn, len(point) // len(solutions)),
    )
