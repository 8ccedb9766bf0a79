"""The docs and the package agree with the code."""

import configparser
import re
import runpy
import zipfile
from pathlib import Path

import pytest

import crisisroads

ROOT = Path(__file__).resolve().parents[2]


def test_the_reference_page_is_current():
    tool = runpy.run_path(str(ROOT / "tools/make_reference.py"))
    assert tool["PAGE"].read_text(encoding="utf-8") == "\n\n".join(tool["sections"]()) + "\n", "Run make docs."


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda page: page.name
)
def test_links_in_the_docs_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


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
    assert (tmp_path / "plugin.zip").stat().st_size < 5_000_000
