"""The docs and the package agree with the code."""

import configparser
import json
import posixpath
import re
import runpy
import subprocess
import sys
import zipfile

import pytest

import crisisroads
from crisisroads.spec.compare import RESULT_KINDS
from places import ROOT

GUIDE = ROOT / "docs" / "guide"

makes_the_zip = pytest.mark.skipif(sys.platform == "win32", reason="The engine that runs the tests there lacks MkDocs.")


def labels_named(page):
    """The guide puts labels in bold, and the steps of a menu as `One > Two`."""
    text = " ".join(page.read_text(encoding="utf-8").split())
    return {label for bold in re.findall(r"\*\*(.+?)\*\*", text) for label in bold.split(" > ")}


def test_the_reference_page_is_current():
    tool = runpy.run_path(str(ROOT / "tools/make_reference.py"))
    assert tool["PAGE"].read_text(encoding="utf-8") == "\n\n".join(tool["sections"]()) + "\n", "Run make docs."


@pytest.mark.parametrize("page", [ROOT / "README.md", ROOT / "CONTRIBUTING.md"], ids=lambda page: page.name)
def test_links_outside_the_manual_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("name", RESULT_KINDS)
def test_an_analysis_has_its_pages_which_name_all_its_options(name):
    analysis, guide = RESULT_KINDS[name], (GUIDE / f"{name}.md").read_text(encoding="utf-8")
    assert guide.startswith(f"# {analysis.title}\n")
    assert re.findall(r"^## (.*)", guide, re.MULTILINE) == ["Inputs", "Reading the answer", "When not to trust it"]
    assert f"](../images/{name}.png)" in guide and f"](../methods/{name}.md)" in guide
    assert {field.title for field in analysis.own_parameters} - labels_named(GUIDE / f"{name}.md") == set()
    assert f"]({name}.md)" in (GUIDE / "index.md").read_text(encoding="utf-8")
    assert (ROOT / f"docs/methods/{name}.md").read_text(encoding="utf-8").startswith(f"# `{name}`")


def test_every_label_that_the_guide_names_is_on_screen():
    tool = [sys.executable, ROOT / "tools/messages.py", "en"]
    texts = set(json.loads(subprocess.run(tool, capture_output=True, check=True).stdout))

    def exists(label):
        with_unit = re.fullmatch(r"(.+) \((.+)\)", label)
        return label in texts or (with_unit and set(with_unit.groups()) <= texts)

    named = [(page.name, label) for page in sorted(GUIDE.glob("*.md")) for label in labels_named(page)]
    assert len(named) > 100
    assert [(page, label) for page, label in named if not exists(label)] == []


@makes_the_zip
def test_the_zips_manual_is_whole_and_loads_nothing_from_elsewhere(tmp_path):
    runpy.run_path(str(ROOT / "tools/make_zip.py"))["make_zip"](tmp_path / "plugin.zip")
    with zipfile.ZipFile(tmp_path / "plugin.zip") as archive:
        files = {name: archive.read(name) for name in archive.namelist() if name.startswith("crisisroads/manual/")}
    pages = {name: data.decode() for name, data in files.items() if name.endswith(".html")}
    assert len(pages) == len(list((ROOT / "docs").rglob("*.md")))
    assert not re.search(rb"url\(|@import", files["crisisroads/manual/manual.css"])
    for name, page in pages.items():
        assert "<script" not in page
        for tag, target in re.findall(r'<(\w+) [^>]*?(?:href|src)="([^"#]+)', page):
            beside = posixpath.normpath(posixpath.join(posixpath.dirname(name), target))
            assert beside in files or (tag == "a" and target.startswith("https://")), f"{name}: {target}"


@makes_the_zip
def test_the_zip_is_one_small_folder_with_matching_metadata(tmp_path):
    runpy.run_path(str(ROOT / "tools/make_zip.py"))["make_zip"](tmp_path / "plugin.zip")
    with zipfile.ZipFile(tmp_path / "plugin.zip") as archive:
        names, metadata = archive.namelist(), configparser.ConfigParser()
        metadata.read_string(archive.read("crisisroads/metadata.txt").decode())
    assert {name.split("/")[0] for name in names} == {"crisisroads"}
    assert {"crisisroads/LICENSE", "crisisroads/requirements.txt", f"crisisroads/{metadata['general']['icon']}"} <= set(
        names
    )
    assert metadata["general"]["version"] == crisisroads.__version__
    assert metadata["general"].getboolean("supportsQt6")  # or QGIS 3 on Qt 6 refuses to load it
    assert (tmp_path / "plugin.zip").stat().st_size < 5_000_000


@makes_the_zip
def test_the_zip_meets_the_plugin_repositorys_rules(tmp_path):
    runpy.run_path(str(ROOT / "tools/make_zip.py"))["make_zip"](tmp_path / "plugin.zip")
    with zipfile.ZipFile(tmp_path / "plugin.zip") as archive:
        metadata = configparser.ConfigParser()
        metadata.read_string(archive.read("crisisroads/metadata.txt").decode())
        for item in archive.infolist():
            assert not re.search(r"(^|/)(\.|__MACOSX|__pycache__)|\.(pyc|pyd|so|dll|dylib|exe|whl)$", item.filename)
            assert not archive.read(item).startswith((b"\x7fELF", b"MZ", b"\xcf\xfa\xed\xfe")), item.filename
            assert not item.external_attr >> 16 & 0o111, f"{item.filename} is executable"
        needed = re.findall(r"^[\w-]+", archive.read("crisisroads/requirements.txt").decode(), re.MULTILINE)
    about = metadata["general"]["about"].lower().replace("or-tools", "ortools").replace("highs", "highspy")
    assert [name for name in needed if name.lower() not in about] == []
