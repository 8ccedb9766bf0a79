"""The words of row filters, which the engine finds and the dock shows as tick boxes."""

from .text import tr

PAST, TODAY, FUTURE = "past", "today", "future"


def value_title(value: str, is_date: bool) -> str:
    """Put a filter's value into words."""
    periods = {PAST: tr("in the past"), TODAY: tr("within a day"), FUTURE: tr("in the future")} if is_date else {}
    return periods.get(value, value) or tr("(empty)")
