"""Cars and buses together: nobody travels twice, and no room is given twice."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...spec.text import tr
from ..arrays import Ints
from ..storage.plan import Plan
from . import require
from .capacities import Capacities, read_numbers


def check_together(plan: Plan, options: Mapping[str, Any], by_car: Ints, by_bus: Ints, load: Ints) -> None:
    """Check those who leave each point by car and by bus, and the whole `load` of each of the plan's shelters."""
    points = plan.held("evacuees", options["scenario"])[0]
    people, own = read_numbers(points, "people", 0), read_numbers(points, "no_car", np.nan)
    share = people * (options["no_car_percent"] or 0) / 100
    least, most = (np.where(np.isnan(own), bound, own) for bound in (np.floor(share - 1e-6), np.ceil(share + 1e-6)))
    require(by_bus <= most, tr("more people are fetched than wait"))
    require(by_car <= people - np.maximum(by_bus, least * (options["mode"] == "drive")), tr("the totals do not add up"))
    require(load <= Capacities(plan, options).room("shelters"), tr("more people arrive than there is room for"))
