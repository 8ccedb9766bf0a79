"""KML's folders, and alerts in the Common Alerting Protocol."""

import zipfile

import pyproj
import pytest

from crisisroads.engine import api
from crisisroads.engine.sources.files import OpenOptions
from crisisroads.engine.sources.opening import read_table
from crisisroads.engine.storage.plan import read_layer
from crisisroads.spec.layers import MARKS
from places import DATA
from towns import grid

SQUARE = "<polygon>45,10 45,10.01 45.01,10.01 45.01,10 45,10</polygon>"
CODE = "<geocode><valueName>SAME</valueName><value>006109</value></geocode>"


def opened(path, text=None, layer=None):
    if text is not None:
        path.write_text(text, encoding="utf-8")
    monitor = api.Monitor()
    return read_table(path, OpenOptions(layer, default_layer="shelters"), monitor).rows, monitor.warnings


def pin(name, more="<Point><coordinates>10, 45,0</coordinates></Point>"):
    return f"<Placemark><name>{name}</name>{more}</Placemark>"


def folder(name, *parts):
    return f"<Folder><name>{name}</name>{''.join(parts)}</Folder>"


def kml(*parts):
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document xsi:a="b">{"".join(parts)}</Document></kml>'


@pytest.mark.parametrize("layer", [None, "Shelters"])
def test_a_folder_includes_its_sub_folders(layer, make_plan):
    plan = make_plan(DATA / "faults/kml-subfolders/roads.geojson")
    api.add_marks(plan, "shelters", DATA / "faults/kml-subfolders/places.kml", source_layer=layer)
    assert list(read_layer(plan, MARKS["shelters"])["capacity"]) == [120, 300, 450]


def test_sub_folders_are_named_and_so_is_what_was_left_out(tmp_path):
    text = kml(
        folder("SHELTERS", pin("A"), folder("East", pin("B"), folder("Old", pin("C")))), folder("Depots", pin("D"))
    )
    rows, (warning,) = opened(tmp_path / "in.kml", text)
    assert dict(zip(rows["Name"], rows["folder"], strict=True)) == {"A": "SHELTERS", "B": "East", "C": "East/Old"}
    assert "not the places in Depots" in warning
    assert list(opened(tmp_path / "in.kml", layer="Depots")[0]["Name"]) == ["D"]


def test_the_only_folder_is_taken_whole_with_a_word_about_its_sub_folders(tmp_path):
    rows, (warning,) = opened(tmp_path / "in.kml", kml(folder("Refugios", pin("A"), folder("Este", pin("B")))))
    assert list(rows["Name"]) == ["A", "B"] and "with its sub-folders Este" in warning


def test_folders_side_by_side_are_asked_about_and_every_answer_works(tmp_path):
    text = kml(folder("Norte", folder("Refugios", pin("A"))), folder("Sur", folder("Refugios", pin("B")), pin("C")))
    with pytest.raises(api.InputError, match="--layer") as question:
        opened(tmp_path / "in.kml", text)
    answers = {
        name: "".join(opened(tmp_path / "in.kml", layer=name)[0]["Name"]) for name in question.value.details["layers"]
    }
    assert answers == {"in": "ABC", "Norte": "A", "Refugios": "AB", "Sur": "BC"}


def test_a_placemarks_data_and_shapes_come_along_from_a_kmz(tmp_path):
    ring = "<LinearRing><coordinates>{0},{0} {1},{0} {1},{1} {0},{1} {0},{0}</coordinates></LinearRing>"
    holed = (
        f"<outerBoundaryIs>{ring.format(0, 3)}</outerBoundaryIs><innerBoundaryIs>{ring.format(1, 2)}</innerBoundaryIs>"
    )
    text = kml(
        '<Schema><SimpleField name="depth" type="double"/></Schema>',
        pin(
            "A",
            '<ExtendedData><SchemaData><SimpleData name="depth">1.250</SimpleData></SchemaData></ExtendedData>'
            f"<MultiGeometry><Polygon>{holed}</Polygon></MultiGeometry>",
        ),
        pin("B", "<description><![CDATA[<table><tr><td>room</td><td>40</td></tr></table>]]></description>"),
    )
    with zipfile.ZipFile(tmp_path / "in.kmz", "w") as archive:
        archive.writestr("doc.kml", text)
        archive.writestr("files/icon.png", "")
    rows, _ = opened(tmp_path / "in.kmz")
    assert (rows["depth"][1], rows.geometry[1].area, rows["room"][2], rows.geometry[2]) == (1.25, 8, "40", None)


def test_xml_is_read_in_the_encoding_that_it_states(tmp_path):
    (tmp_path / "in.kml").write_bytes(f'<?xml version="1.0" encoding="Shift_JIS"?>{kml(pin("避難所"))}'.encode("sjis"))
    rows, warnings = opened(tmp_path / "in.kml")
    assert (list(rows["Name"]), warnings) == (["避難所"], [])


def test_an_entity_loads_no_other_file(tmp_path):
    (tmp_path / "other.txt").write_text("text")
    start = f'<!DOCTYPE kml [<!ENTITY other SYSTEM "{(tmp_path / "other.txt").as_uri()}">]>'
    assert list(opened(tmp_path / "in.kml", start + kml(pin("A&other;")))[0]["Name"]) == ["A"]


def area(name, shapes=SQUARE):
    return f"<area><areaDesc>{name}</areaDesc>{shapes}</area>"


def info(*areas, language="en-CA", event="Flood", more=""):
    return f"<info><language>{language}</language><event>{event}</event>{more}{''.join(areas)}</info>"


def alert(*blocks, number=1, kind="Alert", status="Actual", more="", version="1.2"):
    return (
        f'<alert xmlns="urn:oasis:names:tc:emergency:cap:{version}"><identifier>{number}</identifier>'
        f"<sender>desk</sender><status>{status}</status><msgType>{kind}</msgType>{more}{''.join(blocks)}</alert>"
    )


def test_an_alerts_polygon_closes_the_direct_road(make_plan):
    files = DATA / "faults/cap-alert"
    plan = make_plan(files / "roads.geojson")
    for layer in ("casualties", "hospitals"):
        api.add_marks(plan, layer, files / f"{layer}.csv")
    assert not api.add_marks(plan, "hazards", files / "alert.cap")["warnings"]
    assert api.run("allocate", plan).summary["mean_min"] == pytest.approx(4, abs=0.01)


def test_a_real_alert_is_added_although_it_has_expired(shared, make_plan):
    plan = make_plan(grid(2))
    report = api.add_marks(plan, "hazards", shared / "data/as-published/thunderstorm.cap")
    assert "expired at 2003-06-17T16:00:00-07:00" in report["warnings"][0]
    assert read_layer(plan, MARKS["hazards"]).total_bounds.tolist() == [-120.14, 38.34, -119.74, 38.62]


@pytest.mark.parametrize("version", ["1.1", "1.2"])
def test_each_area_comes_once_whatever_the_languages(version, tmp_path):
    circle, later = "<circle>45.1,10 2</circle>", "<expires>2999-01-01T00:00:00+01:00</expires>"
    english = info(area("Town"), area("Plant", circle), more=later)
    french = info(area("Ville"), area("Usine", circle), language="fr-CA", event="Crue", more=later)
    rows, warnings = opened(tmp_path / "in.xml", alert(english, french, version=version))
    assert (list(rows["name"]), list(rows["event"]), warnings) == (["Town", "Plant"], ["Flood", "Flood"], [])
    area_m2 = abs(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(rows.geometry[2])[0])
    assert area_m2 == pytest.approx(3.1416 * 2000**2, rel=0.002) and rows.geometry[2].centroid.x == pytest.approx(10)


def test_areas_with_only_codes_are_named(tmp_path):
    rows, (warning,) = opened(tmp_path / "in.cap", alert(info(area("Town"), area("County", CODE))))
    assert len(rows) == 1 and "County" in warning
    with pytest.raises(api.InputError, match=r"only by names or codes.*County"):
        opened(tmp_path / "in.cap", alert(info(area("County", CODE))))


@pytest.mark.parametrize(
    "shape", ["<polygon>45,10 45</polygon>", "<circle>45,10</circle>", "<circle>45,10 far</circle>"]
)
def test_a_faulty_outline_is_quoted(shape, tmp_path):
    with pytest.raises(api.InputError, match="the outline “45,10"):
        opened(tmp_path / "in.cap", alert(info(area("Town", shape))))


@pytest.mark.parametrize("packed", [False, True])
def test_of_several_alerts_the_updated_and_cancelled_are_left_out(packed, tmp_path):
    alerts = [
        *(alert(info(area(f"Zone {number}")), number=number) for number in (1, 2, 3)),
        alert(info(area("Zone 4")), number=4, kind="Update", more="<references>desk,1,noon</references>"),
        alert(number=5, kind="Cancel", more="<references>desk,2,noon</references>"),
        alert(number=6, kind="Cancel", status="Test", more="<references>desk,3,noon</references>"),
    ]
    with zipfile.ZipFile(tmp_path / "in.zip", "w") as archive:
        for number, text in enumerate(alerts):
            archive.writestr(f"{number}.xml", text)
    feed = f"<feed>{''.join(f'<entry><content>{text}</content></entry>' for text in alerts)}</feed>"
    rows, (warning,) = opened(tmp_path / "in.zip") if packed else opened(tmp_path / "in.atom", feed)
    assert list(rows["name"]) == ["Zone 3", "Zone 4"] and warning.endswith("1, 2.")


def test_a_feeds_entries_may_hold_the_fields_themselves(tmp_path):
    fields = f"<status>Actual</status><areaDesc>Town</areaDesc>{SQUARE}".replace("<", "<cap:").replace(
        "<cap:/", "</cap:"
    )
    rows, _ = opened(
        tmp_path / "in.xml", f'<feed xmlns:cap="urn:oasis:names:tc:emergency:cap:1.1"><entry>{fields}</entry></feed>'
    )
    assert (rows["name"][1], rows["status"][1], rows.geometry[1].bounds) == ("Town", "Actual", (10, 45, 10.01, 45.01))
