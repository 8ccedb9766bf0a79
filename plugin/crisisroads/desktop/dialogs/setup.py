"""Asking for consent to install the engine or the traffic simulator."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QFormLayout, QWidget

from ...spec import simulator
from ...spec.errors import Cancelled, CrisisRoadsError
from ...spec.text import tr
from ..engine_link import installer
from ..engine_link.client import Feedback
from ..engine_link.jobs import Jobs
from ..engine_link.platforms import DISK_MB, DOWNLOAD_MB, python_label, this_system
from ..engine_link.pythons import candidates
from ..engine_link.runtime import engine_home, proxy_env, require_runtime, simulator_home
from ..engine_link.simulator import install_simulator
from ..widgets import Text
from .base import BaseDialog, file_input


class _InstallDialog(BaseDialog):
    """Says what will be installed and where. Accepting it is the consent, and `then` follows the install."""

    def __init__(self, title: str, text: str, jobs: Jobs, then: Callable[[], None], parent: QWidget) -> None:
        super().__init__(title, parent)
        self.setMinimumWidth(460)
        self._jobs, self._then, self._form = jobs, then, QFormLayout()
        self.bundle = file_input("ZIP (*.zip)", tr("None: download the packages"))
        self.install_button = self.accept_button(tr("Install"))
        self._form.addRow(Text(text))
        self._form.addRow(tr("Offline bundle"), self.bundle)
        self.column.addLayout(self._form)
        self.add(self.problem, self.buttons)

    def _install(self, title: str, work: Callable[[Feedback], object]) -> None:
        self.accept()
        self._jobs.start(title, work, lambda _: self._then(), self.fail, for_plan=False)

    def fail(self, error: CrisisRoadsError) -> None:
        """Come back with the cause, for another try. It is not modal then, so that the proxy can be set meanwhile."""
        if isinstance(error, Cancelled) or sip.isdeleted(self):
            self._jobs.failed.emit(error)
            return
        self.install_button.setText(tr("Try again"))
        super().fail(error)
        self.resize(self.width(), self.heightForWidth(self.width()))


class SetupDialog(_InstallDialog):
    """Installs the engine, with the given Python or the first that suits."""

    def __init__(self, jobs: Jobs, then: Callable[[], None], parent: QWidget) -> None:
        text = tr(
            "Crisis Roads needs its solvers: osmnx, OR-Tools, SciPy and a few more. They are downloaded once "
            "from the Python Package Index: about {download} MB, which take {disk} MB of disk. After that it "
            "works offline. With no internet, choose an offline bundle that was made for this computer.\n\n"
            "QGIS's own Python is not changed. Everything goes into:\n{folder}"
        ).format(download=DOWNLOAD_MB[this_system()], disk=DISK_MB, folder=engine_home())
        super().__init__(tr("Set up the Crisis Roads engine"), text, jobs, then, parent)
        self.python = file_input(placeholder=tr("Found automatically"))
        self._form.addRow(python_label(), self.python)

    def start(self) -> None:
        python, bundle = self.python.filePath().strip(), self.bundle.filePath().strip()
        home, env, pythons = engine_home(), proxy_env(), [python] if python else candidates()

        def work(feedback: Feedback) -> None:
            self._jobs.client.stop()
            installer.install(home, pythons, env, feedback, bundle)

        self._install(tr("Setting up the engine"), work)


class SimulatorDialog(_InstallDialog):
    """Installs SUMO beside the engine."""

    def __init__(self, jobs: Jobs, then: Callable[[], None], parent: QWidget) -> None:
        text = tr(
            "This test needs Eclipse SUMO, a free traffic simulator. It is downloaded once from the Python Package "
            "Index: up to {download} MB, which take {disk} MB of disk. With no internet, choose an offline bundle "
            "that has it.\n\nNothing else is changed. It goes into:\n{folder}"
        ).format(download=simulator.DOWNLOAD_MB, disk=simulator.DISK_MB, folder=simulator_home())
        super().__init__(tr("Install the traffic simulator"), text, jobs, then, parent)

    def start(self) -> None:
        pythons, bundle = [require_runtime().python, *candidates()], self.bundle.filePath().strip()
        work = partial(install_simulator, simulator_home(), pythons, proxy_env(), bundle=bundle)
        self._install(tr("Installing the traffic simulator"), work)
