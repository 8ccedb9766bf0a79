"""Travel times between two layers."""

import numpy as np
import shapely

from ...spec.analyses.matrix import AUTO_ROUTES_UP_TO, MATRIX
from ...spec.errors import InputError
from ...spec.text import tr
from ..arrays import Ints, Objects
from ..geopackage import make_table
from .result import Outcome
from .study import Study
from .trips import Trips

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
    trips = Trips(study, network, origins, destinations)

    asked = origins.usable[:, None] & destinations.usable
    if origins is destinations:
        np.fill_diagonal(asked, False)
    times = np.where(asked, trips.within(options["max_min"]), np.inf)
    order = np.argsort(times, axis=1, kind="stable")[:, : options["nearest"]]
    origin, rank = np.nonzero(np.isfinite(np.take_along_axis(times, order, axis=1)))
    destination = order[origin, rank]
    lost_origin, lost_destination = np.nonzero(asked & np.isinf(trips.time_min))

    as_routes = options["lines"] == "routes" or (options["lines"] == "auto" and len(origin) <= AUTO_ROUTES_UP_TO)
    most = MOST_ROUTES if as_routes else MOST_ROWS
    if len(origin) > most or len(lost_origin) > MOST_ROWS:
        raise InputError(
            tr(
                "The result would hold {n:,} pairs, and the limit is {most:,}. Ask for only the nearest few, or "
                "set a longest trip.",
                n=len(origin) + len(lost_origin),
                most=most,
            )
        )

    def straight(starts: Ints, ends: Ints) -> Objects:
        return shapely.linestrings(np.stack([origins.lonlat[starts], destinations.lonlat[ends]], axis=1))

    if as_routes:
        lines, trip = trips.routes(origin, destination)
    else:
        lines = straight(origin, destination)
        trip = {"time_min": times[origin, destination], "walk_m": trips.walk_m(origin, destination)}
    figures = {
        "status": "optimal",
        "gap": 0.0,
        "pairs": len(origin),
        "unreachable_pairs": len(lost_origin),
        "over_limit_pairs": int((asked & np.isinf(times)).sum()) - len(lost_origin),
        "mean_min": float(trip["time_min"].mean()) if len(origin) else None,
        "longest_min": float(trip["time_min"].max()) if len(origin) else None,
    }
    layers = {
        "pairs": make_table(
            PAIRS,
            lines,
            origin=origins.names[origin],
            destination=destinations.names[destination],
            rank=rank + 1,
            **trip,
        ),
        "unreachable": make_table(
            UNREACHABLE,
            straight(lost_origin, lost_destination),
            origin=origins.names[lost_origin],
            destination=destinations.names[lost_destination],
        ),
    }
    return figures, layers
