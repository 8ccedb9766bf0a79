"""Classic siting on a ready cost matrix."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from ....spec import cures
from ....spec.analyses.base import COMMON_PARAMETERS
from ....spec.analyses.locate import CHOOSE, MODEL
from ....spec.errors import InputError
from ....spec.text import tr
from ...arrays import Bools, Floats, Ints
from ...checks.locate import check_siting
from ...models.clock import Clock
from ...models.locate.capacitated import with_capacities
from ...models.locate.cover import center, max_cover, set_cover
from ...models.locate.median import median
from ...models.locate.params import LocateParams
from ...models.locate.problem import PROOF_GAP, NoSolution, SitingProblem, SitingResult
from ...monitor import Monitor
from ...params import Params, Tuning

TIME_LIMIT = next(field for field in COMMON_PARAMETERS if field.name == "time_limit")


@dataclass(frozen=True)
class Location:
    """A choice of sites, as `locate_on_matrix` returns it.

    Attributes:
        status: `optimal` if it is proven best, and otherwise `feasible`.
        objective: The weighted total cost, the worst cost, the weight covered or the number of sites, by the model.
        bound: No solution has a better objective than this.
        gap: The distance between `objective` and `bound`, as a share of the larger.
        chosen: The columns of the open sites.
        site: For each row, the column that serves it, or -1.
        warnings: What the caller should know, such as points that were left out.

    Example:
        >>> found = api.locate_on_matrix([[1, 9], [9, 2], [8, 7]], model="max-cover", choose=1, max_cost=7)
        >>> found.objective, found.site.tolist()
        (2.0, [-1, 1, 1])
    """

    status: str
    objective: float
    bound: float
    gap: float
    chosen: Ints
    site: Ints
    warnings: tuple[str, ...]


def locate_on_matrix(
    cost: ArrayLike,
    *,
    model: str = "median",
    choose: int | None = None,
    weights: ArrayLike | None = None,
    max_cost: float | None = None,
    capacities: ArrayLike | None = None,
    demands: ArrayLike | None = None,
    required: ArrayLike = (),
    time_limit: float = 60.0,
    monitor: Monitor | None = None,
    params: Iterable[Params] = (),
) -> Location:
    """Choose sites on a ready matrix of costs. Each point goes as a whole to one site.

    A point with neither weight nor demand does not count. Points that no site can serve are left out, with a warning.

    Args:
        cost: Of serving each point (a row) from each site (a column), infinite if it cannot be.
        model: `median` (least weighted total), `center` (least worst cost), `max-cover` (most weight within
            `max_cost`) or `set-cover` (fewest sites with every point within `max_cost`).
        choose: Exactly how many sites to open, the required ones among them. `set-cover` does not use it.
        weights: Of each point in the objective; 1 unless given.
        max_cost: No point is served at more than this. The two covering models need it.
        capacities: Of each site, infinite for no limit.
        demands: What each point takes up of its site's capacity; its weight unless given.
        required: The columns of the sites that must open.
        time_limit: Seconds, after which the best solution so far is returned with its gap.
        monitor: Hears of progress and warnings.
        params: Tuning for the solvers, as in `run`.

    Returns:
        The open sites, each point's site, and how far that is proven best.

    Raises:
        InputError: An argument is wrong, or no solution meets the request or was found in time.
        EngineError: The solver gave up, or its solution failed the check.

    Example:
        >>> found = api.locate_on_matrix([[1, 4, 9], [5, 2, 6], [9, 7, 1]], choose=2, weights=[10, 1, 1])
        >>> found.status, found.chosen.tolist(), found.objective
        ('optimal', [0, 2], 16.0)
    """
    monitor = monitor or Monitor()
    model = MODEL.check(model)
    choose = CHOOSE.check(choose)
    matrix = _numbers("cost", cost, None, infinite=True)
    points, sites = matrix.shape
    weight = np.ones(points) if weights is None else _numbers("weights", weights, (points,))
    demand = weight if demands is None else _numbers("demands", demands, (points,))
    capacity = (
        np.full(sites, np.inf) if capacities is None else _numbers("capacities", capacities, (sites,), infinite=True)
    )
    limit = np.inf if max_cost is None else float(_numbers("max_cost", max_cost, ()))
    must = _columns(required, sites)
    _check_request(model, choose, max_cost, must, monitor)

    # Keep the pairs that are allowed, and the points that count and can be served.
    usable = np.where((matrix <= limit) & (demand[:, None] <= capacity), matrix, np.inf)
    whole = SitingProblem(model, usable, weight, demand, capacity, must, choose or 0)
    matters = (weight > 0) | (demand > 0)
    active = matters & np.isfinite(usable).any(axis=1)
    if not active.any():
        raise InputError(
            tr("No site can serve any point: each is out of reach or larger than every capacity. Relax those limits.")
            if matters.any()
            else tr("There is nobody at any point. Give the points their numbers of people.")
        )
    if (matters & ~active).any():
        monitor.warn(
            tr(
                "Points that no candidate can serve: {n:,}. The choice of sites leaves them out.",
                n=(matters & ~active).sum(),
            ),
            cure=cures.table("unserved"),
        )
    problem = replace(whole, cost=usable[active], weight=weight[active], demand=demand[active])
    seconds, text = TIME_LIMIT.check(time_limit), tr("Choosing the sites")
    clock = Clock.after(seconds, lambda spent_s: monitor.step(0.6 + 0.2 * min(spent_s / seconds, 1), text))
    tuning = Tuning(params)[LocateParams]
    try:
        siting = _solve(problem, clock, tuning)
    except NoSolution as failure:
        _explain(problem, failure, clock, tuning)

    # Points that did not count go to their nearest site. Then the checker sees the whole answer.
    site = whole.nearest(siting.opened)
    site[active] = siting.site
    objective = problem.objective(siting.opened, siting.site)
    chosen = np.flatnonzero(siting.opened)
    check_siting(
        model=model,
        chosen=chosen,
        site=site,
        cost=matrix,
        limit=limit,
        weight=weight,
        demand=demand,
        capacity=capacity,
        required=must,
        choose=choose,
        objective=objective,
        bound=siting.bound,
    )
    gap = abs(objective - siting.bound) / (max(objective, siting.bound) or 1.0)
    if gap <= PROOF_GAP:
        return Location("optimal", objective, objective, 0.0, chosen, site, tuple(monitor.warnings))
    monitor.warn(
        tr("The search stopped before it had proved its solution best. A longer time limit may give a better one."),
        cure=cures.option("time_limit"),
    )
    return Location("feasible", objective, float(siting.bound), float(gap), chosen, site, tuple(monitor.warnings))


def _numbers(name: str, values: Any, shape: tuple[int, ...] | None, *, infinite: bool = False) -> Floats:
    """Return an argument as numbers of 0 or more in this shape, or as a matrix if there is none."""
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(tr("{name} must hold only numbers, in rows of one length.", name=name)) from None
    if shape is None and (array.ndim != 2 or not array.size):
        raise InputError(tr("{name} must have a row for each point and a column for each site.", name=name))
    if shape is not None and array.shape != shape:
        raise InputError(
            tr(
                "{name} has the shape {given}, and must have {shape}. Points are rows, and sites columns.",
                name=name,
                given=array.shape,
                shape=shape,
            )
        )
    wrong = ~(array >= 0) | (np.isinf(array) & (not infinite))
    if wrong.any():
        where = np.argwhere(wrong)[0].tolist() or ""
        allowed = tr("a number, 0 or more, or infinity") if infinite else tr("a finite number, 0 or more")
        raise InputError(
            tr(
                "{name}{where} is {value}. It must be {allowed}.",
                name=name,
                where=where,
                value=array[wrong][0],
                allowed=allowed,
            )
        )
    return array


def _columns(required: ArrayLike, sites: int) -> Bools:
    listed = np.asarray(required)
    if listed.size and (listed.dtype.kind not in "iu" or listed.min() < 0 or listed.max() >= sites):
        raise InputError(tr("required must list column numbers from 0 to {last}.", last=sites - 1))
    return np.isin(np.arange(sites), listed)


def _check_request(model: str, choose: int | None, limit: float | None, required: Bools, monitor: Monitor) -> None:
    if limit is None and model.endswith("cover"):
        raise InputError(
            tr("This aim needs the longest trip allowed (--max-min; max_cost for a matrix). Give one."),
            cure=cures.option("max_min"),
        )
    if model == "set-cover":
        if choose is not None:
            monitor.warn(
                tr("“Fewest sites for all” finds the number of sites itself, so “Sites to open” was not used."),
                cure=cures.option("choose"),
            )
        return
    if choose is None:
        text = tr("This aim needs the number of sites to open (--choose). Give one.")
    elif choose > len(required):
        text = tr("{n:,} sites cannot be opened: only {most:,} can be used. Open fewer, or add sites.")
    elif choose < required.sum():
        text = tr("{must:,} sites are required, and they count among the {n:,} to open. Open more, or require fewer.")
    else:
        return
    raise InputError(text.format(n=choose, most=len(required), must=required.sum()), cure=cures.option("choose"))


def _solve(problem: SitingProblem, clock: Clock, params: LocateParams) -> SitingResult:
    if problem.is_capacitated:
        return with_capacities(problem, clock, params)
    if problem.model == "max-cover":
        return max_cover(problem, clock)
    solvers: dict[str, Any] = {"median": median, "center": center, "set-cover": set_cover}
    return solvers[problem.model](problem, clock, params=params)


def _explain(problem: SitingProblem, failure: NoSolution, clock: Clock, params: LocateParams) -> NoReturn:
    """Say why no solution serves everyone, and how many sites would."""
    if not failure.proven:
        raise InputError(
            tr(
                "No solution that serves everyone was found within the time limit. Raise the limit, open more sites, "
                "or aim for “Most people in reach” (--model max-cover), which may leave people out."
            ),
            cure=cures.option("time_limit"),
        ) from None
    enough = None
    impossible = problem.model == "set-cover"
    if not impossible:
        try:
            brief = clock.share(1.0, 10.0)  # this is only advice
            enough = int(_solve(replace(problem, model="set-cover"), brief, params).opened.sum())
        except NoSolution as again:
            impossible = again.proven
    if impossible:
        raise InputError(
            tr(
                "Even with every site open, the capacities cannot serve everyone: {people:,.0f} people, each point's "
                "kept together, and room for at most {room:,.0f} in reach. Raise the capacities, split large points, "
                "or aim for “Most people in reach” (--model max-cover), which serves as many as it can.",
                people=problem.demand.sum(),
                room=problem.room.sum(),
            ),
            cure=cures.option("model"),
        ) from None
    raise InputError(
        tr(
            "With {n:,} open, the sites cannot serve everyone, because of {cause}. Open {more}, or aim for “Most "
            "people in reach” (--model max-cover), which serves as many as it can.",
            n=problem.choose,
            cause=tr("their capacities and reach")
            if problem.is_capacitated
            else tr("cut roads or the longest trip allowed"),
            more=enough or tr("more"),
        ),
        enough=enough,
        cure=cures.option("choose"),
    ) from None
