"""Text in any encoding is read rightly, or the user is told how to name the encoding."""

import geopandas as gpd
import pytest

from crisisroads.engine import api
from crisisroads.engine.sources.files import OpenOptions
from crisisroads.engine.sources.opening import read_table
from towns import grid, mark, zone

LISTS = [
    ("cp1256", "بيمارستان امام خميني|مدرسه فردوسي|پارک ملت"),
    ("cp1251", "Городская больница|Дом культуры|Стадион Динамо"),
    ("cp1253", "Γενικό Νοσοκομείο|Κέντρο Υγείας|Δημοτικό Σχολείο"),
    ("cp1255", "בית חולים הדסה|מרפאת הכרמל|בית ספר אלון"),
    ("cp1254", "Şişli Etfal Hastanesi|Atatürk İlkokulu|Kadıköy Sağlık Ocağı"),
    ("cp1250", "Fakultní nemocnice Plzeň|Základní škola|Městská poliklinika"),
    ("cp1252", "Hôpital|École Jean Jaurès|Collège Molière"),
    ("cp932", "中央病院|さくら病院|市立第一小学校"),
    ("euc_jp", "市民病院|さくら病院|市立第一小学校"),
    ("gbk", "人民医院|第一中学|中心医院"),
    ("big5", "台大醫院|中正國小|榮民總醫院"),
    ("cp949", "서울병원|중앙초등학교|시민체육관"),
]


def as_csv(names):
    return "name,lon,lat\n" + "".join(f"{name},10.001,45.002\n" for name in names.split("|"))


def read(path, encoding=None):
    """Return the names, joined by bars, and the warnings."""
    monitor = api.Monitor()
    rows = read_table(path, OpenOptions(encoding=encoding, headings=frozenset({"name"})), monitor).rows
    return "|".join(rows["name"]), monitor.warnings


@pytest.fixture
def csv(tmp_path):
    def write(data):
        (tmp_path / "in.csv").write_bytes(data)
        return tmp_path / "in.csv"

    return write


@pytest.fixture
def shapefile(tmp_path):
    """Write a shapefile that states its encoding only by a .cpg part with the given text, or by its language byte."""

    def write(name, encoding, cpg=None, language=0, shape=None):
        path = tmp_path / "in.shp"
        gpd.GeoDataFrame.from_features([shape or mark(0, 0)], crs=4326).assign(name=name).to_file(
            path, encoding=encoding
        )
        path.with_suffix(".cpg").write_text(cpg) if cpg else path.with_suffix(".cpg").unlink()
        table = path.with_suffix(".dbf").read_bytes()
        path.with_suffix(".dbf").write_bytes(table[:29] + bytes([language]) + table[30:])
        return path

    return write


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_unicode_is_read_without_a_word_however_short_or_late(encoding, csv):
    for names in ("A", "é", "A|" * 20_000 + "é", *(names.partition("|")[0] for _, names in LISTS)):
        assert read(csv(as_csv(names).encode(encoding))) == (names, [])


@pytest.mark.parametrize(("encoding", "names"), LISTS)
def test_a_code_page_is_guessed_with_a_warning_and_can_be_named(encoding, names, csv):
    found, (warning,) = read(csv(as_csv(names).encode(encoding)))
    assert found == names
    assert f"“{names.replace('|', ' ').split()[0]}”" in warning and "--encoding" in warning
    assert read(csv(as_csv(names).encode(encoding)), encoding) == (names, [])


def test_the_end_of_file_mark_of_dos_is_no_row(csv):
    assert read(csv(as_csv("A").encode() + b"\x1a")) == ("A", [])


def test_a_file_in_two_encodings_is_never_read_silently(csv):
    path = csv(as_csv("بیمارستان").encode() + b"Caf\xe9,10,45\n")
    assert "--encoding" in read(path)[1][0]
    with pytest.raises(api.InputError, match="not text in the encoding utf-8"):
        read(path, "utf-8")


def test_an_unknown_encoding_is_named(csv, shapefile):
    for path in (csv(b"name\nA\n"), shapefile("A", "utf-8")):
        with pytest.raises(api.InputError, match="no text encoding “klingon”"):
            read(path, "klingon")


@pytest.mark.parametrize("stated", [{"cpg": "1251"}, {"language": 0xC9}])
def test_a_shapefile_is_read_in_the_encoding_that_it_states(stated, shapefile):
    assert read(shapefile("Школа", "cp1251", **stated)) == ("Школа", [])


@pytest.mark.parametrize("stated", [{"cpg": "1255"}, {"cpg": "windows-1255"}, {"language": 0x7D}])
def test_a_shapefile_that_states_the_hebrew_code_page_keeps_its_last_letters(stated, shapefile):
    assert read(shapefile("בית ספר", "iso8859-8", **stated))[0] == "בית ספר"


def test_a_shapefile_whose_header_says_arabic_keeps_its_names(shapefile):
    assert read(shapefile("مدرسه فردوسي", "cp1256", language=0x7E))[0] == "مدرسه فردوسي"


@pytest.mark.parametrize(("encoding", "names"), LISTS)
def test_a_shapefile_that_is_not_the_utf8_it_states_needs_its_encoding(encoding, names, shapefile):
    path = shapefile(names, encoding.replace("_", "-"), "UTF-8")
    with pytest.raises(api.InputError, match=r"in\.shp is not text in the encoding utf-8.*--encoding"):
        read(path)
    assert read(path, encoding) == (names, [])


@pytest.mark.parametrize(("encoding", "names"), LISTS)
@pytest.mark.parametrize("language", [0, 0x57])
def test_a_shapefile_that_states_no_encoding_has_it_guessed(language, encoding, names, shapefile):
    assert read(shapefile(names, "utf-8", language=language)) == (names, [])
    found, (warning,) = read(shapefile(names, encoding.replace("_", "-"), language=language))
    assert found == names and "--encoding" in warning


def test_the_text_of_an_area_to_clear_does_not_matter(shapefile, csv, make_plan):
    area = shapefile("Inundación", "cp1252", shape=zone(-500, -500, 500, 500))
    people = csv(b"people,lon,lat\n7,10.001,45.001\n")
    assert api.add_marks(make_plan(grid(2)), "evacuees", people, within=str(area))["people"]["added"] == 7
