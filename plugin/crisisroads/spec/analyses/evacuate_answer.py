"""An evacuation's summary in words. A stored result of an earlier format lacks the newer keys."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from ..response import describe_response
from ..text import figure, minutes, tr


def answer(summary: Mapping[str, Any]) -> str:
    """Give the answer, led by those whom a zone catches and by the time for nine tenths."""
    parts = []
    if summary.get("caught"):
        parts.append(tr("A zone catches {n:,} people.", n=summary["caught"]))
    if summary.get("ninety_min") is not None:
        times = {"most": minutes(summary["ninety_min"]), "all": minutes(summary["clearance_min"])}
        if not summary["options"].get("orders"):
            parts.append(tr("In theory, nine in ten who leave are safe after {most}, and all after {all}.", **times))
        elif summary.get("caught"):
            parts.append(tr("Of those who get out, nine in ten are safe after {most}, and all after {all}.", **times))
        else:
            parts.append(tr("Nine in ten who leave are safe after {most}, and all after {all}.", **times))
    elif summary.get("clearance_min") is not None:  # format 1
        parts.append(tr("In theory, all who leave are safe after {time}.", time=minutes(summary["clearance_min"])))
    roofless = summary.get("without_roof", summary["stranded"])
    text = tr("{n:,} are sheltered, and {left:,} are not.") if roofless else tr("{n:,} are sheltered.")
    if roofless and summary.get("caught"):
        text = tr("{n:,} are sheltered, and {left:,} more need a roof.")
    parts += [text.format(n=summary["evacuated"], left=roofless), *_verdict(summary), *_deadline(summary)]
    if simulated := summary.get("simulated"):
        holds = simulated["holds"] and simulated["late"] <= (summary.get("caught") or 0)
        parts.append(tr("The simulator agrees.") if holds else tr("The simulator disagrees."))
    return tr("So far: {answer}", answer=" ".join(parts)) if summary.get("draft") else " ".join(parts)


def _verdict(summary: Mapping[str, Any]) -> list[str]:
    """Set the orders beside having no plan, by what they gain most in."""
    ladder = summary.get("ladder")
    if not ladder:
        return []
    first, last = ladder[0], [rung for rung in ladder if rung["taken"]][-1]
    if first["caught"] > last["caught"]:
        return [tr("With no plan, {n:,} more would be caught.", n=first["caught"] - last["caught"])]
    if first["ninety_min"] is None:
        return []
    if first["taken"] and not any(rung["measure"] == "shelter" for rung in ladder):
        return [tr("The time limit was too short to weigh orders, so this is everyone going to the nearest shelter.")]
    if first["taken"]:
        return [tr("No further order gains clearly: tell everyone to leave now for the nearest shelter.")]
    if first["evacuated"] < last["evacuated"] and first["ninety_min"] <= last["ninety_min"]:
        return [tr("With no plan, {n:,} fewer would be sheltered.", n=last["evacuated"] - first["evacuated"])]
    times = {"most": minutes(summary["unplanned_ninety_min"]), "all": minutes(summary["unplanned_min"])}
    return [tr("With no plan, nine in ten would take {most}, and all {all}.", **times)]


def _deadline(summary: Mapping[str, Any]) -> list[str]:
    """Say by when the order is needed, if a zone sets a limit."""
    if (minute := summary.get("order_by_min")) is None:
        return []
    if minute < 0:
        return [tr("The order was needed {time} before minute 0.", time=minutes(math.ceil(-minute)))]
    if minute < summary["options"]["ready_min"]:
        return [tr("The order was needed by minute {n:,}.", n=math.floor(minute))]
    return [tr("Give the order by minute {n:,}.", n=math.floor(minute))]


def minor_figures(summary: Mapping[str, Any]) -> set[str]:
    """Name the figures that repeat the answer or the ladder, that count nothing, or that only bound the orders."""
    minor = {name for name in ("caught", "without_roof", "already_safe", "officers") if not summary.get(name)}
    minor.add("nearest_min")
    if "caught" in summary:
        minor.add("stranded")
    if summary.get("ladder"):
        minor |= {"ninety_min", "clearance_min", "caught", "evacuated", "without_roof", "order_by_min", "officers"}
        minor |= {"unplanned_ninety_min", "unplanned_min", "unplanned_caught", "no_contraflow_min"}
        minor |= {"simulated_min", "simulated_nearest_min", "free_min", "most_evacuated", "lower_bound_min"}
    return minor


def details(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """List what each measure buys, the waves, and how people are taken to set off."""
    titles = {
        "nearest": tr("1. Go now to the nearest shelter (no plan)"),
        "shelter": tr("2. Go to this shelter"),
        "waves": tr("3. Wait for your wave"),
        "routes": tr("4. Keep to this route"),
        "contraflow": tr("5. Contraflow"),
    }
    ladder, waves = summary.get("ladder") or (), summary.get("waves") or ()
    lines = [
        ("✓ " * rung["taken"] + titles[rung["measure"]], _rung(rung, ladder, summary))
        for rung in ladder
        if rung["ninety_min"] is not None
    ]
    lines += [
        (
            tr("Wave {name}", name=wave["wave"]),
            tr("from minute {start}: {people:,} people", start=figure(wave["from_min"]), people=wave["people"]),
        )
        for wave in waves
        if len(waves) > 1
    ]
    if not ladder and summary.get("nearest_min") is not None:
        lines.append((tr("In the same theory, if all went to the nearest shelter"), minutes(summary["nearest_min"])))
    return [*lines, *describe_response(summary)]


def _rung(rung: Mapping[str, Any], ladder: Any, summary: Mapping[str, Any]) -> str:
    text = tr("nine in ten by car after {time}") if summary.get("no_car") else tr("nine in ten after {time}")
    parts = [text.format(time=minutes(rung["ninety_min"]))]
    if any(other["caught"] for other in ladder):
        parts.append(tr("{n:,} caught", n=rung["caught"]))
    if len({other["evacuated"] + other["caught"] for other in ladder}) > 1:
        parts.append(tr("{n:,} sheltered", n=rung["evacuated"]))
    if rung["officers"]:
        parts.append(tr("officers: {n:,}", n=rung["officers"]))
    options = summary["options"]
    first = ladder[0]
    is_no_better = first["ninety_min"] is not None and all(rung[key] >= first[key] for key in ("ninety_min", "caught"))
    if rung["taken"] and is_no_better and any(later["taken"] for later in ladder[ladder.index(rung) + 1 :]):
        verdict = tr("{figures}. In the orders. It gains only with a later measure.")
    elif rung["taken"]:
        verdict = tr("{figures}. In the orders.")
    elif rung["measure"] == "contraflow" and not (options["contraflow"] or options["suggest_contraflow"]):
        verdict = tr("{figures}. Only weighed, as no road is offered for it.")
    else:
        verdict = tr("{figures}.") if rung["measure"] == "nearest" else tr("{figures}. No clear gain.")
    return verdict.format(figures=tr(", ").join(parts))
