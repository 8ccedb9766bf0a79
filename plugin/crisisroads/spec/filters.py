"""The words of row filters, which the engine finds and the dock shows as tick boxes."""

from .text import tr

PAST, TODAY, FUTURE = "past", "today", "future"
# Filters that are no column of the user's: what was found out about each row, as yes or no.
NEAR_ROADS, LATEST_REPORT, STRUCK_THROUGH = "near_roads", "latest_report", "struck_through"


def column_title(column: str) -> str:
    """Put a filter's column into words."""
    titles = {
        NEAR_ROADS: tr("Near the roads"),
        LATEST_REPORT: tr("The latest report on its place"),
        STRUCK_THROUGH: tr("Struck through"),
    }
    return titles.get(column, column)


def value_title(value: str, is_date: bool) -> str:
    """Put a filter's value into words."""
    periods = {PAST: tr("in the past"), TODAY: tr("within a day"), FUTURE: tr("in the future")} if is_date else {}
    return periods.get(value, value) or tr("(empty)")
