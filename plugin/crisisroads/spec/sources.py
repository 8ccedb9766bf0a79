"""The options for reading marks, and the fields that a source may have beyond the plan's own."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .fields import LARGEST_WHOLE, Field
from .layers import Layer
from .text import tr

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
MINUTES_IN = {"seconds": 1 / 60, "minutes": 1.0, "hours": 60.0}
_TIME_WORDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "seconds"),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), "minutes"),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), "hours"),
}

ARRIVAL = Field("arrival", "bool", "Values are arrival times", "Each cell says when the hazard reaches it.")
TIMES = Field(
    "times",
    "choice",
    "Times are in",
    "The unit of arrival times, or of the number in each raster's name. Not needed where the file states it.",
    choices=tuple(MINUTES_IN),
)
STEP_MIN = Field(
    "step_min",
    "real",
    "Time between bands",
    "For bands that state no time. The first is minute 0. Arrival times are rounded down to this step.",
    unit="min",
    minimum=0.001,
    maximum=100_000,
)
BAND = Field("band", "int", "Only this band", "Empty: all of a raster's bands.", minimum=1, advanced=True)
NODATA = Field(
    "nodata",
    "real",
    "Value for no data",
    "Beside the one that the raster declares. Empty: the usual fill values are looked for.",
    minimum=-1e308,
    maximum=1e308,
    advanced=True,
)
MM_IN = {"m": 1000.0, "cm": 10.0, "mm": 1.0, "ft": 304.8, "in": 25.4, "dm": 100.0}
DEPTH = Field(
    "depth",
    "choice",
    "Depths are in",
    "Cars slow with the water's depth. Roads close from 0.3 m, or from the threshold.",
    choices=tuple(MM_IN),
)
RASTER_OPTIONS = (ARRIVAL, DEPTH, TIMES, STEP_MIN, BAND, NODATA)
GRADE = Field(
    "value",
    "real",
    "Graded by",
    "The depth or intensity that a threshold applies to.",
    minimum=-LARGEST_WHOLE,
    aliases=(
        *("intensity", "mmi", "paramvalue", "pga", "depth", "depth_m", "max_depth", "water_depth", "gridcode", "dn"),
        *("hazard", "hazard_level", "level", "grade", "class", "intensidad", "profundidad", "شدت", "عمق"),
    ),
)
PRIORITY = Field(
    "priority",
    "int",
    "Priority (1 is most urgent)",
    "In place of the severity: red, yellow and green, P1 to P3, or numbers that count down.",
    aliases=(
        *("triage", "triage_category", "triage_cat", "triage_level", "triage_tag", "triage_code", "triage_color"),
        *("triage_colour", "triage_priority", "triage_status", "prio", "prioridad", "priorité", "triaje", "اولویت"),
        "تریاژ",
    ),
)
# A closure's other end, where a table gives both.
_END_FORMS = ("end_{}", "{}_end", "to_{}", "{}_to", "{}2")
END_FIELDS = (
    Field(
        "end_lon",
        "real",
        "Longitude of the other end",
        aliases=tuple(form.format(word) for word in ("lon", "long", "lng", "longitude", "x") for form in _END_FORMS),
        advanced=True,
    ),
    Field(
        "end_lat",
        "real",
        "Latitude of the other end",
        aliases=tuple(form.format(word) for word in ("lat", "latitude", "y") for form in _END_FORMS),
        advanced=True,
    ),
)


def readable_fields(layer: Layer) -> tuple[Field, ...]:
    """Return the fields that a source's columns can fill, apart from the location."""
    more = {"hazards": (GRADE,), "casualties": (PRIORITY,), "blocked": END_FIELDS, "closures": END_FIELDS}
    return (*layer.fields, *more.get(layer.name, ()))


def table_filter() -> str:
    """Return the kinds of table that can be read, for a file dialog."""
    return f"{tr('Tables')} ({' '.join(f'*{suffix}' for suffix in TABLE_SUFFIXES)});;{tr('All files')} (*)"


def time_unit(word: str) -> str | None:
    """Tell which of `MINUTES_IN` a word such as “sec” names."""
    return _TIME_WORDS.get(word.strip().lower())


def describe_people(report: Mapping[str, Any]) -> list[str]:
    """Say where a population's people went, if the marks were made of one."""
    text = tr("People: {added:,} in the area, {outside:,} outside it, and {listed:,} with no location.")
    return [text.format(**report["people"])] if "people" in report else []
