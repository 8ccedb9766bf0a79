"""Numbers as people type them."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Objects

_NO_DATA = {
    "",
    "-",
    "--",
    "?",
    "n/a",
    "na",
    "n.a.",
    "#n/a",
    "nan",
    "null",
    "none",
    "unknown",
    "\N{EM DASH}",
    "\N{EN DASH}",
}
_SIGNS = str.maketrans(
    {
        "\N{MINUS SIGN}": "-",
        "\N{EN DASH}": "-",
        "\N{ARABIC THOUSANDS SEPARATOR}": " ",
        "\N{ARABIC COMMA}": ",",
        "\N{RIGHT SINGLE QUOTATION MARK}": " ",
        "'": " ",
    }
)
_ARABIC_POINT = "\N{ARABIC DECIMAL SEPARATOR}"
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_WITH_DECIMALS = re.compile(r"[+-]?\d+([.,])\d+")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class AmbiguousNumberError(ValueError):
    """A number such as 1,200, in a file that does not show which mark is its decimal one."""


def tidy(text: str) -> str:
    """Write digits of any script as ASCII, and drop invisible marks and outer spaces."""
    if text.isascii():
        return text.strip()
    plain = (
        str(unicodedata.decimal(c)) if c.isdecimal() else c
        for c in unicodedata.normalize("NFKC", text)
        if unicodedata.category(c) != "Cf"
    )
    return "".join(plain).strip()


def is_blank(value: Any) -> bool:
    """Tell whether a cell holds nothing at all."""
    return not value.strip() if isinstance(value, str) else pd.isna(value) is True


def is_no_data(value: Any) -> bool:
    """Tell whether a cell is empty or says that it has no value."""
    return tidy(value).lower() in _NO_DATA if isinstance(value, str) else is_blank(value)


def as_text(value: Any) -> str | None:
    """Write a cell as text; 7.0 is “7”."""
    if isinstance(value, str):
        return value.strip() or None
    if is_blank(value):
        return None
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()


def each_value(cells: pd.Series, read: Callable[[Any], Any]) -> Objects:
    """Apply a function to each cell of a column, working it out only once for cells that are alike."""
    known: dict[Any, Any] = {}
    values = np.empty(len(cells), dtype=object)
    for position, cell in enumerate(cells.tolist()):
        key = cell if isinstance(cell, str) else (type(cell), str(cell))  # True is not 1
        values[position] = known[key] if key in known else known.setdefault(key, read(cell))
    return values


def distinct_texts(cells: pd.Series) -> list[str]:
    """Return each of a column's values once, as text, without those that stand for no data."""
    return [text for text in cells.astype(object).map(as_text).drop_duplicates() if not is_no_data(text)]


def decimal_mark(cells: Iterable[Any]) -> str | None:
    """Tell the decimal mark from the cells that can be read only one way, if they agree."""
    found = set()
    for cell in cells:
        text = tidy(cell) if isinstance(cell, str) else ""
        match = _WITH_DECIMALS.fullmatch(text)
        if match and not _EITHER_WAY.fullmatch(text):
            found.add(match[1])
    return found.pop() if len(found) == 1 else None


def could_be_thousands(value: Any) -> bool:
    """Tell whether a cell is written like 1,200 or 1.200."""
    return isinstance(value, str) and bool(_EITHER_WAY.fullmatch(tidy(value).translate(_SIGNS)))


def parse_number(value: Any, decimal: str | None = None) -> float:
    """Read a number. `decimal` settles 1,200 and 1.200; any other form speaks for itself."""
    if isinstance(value, bool):
        raise ValueError(value)
    if not isinstance(value, str):
        try:
            return float(value)
        except TypeError:
            raise ValueError(value) from None
    text = tidy(value).translate(_SIGNS).strip()
    if _ARABIC_POINT in text:
        text, decimal = text.replace(_ARABIC_POINT, "."), "."
    if re.fullmatch(r"[+-]?\d{1,3}( \d{3})+([.,]\d+)?", text):
        text = text.replace(" ", "")
    if _EITHER_WAY.fullmatch(text):
        if decimal is None:
            raise AmbiguousNumberError(value)
        text = text.replace(",", ".") if decimal in text else re.sub("[.,]", "", text)
    elif re.fullmatch(r"[+-]?\d{1,3}(,\d{2,3})*,\d{3}\.\d*|[+-]?\d{1,3}(,\d{2,3})+,\d{3}", text):
        text = text.replace(",", "")
    elif re.fullmatch(r"[+-]?\d{1,3}((\.\d{3})+,\d*|(\.\d{3}){2,})", text):
        text = text.replace(".", "")
    text = text.replace(",", ".")
    if not _PLAIN.fullmatch(text):
        raise ValueError(value)
    return float(text)


def number_or_nan(value: Any, decimal: str | None = None) -> float:
    """As `parse_number`, with NaN for what is no number or is in doubt."""
    try:
        return parse_number(value, decimal)
    except ValueError:
        return float("nan")
