"""Coordinates as people and devices write them."""

import math
import re
from functools import cache
from typing import Any

import numpy as np
import pyproj

from ..numbers import number_or_nan, tidy

NOWHERE = (np.nan, np.nan)

_PLAIN = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")
_NUMBER = r"\d+(?:[.,]\d+)?"
# Between degrees, minutes and seconds: any sign that is not a digit, a letter of the compass or a decimal mark.
_SIGNS = r"(?:[^\w.,+]|[odm\u02b9\u02ba\u02bc]|deg)"
_ANGLE = re.compile(rf"([NSEW+-]?)\s*({_NUMBER})(?:{_SIGNS}+({_NUMBER}))?(?:{_SIGNS}+({_NUMBER}))?{_SIGNS}*([NSEW]?)")
_DECIMAL = r"([+-]?\d+\.\d+)"
_PRECISE = r"([+-]?\d+\.\d{3,})"
_PAIRS = (
    re.compile(rf"[(\[]?{_PRECISE}°?[,;\s\N{{ARABIC COMMA}}]+{_PRECISE}°?[)\]]?"),
    re.compile(rf"{_DECIMAL} {_DECIMAL} -?[\d.]+ [\d.]+"),  # ODK's geopoint, with altitude and accuracy
    re.compile(rf"geo:{_DECIMAL},{_DECIMAL}(?:[,;?].*)?"),
)
_COMPASS_PAIRS = (
    re.compile(r"(\d[^NSEW]*[NSEW])[\s,;/]*(\d[^NSEW]*[NSEW])"),
    re.compile(r"([NSEW].*?)[\s,;/]*([NSEW].*)"),
)
_MGRS = re.compile(r"\d{1,2}[C-HJ-NP-X][A-HJ-NP-Z][A-HJ-NP-V](?:\d\d){2,5}")
_UTM = re.compile(
    r"(?:UTM\s*)?(?:ZONE\s*)?(\d{1,2})\s*([C-HJ-NP-X])[\s,;]+(\d{6}(?:\.\d+)?)\s*M?\s*E?[\s,;]+(\d{1,7}(?:\.\d+)?)\s*M?\s*N?"
)


def coordinate(cell: Any) -> float:
    """Read a number, or degrees with minutes and perhaps seconds and a compass letter. NaN if it is neither."""
    if not isinstance(cell, str):
        return number_or_nan(cell)
    if _PLAIN.fullmatch(cell):
        return float(cell)
    text = tidy(cell).replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
    if signed := re.fullmatch(r"(\d.*?)\s*-|\((\d[\d.,]*)\)", text):  # as ledgers write a negative number
        text = f"-{signed[1] or signed[2]}"
    number = number_or_nan(text, "," if "," in text else ".")
    return _angle(text) if math.isnan(number) else number


def _angle(text: str) -> float:
    text = re.sub(r"(m\s*[\d.,]+)s", r"\1", text)  # 9d24m30s
    angle = _ANGLE.fullmatch(re.sub(r"^[nsew]|[nsew]$", lambda letter: letter[0].upper(), text))
    written = [part for part in angle.groups()[1:4] if part] if angle else []
    parts = [float(part.replace(",", ".")) for part in written]
    if not angle or any(part > 60 for part in parts[1:]) or not all(part.isdecimal() for part in written[:-1]):
        return np.nan
    size = sum(part / 60**i for i, part in enumerate(parts))
    return -size if {angle[1], angle[5]} & {"S", "W", "-"} else size


def place(cell: Any, near_lat: float) -> tuple[float, float]:
    """Read a whole place as longitude and latitude. Pairs are latitude first, as maps and phones write them."""
    text = tidy(cell).replace("\N{MINUS SIGN}", "-") if isinstance(cell, str) else ""
    if pair := _first_match(_PAIRS, text):
        return float(pair[2]), float(pair[1])
    if pair := _first_match(_COMPASS_PAIRS, text):
        by_axis = {bool(set(half) & set("NS")): coordinate(half) for half in pair.groups()}
        if len(by_axis) == 2 and not np.isnan([*by_axis.values()]).any():
            return by_axis[False], by_axis[True]
    if utm := _UTM.fullmatch(text.upper()):
        # S is the southern hemisphere to some programs, and a band of the northern one to others.
        is_south = near_lat < 0 if utm[2] == "S" else utm[2] < "N"
        return _from_utm(int(utm[1]), is_south, float(utm[3]), float(utm[4]))
    if _MGRS.fullmatch(packed := text.upper().replace(" ", "")):
        return _from_mgrs(packed)
    return NOWHERE


def _first_match(forms: tuple[re.Pattern[str], ...], text: str) -> re.Match[str] | None:
    return next(filter(None, (form.fullmatch(text) for form in forms)), None)


def _from_mgrs(reference: str) -> tuple[float, float]:
    """Return the middle of a grid reference's square."""
    from pygeodesy.mgrs import parseMGRS

    try:
        utm = parseMGRS(reference).toUtm(center=True)
    except ValueError:
        return NOWHERE
    return _from_utm(utm.zone, utm.hemisphere == "S", utm.easting, utm.northing)


def _from_utm(zone: int, is_south: bool, east: float, north: float) -> tuple[float, float]:
    return _utm_to_degrees(zone, is_south).transform(east, north) if 1 <= zone <= 60 else NOWHERE


@cache
def _utm_to_degrees(zone: int, is_south: bool) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs((32700 if is_south else 32600) + zone, 4326, always_xy=True)  # EPSG's codes
