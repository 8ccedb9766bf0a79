"""An evacuation as a scenario for the traffic simulator SUMO. Writing it needs no simulator."""

import zipfile
from pathlib import Path
from typing import Any

from ...common.products.export_context import ExportContext
from ...spec.errors import InputError
from ...spec.layers import ATTACHMENTS
from ...spec.text import tr
from ..analyses.evacuate.sumo.files import MESOSCOPIC, NETWORK, Cars, network_files, traffic_files
from ..analyses.evacuate.sumo.params import SumoParams
from ..storage.geopackage import read_info


def write_scenario(context: ExportContext, path: Path) -> dict[str, Any]:
    """Pack a folder for the solution and one for having no plan, and report their cars."""
    scenarios = read_info(context.result_file, attachments=True).get(ATTACHMENTS, {}).get("scenarios", {})
    if "cases" not in scenarios:
        raise InputError(
            tr(
                "Only an evacuation by car that moves someone has a traffic scenario. Run one with this version, then "
                "export."
            )
        )
    seed, (lon, lat), counts = context.summary["seed"], scenarios["centre"], {}
    params = SumoParams()
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, case in scenarios["cases"].items():
            if any(stream["counted"] for stream in case["streams"]):
                cars = Cars.of(scenarios, name, seed)
                counts[name] = len(cars.stream)
                files = network_files(scenarios, name, params) | traffic_files(scenarios, name, cars, seed, params)
                for file, text in files.items():
                    archive.writestr(f"{name}/{file}", text)
        notes = [
            context.title,
            context.subtitle,
            tr(
                "The folder “solution” holds the schedule, and “nearest” everyone setting off together for the "
                "nearest shelter. In either, run:"
            ),
            f"    netconvert -c {NETWORK}\n    sumo-gui -c {MESOSCOPIC}.sumocfg",
            tr(
                "All open streets around the routes are included, without signals. The road of the higher class has "
                "priority. Second 0 is minute 0 of the plan. Coordinates are metres in this projection:"
            ),
            f"    +proj=sterea +lat_0={lat:.7f} +lon_0={lon:.7f} +ellps=WGS84",
            context.credit,
        ]
        archive.writestr("README.txt", "\n\n".join(notes) + "\n")
    return {"cars": counts}
