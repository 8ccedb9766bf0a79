import itertools
from dataclasses import dataclass, replace

import numpy as np
import pytest

from crisisroads.engine.models.allocate.exact import AllocationProblem, allocate_exact
from crisisroads.engine.models.allocate.genetic import allocate_genetic
from crisisroads.engine.models.allocate.params import AllocateParams, GeneticParams
from crisisroads.engine.models.clock import Clock
from random_towns import plain_allocation


@dataclass(frozen=True, kw_only=True)
class Case(AllocationProblem):
    time_min: np.ndarray

    def exact(self, kept=None):
        """Solve on all pairs, or by column generation with so many hospitals kept for each point."""
        params = (
            AllocateParams(all_pairs_up_to=0, columns_per_round=1, kept_hospitals=kept) if kept else AllocateParams()
        )
        return allocate_exact(self, self.time_min, params)

    def genetic(self, seed, seconds=60, report=lambda *_: None, **params):
        clock = Clock.after(seconds)
        return allocate_genetic(self, self.time_min, GeneticParams(**params), clock, seed=seed, report=report)


def problem(seed, points, hospitals, most_people, scale=1.0):
    rng = np.random.default_rng(seed)
    times = rng.uniform(1, 30, (points, hospitals)) * scale
    times[rng.random(times.shape) < 0.4] = np.inf
    beds = rng.integers(0, points * most_people // hospitals + 1, hospitals)
    return Case(rng.integers(1, most_people + 1, points), rng.integers(1, 4, points), beds, time_min=times)


def score(case, point, people, person_min):
    return (*(-int(people[case.severity[point] == level].sum()) for level in (3, 2, 1)), person_min)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
@pytest.mark.parametrize("seed", range(10))
def test_exact_equals_trying_every_bed_for_every_person(seed, scale):
    case = problem(seed, 4, 3, 2, scale)
    persons = np.repeat(np.arange(4), case.people)
    choices = [[-1, *np.flatnonzero(np.isfinite(case.time_min[i]))] for i in persons]
    scores = []
    for choice in map(np.array, itertools.product(*choices)):
        placed = choice >= 0
        if (np.bincount(choice[placed], minlength=3) <= case.beds).all():
            total = case.time_min[persons[placed], choice[placed]].sum()
            scores.append(score(case, persons[placed], np.ones(placed.sum()), total))
    plan = case.exact()
    assert score(case, plan.point, plan.people, plan.person_min) == pytest.approx(min(scores), rel=1e-6)


@pytest.mark.parametrize("kept", [None, 2])
@pytest.mark.parametrize("seed", range(20))
def test_ranks_and_last_resorts_equal_trying_every_bed_for_every_person(seed, kept):
    rng, case = np.random.default_rng(seed), problem(seed, 4, 3, 2)
    rank, last = 2 * case.severity + rng.integers(0, 2, 4), rng.random(3) < 0.5
    case = replace(case, beds=case.beds + seed % 3, rank=rank, last_resort=last, severe_nearest=True)

    def worth(point, hospital):
        placed = [-int((rank[point] == level).sum()) for level in range(7, 1, -1)]
        minutes = [round(case.time_min[point, hospital] @ (case.severity[point] == level), 4) for level in (3, 2, 1)]
        return *placed, int(last[hospital].sum()), *minutes

    persons = np.repeat(np.arange(4), case.people)
    choices = map(np.array, itertools.product(*([-1, *np.flatnonzero(np.isfinite(case.time_min[i]))] for i in persons)))
    fitting = (to for to in choices if (np.bincount(to[to >= 0], minlength=3) <= case.beds).all())
    plan = case.exact(kept)
    found = worth(np.repeat(plan.point, plan.people), np.repeat(plan.hospital, plan.people))
    assert found == min(worth(persons[to >= 0], to[to >= 0]) for to in fitting)


@pytest.mark.parametrize("seed", range(30))
def test_repair_alone_places_as_many_as_the_exact_method(seed):
    case = problem(seed, 25, 6, 9)
    exact, (found, _) = case.exact(), case.genetic(seed, population=4, patience=2)
    assert score(case, found.point, found.people, 0) == score(case, exact.point, exact.people, 0)
    assert (np.bincount(found.hospital, found.people, 6) <= case.beds).all()
    assert (np.bincount(found.point, found.people, 25) <= case.people).all()
    assert np.isfinite(case.time_min[found.point, found.hospital]).all()


def test_one_seed_gives_one_search_which_improves_on_its_start():
    case, history = problem(3, 50, 6, 9), []
    first, timed_out = case.genetic(7, report=lambda _, total: history.append(total))
    assert not timed_out
    assert first.person_min == case.genetic(7)[0].person_min < history[0]
    assert history[-50:] == [first.person_min] * 50  # the paper's stop rule


def test_the_time_limit_still_gives_a_full_plan():
    case = problem(3, 50, 6, 9)
    plan, timed_out = case.genetic(0, seconds=0)
    assert timed_out
    assert plan.people.sum() == case.exact().people.sum()


@pytest.mark.parametrize("seed", range(30))
def test_pricing_pairs_in_gives_the_optimum_of_all_pairs(seed):
    case = problem(seed, 60, 12, 9)
    if seed % 2:  # most points then reach the same hospitals, and are grouped
        case = replace(
            case, time_min=np.where(np.arange(60)[:, None] < 50, np.minimum(case.time_min, 31), case.time_min)
        )
    whole = case.exact()
    priced = case.exact(kept=(1, 3, 12)[seed % 3])
    expected = score(case, whole.point, whole.people, whole.person_min)
    assert score(case, priced.point, priced.people, priced.person_min) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("kept", [None, 1, 3, 12])
@pytest.mark.parametrize("seed", range(24))
def test_severe_nearest_agrees_with_network_simplex_in_exact_integers(seed, kept):
    case = problem(seed, 30, 8, 6)
    times = np.ceil(case.time_min / 6) / 3 if seed % 2 else case.time_min  # few distinct times, and so many ties
    severity = case.severity if seed % 3 else np.random.default_rng(seed).integers(0, 7, 30)
    case = replace(case, time_min=times, severity=severity, beds=case.beds * (1 + seed % 4 // 2), severe_nearest=True)
    table = [[3 * time if time < np.inf else None for time in row] for row in times.tolist()]
    counts = case.people.tolist(), severity.tolist(), case.beds.tolist()
    placed, thrice_min = plain_allocation(table, *counts, [None] * 8, severe_nearest=True)
    found = case.exact(kept)
    level, trip_min = severity[found.point], times[found.point, found.hospital]
    assert {s: found.people[level == s].sum() for s in level} == placed
    assert {s: 3 * (found.people * trip_min)[level == s].sum() for s in level} == pytest.approx(thrice_min, rel=1e-6)
    assert found.person_min == pytest.approx(found.people @ trip_min)
    assert (np.bincount(found.hospital, found.people, 8) <= case.beds).all()
