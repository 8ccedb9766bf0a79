"""Helper processes make a trial anew from plain data, and answer as the first process would."""

import json
import time

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from crisisroads.engine import api, parallel
from crisisroads.engine.analyses.common.study import Study
from crisisroads.engine.analyses.priorities import analysis as priorities
from crisisroads.engine.analyses.stress import analysis as stress
from crisisroads.engine.analyses.trials.kinds import make_trial
from crisisroads.engine.analyses.trials.params import TrialParams
from crisisroads.engine.analyses.trials.snapshot import restore_trial, take_snapshot
from crisisroads.engine.models.allocate.params import AllocateParams
from crisisroads.engine.models.stations.params import Nsga2Params
from crisisroads.engine.params import Tuning
from crisisroads.engine.storage.plan import Plan, open_plan
from crisisroads.spec.analyses import resolve
from crisisroads.spec.errors import EngineError
from crisisroads.spec.layers import CRS
from towns import grid, mark, zone


@pytest.fixture
def plan(make_plan):
    roads = grid(4)
    for i, link in enumerate(roads):
        link["properties"] |= {"time_min": 1 + i / 10, "capacity_vph": 300 + 50 * i, "fail_prob": i % 4 / 10}
    return make_plan(
        roads,
        casualties=[mark(0, 0, name="خانه", count=6, calls_per_hour=2), mark(400, 400, count=3, calls_per_hour=1)],
        hospitals=[mark(600, 0, capacity=5), mark(0, 600, capacity=5)],
        evacuees=[mark(0, 0, people=900)],
        shelters=[mark(600, 0, capacity=900), mark(0, 600, capacity=900)],
        sites=[mark(600, 0), mark(0, 600)],
        blocked=[mark(300, 0)],
        hazards=[zone(-50, -50, 250, 250, closed=1, from_min=60)],
    )


def first_trial(plan, params=(), **options):
    study = Study(plan, resolve("stress", options).check(options), api.Monitor(), Tuning(params))
    trial = make_trial(study)
    return trial, json.loads(json.dumps(take_snapshot(study, trial)))


@pytest.mark.parametrize("analysis", ["allocate", "coverage", "escape", "shelters", "stations"])
def test_a_restored_trial_gives_the_same_draws(analysis, plan):
    options = {"stations": 1, "vehicles": 2} if analysis == "stations" else {}
    trial, snapshot = first_trial(open_plan(plan), analysis=analysis, hold=True, **options)
    here, there = (list(map(stress._Draws(one, 3), range(4))) for one in (trial, restore_trial(snapshot)[1]))
    np.testing.assert_equal(there, here)
    assert any(failures for _, _, failures in here)


def test_every_table_is_restored_whole_whatever_columns_it_has_gained(plan):
    read = open_plan(plan)
    added = {
        "seen": pd.to_datetime(["2026-03-04 06:00", None]),
        "floors": pd.array([2, None], dtype="Int64"),
        "mixed": np.array([np.int64(1), "1"], dtype=object),
    }
    shapes = gpd.GeoSeries([None, shapely.Point(0.1, 0.2)], index=read.marks["sites"].index, crs=CRS)
    marks = {**read.marks, "sites": read.marks["sites"].assign(**added, geometry=shapes)}
    again = restore_trial(first_trial(Plan(read.roads, marks, read.info))[1])[0].plan
    for first, second in ((marks, again.marks), (read.roads.tables, again.roads.tables)):
        assert first.keys() == second.keys()
        for name, table in first.items():
            pd.testing.assert_frame_equal(second[name], table, check_exact=True, check_names=False)


def test_a_restored_trial_has_the_runs_tuning(plan):
    params = [AllocateParams(kept_hospitals=1), Nsga2Params(population_limits=(6, 8))]
    study, _ = restore_trial(first_trial(open_plan(plan), params)[1])
    assert [study.tuning[type(given)] for given in params] == params


def test_a_helper_that_chose_other_sites_takes_no_part(plan):
    _, snapshot = first_trial(open_plan(plan), analysis="shelters", choose=1, hold=True)
    snapshot["options"]["choose"] = 2
    with pytest.raises(EngineError):
        restore_trial(snapshot)


@pytest.mark.parametrize(
    ("module", "options"), [(stress, {"draws": 40}), (priorities, {})], ids=["stress", "priorities"]
)
def test_a_helper_process_does_the_work_alike_even_when_the_plans_file_has_gone(module, options, plan, monkeypatch):
    name = module.__name__.split(".")[-2]
    alone = api.run(name, plan, cores=1, **options)
    children, start, done_here = [], parallel.start_script, []

    def leave_the_rest_to_the_helper(work, count, helpers, going):
        plan.unlink()

        def wait(done):
            ends = time.monotonic() + 120
            while done and len(handed_out) < count and children[0].poll() is None and time.monotonic() < ends:
                time.sleep(0.01)
            return going(done)

        return parallel.parallel_map(lambda index: done_here.append(index) or work(index), count, helpers, wait)

    handed_out, send = [0], parallel._send
    monkeypatch.setattr(parallel, "_send", lambda batch, pipe: handed_out.extend(batch) or send(batch, pipe))
    monkeypatch.setattr(parallel, "start_script", lambda kind: children.append(start(kind)) or children[-1])
    monkeypatch.setattr("crisisroads.engine.analyses.trials.snapshot.parallel_map", leave_the_rest_to_the_helper)
    shared = api.run(name, plan, cores=2, params=[TrialParams(helpers_from_s=0)], **options)
    assert done_here == [0] and len(handed_out) > 3 and children[0].poll() is not None
    for layer, table in alone.layers.items():
        pd.testing.assert_frame_equal(shared.layers[layer], table, check_exact=True)


def test_the_work_is_done_here_if_the_helpers_fail():
    broken = parallel.ProcessPool("no such helper", dict, cores=3, from_s=0)
    assert parallel.parallel_map(lambda n: n * n, 50, broken, lambda _: True) == [n * n for n in range(50)]
