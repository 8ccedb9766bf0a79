"""Setting the engine up where there is no window, as under `qgis_process`."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputString,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFile,
)

from ...spec.text import tr
from ..engine_link import installer
from ..engine_link.platforms import python_label
from ..engine_link.pythons import candidates
from ..engine_link.runtime import engine_home, find_runtime, proxy_env, simulator_home
from ..engine_link.simulator import install_simulator
from ..manual import page_url, short_help
from .feedback import reporting

HELP_PAGE = "install"


class SetupAlgorithm(QgsProcessingAlgorithm):
    """Running it is the consent to install."""

    def name(self) -> str:
        return "setup"

    def displayName(self) -> str:
        return tr("Set up the engine")

    def shortHelpString(self) -> str:
        text = tr(
            "Installs the solvers' packages in a private folder of this QGIS profile, from the internet or from an "
            "offline bundle. Needed once."
        )
        return short_help(text, HELP_PAGE)

    def helpUrl(self) -> str:
        return page_url(HELP_PAGE)

    def createInstance(self) -> SetupAlgorithm:
        return SetupAlgorithm()

    def initAlgorithm(self, config: Any = None) -> None:
        self.addParameter(QgsProcessingParameterFile("PYTHON", python_label(), optional=True))
        self.addParameter(QgsProcessingParameterFile("BUNDLE", tr("Offline bundle"), extension="zip", optional=True))
        self.addParameter(QgsProcessingParameterBoolean("SIMULATOR", tr("Also the traffic simulator SUMO"), False))
        self.addOutput(QgsProcessingOutputString("ENGINE", tr("The engine's Python")))

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        python, bundle = (self.parameterAsFile(parameters, name, context) for name in ("PYTHON", "BUNDLE"))
        pythons = [python] if python else candidates()
        with reporting(feedback) as report:
            with_simulator = self.parameterAsBoolean(parameters, "SIMULATOR", context)
            runtime = find_runtime() if with_simulator and not python else None  # an engine that is there will do
            engine = (
                runtime.python
                if runtime
                else installer.install(engine_home(), pythons, proxy_env(), report, bundle or None)
            )
            if with_simulator:
                install_simulator(simulator_home(), [engine, *pythons], proxy_env(), report, bundle or None)
            return {"ENGINE": engine}
