"""A plan's points, sites, centre types and demand levels, read and checked for the relief model."""

from dataclasses import dataclass, replace

import numpy as np

from ....spec import cures
from ....spec.errors import InputError
from ....spec.layers import COUNT, LEVEL_PREFIX, MARKS
from ....spec.text import listing, tr
from ...arrays import Floats, Objects
from ...models.relief.problem import SAFE_WEIGHT, ReliefProblem
from ..common.marks import Marks
from ..common.siting import require_usable
from ..common.study import Study
from ..common.trips import TripMatrix, within

MOST_DELIVERIES = 2_000_000
MOST_ON_A_FRONT = 10_000_000  # deliveries times plans


@dataclass(frozen=True)
class ReliefInputs:
    """The problem with its names and roads. Its sites are `sites.names[site_rows]`: those that are not left out."""

    study: Study
    problem: ReliefProblem
    points: Marks
    sites: Marks
    site_rows: Objects
    types: Objects
    levels: Objects
    supply: tuple[TripMatrix, ...]  # from the sites to the points, for each type

    @property
    def site_names(self) -> Objects:
        """The names of the problem's sites."""
        return self.sites.names[self.site_rows]


def read_inputs(study: Study) -> ReliefInputs:
    """Read everything, and find which type at which site reaches which point."""
    options, monitor = study.options, study.monitor
    points, sites = study.marks("casualties"), study.marks("sites")
    types, (levels, probability, demand) = _table(study, "centre_types"), _levels(study, points)
    if not demand.any():
        raise InputError(
            tr("There is no demand at any level. Give the points a count, and the levels a factor."),
            cure=cures.marks("casualties"),
        )
    speeds = types.numbers("speed_kmh")
    max_stock = _column(study, types, "max_stock", np.inf, tr("no limit"))
    fixed_cost, stock_cost, km_cost = (_column(study, types, f"{x}_cost", 0.0, "0") for x in ("fixed", "stock", "km"))
    if options["deviation_weight"] > SAFE_WEIGHT:
        monitor.warn(
            tr(
                "With a weight on steadiness above {safe}, a solution can look better for serving fewer people in mild "
                "events. Check “Coverage by level”, or lower the weight.",
                safe=SAFE_WEIGHT,
            ),
            cure=cures.option("deviation_weight"),
        )

    network = study.attach((sites, "origin"), (points, "destination"))
    text = tr("The site “{name}” is required but cannot be used. {fault} Move it, or change its status.")
    require_usable(sites, text)
    rows = np.flatnonzero(sites.usable)
    if not len(rows):
        raise InputError(
            tr("Every site is closed or too far from a road. Reopen one, or place one nearer a road."),
            cure=cures.marks("sites"),
        )
    # A type of centre with no speed of its own drives at the roads' times.
    networks = (replace(network, view=network.view.at_speed(kmh)) if np.isfinite(kmh) else network for kmh in speeds)
    supply = tuple(TripMatrix(study, own, sites, points) for own in networks)
    in_reach = np.array([np.isfinite(within(trips.time_min, options["max_min"])) for trips in supply])
    _require_size(study, int(in_reach.sum()) * len(levels))
    km = np.array([np.where(in_reach[k], trips.length_m() / 1000, np.inf)[rows] for k, trips in enumerate(supply)])
    useless = np.isinf(km).all(axis=(0, 2))
    study.warnings.warn_of(sites, rows[useless], tr("No point is within reach of: {names}."), cures.option("max_min"))
    problem = ReliefProblem(
        km,
        demand,
        probability,
        max_stock,
        fixed_cost,
        stock_cost,
        km_cost,
        sites.required[rows],
        reach_all=not options["allow_unreached"],
        deviation_weight=options["deviation_weight"],
        shortfall_cost=options["shortfall_cost"],
    )
    return ReliefInputs(study, problem, points, sites, rows, types.names, levels, supply)


def _require_size(study: Study, deliveries: int) -> None:
    options = study.options
    is_front = options["budget"] is None and options["min_coverage"] is None
    most = min(MOST_DELIVERIES, MOST_ON_A_FRONT // (options["plans"] if is_front else 1))
    if deliveries > most:
        raise InputError(
            tr(
                "Sites, types, levels and points make {n:,} possible deliveries; this request takes at most {most:,}. "
                "Shorten the longest delivery, close some sites or merge nearby points.",
                n=deliveries,
                most=most,
            ),
            cure=cures.option("max_min"),
        )


def _table(study: Study, layer: str) -> Marks:
    rows = study.marks(layer, required=False)
    if not len(rows.names):
        raise InputError(
            tr("The table “{layer}” has no rows. Fill it in, or add it from a file.", layer=tr(MARKS[layer].title)),
            cure=cures.marks(layer),
        )
    return rows


def _column(study: Study, rows: Marks, field: str, empty: float, in_words: str) -> Floats:
    values = rows.numbers(field)
    study.warn_of_default(rows, field, in_words, np.isnan(values))
    return np.where(np.isnan(values), empty, values)


def _levels(study: Study, points: Marks) -> tuple[Objects, Floats, Floats]:
    """Return the levels' names and probabilities, and the demand by level and point."""
    levels, cure = _table(study, "demand_levels"), cures.marks("demand_levels")
    probability, factor = levels.numbers("probability"), levels.numbers("factor")
    text = tr("These demand levels have no probability: {names}. Enter one, so that all add up to 1.")
    levels.refuse(np.isnan(probability), text, cure)
    total = float(probability.sum())
    if abs(total - 1) > 0.0101:  # three times 0.33 is meant as 1
        raise InputError(
            tr("The demand levels' probabilities add up to {total:g}. Make that 1.", total=total), cure=cure
        )
    if abs(total - 1) > 1e-9:
        study.monitor.warn(
            tr("The levels' probabilities add up to {total:g}, and were scaled to 1.", total=total), cure
        )
    levels.leave_out(probability == 0, tr("Its probability is 0."))
    levels.lonlat[:] = np.nan  # so that a level that is left out is not drawn

    columns = {str(name).lower(): name for name in points.table if str(name).lower().startswith(LEVEL_PREFIX)}
    own = [LEVEL_PREFIX + name.lower() for name in levels.names]
    unused = [name for name in columns if name not in own and points.table[columns[name]].notna().any()]
    if unused:
        study.monitor.warn(tr("No demand level has the name of these columns: {names}.", names=listing(unused)), cure)
    used = np.flatnonzero(levels.usable)
    none = np.full(len(points.names), np.nan)
    demand = np.array([points.numbers(columns[own[s]]) if own[s] in columns else none for s in used])
    text = tr(
        "The demand level “{level}” has no factor, and these points have no {column}: {names}. Give the level a "
        "multiple of count, or the points their own demand."
    )
    for s, row in zip(used, demand, strict=True):
        points.refuse(np.isnan(row) & np.isnan(factor[s]), text, cure, level=levels.names[s], column=own[s])
    count = points.numbers("count")
    guessed = np.isnan(count) & np.isnan(demand).any(axis=0)
    study.warn_of_default(points, COUNT.name, COUNT.default, guessed)
    demand = np.where(np.isnan(demand), factor[used, None] * np.nan_to_num(count, nan=COUNT.default), demand)
    return levels.names[used], probability[used] / total, demand
