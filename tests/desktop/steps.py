"""A planner's steps in the dock, which many tests take."""

from driver import click, idle, pause, settle, type_into
from qgis.PyQt.QtWidgets import QApplication, QLineEdit


def choose(ui, analysis, **typed):
    panel = ui.dock.analysis
    panel.choice.setCurrentIndex(panel.choice.findData(analysis))
    for name, value in typed.items():
        type_into(panel.forms[analysis].inputs[name], str(value))


def open_sample(ui, name):
    ui.dock.roads.open_sample(name)
    idle(ui)
    settle()


def name_scenario(action, name):
    action.trigger()
    dialog = QApplication.activeModalWidget()
    type_into(dialog.findChild(QLineEdit), name)
    dialog.accept()
    pause()


def import_dialog(ui, tmp_path):
    click(ui.dock.roads.import_button)
    dialog = ui.workspace.dialog
    dialog.plan.setFilePath(str(tmp_path / "new plan"))
    dialog.fresh.setChecked(True)
    return dialog


def start_import(ui, dialog):
    idle(ui)
    click(dialog.start_button)
    idle(ui)
    settle()
