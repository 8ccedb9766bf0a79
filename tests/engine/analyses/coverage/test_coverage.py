import json
from dataclasses import replace

import numpy as np
import pytest
import shapely

from crisisroads.engine import api
from crisisroads.engine.analyses.common.study import Study
from crisisroads.engine.analyses.coverage import analysis as coverage
from crisisroads.engine.checks.coverage import check_areas
from crisisroads.engine.network.reach import ServiceArea, find_reach
from crisisroads.engine.storage.plan import open_plan
from crisisroads.spec.analyses import ANALYSES
from random_towns import RandomTown
from towns import grid, lonlat, mark, road, zone

STREET = [road((0, 0), (1000, 0), oneway=0, time_min=10, name="Long Street")]


def holds(area, x, y):
    return area.intersects(shapely.Point(lonlat(x, y)))


def areas(plan, **options):
    return api.run("coverage", plan, **options).layers["areas"].geometry.tolist()


@pytest.mark.parametrize("seed", range(10))
def test_people_roads_and_areas_agree_with_networkx(seed, make_plan):
    town, limits, inward = RandomTown(seed, blocks=seed), [1.5, 4, 7], seed % 2
    sites, places = [town.place() for _ in range(3)], [town.place() for _ in range(25)]
    people = [town.rng.randint(0, 50) for _ in places]
    probes = [(link, at) for link in range(town.straight) for at in (0.07, 0.3, 0.48, 0.52, 0.7, 0.93)]
    plan = make_plan(
        town.roads(),
        shelters=[town.mark(place, name=f"S{j}") for j, place in enumerate(sites)],
        evacuees=[town.mark(place, people=n) for place, n in zip(places, people, strict=True)],
        blocked=[town.mark(place) for place in town.blocks],
    )
    plain = np.array(town.times(places + probes, sites) if inward else town.times(sites, places + probes), dtype=float)
    plain = np.nan_to_num(plain if inward else plain.T, nan=np.inf)
    times, probe_min = plain[: len(places)], plain[len(places) :].min(axis=1)
    direction = "inward" if inward else "outward"
    result = api.run("coverage", plan, from_layer="shelters", minutes=limits, direction=direction, areas="own")

    table = result.layers["people"]
    assert table["time_min"].fillna(np.inf).tolist() == pytest.approx(times.min(axis=1), abs=1e-4)
    for row, name in zip(times, table["facility"], strict=True):
        assert np.isinf(row).all() if name is None else row[int(name[1])] == pytest.approx(row.min())
    assert [band["people"] for band in result.summary["bands"]] == [(times.min(axis=1) <= t) @ people for t in limits]
    own = result.layers["own_areas"]
    assert own["people"].tolist() == [(column <= t) @ people for column in times.T for t in limits]

    spots = shapely.points([town.mark(place)["geometry"]["coordinates"] for place in probes])
    roads = result.layers["reached"]
    for limit, area in zip(limits, result.layers["areas"].geometry, strict=True):
        clear = np.abs(probe_min - limit) > 0.01
        lines = shapely.multilinestrings(roads.geometry[roads["minutes"] <= limit].to_numpy())
        assert shapely.dwithin(lines, spots, 1e-8)[clear].tolist() == (probe_min <= limit)[clear].tolist()
        assert shapely.intersects(area, spots)[clear & (probe_min <= limit)].all()
        # An unreached gap shorter than the spacing of the mesh's points may be filled.
        far = ~shapely.dwithin(lines, spots, 2e-4)
        assert far.any() and not shapely.intersects(area, spots)[far].any()


def test_a_road_and_its_area_are_cut_at_the_exact_minute(make_plan):
    result = api.run("coverage", make_plan(STREET, hospitals=[mark(0, 0)]), minutes="6.1; 2.5")
    roads = result.layers["reached"]
    assert roads["length_m"].tolist() == pytest.approx([250, 360], abs=0.01)
    assert roads[["from_min", "to_min"]].to_numpy().ravel() == pytest.approx([0, 2.5, 2.5, 6.1])
    assert roads["road"].tolist() == ["Long Street"] * 2
    first, second = result.layers["areas"].geometry
    assert holds(first, 249, 0) and not holds(first, 251, 0)
    assert holds(second, 609, 0) and not holds(second, 611, 0)
    assert holds(second, 400, 35) and not holds(second, 400, 55)
    assert result.summary["people_layer"] is result.summary["people_reached"] is None


def test_the_stub_up_to_a_block_is_reached_and_nothing_beyond(make_plan):
    plan = make_plan(STREET, hospitals=[mark(0, 0)], blocked=[mark(430, 0)], casualties=[mark(500, 0, count=3)])
    result = api.run("coverage", plan)
    assert result.summary["road_km"] == pytest.approx(0.43, abs=1e-4)
    area = result.layers["areas"].geometry[2]
    assert holds(area, 428, 0) and not holds(area, 432, 0)
    assert result.layers["people"]["cause"].tolist() == ["cut_off"]
    assert result.summary["people_outside"] == 3


def test_a_slow_zone_shortens_the_reach_and_a_closed_one_ends_it(make_plan):
    hazards = [zone(100, -50, 300, 50, speed_factor=0.5), zone(700, -50, 800, 50, closed=1)]
    summary = api.run("coverage", make_plan(STREET, hospitals=[mark(0, 0)], hazards=hazards), minutes="4,60").summary
    assert [band["road_km"] for band in summary["bands"]] == pytest.approx([0.25, 0.7], abs=1e-4)


def test_an_area_does_not_cross_a_river_to_the_unreached_bank(make_plan):
    far_bank = [road((1000, 0), (1000, 70), oneway=0, time_min=30), road((1000, 70), (0, 70), oneway=0, time_min=1)]
    (area,) = areas(make_plan(STREET + far_bank, hospitals=[mark(0, 0)]), minutes=11)
    assert all(holds(area, x, 25) and not holds(area, x, 40) for x in range(50, 950, 10))


def test_open_land_and_unreached_streets_are_holes_but_city_blocks_are_filled(make_plan):
    (ring,) = areas(make_plan(grid(2, step=1000), hospitals=[mark(0, 0)]), minutes=9)
    assert len(ring.geoms[0].interiors) == 1 and not holds(ring, 500, 500) and not holds(ring, 500, 150)
    (filled,) = areas(make_plan(grid(5, step=150), hospitals=[mark(0, 0)]), minutes=9)
    assert [len(polygon.interiors) for polygon in filled.geoms] == [0]
    walls = [mark(200, 300), mark(400, 300), mark(300, 200), mark(300, 400)]
    (walled,) = areas(make_plan(grid(5, step=150), hospitals=[mark(0, 0)], blocked=walls), minutes=20)
    assert len(walled.geoms[0].interiors) == 1 and not holds(walled, 300, 300)


def test_a_street_drawn_as_two_one_way_links_has_one_area(make_plan):
    twins = [road((0, 0), (1000, 0), oneway=1, time_min=10), road((1000, 0), (0, 0), oneway=1, time_min=10)]
    (area,) = areas(make_plan(twins, hospitals=[mark(0, 0)]), minutes=4)
    assert len(area.geoms) == 1 and holds(area, 399, 0) and not holds(area, 401, 0)


def test_walks_count_at_both_ends_and_everyone_outside_has_a_cause(make_plan):
    evacuees = [mark(100, 80, people=5), mark(900, 0, people=7), mark(0, 3000, people=11), mark(9, 0, name="Blank")]
    plan = make_plan(STREET, hospitals=[mark(0, -40)], evacuees=evacuees, casualties=[mark(0, 0, count=2)])
    result = api.run("coverage", plan, minutes=5)
    trip = api.run("matrix", plan, from_layer="hospitals", to_layer="evacuees", nearest=2).summary["longest_min"]
    assert result.layers["people"]["time_min"][0] == pytest.approx(trip) and trip > 2
    assert result.layers["people"]["cause"].tolist() == [None, "too_far", "left_out", "left_out"]
    assert (result.summary["people_reached"], result.summary["people_outside"]) == (5, 18)
    assert "Blank" in result.summary["warnings"][0]
    assert api.run("coverage", plan, people="casualties").summary["people_reached"] == 2
    assert api.run("coverage", plan, people="none").layers["people"].empty


def test_a_facility_that_reaches_nothing_is_named_and_the_result_is_saved(make_plan, command, tmp_path):
    plan = make_plan(STREET, sites=[mark(500, 0, name="Sunk")], blocked=[mark(500, 0)])
    status, summary, _ = command(
        "run", "coverage", plan, "--from", "sites", "--areas", "own", "--out", tmp_path / "r.gpkg"
    )
    assert (status, summary["road_km"], summary["area_km2"]) == (0, 0, 0)
    assert "Sunk" in summary["warnings"][0] and (tmp_path / "r.gpkg").exists()
    json.dumps(summary, allow_nan=False)


def test_the_reach_counts_its_start_and_crosses_a_road_that_takes_no_time(make_plan):
    roads = [
        *STREET,
        road((1000, 0), (1200, 0), oneway=0, time_min=0),
        road((1200, 0), (1300, 0), oneway=0, time_min=1),
    ]
    plan = make_plan(roads, hospitals=[mark(0, 0)])
    study = Study(open_plan(plan), ANALYSES["coverage"].check({}), api.Monitor())
    hospitals = study.marks("hospitals")
    network = study.attach((hospitals, "origin"))
    reach = find_reach(network, hospitals.node, np.array([1.0]), limit=11.5)
    # After the minute to start and the street, half a minute is left for the last 100 m, which take a whole one.
    assert reach.stretches(np.array([11.5])).length_m.sum() == pytest.approx(1250)


def test_bad_input_names_the_way_out(make_plan):
    plan = make_plan(STREET, hospitals=[mark(0, 0)], shelters=[mark(0, 0, name="Gym", status="closed")])
    for minutes in ("five", "0,5", "-1", "nan", "5,inf", ",", list(range(1, 12))):
        with pytest.raises(api.InputError, match="--minutes"):
            api.run("coverage", plan, minutes=minutes)
    with pytest.raises(api.InputError, match="no marks in the layer “Evacuee points”"):
        api.run("coverage", plan, people="evacuees")
    with pytest.raises(api.InputError, match=r"Gym \(It is closed"):
        api.run("coverage", plan, from_layer="shelters")


@pytest.mark.parametrize(("factor", "fault"), [(0.9, "sooner than the roads allow"), (1.1, "quicker way")])
def test_wrong_times_are_withheld(factor, fault, make_plan, monkeypatch):
    def mistimed(network, *rest, **how):
        return find_reach(replace(network, speed_factor=network.speed_factor / factor), *rest, **how)

    monkeypatch.setattr(coverage, "find_reach", mistimed)
    with pytest.raises(api.EngineError, match=fault):
        api.run("coverage", make_plan(grid(3), hospitals=[mark(0, 0)]))


def test_an_own_search_that_stops_early_is_withheld(make_plan, monkeypatch):
    search = coverage.own_reaches
    monkeypatch.setattr(coverage, "own_reaches", lambda *given, inward, limit: search(*given, inward=inward, limit=0.1))
    with pytest.raises(api.EngineError, match="quicker way"):
        api.run("coverage", make_plan(grid(3), hospitals=[mark(0, 0)]), areas="own")


def test_an_area_that_leaves_the_next_band_is_withheld():
    inner, outer = shapely.box(1, 1, 4, 4), shapely.box(0, 0, 5, 5)
    check_areas(np.array([shapely.MultiPolygon(), inner, outer, outer]))
    with pytest.raises(api.EngineError, match="band before"):
        check_areas(np.array([inner, outer - shapely.box(2, 2, 3, 3)]))


def test_a_wrong_cut_is_withheld(make_plan, monkeypatch):
    cut = ServiceArea.stretches
    monkeypatch.setattr(ServiceArea, "stretches", lambda *given: replace(cut(*given), end=cut(*given).end * 0.99))
    with pytest.raises(api.EngineError, match="wrong minute"):
        api.run("coverage", make_plan(STREET, hospitals=[mark(0, 0)]))


def test_the_sample_citys_areas_hold_their_roads_and_no_others(tmp_path):
    api.create_sample(tmp_path / "city.gpkg")
    layers = api.run("coverage", tmp_path / "city.gpkg", minutes="3,6,60").layers
    roads = layers["reached"]
    middles = shapely.line_interpolate_point(roads.geometry.to_numpy(), 0.5, normalized=True)
    for limit, area in zip((3, 6), layers["areas"].geometry, strict=False):
        shapely.prepare(area)
        wrong = shapely.intersects(area, middles) != (roads["minutes"] <= limit)
        assert roads["length_m"][wrong].sum() < 0.003 * roads["length_m"].sum()
