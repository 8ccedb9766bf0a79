import json
import string
import subprocess
import sys

from crisisroads.spec.text import catalogue, tr
from places import ROOT
from towns import grid, mark

TOOL = ROOT / "tools" / "messages.py"


def placeholders(text):
    return sorted((name, form) for _, name, form, _ in string.Formatter().parse(text) if name is not None)


def test_persian_has_every_text_and_no_other():
    every = json.loads(subprocess.run([sys.executable, TOOL, "en"], capture_output=True, check=True).stdout)
    assert len(every) > 1000
    assert sorted(set(every) ^ set(catalogue("fa"))) == []


def test_a_translation_keeps_its_placeholders():
    for english, persian in catalogue("fa").items():
        assert placeholders(persian) == placeholders(english), english
        assert [persian.count(f"%{n}") for n in range(1, 6)] == [english.count(f"%{n}") for n in range(1, 6)], english


def test_the_engine_speaks_persian_but_its_keys_and_codes_stay(make_plan, command, monkeypatch):
    plan = make_plan(grid(2), casualties=[mark(0, 0, count=3)], hospitals=[mark(200, 0, name="H", capacity=1)])
    monkeypatch.setenv("CRISISROADS_LANGUAGE", "fa")
    status, summary, _ = command("run", "allocate", plan)
    assert (status, summary["status"], summary["hospitals"]) == (0, "optimal", {"H": 1})
    assert "ی" in summary["warnings"][0]
    monkeypatch.setenv("CRISISROADS_LANGUAGE", "../xx")
    assert tr("Run") == "Run"
