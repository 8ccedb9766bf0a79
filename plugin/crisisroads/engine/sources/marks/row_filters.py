"""Which rows of a list of marks count: those that the user keeps, and those that known columns do not rule out."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely

from ....spec.fields import column_key, own_name
from ....spec.filters import FUTURE, LATEST_REPORT, NEAR_ROADS, PAST, STRUCK_THROUGH
from ....spec.layers import FACILITIES
from ....spec.text import tr
from ...arrays import Bools
from ..dates import date_readings, now
from ..filters import ColumnFilter, RowFilters, RowRule, holds_categories
from .locations import Town
from .rows import UNREAD, MarkRows

NATIONAL_FROM = 10  # a list is of a wider area if so many rows, and most of them, lie far from the roads
LOG_SPAN = pd.Timedelta(days=7)  # a list of people whose dates span more may hold earlier incidents
FORM_TIMES, FORM_SPAN = ("start", "end"), pd.Timedelta(hours=1)  # few closures are over as soon as a form is

_FINDINGS = (NEAR_ROADS, LATEST_REPORT, STRUCK_THROUGH)
_YES, _NO = "yes|y|1|si|sí|oui|ja|sim|بله", "no|n|0|non|nein|não|خیر"
_STATUS = r"\w*status|state|estado|statut|وضعیت"
_VOID = "duplicate|cancell?ed|void|deleted|falsealarm"
_OVER = "reopened|cleared|lifted|ended|expired|resolved|completed|finished|archived|inactive"
_WHEN = "(?:date|time|datetime|dt|at|on)?"
_ANY_LAYER = (
    RowRule(column_key(STRUCK_THROUGH), _YES),
    RowRule("(?:is)?(?:duplicate|deleted|cancell?ed)", _YES),
)
_PEOPLE = (RowRule(_STATUS, f"{_VOID}|transported|delivered|admitted|discharged|resolved|completed|done"),)
_DAMAGE = (
    # Copernicus EMS's grading, in its present and its earlier words. What is only possibly damaged still counts.
    RowRule("damagegra(?:de)?|grading", "novisibledamage|notaffected|notanaly[sz]ed|negligibletoslightdamage"),
    RowRule("(?:is)?(?:active|inforce|affected|flooded|floodprone|inundated|closed|blocked)", _NO),
)
_CLOSURES = (
    *_DAMAGE,
    # WZDx. An unknown impact still counts. A status of "open" or "closed" may be the road's or the report's.
    RowRule("eventtype", "detour|restriction"),
    RowRule("vehicleimpact", r"alllanesopen\w*|somelanesclosed\w*|alternatingoneway|flagging|temporarytrafficsignal"),
    RowRule(_STATUS, f"{_VOID}|{_OVER}|passable"),
    RowRule("(?:is)?passable", _YES),
    RowRule(
        f"(?:closure|planned|actual)?(?:end|ends|ended|finish|until|expires|expiry|reopen(?:ed|s)?|to){_WHEN}", PAST
    ),
    RowRule("(?:date|time|valid|closed)(?:to|until|end|reopened)", PAST),
    RowRule(f"(?:closure|planned|actual)?(?:start|starts|begin|begins|from){_WHEN}", FUTURE),
    RowRule("(?:date|time|valid|closed)(?:from|start)", FUTURE),
)
_RULES = {
    "casualties": _PEOPLE,
    "evacuees": _PEOPLE,
    "hospitals": (
        RowRule("(?:hospital|facility)?type", "psychiatric|rehabilitation|longtermcare|chronicdisease|hospice|dental"),
        RowRule("emergency(?:services|department)?", _NO),
    ),
    "blocked": _CLOSURES,
    "closures": _CLOSURES,
    "hazards": (
        *_DAMAGE,
        RowRule(_STATUS, f"{_VOID}|{_OVER}"),
        # The Common Alerting Protocol.
        RowRule("status", "test|exercise|draft|system", needs="msgtype"),
        RowRule("msgtype", "cancel|ack|error"),
        RowRule("responsetype", "allclear"),
        RowRule("urgency", "(?:past)", needs="msgtype"),
    ),
}
# When a form was filled in or a record was changed says nothing of when its row holds.
_BOOKKEEPING = re.compile(r"creat|updat|modif|edit|report|submi|survey|verif|timestamp|sent|source|^today$")


def _rules(rows: MarkRows) -> tuple[RowRule, ...]:
    return (*_ANY_LAYER, *_RULES.get(rows.layer.name, ()))


def has_rule(rows: MarkRows, column: str) -> bool:
    """Tell whether a column is one of those that are known to say which rows count."""
    return any(rule.applies(column, set()) for rule in _rules(rows))


def filter_rows(rows: MarkRows, spared: Sequence[str] = ()) -> list[ColumnFilter]:
    """Take out the rows that do not count. Return the filters that nobody has set, if they may well matter.

    The `spared` columns have a use, although no field has taken them.
    """
    unused = [name for name in rows.unused() if name not in (*spared, *_form_times(rows.table))]
    keep = {name: values for name, values in rows.options.keep.items() if name in rows.table or name not in _FINDINGS}
    found = RowFilters.of(rows.table.drop(columns=UNREAD, errors="ignore"), unused, keep, _rules(rows), rows.source)
    chosen, allowed = found.kept(by_rule=False), found.kept(by_rule=True)
    found.warn_of_decided(rows.monitor)
    rows.filters += found.offers()
    rows.exclude(~chosen)
    rows.exclude(~allowed[chosen], found.reasons()[chosen & ~allowed])
    kept = chosen & allowed
    return [one for one in found.undecided() if _may_matter(one, kept, rows)]


def _may_matter(one: ColumnFilter, kept: Bools, rows: MarkRows) -> bool:
    if holds_categories(one, kept) or _dates_matter(one, kept, rows):
        return True
    labels = {*one.labels[kept]}
    # A call log fills some cells, such as a time or a vehicle, only once the call is dealt with.
    is_filled_later = rows.layer.name == "casualties" and "" in labels and not all(map(str.isdecimal, labels - {""}))
    return len(labels) > 1 and (is_filled_later or (not one.dates and has_rule(rows, one.column)))


def _form_times(table: pd.DataFrame) -> tuple[str, ...]:
    """Return any columns in which ODK and KoboToolbox note when a form was begun and finished."""
    if not {*FORM_TIMES} <= {*table.columns} or not all(
        readings := [date_readings(table[name]) for name in FORM_TIMES]
    ):
        return ()
    is_form = any(re.match("_|meta|submission", column.lower()) for column in table.columns)
    return FORM_TIMES if is_form or (readings[1][0] - readings[0][0]).median() < FORM_SPAN else ()


def _dates_matter(one: ColumnFilter, kept: Bools, rows: MarkRows) -> bool:
    if not one.dates or (dates := one.dates[0][kept]).isna().all():
        return False
    layer, day = rows.layer.name, pd.Timedelta(days=1)
    if layer in ("casualties", "evacuees"):
        return bool(dates.max() - dates.min() > LOG_SPAN)
    if _BOOKKEEPING.search(column_key(own_name(one.column))):
        return False
    if layer in FACILITIES:  # as under "closed on" or "opens on"
        return bool(dates.isna().any() or dates.max() > now() + day)
    return one.labels[kept].nunique() > 1 or (layer != "hazards" and bool(((dates - now()).abs() > day).any()))


def keep_by_finding(rows: MarkRows, name: str, is_so: Bools, warning: str) -> None:
    """Offer something that was found out about each row as a filter. Unless the user has set it, a `warning` does.

    It may hold `{n}`, the rows for which it is not so, and `{total}`. Without a warning, all rows are kept.
    """
    table = pd.DataFrame({name: np.where(is_so, "yes", "no")})
    keep = {name: rows.options.keep[name]} if name in rows.options.keep else {}
    found = RowFilters.of(table, [name], keep, [RowRule(column_key(name), "no")] if warning else [], rows.source)
    if warning and not keep:
        rows.warn(warning, n=int((~is_so).sum()), total=len(is_so))
    rows.filters += found.offers()
    rows.table = rows.table[found.kept(by_rule=False) & found.kept(by_rule=True)]


def keep_near(rows: MarkRows, town: Town) -> bool:
    """Keep only the rows near the roads, if the list is of a wider area. Tell whether it is."""
    west, south, east, north = shapely.bounds(rows.table.geometry.to_numpy()).T
    middle = np.reshape(town.bounds, (2, 2)).mean(axis=0)
    nearest = np.column_stack([np.clip(middle[0], west, east), np.clip(middle[1], south, north)])
    is_far = ~town.holds(nearest) & ~np.isnan(west)
    is_wider = is_far.sum() >= NATIONAL_FROM and 2 * is_far.sum() > (~np.isnan(west)).sum()
    if is_wider or NEAR_ROADS in rows.options.keep:
        text = tr(
            "{source}: {n:,} of {total:,} rows lie far from the roads, and were not added. To have them too, choose "
            "the rows to keep (--keep near_roads=yes,no)."
        )
        keep_by_finding(rows, NEAR_ROADS, ~is_far, text)
    return bool(is_wider)


def warn_of_filters(rows: MarkRows, doubtful: Sequence[ColumnFilter]) -> list[str]:
    """Name the doubtful filters whose columns are still unused. Return the other unused columns that nobody has set.

    A column that has found a use since is no longer offered.
    """
    unused = rows.unused()
    rows.filters = [found for found in rows.filters if found["decided"] or found["column"] not in rows.columns.values()]
    named = [one for one in doubtful if one.column in unused]
    RowFilters(rows.source, 0).warn_of(named, rows.monitor)
    decided = [found["column"] for found in rows.filters if found["decided"]]
    return [column for column in unused if column not in (*decided, *(one.column for one in named))]
