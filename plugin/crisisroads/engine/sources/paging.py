"""Signs that a server's reply is only one page of a list."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from ...spec.fields import column_key
from ...spec.text import tr
from ..monitor import Monitor

_MORE = re.compile(r"exceededtransferlimit|has(more|next(page)?)|(is|resultset)?truncated|incompleteresults")
_TOTAL = re.compile(
    r"number(matched|offeatures)|nhits|numfound|(odata|record|result)?count"
    r"|total(count|features|records?(count)?|results|items|elements|rows|size|entries|hits)?"
)
_NEXT = re.compile(r"(odata)?next(link|ur[il]|cursor|token|page(url|token)?|recordsurl)?")


def warn_of_paging(about: Mapping[str, Any], rows: pd.DataFrame, source: str, monitor: Monitor) -> None:
    """Warn if what a reply says `about` itself, apart from its rows, shows that the server holds more of them."""
    facts = list(_facts(about))
    totals = [int(value) for key, value in facts if _TOTAL.fullmatch(key) and str(value).isdecimal()]
    if any(total > len(rows) for total in totals):  # it may be the total of a column, such as of beds
        sums = {pd.to_numeric(rows[column].astype(str), errors="coerce").sum() for column in rows}
        totals = [total for total in totals if total <= len(rows) or total not in sums]
    has_more = any(_MORE.fullmatch(key) and str(value).lower() == "true" for key, value in facts)
    has_next = any(
        (_NEXT.fullmatch(key) and value)
        or (key, value) == ("rel", "next")
        or (key in ("totalpages", "pagecount", "lastpage") and isinstance(value, int) and value > 1)
        for key, value in facts
    )
    # Some servers link to a next page even after the last. But a bare “count” may be that of this page.
    is_whole = any(_TOTAL.fullmatch(key) and key != "count" and str(value) == str(len(rows)) for key, value in facts)
    if max(totals, default=0) > len(rows):
        text = tr(
            "{source} holds only {n:,} of {total:,} rows: the server cut the list short. Download the other pages "
            "too, or ask for a smaller area."
        )
        monitor.warn(text.format(source=source, n=len(rows), total=max(totals)))
    elif has_more or (has_next and not is_whole):
        text = tr(
            "{source} is only one page of {n:,} rows: the server cut the list short. Download the other pages "
            "too, or ask for a smaller area."
        )
        monitor.warn(text.format(source=source, n=len(rows)))


def _facts(about: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Give the plain values of some nested objects and of their links, by their own keys."""
    for name, value in about.items():
        key = column_key(name)
        if isinstance(value, dict):
            yield from _facts(value)
            yield key, value.get("href") or value.get("value")
        elif isinstance(value, list):
            links = (link for link in value if isinstance(link, dict)) if key in ("link", "links") else ()
            yield from (("rel", link.get("rel")) for link in links)
        else:
            yield key, value
