"""The analyses. Each is declared once, as the constant of its name in the module of its name."""

import importlib
import pkgutil

from ..errors import InputError
from ..text import tr
from .base import Analysis

__all__ = ["ANALYSES", "Analysis", "find_analysis"]

_DECLARED = (
    getattr(importlib.import_module(f"{__name__}.{module.name}"), module.name.upper(), None)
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
