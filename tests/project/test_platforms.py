"""The checks that stand in for Qt 6, Python 3.9 and the plugin repository do find what would fail there."""

import re
import runpy
import subprocess
import sys

import pytest

from places import ROOT

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="The engine that runs the tests there lacks the tools.")


def tool(name):
    return runpy.run_path(str(ROOT / f"tools/{name}.py"))


def test_the_type_check_knows_what_qt_6_rejects(tmp_path):
    lines = {
        "from qgis.PyQt.QtCore import Qt": False,
        "from qgis.PyQt.QtGui import QFont, QFontMetrics, QPdfWriter": False,
        "from qgis.PyQt.QtWidgets import QAction, QDialog, QTableWidget": False,
        "QTableWidget().horizontalHeader().setMinimumSectionSize(1)": False,
        "Qt.AlignmentFlag.AlignLeft": False,
        "QFont(QFont(), QPdfWriter('a.pdf'))": True,
        "QTableWidget().horizontalHeader().setResizeMode(1)": True,
        "QFontMetrics(QFont()).width('a')": True,
        "QDialog().exec_()": True,
        "Qt.AlignLeft": True,
        "from qgis.PyQt.QtCore import QRegExp": True,
    }
    tool("make_stubs")["make_stubs"](tmp_path / "qgis")
    (tmp_path / "calls.py").write_text("\n".join(lines))
    found = subprocess.run([sys.executable, "-m", "mypy", "calls.py"], cwd=tmp_path, capture_output=True, text=True)
    wrong = {int(number) for number in re.findall(r"(?m)^calls.py:(\d+): error", found.stdout)}
    assert {line: number in wrong for number, line in enumerate(lines, 1)} == lines


def test_forms_charts_and_printed_pages_run_under_real_pyqt6(tmp_path):
    done = subprocess.run([sys.executable, ROOT / "tests/support/on_qt6.py", tmp_path], capture_output=True, text=True)
    if "cannot open shared object file" in done.stderr:
        pytest.skip("Qt needs the system's graphics libraries, which `make qgis` installs.")
    assert done.stdout.strip() == "2", done.stderr
    assert (tmp_path / "pages.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("code", "fault"),
    [
        ("level = Qgis.Warning", "enum's name"),
        ("dialog.exec_()", "no exec_"),
        ("Name = str | None", "Python 3.9"),
        ("def f(a: int | None): ...", "Python 3.9"),
        ("from __future__ import annotations\ndef f(a: Qgis.MessageLevel | None): ...", None),
        ("kinds = Qgis.MessageLevel\nall = kinds.Info, QgsTask.Flag.CanCancel, QgsVectorLayer.LayerOptions()", None),
    ],
)
def test_the_static_check_knows_what_qgis_on_qt_6_and_python_3_9_reject(code, fault):
    found = [text for _, text in tool("check_portable")["faults"](code)]
    assert [fault in text for text in found] == [True] if fault else not found


def test_the_scan_finds_what_blocks_an_upload_and_accepts_only_waivers_with_reasons(tmp_path):
    files = {
        "unpickles.py": "import pickle\npickle.loads(b'')",
        "hides_it.py": "import marshal\nmarshal.loads(b'')  # nosec B302  # it is our own",
        "no_reason.py": "import xml.etree.ElementTree  # nosec B405",
        "key.py": 'LETTERS = "ABCDEFGHJKLMNPQRSTUVWXYZ"',
        "sound.py": "import subprocess\nimport xml.etree.ElementTree  # nosec B405  # it only writes",
    }
    for name, code in files.items():
        (tmp_path / name).write_text(code)
    named = {re.search(r"\w+\.py", text)[0] for text in tool("scan_zip")["findings"](tmp_path)}
    assert named == files.keys() - {"sound.py"}
