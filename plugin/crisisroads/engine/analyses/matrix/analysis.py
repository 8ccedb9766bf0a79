"""Travel times between two layers."""

import numpy as np
import shapely

from ....spec import cures
from ....spec.analyses.matrix import AUTO_ROUTES_UP_TO, MATRIX
from ....spec.errors import InputError
from ....spec.text import tr
from ...arrays import Ints, Objects, ranks_of
from ...graph.pair_tables import Cells, NearestFew
from ...network.paths import require_pairs
from ...storage.geopackage import make_table
from ...storage.result import Outcome
from ..common.study import Study
from ..common.trips import TripMatrix, within

PAIRS, UNREACHABLE = MATRIX.own_outputs
MOST_ROWS = 5_000_000
MOST_ROUTES = 200_000


def run(study: Study) -> Outcome:
    """List the trips from each origin, nearest first."""
    options = study.options
    origins = study.marks(options["from_layer"])
    if options["from_layer"] == options["to_layer"]:
        destinations, network = origins, study.attach((origins, "both"))
    else:
        destinations = study.marks(options["to_layer"])
        network = study.attach((origins, "origin"), (destinations, "destination"))
    trips = TripMatrix(study, network, origins, destinations)

    found, lost, over_limit = _select_pairs(trips, options["nearest"], options["max_min"])
    origin, destination = found.row, found.column
    as_routes = options["lines"] == "routes" or (options["lines"] == "auto" and len(origin) <= AUTO_ROUTES_UP_TO)
    if as_routes and len(origin) > MOST_ROUTES:
        raise _too_many(len(origin) + len(lost.row), MOST_ROUTES)

    def straight(starts: Ints, ends: Ints) -> Objects:
        return shapely.linestrings(np.stack([origins.lonlat[starts], destinations.lonlat[ends]], axis=1))

    if as_routes:
        lines, trip = trips.routes(origin, destination, found.value)
    else:
        lines = straight(origin, destination)
        trip = {"time_min": found.value, "walk_m": trips.walk_m(origin, destination)}
    figures = {
        "status": "optimal",
        "gap": 0.0,
        "pairs": len(origin),
        "unreachable_pairs": len(lost.row),
        "over_limit_pairs": over_limit,
        "mean_min": float(trip["time_min"].mean()) if len(origin) else None,
        "longest_min": float(trip["time_min"].max()) if len(origin) else None,
    }
    layers = {
        "pairs": make_table(
            PAIRS,
            lines,
            origin=origins.names[origin],
            destination=destinations.names[destination],
            rank=ranks_of(origin) + 1,
            **trip,
        ),
        "unreachable": make_table(
            UNREACHABLE,
            straight(lost.row, lost.column),
            origin=origins.names[lost.row],
            destination=destinations.names[lost.column],
        ),
    }
    return figures, layers


def _select_pairs(trips: TripMatrix, nearest: int | None, max_min: float | None) -> tuple[Cells, Cells, int]:
    """Return the trips to list, the pairs with no route, and the number beyond the limit. No more is ever held."""
    origins, destinations = trips.shape
    few = None if nearest is None or nearest >= destinations else nearest
    if few or max_min is None:
        require_pairs(origins, few or destinations, trips.network.forest_params.most_cells)
    least, found, lost = NearestFew(origins, few or 1), list[Cells](), list[Cells]()
    listed = unjoined = over_limit = 0
    for part in trips.parts():
        rows, columns, times = part
        no_route = np.isinf(times)
        if trips.origins is trips.destinations:
            times[rows[:, None] == columns] = np.inf
        allowed = within(times, max_min)
        in_time = np.isfinite(allowed)
        over_limit += int(np.isfinite(times).sum() - in_time.sum())
        if few:
            least.add(rows, columns, allowed)
        else:
            listed += int(in_time.sum())
        unjoined += int(no_route.sum())
        if max(listed, unjoined) <= MOST_ROWS:
            found += [] if few else [Cells.of(part, in_time)]
            lost.append(Cells.of(part, no_route))
    trip, no_trip = least.cells() if few else Cells.join(found), Cells.join(lost)
    if max(listed := listed or len(trip.row), unjoined) > MOST_ROWS:
        raise _too_many(listed + unjoined, MOST_ROWS)
    order = np.lexsort((trip.value, trip.row))
    return trip.take(order), no_trip.take(np.argsort(no_trip.row, kind="stable")), over_limit


def _too_many(pairs: int, most: int) -> InputError:
    return InputError(
        tr(
            "The result would hold {n:,} pairs, and the limit is {most:,}. Ask for only the nearest few, or "
            "set a longest trip.",
            n=pairs,
            most=most,
        ),
        cure=cures.option("nearest"),
    )
