"""The analyses, each declared once."""

from ..errors import InputError
from ..text import tr
from .allocate import ALLOCATE
from .base import Analysis
from .matrix import MATRIX

__all__ = ["ANALYSES", "Analysis", "find_analysis"]

ANALYSES = {analysis.name: analysis for analysis in (ALLOCATE, MATRIX)}


def find_analysis(name: str) -> Analysis:
    """Look an analysis up by name."""
    if name not in ANALYSES:
        raise InputError(tr("There is no analysis “{name}”. There are: {all}.", name=name, all=", ".join(ANALYSES)))
    return ANALYSES[name]
