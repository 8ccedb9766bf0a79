"""Setting the engine up where there is no window, as under `qgis_process`."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingOutputString,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFile,
)

from ...spec.text import tr
from ..engine_link import installer
from ..engine_link.client import Feedback
from ..engine_link.platforms import python_label
from ..engine_link.pythons import candidates
from ..engine_link.runtime import engine_home, find_runtime, proxy_env, simulator_home
from ..engine_link.simulator import install_simulator
from .base import BaseAlgorithm, Invocation


class SetupAlgorithm(BaseAlgorithm):
    """Running it is the consent to install."""

    def __init__(self) -> None:
        text = tr(
            "Installs the solvers' packages in a private folder of this QGIS profile, from the internet or from an "
            "offline bundle. Needed once."
        )
        super().__init__("setup", tr("Set up the engine"), text, "install")

    def createInstance(self) -> SetupAlgorithm:
        return SetupAlgorithm()

    def initAlgorithm(self, config: Any = None) -> None:
        self.addParameter(QgsProcessingParameterFile("PYTHON", python_label(), optional=True))
        self.addParameter(QgsProcessingParameterFile("BUNDLE", tr("Offline bundle"), extension="zip", optional=True))
        self.addParameter(QgsProcessingParameterBoolean("SIMULATOR", tr("Also the traffic simulator SUMO"), False))
        self.addOutput(QgsProcessingOutputString("ENGINE", tr("The engine's Python")))

    def execute(self, given: Invocation, report: Feedback) -> dict[str, Any]:
        python, bundle = given.file("PYTHON"), given.file("BUNDLE")
        pythons = [python] if python else candidates()
        with_simulator = self.parameterAsBoolean(given.parameters, "SIMULATOR", given.context)
        runtime = find_runtime() if with_simulator and not python else None  # an engine that is there will do
        engine = runtime.python if runtime else installer.install(engine_home(), pythons, proxy_env(), report, bundle)
        if with_simulator:
            install_simulator(simulator_home(), [engine, *pythons], proxy_env(), report, bundle)
        return {"ENGINE": engine}
