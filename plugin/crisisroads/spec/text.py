"""Wording of messages."""

from __future__ import annotations

import gettext
from collections.abc import Iterable

from .paths import RESOURCES

_CATALOGUE = gettext.translation("crisisroads", RESOURCES / "translations", fallback=True)


def tr(text: str, /, **values: object) -> str:
    """Look `text` up in the message catalogue and fill in its `{placeholders}`."""
    translated = _CATALOGUE.gettext(text)
    return translated.format(**values) if values else translated


def listing(items: Iterable[object], most: int = 6) -> str:
    """Join the first few items, and count the rest."""
    texts = [str(item) for item in items]
    shown = ", ".join(texts[:most])
    return shown if len(texts) <= most else tr("{shown} and {n:,} more", shown=shown, n=len(texts) - most)


def figure(value: object) -> str:
    """Write a value for reading: thousands separated, and no more decimals than matter."""
    if isinstance(value, float):
        size = abs(value)
        return (
            f"{value:,.{0 if size >= 10_000 or value.is_integer() else 1 if size >= 10 else 2 if size >= 0.1 else 3}f}"
        )
    if isinstance(value, int):
        return f"{value:,}"
    return "" if value is None else str(value)
