"""Which candidate sites a siting analysis may choose from, when the zones will cut some of them off.

Those that stay reachable, and the required ones, are always allowed. Of the others, the fewest are admitted with which
the job is done as well as with all of them. What the job is, such as the people served, each analysis says for itself.
Time and money are never part of it: they only decide between equally small sets.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

from ....spec.text import tr
from ...arrays import Bools, Floats, mask_of
from ...models.clock import Clock
from ...models.stations.bounds import most_covering
from ...params import Params
from .study import Study

SAME_JOB = 1e-7  # a smaller share is rounding


@dataclass(frozen=True)
class LastResortParams(Params):
    """How hard the smallest set of cut-off candidates is searched for.

    Attributes:
        time_share: The share of the analysis's search time that all trials together may take.
        trial_share: The share of what is left of that time that one trial may take.
        most_sets: The most sets of one size that are all tried. With more, sites are dropped greedily, one by one,
            and the result is not proven.
    """

    time_share: float = 0.5
    trial_share: float = 0.25
    most_sets: int = 64


@dataclass(frozen=True)
class Verdict:
    """What some candidates can do: each part of the `job`, the more the better, and at what `cost`.

    `proven` says that they can do no more. `exact_cost` says that the cost is the analysis's own proven objective.
    """

    job: tuple[float, ...]
    cost: float = 0.0
    proven: bool = True
    exact_cost: bool = False


@dataclass(frozen=True)
class CandidateSites:
    """The candidates that are `allowed`. Unless that is `proven`, a better solution may use other cut-off ones."""

    allowed: Bools
    proven: bool = True


def candidate_pool(study: Study, spare: Bools, judge: Callable[[Bools, Clock], Verdict]) -> CandidateSites:
    """Admit as few as will do of the `spare` candidates: those that will be cut off and are not required."""
    if not spare.any():
        return CandidateSites(~spare)
    params, text = study.tuning[LastResortParams], tr("Trying without the sites that will be cut off")
    clock = Clock.after(params.time_share * study.search_seconds(), lambda _: study.monitor.step(0.6, text))
    everyone, proven = frozenset(np.flatnonzero(spare).tolist()), True

    def allowed(admitted: Iterable[int]) -> Bools:
        return ~spare | mask_of(list(admitted), len(spare))

    @cache
    def verdict(admitted: frozenset[int]) -> Verdict:
        nonlocal proven
        found = judge(allowed(admitted), clock.share(params.trial_share))
        proven &= found.proven
        return found

    def will_do(admitted: frozenset[int]) -> bool:
        nonlocal proven
        if admitted and admitted != everyone and clock.expired:
            proven = False
            return False
        pairs = zip(verdict(admitted).job, verdict(everyone).job, strict=True)
        return all(own >= best * (1 - SAME_JOB) for own, best in pairs)

    if will_do(frozenset()):
        without = verdict(frozenset())
        is_hopeless = without.proven and not any(without.job)  # then the run with all of them says why
        return CandidateSites(allowed(everyone if is_hopeless else ()), proven)
    doubtful = [site for site in sorted(everyone) if will_do(everyone - {site})]
    needed = everyone.difference(doubtful)
    for size in range(len(doubtful) + 1):
        if math.comb(len(doubtful), size) > params.most_sets:
            break
        if sets := list(filter(will_do, map(needed.union, combinations(doubtful, size)))):
            best = min(sets, key=lambda admitted: verdict(admitted).cost)
            return CandidateSites(
                allowed(best), proven and (len(sets) == 1 or all(verdict(one).exact_cost for one in sets))
            )
    kept = everyone
    for site in sorted(doubtful, key=lambda site: verdict(everyone - {site}).cost):
        kept = kept - {site} if will_do(kept - {site}) else kept
    return CandidateSites(allowed(kept), proven=False)


def most_reached(minutes: Floats, weights: Floats, required: Bools, count: int, clock: Clock) -> Verdict:
    """Judge by the weight of the points, the rows, that `count` sites reach. The cost is the time from the nearest."""
    if count > len(required):
        return Verdict((0.0,))
    sites, proven = most_covering(np.isfinite(minutes), weights, required, count, clock)
    reached = np.isfinite(minutes[:, sites]).any(axis=1)
    return Verdict((float(weights @ reached),), float(weights[reached] @ minutes[reached].min(axis=1)), proven)
