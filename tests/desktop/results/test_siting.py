import processing
from driver import rows, run, screenshot
from layer_probes import HOSTILE, labels, symbols

import towns
from towns import mark


def choose(ui, analysis, **options):
    panel = ui.dock.analysis
    panel.choice.setCurrentIndex(panel.choice.findData(analysis))
    panel.forms[analysis].set_values(options)


def test_a_band_has_one_colour_in_its_area_roads_and_people(ui, marked):
    marked("casualties", 600, 0, name="Near", count=2)
    choose(ui, "coverage", minutes="1.5, 3")
    summary, layers = run(ui), ui.workspace.results.layers()
    assert [band["people"] for band in summary["bands"]] == [2, 2]
    areas, roads, people = (layers[name].renderer().rootRule().children() for name in ("areas", "reached", "people"))
    assert [rule.label() for rule in people] == ["0 to 1.5 min", "1.5 to 3 min", "Outside every band"]
    colours = [[rule.symbol().color().name() for rule in rules[:2]] for rules in (areas, roads, people)]
    assert colours[0] == colours[1] == colours[2] and len(set(colours[0])) == 2
    drawn = [len(list(layers["people"].getFeatures(rule.filterExpression()))) for rule in people]
    assert drawn == [1, 0, 1]
    assert labels(layers["people"]) == ["10 in 4 min", "2 in 1 min"]
    screenshot("coverage")


def test_an_own_area_has_its_facilitys_colour(ui, marked):
    marked("hospitals", 0, 800, name=HOSTILE)
    choose(ui, "coverage", minutes="1.5, 3", areas="own")
    run(ui)
    layers = ui.workspace.results.layers()
    own, facilities = symbols(layers["own_areas"], "facility"), symbols(layers["facilities"], "name")
    assert own[HOSTILE].color().name() == facilities[HOSTILE].color().name() != own["General"].color().name()


def test_a_chosen_site_shares_its_routes_colour_and_its_name_stays_text(ui, marked):
    marked("sites", 200, 0, name=HOSTILE, capacity=12)
    marked("sites", 800, 800, name="Far", capacity=12)
    marked("casualties", 0, 800, name="Edge", count=3)
    choose(ui, "locate", model="max-cover", choose=1, max_min=2)
    summary, layers = run(ui), ui.workspace.results.layers()
    assert summary["chosen"] == [HOSTILE]
    rule = layers["sites"].renderer().rootRule().children()[0]
    assert [site["name"] for site in layers["sites"].getFeatures(rule.filterExpression())] == [HOSTILE]
    assert rule.symbol().color() == symbols(layers["routes"], "site")[HOSTILE].color()
    assert labels(layers["sites"])[0] == f"{HOSTILE}\nserves 10 of at most 12"
    assert labels(layers["unserved"]) == ["3 not served: too far"]
    screenshot("locate")


def test_both_run_in_processing(ui, tmp_path):
    files = {"roads": towns.grid(3), "sites": [mark(0, 0, name="A"), mark(400, 400)], "hurt": [mark(200, 0, count=4)]}
    roads, sites, hurt = (str(towns.write(tmp_path / f"{name}.geojson", items)) for name, items in files.items())
    located = processing.run("crisisroads:locate", {"ROADS": roads, "SITES": sites, "CASUALTIES": hurt, "CHOOSE": 1})
    assert (located["SERVED"], located["PERSON_MIN"]) == (4, 4)
    covered = processing.run(
        "crisisroads:coverage", {"ROADS": roads, "FROM": hurt, "MINUTES": "0.5,1", "OUTPUT_AREAS": "TEMPORARY_OUTPUT"}
    )
    assert [round(row["road_km"], 2) for row in rows(covered["OUTPUT_AREAS"])] == [0.3, 0.6]
