"""Write type stubs for `qgis.PyQt` as it is on Qt 6, from PyQt6's own, so that mypy checks the desktop against them."""

import importlib.util
import re
import shutil
from pathlib import Path

STUBS = Path(__file__).resolve().parents[1] / "build" / "stubs" / "qgis"
MODULES = ("QtCore", "QtGui", "QtNetwork", "QtSvg", "QtWidgets", "QtXml", "sip")
# Qt 6 moved these, and QGIS offers them in their old place too.
MOVED = {"QtWidgets": "from qgis.PyQt.QtGui import QAction as QAction, QShortcut as QShortcut\n"}


def adapted(stub: str) -> str:
    """Move a stub to `qgis.PyQt`, and take back the `None` that PyQt adds to every C++ pointer.

    A result becomes `X | Any`, so that its use as an X is checked without a test for `None`. An event is never `None`.
    """
    stub = re.sub(r"(-> .+) \| None: \.\.\.$", r"\1 | typing.Any: ...", stub, flags=re.MULTILINE)
    stub = re.sub(r"(Q\w*Event) \| None", r"\1", stub)
    return stub.replace("PyQt6", "qgis.PyQt")


def make_stubs(target: Path) -> None:
    """Write the package. QGIS's own modules are left out, and so stay untyped."""
    found = importlib.util.find_spec("PyQt6")
    if found is None or found.origin is None:
        raise SystemExit("PyQt6 is not installed. Run make setup.")
    shutil.rmtree(target, ignore_errors=True)
    (target / "PyQt").mkdir(parents=True)
    for package in (target, target / "PyQt"):
        (package / "__init__.pyi").touch()
    for name in MODULES:
        stub = Path(found.origin).with_name(f"{name}.pyi").read_text(encoding="utf-8")
        (target / "PyQt" / f"{name}.pyi").write_text(adapted(stub) + MOVED.get(name, ""), encoding="utf-8")


if __name__ == "__main__":
    make_stubs(STUBS)
