"""Run the desktop's own drawing and widgets under real PyQt6: `python on_qt6.py FOLDER`.

No QGIS on Qt 6 can be installed here, so its classes are inert stand-ins. Only the calls of Qt are real.
"""

import importlib
import pkgutil
import sys
from pathlib import Path
from types import ModuleType, SimpleNamespace
from unittest.mock import MagicMock

import PyQt6
from PyQt6 import QtGui, QtWidgets
from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtTest import QTest


class FoldingBox(QtWidgets.QGroupBox):
    def __init__(self, title):
        super().__init__(title)
        QtWidgets.QToolButton(self).setObjectName("collapseButton")
        self.setCollapsed = MagicMock()


def stand_in_for_qgis():
    class Anything(type):
        def __getattr__(cls, name):
            return MagicMock()

    def any_class(name):
        if name.startswith("__"):
            raise AttributeError(name)
        return Anything(name, (), {"__init__": lambda *_, **__: None, "__getattr__": lambda *_: MagicMock()})

    for name in ("qgis", "qgis.core", "qgis.gui"):
        sys.modules[name] = ModuleType(name)
        sys.modules[name].__getattr__ = any_class
    sys.modules["qgis.PyQt"] = PyQt6
    for name in ("QtCore", "QtGui", "QtNetwork", "QtSvg", "QtWidgets", "QtXml", "sip"):
        sys.modules[f"qgis.PyQt.{name}"] = importlib.import_module(f"PyQt6.{name}")
    QtWidgets.QAction = QtGui.QAction
    application = SimpleNamespace(font=QtWidgets.QApplication.font, getThemeIcon=lambda _: QtGui.QIcon())
    sys.modules["qgis.core"].QgsApplication = application
    sys.modules["qgis.gui"].QgsCollapsibleGroupBoxBasic = FoldingBox


def main(folder):
    from crisisroads import desktop
    from crisisroads.common.products.content import Table
    from crisisroads.desktop.forms import Form
    from crisisroads.desktop.products.pages import MM, Pages
    from crisisroads.desktop.results.charts import ChartView, paint_chart
    from crisisroads.spec.analyses import ANALYSES

    for module in pkgutil.walk_packages(desktop.__path__, "crisisroads.desktop."):
        importlib.import_module(module.name)

    for analysis in ANALYSES.values():
        form = Form(analysis.parameters)
        form.show()
        assert form.values() == {name: field.default for name, field in form.fields.items()}, analysis.name

    chart = ANALYSES["stations"].chart
    summary = {chart.key: [{chart.x.name: n, chart.y[0].name: 9 - n} for n in range(3)]}
    view, picked = ChartView(), []
    view.picked.connect(picked.append)
    view.draw(chart, summary, 0)
    view.grab()
    QTest.keyClick(view, Qt.Key.Key_Right)
    QTest.mouseClick(view, Qt.MouseButton.LeftButton, pos=view.spots[2].toPoint())
    assert picked == [1, 2]

    options = {"paper": "a4", "orientation": "auto", "logo": None}
    context = SimpleNamespace(options=options, title="Drill", subtitle="Today", credit="")
    pages = Pages(folder / "pages.pdf", context)
    with pages.painter:
        pages.new_page("Drill")
        pages.text("Two hospitals take everyone.")
        box = pages.box(60)
        area = QRectF(box.topLeft() * MM, box.size() * MM)
        paint_chart(pages.painter, area, chart, summary, 0, QtGui.QColor("black"))
        pages.table(Table("Trips", ["From", "People"], [[f"Site {n}", n] for n in range(70)]))
    print(pages.count)


if __name__ == "__main__":
    app = QtWidgets.QApplication(["qt6", "-platform", "offscreen"])
    stand_in_for_qgis()
    main(Path(sys.argv[1]))
