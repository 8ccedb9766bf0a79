"""Every person of a population counts once, and only where they live."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from crisisroads.engine import api
from crisisroads.engine.monitor import Monitor
from crisisroads.engine.sources.marks.locations import Town
from crisisroads.engine.sources.marks.options import MarkOptions
from crisisroads.engine.sources.marks.population import evacuee_points
from crisisroads.engine.sources.marks.reading import read_source
from crisisroads.engine.storage.plan import open_roads, plan_info, read_layer
from crisisroads.spec.layers import MARKS, POPULATION
from places import DATA
from towns import grid, lonlat, mark, write, zone


def box(*bounds):
    return shapely.geometry.shape(zone(*bounds)["geometry"])


@pytest.fixture
def people(make_plan, tmp_path):
    """Add a population to a town of 1 km by 1 km. Return its totals, and the warnings as one text."""

    def add(source, area=(-100, -100, 1100, 1100), **options):
        if isinstance(source, str):
            (tmp_path / "people.csv").write_text(source, encoding="utf-8")
        file = tmp_path / "people.csv" if isinstance(source, str) else write(tmp_path / "people.geojson", source)
        add.report = api.add_marks(make_plan(grid(6)), "evacuees", file, within=f"polygon:{box(*area).wkt}", **options)
        return tuple(add.report["people"].values()), " ".join(add.report["warnings"])

    return add


@pytest.mark.parametrize(
    ("folder", "added", "outside", "said"),
    [
        ("population-beyond-roads", 3000, 27_000, "far beyond the plan's roads: row 1 (Dock Gate)"),
        ("population-counted-twice", 1000, 0, "1,000 people were counted only once: row 3 (Ridge School)"),
    ],
)
def test_the_town_gets_its_own_people(make_plan, folder, added, outside, said):
    folder = DATA / "faults" / folder
    plan = make_plan(folder / "roads.geojson")
    report = api.add_marks(plan, "evacuees", folder / "census.geojson", within=str(folder / "area.geojson"))
    assert report["people"] == pytest.approx({"added": added, "outside": outside, "listed": 0}, abs=added / 200)
    (warning,) = report["warnings"]
    assert said in warning


def test_a_zone_with_a_fringe_or_with_empty_land_keeps_its_people(people):
    assert people([zone(-300, -300, 1300, 1300, pop=500)]) == ((500, 0, 0), "")
    assert people([zone(-900, 0, 1900, 1000, pop=500)], area=(-2000, -2000, 3000, 3000)) == ((500, 0, 0), "")
    assert people([zone(10, 10, 210, 190, pop=500)], area=(190, 0, 210, 200)) == ((500, 0, 0), "")


def test_a_zone_that_may_end_at_the_towns_own_fields_keeps_its_people_with_a_warning(people):
    totals, said = people([zone(0, 0, 3500, 1000, pop=500)])
    assert totals == (500, 0, 0) and "all their people were put on its streets" in said


def test_the_samples_rural_zones_stay_in_a_plan_for_the_whole_city(tmp_path):
    api.create_sample(plan := tmp_path / "city.gpkg")
    zones = read_layer(plan, POPULATION)
    report = api.add_marks(plan, "evacuees", "population", within=f"polygon:{shapely.box(*zones.total_bounds).wkt}")
    assert (report["people"]["added"], report["warnings"]) == (zones["people"].sum(), [])


def test_land_without_roads_is_unsettled_if_the_import_covered_it(make_plan, tmp_path):
    plan, source = make_plan(grid(6)), write(tmp_path / "people.geojson", [zone(-10, -10, 9000, 1010, pop=900)])
    roads = open_roads(plan, plan_info(plan))
    rows = read_source(source, MARKS["evacuees"], MarkOptions(), Monitor())
    area, town = box(-100, -100, 1100, 1100), Town(roads.table.total_bounds)
    for east, added in ((9000, 900), (7000, 900), (6100, 630), (4300, 450)):  # 200 m beyond it count too
        marks = evacuee_points(replace(rows), area, roads, town, box(-50, -50, east, 1050).wkt)
        assert marks.people["added"] == pytest.approx(added, abs=1)


TOWN, WEST, EAST = (-10, -10, 1010, 1010), (-10, -10, 500, 1010), (500, -10, 1010, 1010)
SOUTH_WEST, NORTH_WEST = (-10, -10, 500, 500), (-10, 500, 500, 1010)


@pytest.mark.parametrize(
    ("zones", "west", "east"),
    [
        ([(TOWN, 1000), (WEST, 400), (EAST, 600), (SOUTH_WEST, 100), (NORTH_WEST, 300)], 400, 600),
        ([(WEST, 400), (WEST, 400), (EAST, 600), (WEST, 400)], 400, 600),
        ([(TOWN, 1000), (WEST, 100)], 100, 900),
        ([(TOWN, 1000), (TOWN, 1000), (WEST, 100), (WEST, 100)], 100, 900),
        ([(TOWN, 950), (WEST, 400), (EAST, 600)], 400, 600),  # of an earlier year
        ([((0, 0, 1000, 1000), 1000), (WEST, 400), (EAST, 600)], 400, 600),  # drawn less finely
        ([(WEST, 190), (WEST, 400), (WEST, 210), (EAST, 600)], 400, 600),  # men, all and women
        ([(WEST, 200), (WEST, 400), (WEST, 200), (EAST, 600)], 400, 600),
        ([(TOWN, 1000), (WEST, 400), (EAST, 600), ((-5000, -10, 1010, 1010), 9000)], 400, 600),
    ],
)
def test_nested_zones_count_once(people, zones, west, east):
    features = [zone(*bounds, pop=count) for bounds, count in zones]
    for area, expected in ((WEST, west), (EAST, east)):
        (added, outside, _), said = people(features, area)
        assert (added, added + outside) == (expected, max(1000, *(count for _, count in zones)))
        assert "counted only once" in said and "overlap" not in said


def test_a_district_around_a_larger_town_has_its_own_people(people):
    assert people([zone(*TOWN, pop=100), zone(*WEST, pop=5000)], EAST) == ((100, 5000, 0), "")


def test_zones_that_overlap_otherwise_are_named_and_can_be_filtered(people):
    zones = [zone(*WEST, pop=400, year=2011), zone(*WEST, pop=450, year=2021)]
    totals, said = people(zones)
    assert totals == (850, 0, 0) and "overlap others" in said
    assert [one["column"] for one in people.report["filters"]] == ["year"]
    assert people(zones, keep={"year": "2021"}) == ((450, 0, 0), "")
    assert "overlap others" in people([zone(0, 0, 600, 900, pop=9), zone(200, 0, 900, 900, pop=9)])[1]


def table(*rows):
    """Write rows of a name, a count and whether it has a place."""
    spots = (",".join(map(str, lonlat(90 * i, 0))) if row[2] else "," for i, row in enumerate(rows))
    return "name,population,lon,lat\n" + "".join(f"{n},{c},{at}\n" for (n, c, _), at in zip(rows, spots, strict=True))


@pytest.mark.parametrize(
    ("rows", "totals", "said"),
    [
        ([("A", 40, 1), ("B", 60, 1), ("Total", 100, 0)], (100, 0, 0), "only once"),
        ([("Insgesamt", 100, 1), ("A", 40, 1), ("B", 60, 1)], (100, 0, 0), "only once"),
        ([("A", 40, 1), ("B", 60, 1), ("Razem", 100, 0)], (100, 0, 0), "only once"),
        ([*((name, 7 + i, 1) for i, name in enumerate("ABCDE")), ("Razem", 45, 1)], (45, 0, 0), "only once"),
        (
            [("A", 4, 1), ("B", 6, 1), ("Subtotal", 10, 1), ("C", 5, 0), ("Subtotal", 5, 1), ("Total", 15, 1)],
            (10, 0, 5),
            "only once",
        ),
        ([("A", 40, 1), ("B", 60, 1), ("C", 100, 1)], (200, 0, 0), "If it is their total"),
        ([("A", 40, 1), ("B", 60, 1), ("Total garage", 9, 1)], (109, 0, 0), ""),
        ([("A", 40, 1), ("B", 40, 1)], (80, 0, 0), ""),
    ],
)
def test_a_total_among_points_is_no_home(people, rows, totals, said):
    found, warnings = people(table(*rows))
    assert found == totals
    assert said in warnings if said else not warnings


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("pop_km2", 2000),
        ("Einwohner je km²", 2000),
        ("hab/ha", 20),
        ("POPKM2", 2000),
        ("POP_SQMI", 5180),
        ("densityPerHectare", 20),
    ],
)
def test_a_density_is_multiplied_by_the_area(people, column, value):
    totals, said = people([zone(0, 0, 500, 1000, area_km2=0.5, **{column: value})])
    assert totals == (1000, 0, 0) and "multiplied" in said


def test_a_count_comes_before_a_density_and_one_without_a_unit_is_refused(people):
    zones = [zone(0, 0, 500, 1000, pop_km2=2000, density=20, population=990)]
    assert people(zones) == ((990, 0, 0), "")
    for features, column in ((zones, "density"), ([mark(0, 0, pop_km2=9)], "pop_km2")):
        with pytest.raises(api.InputError, match="is a density, not a number of people"):
            people(features, fields={"people": column})


@pytest.mark.parametrize("seed", range(10))
def test_added_outside_and_listed_make_up_the_population(people, seed):
    """Wards of random sizes, some of their districts and the whole, with fractions and with rows that have no place."""
    random = np.random.default_rng(seed)
    xs, ys = (np.cumsum([-300, *random.uniform(300, 1200, 4)]) for _ in range(2))
    counts, lost = random.uniform(1, 500, (4, 4)), random.uniform(0, 3, 2)
    spans = [(i, j, size) for size in (1, 2, 4) for i in range(0, 4, size) for j in range(0, 4, size)]
    features = [
        zone(xs[i], ys[j], xs[i + n], ys[j + n], pop=counts[i : i + n, j : j + n].sum())
        for i, j, n in spans
        if n == 4 or random.random() < 0.7
    ]
    features += [{"type": "Feature", "properties": {"pop": count}, "geometry": None} for count in lost]
    totals, _ = people(random.permutation(features).tolist(), (-400, -400, *random.uniform(300, 5000, 2)))
    assert min(totals) >= 0 and sum(totals) == round(counts.sum() + lost.sum())
    assert totals[2] == pytest.approx(lost.sum(), abs=1.5)
