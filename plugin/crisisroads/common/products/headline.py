"""What a printed product sets apart from its other words: the answer, and the main assumption behind it."""

from __future__ import annotations

from collections.abc import Iterable

from ...spec.analyses import ANALYSES
from ...spec.text import tr, without_flags
from .content import verdict
from .export_context import ExportContext


def headline(context: ExportContext) -> str:
    """Return the answer in one sentence."""
    return context.analysis.headline(context.figures)


def rest_of_verdict(context: ExportContext) -> str:
    """Return what else the analysis says beside its figures, such as whether the solution is proven optimal."""
    return verdict(context).removeprefix(headline(context)).strip()


def main_assumption(context: ExportContext) -> list[str]:
    """Return the paragraph on what the model leaves out, if there is one."""
    return [tr("Main assumption: {text}", text=text)] if (text := _caveat(context)) else []


def other_notes(context: ExportContext, notes: Iterable[str]) -> list[str]:
    """Return notes without that one, and without the command line's flags, which are of no use on paper."""
    return [without_flags(note) for note in notes if note != _caveat(context)]


def _caveat(context: ExportContext) -> str:
    """A comparison has that of the analysis that it compares."""
    analysis = ANALYSES.get(context.summary.get("compared", ""), context.analysis)
    return tr(analysis.caveat) if analysis.caveat else ""
