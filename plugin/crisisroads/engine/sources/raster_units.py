"""The unit that a band states, and what it measures: a length, a time or people to an area."""

import re
import unicodedata
from collections.abc import Mapping

from ...spec.sources import MINUTES_IN, time_unit

MINUTES_IN_UNIT = {**MINUTES_IN, "days": 1440.0, "milliseconds": 1 / 60e3, "microseconds": 1 / 60e6}
MINUTES_IN_UNIT["nanoseconds"] = 1 / 60e9  # as xarray writes them

_METRE = r"(?:met(?:er|re|ro|ri|r)[sn]?|метр\w*|متر)"
_LENGTHS = {
    "m": rf"m|{_METRE}|м|米",
    "cm": rf"cm|[cz]enti{_METRE}|см|سانتی\W?متر|厘米",
    "mm": rf"mm|mill?i{_METRE}|мм|میلی\W?متر|毫米",
    "dm": rf"dm|de[cz]i{_METRE}",
    "ft": r"(?:us |us survey |international )?(?:ft|feet|foot)(?: ?us)?|pies|pieds",
    "in": r"in|inch|inches",
}
_TIMES = {
    "seconds": r"se[gkc][ou]nd[aeio]?[sn]?|sek|seg|сек\w*|ثانیه|秒",
    "minutes": r"minut[aeioy]?[sn]?|menit|dakika|мин|минут\w*|دقیقه|分钟?",
    "hours": r"heures?|horas?|stunden?|uur|or[ae]|jam|saat|ч|час\w*|ساعت|小时|時間",
    "days": r"d|days?|jours?|dias?|tage?n?|giorn[oi]|روز",
    **{name: f"{name}?" for name in ("milliseconds", "microseconds", "nanoseconds")},
}
_LETTER = "[a-z\u0430-\u044f]"  # of the scripts that put spaces between words
_SQUARE = r"(?:(?:sq|square|quadrat|кв)\W*(?:{0})|(?:{0})\W{{0,3}}(?:2|sq\w*|carre|cuadrado|quadrado|persegi|مربع)s?)"
_M2_IN = {
    _SQUARE.format(rf"km|[kq]u?il[o]{_METRE}|км|کیلو\W?متر") + "|qkm|kmq|平方公里|平方千米": 1e6,
    _SQUARE.format("mi|miles?"): 1609.344**2,
    _SQUARE.format(rf"m|{_METRE}|м"): 1.0,
    r"ha|he[ck]tar\w*|ettaro|га|гектар\w*|هکتار|公顷": 1e4,  # noqa: RUF001
    r"ac|acres?": 4046.8564224,
}
_NO_UNIT = ("", "-", "1", "none", "unknown", "unitless", "dimensionless", "n/a", "na", "unspecified", "undefined")
_UNIT_TAGS = ("units", "unit", "grib_unit", "unittype", "unit_type", "uom", "data_units", "zunits")


def _plain(unit: str) -> str:
    """Lower the case, and drop accents, raised digits and underscores."""
    letters = (letter for letter in unicodedata.normalize("NFKD", unit) if not unicodedata.combining(letter))
    return "".join(letters).casefold().replace("_", " ").strip(" .")


def stated_unit(unit: str | None, tags: Mapping[str, str], file_tags: Mapping[str, str], title: str) -> str:
    """Find a band's unit: its own, in its tags or the file's, or in a title such as “Depth (cm)”."""
    tagged = (value for own in (tags, file_tags) for key, value in own.items() if key.lower() in _UNIT_TAGS)
    for text in (unit or "", *tagged):
        if (text := text.strip("[] ")).lower() not in _NO_UNIT:
            return text
    bracketed = re.search(r"[(\[]([^()\[\]]+)[)\]]\s*$", title)
    if bracketed and (length_unit(bracketed[1]) or duration_unit(bracketed[1]) or area_m2(bracketed[1])):
        return bracketed[1]
    return title if re.search(r"/|\bper\b", _plain(title)) and area_m2(title) else ""


def length_unit(unit: str) -> str | None:
    """Tell which of `MM_IN` a unit is. Words such as “above ground” may follow it."""
    word = re.sub(r" (above|below|over|of|agl)\b.*| ?\(.*", "", _plain(unit))
    return next((name for name, words in _LENGTHS.items() if re.fullmatch(words, word)), None)


def duration_unit(unit: str) -> str | None:
    """Tell which of `MINUTES_IN_UNIT` a unit is. Words such as “since ignition” may follow it."""
    word = re.sub(r" (since|after|from)\b.*", "", _plain(unit))
    return time_unit(word) or next((name for name, words in _TIMES.items() if re.fullmatch(words, word)), None)


def area_m2(unit: str) -> float | None:
    """Return the area on which a density of 1 is one person, for a unit such as “people/ha” or “1000 km-2”."""
    text = re.sub(r"(?<=\d)[, ](?=000)", "", _plain(unit))
    if is_per_cell(unit):
        return None
    for words, m2 in _M2_IN.items():
        if found := re.search(
            rf"(?:(?:/|per|par|pro|por) ?(\d+(?:\.\d+)?) ?)?(?<!{_LETTER})(?:{words})(?!{_LETTER})", text
        ):
            people = re.match(r"(10+)\b|(thousand)", text)
            return m2 * float(found[1] or 1) / (int(people[1] or 1000) if people else 1)
    return None


def is_per_cell(unit: str) -> bool:
    """Tell whether a unit says that it counts what is in each cell."""
    return bool(re.search(r"pixel|cell|zelle|celda|\bpx\b|\bppp\b|\bcount\b", _plain(unit)))


def is_other_measure(unit: str) -> bool:
    """Tell whether a unit is plainly neither a length nor a time, as a speed or an intensity is."""
    is_compound = re.search(r"[/%\d]|\bper\b|^(pctg|g|cms|intensity|mmi|percent|k?pa|knots?|mph)$", _plain(unit))
    return bool(is_compound) and not (length_unit(unit) or duration_unit(unit))
