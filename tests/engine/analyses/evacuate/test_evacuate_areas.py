"""The areas of evacuation orders: who is grouped with whom, their polygons and their names."""

import itertools

import numpy as np
import pytest
import shapely

import towns
from crisisroads.common.upgrade import stamps_of
from crisisroads.engine import api
from crisisroads.engine.analyses.common.study import Study
from crisisroads.engine.analyses.evacuate.areas import Zoning
from crisisroads.engine.storage.plan import open_plan
from crisisroads.spec.analyses import ANALYSES
from towns import feature, lonlat, road, zone

JUNCTIONS = np.array(list(itertools.product(range(0, 1100, 100), repeat=2)), dtype=float)


def town(**classes):
    """Eleven rows and columns of streets 100 m apart. `Row_500="primary"` makes one a main road."""
    streets = towns.grid(11, 100)
    for street in streets:
        street["properties"]["highway"] = classes.get(street["properties"]["name"].replace(" ", "_"), "residential")
    return streets


def water(*points, **properties):
    return feature("LineString", [lonlat(*point) for point in points], properties)


class Homes:
    """Homes in a plan, at the test towns' metres."""

    def __init__(self, plan, spots, people, points=None):
        study = Study(open_plan(plan), ANALYSES["evacuate"].check({}), api.Monitor())
        study.attach()
        self.zoning, self.spots = Zoning(study), np.array(spots, dtype=float)
        self.lonlat = np.array([lonlat(*spot) for spot in spots])
        self.xy = study.plan.roads.projection(self.lonlat)
        self.people = np.broadcast_to(people, len(spots))
        self.points = np.array(points or [f"Evacuee point {i}" for i in range(len(spots))], dtype=object)

    def group(self, most_people=10**6):
        return self.zoning.group_homes(self.xy, self.people, most_people)

    def describe(self, label):
        return self.zoning.describe_areas(self.xy, self.people, np.array(label), self.points)


def holds(shape, x, y):
    return shape.contains(shapely.Point(lonlat(x, y)))


@pytest.mark.parametrize("seed", range(8))
def test_every_home_is_inside_its_own_area_and_no_other(make_plan, seed):
    random = np.random.default_rng(seed)
    lines = [f"{way}_{at}" for way in ("Row", "Column") for at in range(0, 1100, 100)]
    classes = {line: str(random.choice(["tertiary", "primary", "motorway"])) for line in random.choice(lines, 4)}
    districts = [zone(*corner, *corner + 400) for corner in 100.0 * random.integers(0, 8, (seed % 3, 2))]
    river = [water((-500, 250), (1500, 730))][: seed % 2]
    plan = make_plan(town(**classes), districts=districts, water=river)
    spots = [*random.choice(JUNCTIONS, random.integers(1, 150)), *random.uniform(-300, 1300, (seed * 5, 2))]
    homes = Homes(plan, spots, random.integers(0, 100, len(spots)))
    label = homes.group()
    assert set(label) == set(range(label.max() + 1))
    assert (label == homes.group()).all()

    if seed % 4 == 0:  # the search sends a corner of the town elsewhere
        label = np.unique(2 * label + (homes.spots.sum(axis=1) > 900), return_inverse=True)[1]
    areas = homes.describe(label)
    inside = shapely.contains(areas.shapes[:, None], shapely.points(homes.lonlat))
    assert (inside == (np.arange(len(areas.shapes))[:, None] == label)).all()
    assert all(shape.is_valid and shape.geom_type == "MultiPolygon" for shape in areas.shapes)
    assert shapely.union_all(areas.shapes).area == pytest.approx(shapely.area(areas.shapes).sum(), rel=1e-4)
    assert len(set(areas.names)) == len(areas.names)
    again = homes.describe(label)
    assert shapely.equals_exact(areas.shapes, again.shapes).all()
    assert list(areas.names) == list(again.names)


def test_a_main_road_is_the_boundary_and_is_named(make_plan):
    spots = JUNCTIONS[(JUNCTIONS[:, 0] != 300) & (JUNCTIONS[:, 0] < 700) & (JUNCTIONS[:, 1] < 500)]
    homes = Homes(make_plan(town(Column_300="primary")), spots, 10)
    label = homes.group(most_people=200)
    assert (label == (spots[:, 0] > 300)).all()
    areas = homes.describe(label)
    assert holds(areas.shapes[0], 295, 250)
    assert holds(areas.shapes[1], 305, 250)
    assert list(areas.bounds) == ["Column 300", "Column 300"]
    assert areas.streets[0].startswith("Column 0, Column 100, Column 200, Column 300, Row 0, Row 100")


@pytest.mark.parametrize("barrier", ["river", "motorway"])
def test_no_area_spans_a_river_or_a_motorway(make_plan, barrier):
    line = (450, -900), (450, 2000)
    if barrier == "river":
        plan = make_plan(town(), water=[water(*line)])
    else:
        plan = make_plan([*town(), road(*line, highway="motorway")])
    homes = Homes(plan, JUNCTIONS, 1)  # so few that they would be one area
    label = homes.group()
    assert (label == (JUNCTIONS[:, 0] > 450)).all()
    assert holds(homes.describe(label).shapes[1], 455, 500)


def test_an_area_ends_at_the_shore_and_soon_after_its_last_street(make_plan):
    shore = water((1030, -900), (1030, 2000), edge="shore")
    areas = Homes(make_plan(town(), water=[shore]), JUNCTIONS, 1).describe([0] * len(JUNCTIONS))
    assert [holds(areas.shapes[0], x, 500) for x in (-260, -140, 1025, 1035)] == [False, True, True, False]
    assert areas.bounds[0] == "the shore"


@pytest.mark.parametrize(
    ("each", "most_people", "counts"), [(8, 10**6, (3, 7)), (800, 10**6, (25, 48)), (8, 50, (21, 40))]
)
def test_the_number_of_areas_follows_the_people(make_plan, each, most_people, counts):
    label = Homes(make_plan(town()), JUNCTIONS, each).group(most_people)
    assert counts[0] <= label.max() + 1 <= counts[1]
    assert np.bincount(label).max() * each <= most_people


def test_hamlets_far_apart_are_joined_only_when_there_are_too_many(make_plan):
    plan = make_plan([road((0, 0), (60_000, 0))])
    for count, areas in ((20, 20), (60, 48)):
        assert Homes(plan, [(1000 * i, 0) for i in range(count)], 10).group().max() + 1 == areas


def test_a_few_points_are_each_an_area_under_their_own_names(make_plan):
    names = ["Mill", "Mill", "Quay", "Farm"]
    homes = Homes(make_plan([road((0, 0), (900, 0))]), [(0, 0), (0, 0), (50, 0), (900, 0)], 10, names)
    assert list(homes.group()) == [0, 0, 1, 2]
    areas = homes.describe([0, 1, 2, 3])  # half of the mill goes to another shelter
    assert list(areas.names) == ["Mill", "Mill (2)", "Quay", "Farm"]
    assert areas.shapes[0].equals(areas.shapes[1])
    assert {*areas.bounds, *areas.streets} == {None}


def test_districts_are_the_areas_and_the_smallest_wins(make_plan):
    districts = [
        zone(-50, -50, 550, 1500, name="Old Town"),
        zone(150, 150, 350, 350, name="Market"),
        zone(3000, 0, 4000, 900, name="Heath"),
    ]
    homes = Homes(make_plan(town(Row_500="motorway"), districts=districts), JUNCTIONS, 50)
    label = homes.group(most_people=1000)
    areas = homes.describe(label)
    for (x, y), name in zip(JUNCTIONS, areas.names[label], strict=True):
        own = "Market" if 150 < x < 350 and 150 < y < 350 else "Old Town" if x < 550 else None
        assert name == own if own else name.startswith("Around ")
    # The order names the district, so it holds where no home was given, too.
    assert holds(areas.shapes[list(areas.names).index("Old Town")], 0, 1490)


def test_the_parts_of_a_district_are_told_apart_by_the_compass(make_plan):
    homes = Homes(make_plan(town(), districts=[zone(-50, -50, 1050, 1050, name="Old Town")]), JUNCTIONS, 5)
    assert list(homes.describe((JUNCTIONS[:, 1] > 450) * 1).names) == ["Old Town south", "Old Town north"]


def test_a_district_with_only_a_number_or_no_name_can_still_be_read_out(make_plan):
    districts = [zone(-50, -50, 1050, 50, WARD=7), zone(-50, 950, 1050, 1050, WARD=None)]
    homes = Homes(make_plan(town(), districts=districts), [(500, 0), (500, 1000)], 5)
    assert list(homes.describe(homes.group()).names) == ["District 7", "Around Row 1000"]


def test_a_river_that_the_plan_does_not_know_still_parts_its_banks(make_plan):
    banks = [road((x, y), (x, y + 100)) for x in (0, 300) for y in range(0, 900, 100)]
    plan = make_plan([*banks, road((0, 0), (300, 0), bridge="yes")])
    homes = Homes(plan, [(x, y) for x in (0, 300) for y in range(0, 1000, 100)], 15)
    label = homes.group()
    assert not set(label[:10]) & set(label[10:])


def test_districts_put_only_the_results_that_read_them_out_of_date(make_plan):
    plan = make_plan(town(), districts=[zone(0, 0, 500, 500)])
    study = Study(open_plan(plan), ANALYSES["evacuate"].check({}), api.Monitor())
    assert "districts" not in stamps_of({"inputs": study.fingerprints}, {})
    bare = Study(open_plan(make_plan(town())), ANALYSES["evacuate"].check({}), api.Monitor())
    for each in (study, bare):
        Zoning(each)
    assert study.fingerprints["districts"] != bare.fingerprints["districts"]


def test_homes_between_the_streets_are_parted_along_the_streets(make_plan):
    spots = 100.0 * np.repeat(JUNCTIONS[JUNCTIONS.max(axis=1) < 1000] // 100, 6, axis=0)
    homes = Homes(make_plan(town()), spots + np.random.default_rng(0).uniform(5, 95, spots.shape), 2)
    label = homes.group()
    assert label.max() > 1
    assert (np.ptp(label.reshape(-1, 6), axis=1) == 0).all()  # each block is in one area
    shapes = homes.describe(label).shapes
    assert all(holds(shapes[own], x + 1, y + 1) for own, (x, y) in zip(label, spots, strict=True))


def test_a_district_that_reaches_far_out_to_sea_ends_at_the_shore(make_plan):
    shore, district = water((1030, -9000), (1030, 9000), edge="shore"), zone(-50, -50, 6000, 1050)
    homes = Homes(make_plan(town(), water=[shore], districts=[district]), JUNCTIONS, 1)
    (shape,) = homes.describe(homes.group()).shapes
    assert [holds(shape, x, 500) for x in (1025, 1035, 5000)] == [True, False, False]


def test_a_district_takes_the_homes_on_its_border_road_and_parts_those_outside(make_plan):
    homes = Homes(make_plan(town(), districts=[zone(405, -50, 595, 1050, name="Strip")]), JUNCTIONS, 1)
    assert (homes.group() == np.select([JUNCTIONS[:, 0] < 400, JUNCTIONS[:, 0] > 600], [1, 2], 0)).all()
