"""A set-up that fails says why in its own dialog, where the user can try again."""

import os
import socket
import sys

from driver import click, idle, screenshot


def test_with_no_network_the_dialog_comes_back_with_the_cause_and_the_next_step(ui, monkeypatch, tmp_path):
    monkeypatch.setattr(sys.modules["crisisroads.desktop.dialogs.setup"], "engine_home", lambda: tmp_path)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        index = f"https://127.0.0.1:{unheard.getsockname()[1]}"
        settings = {"CONFIG_FILE": os.devnull, "INDEX_URL": index, "EXTRA_INDEX_URL": "", "FIND_LINKS": ""}
        for name, value in settings.items():
            monkeypatch.setenv(f"PIP_{name}", value)
        monkeypatch.setenv("no_proxy", "*")
        ui.setup_action.trigger()
        dialog = ui.workspace.setup_dialog
        screenshot("setup_offered", dialog)
        click(dialog.install_button)
        idle(ui, 120)
    assert dialog.isVisible() and dialog.install_button.text() == "Try again"
    assert "no connection to the internet" in dialog.problem.text() and "offline bundle" in dialog.problem.text()
    assert not list(tmp_path.iterdir())
    screenshot("setup_no_network", dialog)

    dialog.python.setFilePath("/bin/true")
    click(dialog.install_button)
    idle(ui)
    assert "Install Python 3.11 to 3.14" in dialog.problem.text() and "does not start" in dialog.problem.text()
    assert dialog.problem.height() >= dialog.problem.heightForWidth(dialog.problem.width())
    screenshot("setup_no_python", dialog)
    dialog.reject()
