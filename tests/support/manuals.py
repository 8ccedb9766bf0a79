"""The user docs of today and of the last release, and the names that they show. Standard library only."""

import re
import shutil
import subprocess

import pytest

from places import ROOT

RELEASE = "485614bca4bcdc443636509b9c6673b7507f1d2b"  # format 2
for_both_manuals = pytest.mark.parametrize("commit", [None, RELEASE], ids=["today", "released"])


def _git(*words):
    return subprocess.run(["git", "-C", ROOT, *words], capture_output=True, encoding="utf-8", check=False)


def user_pages(commit=None):
    """Return each page's text by its path, as it is now or as it was in a commit."""
    if commit is None:
        paths = [path.relative_to(ROOT).as_posix() for path in sorted((ROOT / "docs").rglob("*.md"))]
    elif not shutil.which("git") or not (paths := _git("ls-tree", "-r", "--name-only", commit, "docs").stdout.split()):
        pytest.skip("The released manual is read from git's history, which is not here.")
    return {
        path: _git("show", f"{commit}:{path}").stdout if commit else (ROOT / path).read_text(encoding="utf-8")
        for path in ("README.md", *paths)
        if path.endswith(".md") and path != "docs/architecture.md"
    }


def code_blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def reference_rows(commit=None):
    """Give each row of the reference page as its section, its table's first heading, and its cells."""
    section = kind = None
    for line in user_pages(commit)["docs/reference.md"].splitlines():
        cells = [cell.strip() for cell in line[2:-2].split(" | ")]
        if line.startswith("## "):
            section = line[3:].strip("`")
        elif not line.startswith("| "):
            kind = None
        elif kind is None:
            kind = cells[0]
        elif cells[0].startswith("`"):
            yield section, kind, cells


def choices_in(text):
    """List the choices that a cell of the reference shows."""
    listed = re.search(r"one of ([^()]+?)(, or a file)?\)?$", text)
    return listed[1].split(", ") if listed else []
