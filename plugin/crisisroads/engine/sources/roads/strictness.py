"""The rules that keep vehicles off a link. Where several meet on one link, the strictest of each holds."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ....spec.layers import ROADS
from ...arrays import Objects
from ..access import BARRIER
from ..road_states import DESTROYED, IMPASSABLE, SEASONAL, STATES
from ..size_limits import SIZE_FIELDS

RULE_FIELDS = ("access", "closed_when", *SIZE_FIELDS.values(), *STATES)


def tighten(own: dict[str, Objects], link: int, rules: Mapping[str, Any]) -> None:
    """Add some values of `RULE_FIELDS` to one link among the links' `own` values."""
    for name, value in rules.items():
        held = own[name][link]
        if pd.isna(value) or pd.isna(held):
            own[name][link] = held if pd.isna(value) else value
        elif name == "access":
            own[name][link] = max(held, value, key=ROADS.field(name).choices.index)
        elif name == "closed_when":
            own[name][link] = "; ".join(dict.fromkeys(f"{held}; {value}".split("; ")))
        else:
            own[name][link] = (held or value) if name in STATES else min(held, value)


def apply_states(own: dict[str, Objects]) -> None:
    """Put the links' states into the fields of a plan. A closed road stays in it, to be seen and opened again."""
    driven = own["modes"] != "walk"
    own["access"] = np.where(driven & (own[IMPASSABLE] | own[DESTROYED]), BARRIER, own["access"])
    own["modes"] = np.where(driven & own[DESTROYED], "drive", own["modes"])
    own["closed_when"] = np.where(driven & own[SEASONAL] & pd.isna(own["closed_when"]), SEASONAL, own["closed_when"])
