"""The examples in the user docs run as they are written, and so do those of the last release.

Each page's examples run in their order, in a folder with the files that they name. Capitals stand for a file here.
"""

import re
import shlex
import shutil

import geopandas as gpd
import pandas as pd
import pytest

from crisisroads.engine import api
from manuals import code_blocks, for_both_manuals, user_pages
from places import DATA

STAND_INS = {"PLAN": "city.gpkg", "PLAN.gpkg": "city.gpkg", "RESULT.gpkg": "result.gpkg"}
FILE_FOR = {"water": "line.gpkg", "turns": "line.gpkg"}  # and an area for any other layer


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Central Helsinki, with invented marks."""
    folder = tmp_path_factory.mktemp("examples")
    city = folder / "city.gpkg"
    api.import_roads(shutil.copy(DATA / "helsinki.osm.pbf", folder / "town.osm.pbf"), city)
    roads = gpd.read_file(city, layer="roads", where="modes != 'walk' AND part = 1")
    roads[["name", "time_min", "geometry"]].rename(columns={"time_min": "MINUTES"}).to_file(folder / "streets.shp")
    spots = roads[roads["highway"] == "primary"].get_coordinates().set_axis(["lon", "lat"], axis=1)
    casualties = pd.DataFrame(spots.iloc[[0, 40]]).assign(name=["School", "Market"], count=[4, 2])
    casualties.to_csv(folder / "casualties.csv", index=False)
    casualties.to_excel(folder / "casualties.xlsx", index=False)
    spots.iloc[[-1]].assign(name="General", capacity=10).to_csv(folder / "hospitals.csv", index=False)
    middle = gpd.GeoSeries([roads.union_all().centroid], crs=4326).to_crs(3067)
    gpd.GeoDataFrame({"name": ["Centre"], "people": 900}, geometry=middle.buffer(150)).to_file(folder / "census.gpkg")
    roads.geometry.head(1).to_file(folder / "line.gpkg")
    for layer, file in (("casualties", "casualties.csv"), ("hospitals", "hospitals.csv")):
        api.add_marks(city, layer, folder / file)
    api.run("allocate", city, out=folder / "result.gpkg").save(folder / "earlier.gpkg")
    return folder


def commands_in(text):
    """List the commands of a page: those of its `sh` blocks, then those within its sentences."""
    lines = [line for block in code_blocks(text, "sh") for line in block.replace("\\\n", "").splitlines()]
    lines += re.findall(r"`(crisisroads \w+ [^`]+)`", " ".join(text.split()))
    commands = (shlex.split(line, comments=True) for line in lines)
    return [words[1:] for words in commands if words and words[0] in ("crisisroads", ".venv/bin/crisisroads")]


@for_both_manuals
def test_every_command_succeeds(commit, files, command, tmp_path, monkeypatch):
    pages = {path: found for path, text in user_pages(commit).items() if (found := commands_in(text))}
    assert "README.md" in pages and len(pages) > 2
    for path, commands in pages.items():
        monkeypatch.chdir(shutil.copytree(files, tmp_path / path))
        if any("--within" in words for words in commands):
            api.add_marks("city.gpkg", "hazards", "census.gpkg")
        for words in commands:
            given = [
                FILE_FOR.get(words[2], "census.gpkg") if word == "FILE" else STAND_INS.get(word, word) for word in words
            ]
            status, printed, _ = command(*given)
            assert status == 0, (path, words, printed)


@for_both_manuals
def test_every_script_runs_and_prints_what_its_comments_say(commit, files, capsys, tmp_path, monkeypatch):
    pages = {path: found for path, text in user_pages(commit).items() if (found := code_blocks(text, "python"))}
    assert "docs/scripting.md" in pages
    for path, scripts in pages.items():
        monkeypatch.chdir(shutil.copytree(files, tmp_path / path))
        for script in scripts:
            if ".pdf" in script and not shutil.which("qgis"):
                continue
            exec(compile(script, path, "exec"), {"api": api})
            assert capsys.readouterr().out.splitlines() == re.findall(r"^print\(.*\)  # (.*)", script, re.MULTILINE)
