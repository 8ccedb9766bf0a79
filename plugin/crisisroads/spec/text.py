"""Wording of messages."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable
from functools import cache

from .paths import RESOURCES

LANGUAGE_VARIABLE = "CRISISROADS_LANGUAGE"
LANGUAGES = {"en": "English", "fa": "فارسی، ترجمهٔ مدل (Persian, model-translated)"}
_RIGHT_TO_LEFT = ("fa",)


@cache
def catalogue(language: str) -> dict[str, str]:
    """Return a language's translations by their English text. English and unknown languages have none."""
    if language == "en" or language not in LANGUAGES:
        return {}
    return json.loads((RESOURCES / "translations" / f"{language}.json").read_text(encoding="utf-8"))


def is_right_to_left() -> bool:
    """Tell the direction of the language in use."""
    return os.environ.get(LANGUAGE_VARIABLE) in _RIGHT_TO_LEFT


def tr(text: str, /, **values: object) -> str:
    """Translate `text` and fill in its `{placeholders}`."""
    translated = catalogue(os.environ.get(LANGUAGE_VARIABLE, "en")).get(text, text)
    return translated.format(**values) if values else translated


def listing(items: Iterable[object], most: int = 6) -> str:
    """Join the first few items, and count the rest."""
    texts = [str(item) for item in items]
    shown = tr(", ").join(texts[:most])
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
