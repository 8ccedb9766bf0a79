"""The command line. Exit status: 0 for an answer, 2 for input that the user can mend, 1 for a fault."""

import importlib
import io
import json
import os
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ...common.collector import loading_packages
from ...spec.errors import CrisisRoadsError, InputError
from ...spec.roads import describe_import
from ...spec.sources import describe_people
from ...spec.text import figure, tr
from ...spec.triage import severity_title
from ...spec.updates import change_in_words, describe_counts, describe_matching
from ..monitor import Monitor
from . import quiet_matplotlib
from .arguments import build_parser

if TYPE_CHECKING:
    from ..api import Result

MOST_LISTED = 20


def _execute(command: str, arguments: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Return the command's report, and the same in words."""
    from .. import api  # slow to load, and not needed for --help

    monitor = Monitor(_show_progress if sys.stderr.isatty() else None)
    try:
        if command == "run":
            result = api.run(arguments.pop("name"), arguments.pop("plan"), monitor=monitor, **arguments)
            return result.summary, _in_words(result)
        if command == "compare":
            result = api.compare(**arguments)
            return result.summary, _in_words(result)
        if command == "export":
            report = api.export(monitor=monitor, **arguments)
            return report, [tr("Saved {path}.", path=report["out"])]
        if command == "speeds":
            report = api.set_speeds(**arguments)
            return report, [tr("Links with a new speed: {n:,}.", n=sum(report["links"].values()))]
        if command == "add":
            report = api.add_marks(monitor=monitor, **arguments)
            return report, _marks_in_words(report, is_dry=arguments.get("dry_run", False))
        report = (api.import_roads if command == "import" else api.create_sample)(monitor=monitor, **arguments)
        return report, describe_import(report)
    finally:
        if monitor.on_progress:
            print("\r\x1b[K", end="", file=sys.stderr)


def _marks_in_words(report: dict[str, Any], *, is_dry: bool) -> list[str]:
    """Count the new marks, or list what an update changes. A dry run lists it all."""
    lines = [tr("Marks added to {layer}: {added:,}.", **report)]
    if "changes" in report:
        shown = report["changes"][: None if is_dry else MOST_LISTED]
        lines = [describe_matching(report)]
        lines += [f"{kind}: {mark}" + (told and f" ({told})") for kind, mark, told in map(change_in_words, shown)]
        if more := len(report["changes"]) - len(shown):
            lines.append(tr("{n:,} more; --json lists them all.", n=more))
        lines.append(describe_counts(report))
    return [*lines, *describe_people(report), *[tr("This was a dry run, so the plan is as it was.")] * is_dry]


def _in_words(result: "Result") -> list[str]:
    """Give the key figures, then the front and the result's plain tables."""
    analysis, summary = result.analysis, result.summary
    lines, chart = analysis.describe(summary), analysis.chart
    if chart and chart.kind == "front" and len(summary[chart.key]) > 1:
        lines += ["", tr("The solutions; * is the one above.")]
        for i, item in enumerate(summary[chart.key]):
            figures = "; ".join(f"{field.title}: {figure(item[field.name])}" for field in (chart.x, *chart.y))
            lines.append(f"{'*' if i == summary['selected'] else ' '} {i}: {figures}")
    for layer in analysis.outputs:
        table = result.shown(layer.name)
        if layer.geometry is None and len(table):
            titles = {field.name: field.title for field in layer.fields if not field.advanced}
            graded = {f.name: table[f.name].map(severity_title) for f in layer.fields if f.triage}
            values = table.assign(**graded)[list(titles)].astype(object)
            words = values.map(figure, na_action="ignore").rename(columns=titles)
            lines += ["", tr(layer.title), words.to_string(index=False, na_rep="")]
    return lines


def _show_progress(fraction: float, text: str) -> None:
    print(f"\r\x1b[K{fraction:4.0%} {text}", end="", file=sys.stderr, flush=True)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command."""
    is_own_process = argv is None
    if argv is None:
        # Solvers' compiled code can print, so standard output is kept apart for the answer alone.
        argv, sys.stdout = sys.argv[1:], os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding)
        os.dup2(2, 1)
    as_json = "--json" in argv
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a console that lacks a name's letters still gets the rest
    try:
        arguments = vars(build_parser().parse_args(argv))
        as_json = arguments.pop("json", False)
        if is_own_process:
            quiet_matplotlib()
            with loading_packages():
                importlib.import_module("..api", __package__)
        report, lines = _execute(arguments.pop("command"), arguments)
    except KeyboardInterrupt:
        print(tr("Stopped."), file=sys.stderr)
        return 130
    except Exception as error:
        if os.environ.get("CRISISROADS_DEBUG"):
            raise
        text = str(error)
        if not isinstance(error, CrisisRoadsError):
            text = tr("Crisis Roads failed ({cause}). Set CRISISROADS_DEBUG=1 to see where.", cause=repr(error))
        print(tr("Error: {text}", text=text), file=sys.stderr)
        if as_json:
            print(json.dumps({"error": text}))
        return 2 if isinstance(error, InputError) else 1

    rejected = report.get("rejected", [])
    for warning in report["warnings"]:
        print(tr("Warning: {text}", text=warning), file=sys.stderr)
    for item in rejected[:MOST_LISTED]:
        print(tr("Left out: {layer}, “{name}”. {reason}", **item), file=sys.stderr)
    if len(rejected) > MOST_LISTED:
        print(tr("Left out: {n:,} more; --json lists them all.", n=len(rejected) - MOST_LISTED), file=sys.stderr)
    print(json.dumps(report, allow_nan=False) if as_json else "\n".join(lines))
    return 0
