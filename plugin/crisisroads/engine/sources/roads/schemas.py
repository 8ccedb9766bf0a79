"""The columns and codes of national road data sets."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ....spec.fields import column_key
from ...arrays import Objects
from ..numbers import as_text

SHAPEFILE_NAME = 10  # a shapefile cuts its columns' names to this length


@dataclass(frozen=True)
class Reading:
    """How a column fills one of `SOURCE_FIELDS`. Of several readings of a field, the first to give a value holds.

    Attributes:
        field: The field's name.
        headings: The column's names in the data set's versions and formats, with spaces between.
        codes: Maps a pattern for a whole value, in lower case, to the field's value. With none, values are copied.
        unless: A heading and a value with which the reading does not hold.
    """

    field: str
    headings: str
    codes: Mapping[str, Any] | None = None
    unless: tuple[str, str] = ("", "")

    def values(self, cells: pd.Series, explained: Collection[str]) -> Objects:
        """Translate a column. A one-way code that is unknown, or that the user has `explained`, stays as it is."""

        def translate(cell: Any) -> Any:
            text, is_oneway = (as_text(cell) or "").lower(), self.field == "oneway"
            if not self.codes or (is_oneway and text in explained):
                return cell
            found = (value for pattern, value in self.codes.items() if re.fullmatch(pattern, text))
            return next(found, cell if is_oneway else None)

        codes, distinct = pd.factorize(cells)
        return np.array([*map(translate, distinct), None], dtype=object)[codes]


@dataclass(frozen=True)
class Schema:
    """A data set, known by any of the headings in `known_by`. `harmless` matches the keys of its other columns."""

    known_by: str
    readings: tuple[Reading, ...]
    harmless: str


_NATURE, _POSITION, _CAR_ACCESS = "nature", "position_par_rapport_au_sol pos_sol", "acces_vehicule_leger acces_vl"
_DIRECTION = "sens_de_circulation sens"
SCHEMAS = {
    # France, versions 2 and 3. The patterns pass over accents, which differ between copies.
    "BD TOPO": Schema(
        f"{_DIRECTION} {_POSITION} {_CAR_ACCESS}",
        (
            Reading(
                "oneway",
                _DIRECTION,
                {"(sens )?direct": "forward", "(sens )?inverse": "backward", "double( sens)?|sans objet|n[cr]": "both"},
            ),
            Reading(
                "highway",
                _NATURE,
                {
                    ".*autorout.*": "motorway",
                    "bretelle": "trunk_link",
                    "route empierr.*": "service",
                    "chemin": "track",
                    "sentier": "path",
                    "escalier": "steps",
                    "piste cyclable": "cycleway",
                    "bac.*": "ferry",
                },
            ),
            Reading("highway", "importance", {"[12]": "primary", "3": "secondary", "4": "tertiary"}),
            Reading("highway", _NATURE, {"route.*|rond-point": "unclassified"}),
            Reading("modes", _CAR_ACCESS, {"physiquement impossible": "walk"}),
            Reading("modes", _NATURE, {"bac pi.*": "walk"}),
            Reading("access", _CAR_ACCESS, {"restreint.*": "emergency"}),
            Reading("access", "prive", {"oui|true|1": "destination"}),
            Reading("roundabout", _NATURE, {"rond-point": 1}),
            Reading("layer", _POSITION),
            Reading("bridge", _POSITION, {"[1-9]": 1}),
            Reading("tunnel", _POSITION, {"-[1-9]": 1}),
            Reading("ford", _POSITION, {"gu.* radier": 1}),
            Reading("ford", "franchisst", {"gu.* radier": 1}),
            Reading("speed_kmh", "vitesse_moyenne_vl vit_moy_vl"),
            Reading("lanes", "nombre_de_voies nb_voies"),
            Reading("width_m", "largeur_de_chaussee largeur"),
            Reading("max_height_m", "restriction_de_hauteur restr_h"),
            Reading("max_width_m", "restriction_de_largeur restr_lar"),
            Reading("max_weight_t", "restriction_de_poids_total restr_p"),
            Reading("closed_when", "periode_de_fermeture fermeture"),
            Reading("name", "nom_collaboratif_gauche nom_coll_g nom_1_gauche nom_1_g nom_voie_g nom_rue_g"),
        ),
        "(?:prec|acqu|methode|date|source|src|id|nom|alias|insee|code|cpostal|borne|typ|it|cl|cpx|num|gestion|miseserv"
        "|fictif|urbain|bus|reserve|bande|cycl|senscyc|sensamenagement|amenagement|voieverte|delestage|accesp|toponyme"
        "|restrmat|matieres|natrestr|naturede|natureiti|lieux|ldban|liens|aire|piste|.*dfci).*",
    ),
    # The Netherlands' Nationaal Wegenbestand
    "NWB": Schema(
        "rijrichtng rijrichting",
        (
            Reading("oneway", "rijrichtng rijrichting", {"h": "forward", "t": "backward", "b|o": "both"}),
            Reading(
                "highway",
                "bst_code baansubsrt",
                {
                    "fp": "cycleway",
                    "vp": "footway",
                    "rp": "bridleway",
                    "vd": "ferry",
                    "vv": "no",
                    "opr|afr|vb[dirskw]": "trunk_link",
                    "bu|ovb|cado|pk[pb]|bst|p[pcr]": "service",
                },
            ),
            Reading("highway", "wegbehsrt", {"r": "trunk", "p": "secondary", "[gwt]": "unclassified"}),
            Reading("access", "bst_code baansubsrt", {"bu|ovb|cado": "emergency", "p[pcr]": "destination"}),
            Reading("roundabout", "bst_code baansubsrt", {"[mnt]rb": 1}),
            Reading("name", "stt_naam"),
        ),
        "(?:wvk|jte|weg|wg|hecto|rpe|adm|stt|wps|gme|hnr|[el]hnr|pos|route|dienst|distr|frc|fow|bron|relhoogte).*",
    ),
    # Finland
    "Digiroad": Schema(
        "ajosuunta",
        (
            Reading("oneway", "ajosuunta", {"2|99": "both", "3": "backward", "4": "forward"}),
            Reading(
                "highway",
                "linkkityyp",
                {
                    "1": "motorway",
                    "4": "trunk",
                    "6": "trunk_link",
                    "7|1[01345]": "service",
                    "8": "cycleway",
                    "9": "pedestrian",
                    "12": "track",
                    "21": "ferry",
                },
            ),
            Reading(
                "highway",
                "toiminn_lk",
                {
                    "[12]": "primary",
                    "3": "secondary",
                    "4": "tertiary",
                    "[56]": "residential",
                    "7": "track",
                    "8": "path",
                },
            ),
            Reading("access", "linkkityyp", {"1[0345]": "emergency"}),
            Reading("roundabout", "linkkityyp", {"5": 1}),
            Reading("layer", "silta_alik"),
            Reading("bridge", "silta_alik", {"[1-4]": 1}),
            Reading("name", "tienimi_su"),
        ),
        "(?:link(?!tila)|segm|kunta|hallinn|tie|ajorata|aet|let|ens|viim|muokkaus|sij|kor|geom|mtk).*",
    ),
    # North America's emergency call centres. Their one-way codes and most classes are among the common ones.
    "NG911": Schema(
        "discrpagid rcl_nguid fromaddr_l parity_l",
        (
            Reading("speed_mph", "speedlimit", unless=("country_l", "ca")),
            Reading("highway", "roadclass", {"private": "service"}),
            Reading("highway", "roadclass"),
            Reading("access", "roadclass", {"private|parking lot": "destination"}),
            Reading("name", "st_name"),
        ),
        "(?:ad|from|to|esn|msag|inc|uninc|nbrhd|post|valid).*[lr]|l?st(?:pre|pos|typ).*|discrp.*|effective|expire",
    ),
    # Canada's National Road Network
    "NRN": Schema(
        "pavstatus datasetnam",
        (
            Reading(
                "highway",
                "roadclass",
                {
                    "freeway": "motorway",
                    "expressway.*": "trunk",
                    "arterial": "secondary",
                    "collector": "tertiary",
                    "ramp": "trunk_link",
                    "local.*|winter": "residential",
                    "alleyway.*|service lane|resource.*|rapid transit": "service",
                },
            ),
            Reading("access", "roadclass", {"rapid transit": "emergency"}),
            Reading("closed_when", "closing", {"summer": "summer", "winter": "winter"}),
            Reading("closed_when", "roadclass", {"winter": "seasonal"}),
            Reading("lanes", "nbrlanes"),
            Reading("name", "l_stname_c"),
        ),
        "(?:acq|accuracy|datasetnam|metacover|provider|specvers|pav|unpav|struct|struname|rt|[lr](?:hnum|place|stname)).*",
    ),
}


def schema_of(table: pd.DataFrame) -> Schema | None:
    """Tell which data set a layer comes from."""
    return next((schema for schema in SCHEMAS.values() if _column(schema.known_by, table)), None)


def readings_in(schema: Schema, table: pd.DataFrame) -> Iterator[tuple[Reading, str]]:
    """Yield the readings that hold for a layer, each with its column."""
    for reading in schema.readings:
        heading, value = reading.unless
        if (other := _column(heading, table)) and (table[other].astype(str).str.lower() == value).any():
            continue
        if column := _column(reading.headings, table):
            yield reading, column


def _column(headings: str, table: pd.DataFrame) -> str | None:
    """Find a column by one of its names, whole or cut. BD TOPO's restrictions cannot be told apart once cut."""
    names = headings.split()
    cut = [name[:SHAPEFILE_NAME] for name in names if not name.startswith("restriction")]
    by_key = {column_key(str(column)): str(column) for column in table.columns}
    return next((by_key[key] for key in map(column_key, [*names, *cut]) if key in by_key), None)
