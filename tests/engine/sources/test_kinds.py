"""A sound file is opened or told for what it is, whatever its ending. Only a broken one is called damaged."""

import gzip
import io
import json
import zipfile

import openpyxl
import pytest

from crisisroads.engine import api
from crisisroads.engine.sources.files import OpenOptions
from crisisroads.engine.sources.opening import open_source, read_table
from towns import grid, mark

OPTIONS = OpenOptions(default_layer="hazards", headings=frozenset({"name", "lon", "lat"}), grids=True)
TABLE = "name,lon,lat\nHall,10,45\n"
GEOJSON = json.dumps({"type": "FeatureCollection", "features": [mark(0, 0, name="Hall")]})
PAGE = "<!DOCTYPE html>\n<html><head><title>Sign in</title></head><body><p>Sign in<br></body></html>"
GPX = '<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">{}</gpx>'
WFS = (
    '<wfs:FeatureCollection xmlns:wfs="http://www.opengis.net/wfs/2.0" xmlns:gml="http://www.opengis.net/gml/3.2" '
    'xmlns:a="urn:a" numberMatched="9" numberReturned="1"><wfs:member><a:site gml:id="s1"><a:name>Hall</a:name><a:at>'
    "<gml:Point><gml:pos>10 45</gml:pos></gml:Point></a:at></a:site></wfs:member></wfs:FeatureCollection>"
)


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def workbook():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for line in TABLE.splitlines():
        book.active.append(line.split(","))
    book.save(stream)
    return stream.getvalue()


def saved(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


SOUND = {
    "table.zip": zipped({"data/list.csv": TABLE, "README.txt": "Notes"}),
    "book.zip": zipped({"list.xlsx": workbook()}),
    "layer.zip": zipped({"list.geojson": GEOJSON, "fields.csv": "field,meaning\nname,Name"}),
    "records.zip": zipped({"list.jsonl": '{"name": "Hall", "lon": 10, "lat": 45}'}),
    "zip.csv": zipped({"list.csv": TABLE}),
    "workbook.zip": workbook(),
    "download": workbook(),
    "list.csv.gz": gzip.compress(TABLE.encode()),
    "geojson.txt": GEOJSON,
    "query": GEOJSON,
    "wide.json": GEOJSON.encode("utf-16"),
    "points.gpx": GPX.format('<wpt lat="45" lon="10"><name>Hall</name></wpt>'),
    "track.gpx": GPX.format(
        '<trk><name>Hall</name><trkseg><trkpt lat="45" lon="10"/><trkpt lat="46" lon="10"/></trkseg></trk>'
    ),
}
FOREIGN = {
    **{f"page.{ending}": (PAGE, "is a web page") for ending in ("json", "csv", "xls", "zip", "tif", "kml", "gpkg")},
    "export.xls": ("<table><tr><td>name</td></tr></table>", "save it as .xlsx"),
    "old.xls": ('<?xml version="1.0"?>\n<?mso-application progid="Excel.Sheet"?><Workbook/>', "save it as .xlsx"),
    "list.pdf": ("%PDF-1.4\n", "such as a PDF"),
    "pdf.csv": ("%PDF-1.4\n", "such as a PDF"),
    "list.docx": (zipped({"word/document.xml": "<a/>"}), "is a document"),
    "esri.geojson": ('{"error": {"code": 499, "message": "Token Required", "details": []}}', "“Token Required”"),
    "socrata.csv": ('{"error": true, "message": "Not found"}', "“Not found”"),
    "kobo.json": ('{"detail": "Not found."}', "“Not found.”"),
    "wfs.gml": ("<ows:ExceptionReport><ows:Text>No such layer</ows:Text></ows:ExceptionReport>", "“No such layer”"),
    "settings.json": ('{"theme": "dark"}', "no list of records or features, only theme"),
    "other.xml": ("<!-- <b> -->\n<inventory><item/></inventory>", "begins with <inventory>"),
    "link.kml": ("<kml><NetworkLink><Link><href>live.kml</href></Link></NetworkLink></kml>", "only a link to live.kml"),
    "overlay.kml": ("<kml><GroundOverlay/></kml>", "only a picture"),
    "empty.geojson": ('{"type": "FeatureCollection", "features": []}', "has no rows"),
    "empty.json": ('{"count": 0, "results": []}', "has no rows"),
    "empty.kml": ("<kml><Document/></kml>", "has no rows"),
    "empty.gpx": (GPX.format(""), "has no rows"),
    "inner.zip": (zipped({"a.csv": PAGE}), r"inner\.zip.a\.csv is a web page"),
    "twice.zip": (zipped({"a.csv": zipped({"a.csv": TABLE})}), "archive within an archive"),
    "two.zip": (zipped({"a.csv": TABLE, "b.csv": TABLE}), "--layer"),
    "pointer.csv": ("version https://git-lfs.github.com/spec/v1\n", "Git's pointer"),
}
BROKEN = {
    "a.geojson": GEOJSON[:-9],
    "a.json": '[{"name": ',
    "a.xml": "<list><item>",
    "a.xlsx": workbook()[:900],
    "a.kml": "<kml><a>",
}


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_file_opens(name, tmp_path):
    with open_source(saved(tmp_path / name, SOUND[name]), OPTIONS, monitor := api.Monitor()) as table:
        assert (list(table.rows["name"]), monitor.warnings) == (["Hall"], [])


@pytest.mark.parametrize("name", FOREIGN)
def test_a_sound_file_without_data_is_told_for_what_it_is(name, make_plan, tmp_path):
    content, cause = FOREIGN[name]
    with pytest.raises(api.InputError, match=cause) as refusal:
        api.add_marks(make_plan(grid(2)), "hazards", saved(tmp_path / name, content))
    assert "damaged" not in str(refusal.value)


@pytest.mark.parametrize("name", BROKEN)
def test_a_broken_file_is_called_so(name, tmp_path):
    with pytest.raises(api.InputError, match="may be damaged"):
        read_table(saved(tmp_path / name, BROKEN[name]), OPTIONS, api.Monitor())


def test_one_page_of_gml_is_pointed_out(tmp_path):
    read_table(saved(tmp_path / "in.gml", WFS), OPTIONS, monitor := api.Monitor())
    assert "only 1 of 9 rows" in monitor.warnings[0]
