"""Two results of one analysis, side by side."""

import time
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ....spec import cures
from ....spec.analyses import ANALYSES, Analysis, resolve
from ....spec.analyses.base import DAMAGED, DOUBTS, REJECTED
from ....spec.choices import in_words
from ....spec.compare import COMPARISON
from ....spec.errors import InputError
from ....spec.response import RESPONSE
from ....spec.text import figure, tr
from ....spec.triage import severity_title, split_key
from ....spec.version import __version__
from ...storage.geopackage import make_table
from ...storage.result import Result
from .severity import figures_by_severity, judge

FIGURES, POINTS, FACILITIES = COMPARISON.own_outputs
SAME_MIN = 0.05  # a change of under three seconds is none
LOSSES, GAINS = ("cut off", "fewer served", "slower"), ("reached", "more served", "quicker")  # the greatest first


def compare_results(before: Result, after: Result) -> Result:
    """Compare the plans that the two results show first. Points and facilities are matched by name."""
    started, analysis = time.monotonic(), after.analysis
    if before.analysis.name != analysis.name or analysis.name not in ANALYSES:
        raise InputError(
            tr(
                "Only two results of one analysis can be compared, not {a} and {b}.",
                a=tr(before.analysis.title),
                b=tr(analysis.title),
            )
        )
    points = _compare_points(_points(before), _points(after))
    old_grades, new_grades = figures_by_severity(before, after)
    names = [*(field.name for field in analysis.figures), *new_grades]
    figures = _compare_figures(names, before.summary | old_grades, after.summary | new_grades)
    points = _gravest_first(points) if new_grades else points.assign(severity=pd.array([None] * len(points), "Int64"))
    count = points["change"].value_counts()
    defaults = {field.name: field.default for field in analysis.parameters}  # for the options that a format lacked
    old, new = defaults | before.summary["options"], defaults | after.summary["options"]
    differing = [
        "{} {} → {}".format(
            field.title, *(figure(in_words(field, side.get(field.name))) or tr("none") for side in (old, new))
        )
        for field in resolve(analysis.name, new).parameters
        if field.name != "scenario" and old.get(field.name) != new.get(field.name)
    ]
    if old.get("response") == new.get("response") and old.get("spread_min") == new.get("spread_min"):
        curves = [side.summary.get("response") for side in (before, after)]
        differing += [RESPONSE.title] if all(curves) and curves[0] != curves[1] else []  # its table was edited
    warnings = [tr("The options differ too: {options}.", options=", ".join(differing))] if differing else []
    if ("response" in before.summary) != ("response" in after.summary):
        warnings.append(tr("One result comes from an earlier traffic model. Run it again for a fair comparison."))
    if {before.summary["status"], after.summary["status"]} != {"optimal"}:
        warnings.append(tr("Not both results are proven optimal, so a small change may come from the search alone."))
    summary = {
        "analysis": COMPARISON.name,
        "compared": analysis.name,
        "status": "optimal",
        "gap": None,
        "before": _label(before),
        "after": _label(after),
        "gain": int(sum(count.get(change, 0) for change in GAINS)),
        "lose": int(sum(count.get(change, 0) for change in LOSSES)),
        "cut_off": int(count.get("cut off", 0)),
        "facility_changed": int(points["facility_changed"].sum()),
        **judge(before, after, old_grades, new_grades),
        "figures": figures,
        "seconds": time.monotonic() - started,
        "warnings": warnings,
        "cures": [cures.table(FIGURES.name) for _ in warnings],
        "rejected": [],
        "options": {},
        "version": __version__,
        **{key: after.summary[key] for key in ("scenario", "created", "inputs", "plan_revision")},
    }
    columns = {key: [row[key] for row in figures.values()] for key in ("before", "after", "difference")}
    layers = {
        "figures": make_table(FIGURES, figure=[_title(analysis, name) for name in figures], **columns),
        "points": points,
        "facilities": _compare_facilities(_facilities(before), _facilities(after)),
        REJECTED.name: make_table(REJECTED),
        DOUBTS.name: make_table(DOUBTS),
        DAMAGED.name: after.layers[DAMAGED.name],
    }
    return Result(COMPARISON, summary, layers)


def _label(result: Result) -> str:
    scenario = result.summary["scenario"] or tr("Common to all")
    return f"{scenario}, {result.summary['created'][:19]}"


def _title(analysis: Analysis, key: str) -> str:
    name, severity = split_key(key)
    title = next(field.title for field in analysis.figures if field.name == name)
    return title if severity is None else tr(", ").join([title, severity_title(severity)])


def _gravest_first(points: pd.DataFrame) -> pd.DataFrame:
    """Put the losses first, then the gains, each from the most severe down."""
    change = points["change"]
    kind = np.select([change.isin(LOSSES), change.isin(GAINS)], [0, 1], 2)
    size = change.map({name: i for i, name in enumerate((*LOSSES, *GAINS))}).to_numpy(dtype=float)
    return points.iloc[np.lexsort((size, -points["severity"].to_numpy(dtype=float), kind))].reset_index(drop=True)


def _compare_figures(names: list[str], before: dict[str, Any], after: dict[str, Any]) -> dict[str, dict[str, Any]]:
    pairs = {name: (before.get(name), after.get(name)) for name in names}
    return {
        name: {"before": old, "after": new, "difference": None if old is None or new is None else new - old}
        for name, (old, new) in pairs.items()
        if any(isinstance(value, int | float) for value in (old, new))
    }


def _points(result: Result) -> pd.DataFrame:
    """Return, by point, its place, how much of it is served, in what mean time, and by which facilities."""
    service = result.analysis.service
    if service is None:
        return pd.DataFrame(columns=["geometry", "served", "minutes", "facility", "severity"])

    def places(table: pd.DataFrame) -> Any:
        shapes = table.geometry.to_numpy()
        return np.where(shapely.get_type_id(shapes) == 1, shapely.get_point(shapes, -service.outward), shapes)

    def severities(table: pd.DataFrame) -> Any:
        return table["severity"].to_numpy(dtype=float) if "severity" in table else np.nan

    trips = result.shown(service.layer, service.only)
    minutes = trips[service.minutes].to_numpy(dtype=float, na_value=np.nan)
    amount = (
        np.nan_to_num(trips[service.amount].to_numpy(dtype=float, na_value=np.nan), nan=1) if service.amount else 1.0
    )
    served = np.where(np.isnan(minutes), 0.0, amount)
    rows = pd.DataFrame(
        {
            "name": trips[service.point].to_numpy(),
            "geometry": places(trips),
            "served": served,
            "minutes": np.nan_to_num(minutes) * served,
            "facility": np.where(served > 0, trips[service.facility].to_numpy(dtype=object, na_value=""), ""),
            "severity": severities(trips),
        }
    )
    if service.left:
        left = result.shown(service.left[0])
        unserved = {"name": left[service.left[1]].to_numpy(), "geometry": places(left), "served": 0.0, "minutes": 0.0}
        rows = pd.concat([rows, pd.DataFrame({**unserved, "facility": "", "severity": severities(left)})])
    by_point = rows.groupby("name", sort=False).agg(
        {
            "geometry": "first",
            "severity": "max",
            "served": "sum",
            "minutes": "sum",
            "facility": lambda names: ", ".join(sorted(set(names) - {""})),
        }
    )
    return by_point.assign(minutes=by_point["minutes"] / by_point["served"].where(by_point["served"] > 0))


def _facilities(result: Result) -> pd.DataFrame:
    declared = result.analysis.facilities
    if declared is None:
        return pd.DataFrame(columns=["geometry", "load"])
    table = result.shown(declared.layer, declared.only)
    load = table[declared.load].to_numpy(dtype=float, na_value=np.nan) if declared.load else np.nan
    return pd.DataFrame({"geometry": table.geometry.to_numpy(), "load": load}, index=table[declared.name].to_numpy())


def _side_by_side(before: pd.DataFrame, after: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame, Any]:
    """Return both tables with the rows of either, and each row's later place."""
    names = before.index.union(after.index, sort=False)
    old, new = before.reindex(names), after.reindex(names)
    places = np.where(new["geometry"].isna(), old["geometry"].to_numpy(), new["geometry"].to_numpy())
    return old, new, np.where(pd.isna(places), np.array(None), places)


def _compare_points(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    old, new, places = _side_by_side(before, after)
    (had, has), (took, takes) = (
        [side[key].to_numpy(dtype=float) for side in (old, new)] for key in ("served", "minutes")
    )
    changes = {
        "added": np.isnan(had),
        "removed": np.isnan(has),
        "cut off": (had > 0) & (has == 0),
        "reached": (had == 0) & (has > 0),
        "fewer served": has < had * (1 - 1e-6),
        "more served": has > had * (1 + 1e-6),
        "slower": takes > took + SAME_MIN,
        "quicker": takes < took - SAME_MIN,
    }
    return make_table(
        POINTS,
        places,
        name=new.index.to_numpy(dtype=object),
        change=np.select(list(changes.values()), list(changes), "same"),
        severity=np.fmax(old["severity"].to_numpy(dtype=float), new["severity"].to_numpy(dtype=float)),
        change_min=takes - took,
        before_min=took,
        after_min=takes,
        before_served=had,
        after_served=has,
        before_facility=old["facility"].to_numpy(dtype=object, na_value=None),
        after_facility=new["facility"].to_numpy(dtype=object, na_value=None),
        facility_changed=((had > 0) & (has > 0) & (old["facility"] != new["facility"]).to_numpy()).astype(int),
    )


def _compare_facilities(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    old, new, places = _side_by_side(before, after)
    return make_table(
        FACILITIES,
        places,
        name=new.index.to_numpy(dtype=object),
        change=np.select([~new.index.isin(before.index), ~new.index.isin(after.index)], ["opened", "dropped"], "kept"),
        before_load=old["load"].to_numpy(dtype=float),
        after_load=new["load"].to_numpy(dtype=float),
    )
