"""A depth or an intensity as maps' legends write it: a number, a Roman numeral, or a class with its unit."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf
from typing import Any

from ....spec.sources import MM_IN
from ..numbers import as_text, could_be_thousands, parse_number, tidy
from ..raster_units import length_unit
from .grade_words import word_class

METRES_IN = {unit: mm / 1000 for unit, mm in MM_IN.items()}
# A word ends where its script does, as in "0.5m未満".
_WORD = re.compile(r"\s*(''|['\"]|[a-zà-ÿ]++(?!/)|[\u0400-\u04ff]+|[\u0600-\u06ff]* ?متر|[厘毫]?米|メートル|センチ)")
_SHORT_FORMS = {"'": "ft", "''": "in", '"': "in", "mt": "m", "mts": "m", "メートル": "m", "センチ": "cm"}
_LESS = (
    "[<≤]|未満|以下|小于|کمتر|زیر|"
    r"\b(?:less|under|below|up to|upto|bis|unter|weniger|hasta|menos|menor|moins|jusqu|até|تا"
    r"|inf[eé]rieure?|inferior)\b"
)
_MORE = (
    "[>≥]|以上|超|大于|بیش|بالا|"
    r"\b(?:more|over|above|greater|ab|über|mehr|más|mayor|plus|sup[eé]rieure?|superior|mais|acima|inf)\b"
)
_SIGNS = str.maketrans(
    {
        **dict.fromkeys("\N{EN DASH}\N{EM DASH}\N{MINUS SIGN}\N{WAVE DASH}~", "-"),
        "\N{ARABIC DECIMAL SEPARATOR}": ".",
        "\N{PRIME}": "'",
    }
)
_NUMBER = re.compile(r"(\d+(?:[.,]\d+)?|(?<![\w.])\.\d+)")
_CODE = re.compile(r"^[^\W\d]*\s?\d+\s*(?:[:=()]|\.\s|-\s*(?=[<>≤≥]))(?=.*\d)")  # the "3:" of "3: over 2 m"
_INTERVAL = re.compile(r"^[\[(]([\d. ]+),([\d. ]+)[\])]$")
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_NUMERALS = re.compile(r"(?:mmi|ems|msk|intensity)?\s*([ivx]+)(?:\s*[-/]\s*([ivx]+))?\+?\s*(?:[-:(]\s*\D*)?")
SHORT_OF = 1 - 1e-5  # a class "0.3 - 0.5" holds everything short of 0.5


@dataclass(frozen=True)
class Grade:
    """The least and the most that a class holds.

    Attributes:
        least: In `least_unit`.
        most: In `unit`.
        unit: One of `METRES_IN`, or whatever other word follows the number, or nothing.
        least_unit: Differs from `unit` in a class such as “50 cm - 1 m”.
        is_worded: It has unknown words. Beside a single number, they may mean “below” or “above”.
    """

    least: float
    most: float
    unit: str = ""
    least_unit: str = ""
    is_worded: bool = False

    @property
    def is_range(self) -> bool:
        """Whether it has two bounds."""
        return -inf < self.least < inf and self.most < inf and (self.least, self.least_unit) != (self.most, self.unit)

    def in_metres(self, unit: str) -> "Grade":
        """Convert a length. It is in `unit` unless it has its own."""
        least, most = (METRES_IN.get(own, METRES_IN[unit]) for own in (self.least_unit, self.unit))
        return replace(self, least=self.least * least, most=self.most * most, unit="m", least_unit="m")


def leading_unit(text: str) -> str:
    """Return the unit of length with which a text starts, if any. The “cm” of “cm/s” is none."""
    word = _WORD.match(text.lower())
    return (_SHORT_FORMS.get(word[1]) or length_unit(word[1]) or "") if word else ""


def split_heading(column: str) -> tuple[str, str]:
    """Part a heading such as “Depth (cm)” or `depthFt` into its name and its unit of length, if it has one."""
    *name, last = re.split(r"[^\w/]+|_|(?<=[a-z])(?=[A-Z])", tidy(column).strip(" )]"))
    unit = leading_unit(last) if name and last.isalpha() else ""
    return (" ".join(name), unit) if unit else (column, "")


def read_grade(cell: Any) -> Grade:
    """Read a cell that is not empty, or raise ValueError."""
    text = tidy(as_text(cell) or "").lower().translate(_SIGNS)
    if not text.endswith(("+", "-")):
        with suppress(ValueError):
            number = parse_number(text, "," if "," in text else ".")
            return Grade(number, number)
    numerals = _NUMERALS.fullmatch(re.sub(rf"{_LESS}|{_MORE}|=|\b(?:or|and|than)\b", "", text).strip())
    if numerals and {*numerals.groups()} <= {*_ROMAN, None}:
        least, most = (_ROMAN.index(numeral or numerals[1]) + 1 for numeral in numerals.groups())
        return Grade(least, inf if re.search(_MORE, text) else most - ("<" in text and "=" not in text))
    pieces = _NUMBER.split(_without_asides(text))
    bounds = _bounds(pieces[1::2], pieces[2::2])
    if not 1 <= len(bounds) <= 2 or (bounds[0][1] == "in" and bounds[-1][1] not in METRES_IN):  # "1 in 100 years"
        raise ValueError(cell)
    if len(bounds) == 2:
        (one, one_unit), (other, other_unit) = bounds
        ends = [(one, one_unit or other_unit), (other, other_unit or one_unit)]
        (low, low_unit), (high, unit) = sorted(ends, key=lambda end: end[0] * METRES_IN.get(end[1], 1))
        is_code = bool(re.search(r"\w", pieces[0])) or pieces[2].strip() in ("/", ":", ".", "_", "")
        return Grade(low, high * SHORT_OF, unit, low_unit, is_code)
    ((number, unit),), before, after = bounds, pieces[0].strip(), pieces[-1].strip()
    is_more = re.search(_MORE, text) or re.search(r"\b(?:not?|nicht|pas|não)\b", text)  # as in "not less than"
    if is_more or re.search(r"^\+|[+-]$", after):
        return Grade(number, inf, unit, unit)
    if re.search(_LESS, text):
        return Grade(-inf, number * SHORT_OF, unit, unit)
    words = re.findall(r"%?[^\W\d_]+(?:/\w+)?", f"{before} {after}")
    is_worded = any(word != unit and not leading_unit(word) for word in words)
    return Grade(number, number, unit, unit, is_worded and word_class(text) is None)


def _without_asides(text: str) -> str:
    """Leave only a class's bounds: without its code, the same bounds in other units, and spaces in thousands."""
    before, bracket, _ = text.partition("(")
    if bracket and any(map(leading_unit, _NUMBER.split(before)[2::2])):
        text = before
    return re.sub(r"(?<=\d) (?=\d{3}\b)", "", _CODE.sub("", _INTERVAL.sub(r"\1-\2", text)))


def _bounds(numbers: list[str], tails: list[str]) -> list[tuple[float, str]]:
    """Read each number with the unit that follows it. Feet and inches make one length."""
    bounds: list[tuple[float, str]] = []
    for position, (written, tail) in enumerate(zip(numbers, tails, strict=True)):
        unit = leading_unit(tail) or (_other_unit(tail) if position == len(numbers) - 1 else "")
        is_thousands = could_be_thousands(written) and leading_unit(tails[-1]) in ("mm", "cm")
        number = float(re.sub("[.,]", "" if is_thousands else ".", written))
        if unit == "in" and position and bounds[-1][1] == "ft" and _WORD.fullmatch(tails[position - 1].rstrip()):
            number, unit = bounds.pop()[0] + number / 12, "ft"
        bounds.append((number, unit))
    return bounds


def _other_unit(tail: str) -> str:
    word = re.match(r"\s*(%?[^\W\d_]*(?:/\w+)?)", re.sub(f"{_LESS}|{_MORE}", ",", tail))
    is_unit = word and word[1] not in ("or", "and", "o", "ou", "et", "und", "oder") and not word_class(word[1])
    return word[1] if word and is_unit else ""
