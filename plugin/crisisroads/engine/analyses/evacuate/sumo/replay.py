"""One run of SUMO, and what became of its cars."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree  # nosec B405  # it reads what our own run of SUMO wrote

import numpy as np
import pandas as pd

from .....common.files import scratch_errors, scratch_folder
from .....spec.errors import EngineError
from .....spec.simulator import CCH_VERSION
from .....spec.text import tr
from ....arrays import Bools, Floats
from .files import NETWORK, Cars, network_files, traffic_files
from .params import SumoParams
from .programs import run_program, version_of
from .scenario import Scenarios


@dataclass(frozen=True)
class SumoRun:
    """The cars that count, and the traffic on each edge."""

    arrival_min: Floats  # infinite if the run was given up first
    is_late: Bools  # whether it was on a road, or still at home, after a zone had closed that
    people_each: float
    moved_on: int  # how often a stuck car was moved on
    delay_min: Floats  # the mean on each edge, with the wait to join it
    cars: Floats  # on each edge

    @property
    def safe_min(self) -> Floats:
        """The arrivals of the cars that no zone caught, in order."""
        return np.sort(self.arrival_min[~self.is_late])

    @property
    def late(self) -> int:
        """The people whom a zone caught."""
        return round(self.is_late.sum() * self.people_each)

    @property
    def stuck(self) -> int:
        """The others who never arrived."""
        return round(np.isinf(self.safe_min).sum() * self.people_each)

    def minute_of(self, share: float) -> float | None:
        """Return the minute by which a share of those not caught had arrived, if they did."""
        minute = np.quantile(self.safe_min, share, method="inverted_cdf") if len(self.safe_min) else np.inf
        return float(minute) if np.isfinite(minute) else None


def replay(
    programs: Path,
    scenarios: Scenarios,
    name: str,
    model: str,
    seed: int,
    end_min: float,
    on_min: Callable[[float], None],
    params: SumoParams,
) -> SumoRun:
    """Run one case until `end_min` at most. `on_min` hears the simulated time often, and may raise to end it."""
    cars, edges = Cars.of(scenarios, name, seed), pd.DataFrame(scenarios["edges"])
    streams = pd.DataFrame(scenarios["cases"][name]["streams"]).iloc[cars.stream]
    free_s, closes_s = (edges["length_m"] / edges["speed_ms"]).to_numpy(), 60 * edges["closes_min"].to_numpy(float)
    drives, depart_s = streams["edges"].map(bool).to_numpy(), 60 * (cars.leave_min + streams["before_min"].to_numpy())
    arrival_s = np.where(drives, np.inf, depart_s)
    is_late = cars.leave_min > streams["leave_by_min"].to_numpy(float)
    spent_s, passed, moved_on = np.zeros(len(edges)), np.zeros(len(edges)), 0
    with scratch_folder() as scratch:
        folder = Path(scratch)
        if drives.any():
            files = network_files(scenarios, name, params) | traffic_files(scenarios, name, cars, seed, params)
            with scratch_errors():
                for file, content in files.items():
                    (folder / file).write_bytes(content)
            run_program(programs, "netconvert", ["-c", NETWORK], folder, lambda _: on_min(0))
            arguments = ["-c", f"{model}.sumocfg", "--end", str(round(60 * end_min)), "--step-log.period", "50"]
            arguments += ["--statistic-output", "totals.xml", "--vehroute-output", "driven.xml"]
            arguments += [f"--vehroute-output.{key}" for key in ("exit-times", "last-route", "write-unfinished")]
            arguments += ["--routing-algorithm", "CCH"] * (version_of(programs) >= CCH_VERSION)
            run_program(programs, "sumo", arguments, folder, lambda second: on_min(second / 60))
            try:
                totals, driven = (
                    ElementTree.parse(folder / file)  # nosec B314  # our own run wrote it
                    for file in ("totals.xml", "driven.xml")
                )
                moved_on = int(totals.findall("teleports")[0].attrib["total"])
                for vehicle in driven.iter("vehicle"):
                    car, route = int(vehicle.attrib["id"]), vehicle.findall("route")[0].attrib
                    parts, exit_s = np.array(route["edges"].split(), int), np.array(route["exitTimes"].split(), float)
                    way = parts % len(edges)
                    exit_s[exit_s < 0] = 60 * end_min
                    arrival_s[car] = float(vehicle.get("arrival", np.inf))
                    is_late[car] |= (exit_s > closes_s[way]).any()
                    np.add.at(spent_s, way, np.diff(exit_s, prepend=depart_s[car]))
                    np.add.at(passed, way, parts < len(edges))
            except (OSError, ElementTree.ParseError, LookupError, ValueError) as error:
                text = tr(
                    "The simulator's output cannot be read, so it tells nothing about this solution. Use the SUMO "
                    "that “Set up the engine” installs, or run without the simulator."
                )
                raise EngineError(text, log=repr(error)) from error
    arrival_min = arrival_s / 60 + streams["after_min"].to_numpy()
    delay_min = (spent_s / passed.clip(1) - free_s) / 60
    return SumoRun(arrival_min[cars.counted], is_late[cars.counted], cars.people_each, moved_on, delay_min, passed)
