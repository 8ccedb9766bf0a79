"""Lists in which a place appears once for each report on it."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely

from ....spec.fields import column_key, own_name
from ....spec.filters import LATEST_REPORT
from ....spec.sources import PRIORITY
from ....spec.text import listing, tr
from ...arrays import Floats
from ...shapes import inner_points
from ..dates import date_readings
from ..numbers import as_text, number_or_nan, tidy
from .row_filters import keep_by_finding
from .rows import MarkRows

SITE_DEGREES = 0.001  # about 100 m: two readings of a phone's position at one site
_INCIDENT = re.compile("(?:incident|call|case|event|ticket|patient)(?:id|no|nr|num|number|ref)?")
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::\d\d)?")


def keep_latest_reports(rows: MarkRows, counts: Sequence[str]) -> None:
    """Keep only the latest of the dated rows that have one name and place, unless they may be further people.

    A facility's figures are its state at the time. People's `counts` are running totals if they never fall anywhere in
    the list, some are above one, and no incident numbers part them. Otherwise the rows add up, and a warning says so.
    """
    own = _names(rows)
    if (place := _repeated_places(rows, own, SITE_DEGREES)).isna().all():
        return
    if np.isnan(times := _report_times(rows, place)).all():
        # With no times, neighbours of one name may be a school's buildings, and nameless rows the homes of a block.
        place = _repeated_places(rows, own, 0).where(own != "")
        if place.isna().all():
            return
    reports = pd.DataFrame({"place": place, "time": times}).dropna(subset="place")
    reports["people"] = sum((_numbers(rows.table[column]) for column in counts), np.zeros(len(place)))[reports.index]
    by_place = reports.sort_values("time", kind="stable").groupby("place")
    is_dated = bool(reports["time"].notna().all())
    is_latest = ~np.isin(np.arange(len(place)), reports.index.difference(by_place.tail(1).index))
    labels = (name or label for name, label in zip(own[~is_latest], rows.labels(~is_latest), strict=True))
    names = listing(dict.fromkeys(labels)).replace("{", "{{").replace("}", "}}")
    has_groups = bool((reports["people"] > 1).any())
    is_people = rows.layer.name in ("casualties", "evacuees")
    is_running = has_groups and not (by_place["people"].diff() < 0).any() and not _are_incidents(rows, place)
    if is_dated and (is_running or not is_people):
        text = tr(
            "{source} has several reports for each of these, and only the latest was taken: {names}. If their "
            "figures add up instead, choose the rows to keep (--keep latest_report=yes,no)."
        )
        keep_by_finding(rows, LATEST_REPORT, is_latest, text.replace("{names}", names))
        return
    if LATEST_REPORT not in rows.options.keep and (has_groups or rows.layer.name != "casualties"):
        text = tr(
            "{source} lists these marks more than once at one place, and each row counts: {names}. If only the last "
            "does, choose the rows to keep (--keep latest_report=yes)."
        )
        rows.warn(text.replace("{names}", names))
    keep_by_finding(rows, LATEST_REPORT, is_latest, "")


def _names(rows: MarkRows) -> pd.Series:
    """Return the rows' names. Under an unknown heading, words in the first column stand for them."""
    column = rows.columns.get("name") or next(iter(rows.unused()), None)
    texts = pd.Series([as_text(cell) or "" for cell in rows.table[column]] if column else [""] * len(rows.table))
    return texts if "name" in rows.columns else texts.where(texts.str.contains(r"[^\W\d]{3}"), "")


def _are_incidents(rows: MarkRows, place: pd.Series) -> bool:
    """Tell whether the rows of one place have incident numbers of their own."""
    numbers = (rows.table[name] for name in rows.unused() if _INCIDENT.fullmatch(column_key(own_name(name))))
    return any((cells.astype(str).groupby(place.to_numpy()).nunique() > 1).any() for cells in numbers)


def _numbers(cells: pd.Series) -> Floats:
    return np.nan_to_num(np.array([number_or_nan(cell, ".") for cell in cells], dtype=np.float64))


def _repeated_places(rows: MarkRows, names: pd.Series, degrees: float) -> pd.Series:
    """Number the rows that share a name, a place, a severity and a scenario with another. The others get NaN."""
    alike = [rows.columns[name] for name in ("severity", PRIORITY.name, "scenario") if name in rows.columns]
    names, shapes = names.str.casefold(), rows.table.geometry.to_numpy()
    which = np.flatnonzero(names.duplicated(keep=False) & ~shapely.is_missing(shapes))
    keys = rows.table[alike].iloc[which].astype(object).fillna("").astype(str).set_axis(which)
    group = keys.groupby([names[which], *alike], sort=False).ngroup()
    xy = pd.DataFrame(inner_points(shapes[which]), index=which)
    is_close = (xy.groupby(group).transform("max") - xy.groupby(group).transform("min") <= degrees).all(axis=1)
    xy[is_close & (names[which] != "")] = 0  # other rows repeat only at the very same spot
    place = xy.groupby([group, 0, 1]).ngroup()
    return place[place.duplicated(keep=False)].reindex(range(len(names)))


def _report_times(rows: MarkRows, place: pd.Series) -> Floats:
    """Return the rows' times in seconds, from the first column that tells all the reports on each place apart.

    A column of times of day serves with the column of dates before it, or alone if the file keeps its order.
    """
    repeated, day = place.notna().to_numpy(), np.zeros(int(place.count()))
    seconds = np.full(len(place), np.nan)
    for column in rows.unused():
        cells = rows.table[column][repeated]
        if readings := date_readings(cells):
            times = day = (readings[0] - pd.Timestamp(0)).dt.total_seconds().to_numpy()
        elif all(_CLOCK.fullmatch(tidy(str(cell))) for cell in cells):
            times = day + [60.0 * (60 * int(h) + int(m)) for h, m, *_ in (tidy(str(cell)).split(":") for cell in cells)]
            if not day.any() and (pd.Series(times).groupby(place.dropna().to_numpy()).diff() < 0).any():
                continue  # midnight, or a list with the newest first
        else:
            continue
        if not np.isnan(times).any() and not pd.DataFrame({"place": place.dropna(), "time": times}).duplicated().any():
            seconds[repeated] = times
            break
    return seconds
