"""The response curve that a run's options ask for."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ....spec import cures
from ....spec.errors import InputError
from ....spec.response import BY_CAR, CURVES, EVEN, ON_FOOT_MIN, RESPONSE, SPREAD_MIN
from ....spec.text import tr
from ...models.evacuate.response import ResponseCurve
from ...monitor import Monitor
from ...sources.files import names_file
from ...sources.response import read_response


def read_curve(options: Mapping[str, Any], monitor: Monitor) -> tuple[str, ResponseCurve]:
    """Return the curve and its name. `monitor` is warned of what had to be assumed about a planner's own table."""
    chosen, spread_min = options[RESPONSE.name], options[SPREAD_MIN.name]
    if chosen is not None and spread_min is not None:
        text = tr("Give either “{curve}” (--response) or “{even}” (--spread-min), and leave the other empty.")
        raise InputError(
            text.format(curve=tr(RESPONSE.label), even=tr(SPREAD_MIN.label)), cure=cures.option(SPREAD_MIN.name)
        )
    if spread_min is not None or (chosen is None and options["mode"] == "walk"):
        return EVEN, ResponseCurve.even(ON_FOOT_MIN if spread_min is None else spread_min)
    if (name := chosen or BY_CAR) in CURVES:
        return name, ResponseCurve(*CURVES[name])
    if not names_file(name):
        text = tr("“{name}” is neither a file nor one of the curves {curves} (--response).")
        raise InputError(text.format(name=name, curves=", ".join(CURVES)), cure=cures.option(RESPONSE.name))
    return Path(name).name, ResponseCurve(*read_response(Path(name), monitor))
