"""The analyses. Each is declared once, as the constant of its name in the module of its name."""

import pkgutil
from collections.abc import Mapping
from typing import Any

from ..errors import InputError
from ..paths import load_module
from ..text import tr
from .base import Analysis

__all__ = ["ANALYSES", "Analysis", "find_analysis", "resolve"]

_DECLARED = (
    getattr(load_module(f"{__name__}.{module.name}"), module.name.upper(), None)
    for module in pkgutil.iter_modules(__path__)
)
ANALYSES = {
    item.name: item for item in sorted((i for i in _DECLARED if isinstance(i, Analysis)), key=lambda item: item.order)
}


def find_analysis(name: str) -> Analysis:
    """Look an analysis up by name."""
    if name not in ANALYSES:
        raise InputError(tr("There is no analysis “{name}”. There are: {all}.", name=name, all=", ".join(ANALYSES)))
    return ANALYSES[name]


def resolve(name: str, options: Mapping[str, Any]) -> Analysis:
    """Look an analysis up, together with the one that it wraps under these options."""
    analysis = find_analysis(name)
    if not analysis.wraps:
        return analysis
    choice = next(field for field in analysis.own_parameters if field.kind == "analysis")
    return analysis.around(ANALYSES[choice.check(options.get(choice.name))])
