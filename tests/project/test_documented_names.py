"""Every name that the user docs show works, and so does every name that the last release's docs showed."""

import argparse
import re

import pytest

from crisisroads.engine import api
from crisisroads.engine.entry.arguments import build_parser
from manuals import RELEASE, choices_in, for_both_manuals, reference_rows, user_pages
from places import ROOT, unpack_format
from towns import grid, mark, write

# Deliberate breaks. Each needs its step in the changelog.
GONE_FLAGS = {"--speeds"}
CHANGED_DEFAULTS = {
    ("allocate", "--severe-nearest"),
    *(("evacuate", flag) for flag in ("--orders", "--give-way-vph", "--lane-vph", "--spread-min")),
}
OTHER_PROGRAMS_FLAGS = {"--data", "--profiles-path", "--routing-algorithm"}  # of the benchmarks, QGIS and SUMO


def shown(commit, pattern):
    found = set(re.findall(pattern, "\n".join(user_pages(commit).values())))
    assert found
    return found


def flags_of(parser):
    for action in parser._actions:
        yield from action.option_strings
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from flags_of(command)


def reference_facts(commit):
    """Give what the reference promises, a fact at a time. Processing takes a choice by its position."""
    for section, kind, cells in reference_rows(commit):
        for name in re.findall("`(.+?)`", cells[0]):
            yield section, name, kind
            if kind == "Option":
                yield section, name, "default", cells[3]
                yield from ((section, name, "choice", *choice) for choice in enumerate(choices_in(cells[2])))
            elif kind == "Layer":
                yield section, name, "geometry", cells[1]
                for field, meaning in re.findall(r"`(\w+)`: (.*?)(?:<br>|$)", cells[2]):
                    yield section, name, field
                    yield from ((section, name, field, choice) for choice in choices_in(meaning))


@for_both_manuals
def test_every_flag_is_an_option_of_a_command(commit):
    unknown = shown(commit, r"(?<![\w-])--[a-z][a-z-]*") - set(flags_of(build_parser())) - OTHER_PROGRAMS_FLAGS
    assert unknown == (GONE_FLAGS if commit else set())


@for_both_manuals
def test_every_python_name_is_in_the_api(commit):
    names = shown(commit, r"\bapi(?:\.| import )(\w+)") - {"py"}
    assert {name for name in names if not hasattr(api, name)} == set()


@for_both_manuals
def test_every_make_target_and_variable_exists(commit):
    targets = re.findall(r"^([a-z-]+):", (ROOT / "Makefile").read_text(encoding="utf-8"), re.MULTILINE)
    assert shown(commit, r"(?m)(?:^|`)make ([a-z-]+)(?=`| +[A-Z#]|$)") <= set(targets)
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "plugin").rglob("*.py"))
    assert {name for name in shown(commit, r"\bCRISISROADS_[A-Z_]+") if f'"{name}"' not in source} == set()


@for_both_manuals
@pytest.mark.parametrize("name", ["import", "add", "run"])
def test_a_command_prints_every_key_that_is_listed_for_it(commit, name, command, tmp_path):
    row = re.search(rf"^\| `{name}` \|(.*)", user_pages(commit)["docs/scripting.md"], re.MULTILINE)[1]
    plan = unpack_format(2, tmp_path) / "plan.gpkg"
    words = {
        "import": (write(tmp_path / "roads.geojson", grid(3)), tmp_path / "new.gpkg"),
        "add": (plan, "casualties", write(tmp_path / "marks.geojson", [mark(0, 0)])),
        "run": ("allocate", plan),
    }
    assert set() < set(re.findall(r"`(\w+)`", row)) <= command(name, *words[name])[1].keys()


def test_the_released_options_layers_fields_and_figures_are_all_in_todays_reference():
    released = set(reference_facts(RELEASE))
    assert len(released) > 500
    lost = released - set(reference_facts(None))
    assert {fact[:3] for fact in lost} == {(*option, "default") for option in CHANGED_DEFAULTS}


def test_each_break_has_its_step_in_the_changelog():
    changelog = (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")
    flags = GONE_FLAGS | {flag for _, flag in CHANGED_DEFAULTS}
    assert [flag for flag in flags if not re.search(f"`--(no-)?{flag[2:]}[ `]", changelog)] == []
