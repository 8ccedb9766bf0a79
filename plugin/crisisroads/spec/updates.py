"""The words for what an update of marks changes. The command line and the dock's preview share them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .choices import in_words
from .fields import Field
from .layers import MARKS, SEVERITY
from .text import figure, tr

UPDATE = Field(
    "update",
    "bool",
    "Update the marks that the plan has already",
    "Rows replace the marks with their id or name. Marks that the file lacks are listed, and stay.",
    default=False,
)
DRY_RUN = Field("dry_run", "bool", "Only show what would change", default=False)
MOVED = "moved_m"  # stands among a change's values, as [0, metres], if the mark's place or shape is new


def describe_counts(report: Mapping[str, Any]) -> str:
    """Count the marks of an update by what happens to them."""
    text = tr(
        "{added:,} added, {changed:,} changed, {removed:,} removed, {unchanged:,} unchanged, "
        "{missing:,} not in the file."
    )
    return text.format(**report)


def describe_matching(report: Mapping[str, Any]) -> str:
    """Say how rows found their marks."""
    if report["id_column"]:
        return tr("The rows were matched to the marks by “{column}”.", column=report["id_column"])
    return tr("The rows were matched to the marks by name.")


def change_in_words(change: Mapping[str, Any]) -> tuple[str, str, str]:
    """Say what happens, to which mark, and with which values."""
    kinds = {"added": tr("Added"), "changed": tr("Changed"), "removed": tr("Removed"), "missing": tr("Not in the file")}
    fields = {field.name: field for field in MARKS[change["layer"]].fields}
    told = []
    for name, pair in change["values"].items():
        field = fields.get(name) or Field(name, "text", name)
        old, new = (figure(in_words(field, value)) or tr("(empty)") for value in pair)
        if name == MOVED:
            told.append(tr("moved by {n:,} m", n=pair[1]) if pair[1] else tr("redrawn"))
        elif change["change"] == "changed" or None not in pair:
            told.append(f"{field.title}: {old} → {new}")
        else:
            told.append(f"{field.title}: {old if pair[1] is None else new}")
    return kinds[change["change"]], mark_title(change), "; ".join(told)


def mark_title(change: Mapping[str, Any]) -> str:
    """Name the mark of a change so that it can be told from its namesakes."""
    grade = figure(in_words(SEVERITY, change["severity"])).partition(" (")[0]
    parts = change["id"], change["name"], grade
    return " · ".join(str(part) for part in parts if part) or tr("unnamed")
