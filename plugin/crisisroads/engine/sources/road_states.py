"""Whether a road can be used, as an OpenStreetMap tag or a column of a line layer says it.

Headings and values are compared by their letters and digits alone, without case or accents.
"""

# ruff: noqa: RUF001  # the words are in several scripts

import re
import unicodedata
from functools import lru_cache
from typing import Any

from ...spec.fields import column_key
from .tags import words

# A road that is `DAMAGED` stays open, an `IMPASSABLE` one can still be walked, and a `DESTROYED` one is not there.
STATES = SEASONAL, DAMAGED, IMPASSABLE, DESTROYED = "seasonal", "damaged", "impassable", "destroyed"
CLOSED = frozenset((IMPASSABLE, DESTROYED))

YES = "yes|y|true|t|1|x|si|oui|ja|sim|evet|ya|tak|да|так|بله|نعم|是"
NO = "no|n|false|f|0|non|nein|nee|nei|nej|nao|hayır|tidak|nie|нет|ні|خیر|نه|لا|否"
_PART = "(?:is|road|rd|street|st|highway|bridge|tunnel|link|segment|route|pont|via|puente)?"
_STATUS = (
    f"{_PART}(?:operational|operating|op|lifecycle|current|access|physical|traffic|closure)?"
    f"(?:status|stat|state|condition|cond)|lifecycle|access|(?:estado|etat)(?:de\\w*|{_PART})|situacao|stato|statut|zustand|durum"
    "|kondisi|статус|состояние|стан|وضعیت|الحالة"
)
_PASSABLE = (
    f"{_PART}(?:open|passab\\w*|drive?able|motorable|trafficable|usable|accessib\\w*|operational|pra[ck]ticab\\w*"
    "|transitab\\w*|transitavel|carrossable|befahrbar|passierbar|begaanbaar|abiert[oa]|ouverte?)"
)
_SHUT = (
    "closed|blocked|obstructed|flooded|inundated|submerged|cut|cutoff|disused|abandoned|(?:cerrad|cortad|bloquead"
    "|inundad|fechad|interditad|chius)[oa]|(?:ferme|barre|coupe|bloque|inonde)e?|gesperrt|afgesloten|kapalı|ditutup"
    "|tertutup|закрыта?|перекрыта?|закрит[оа]|مسدود|بسته|مغلقة?"
)
_NO_WAY = "impass[ai]ble|(?:un|not|non)passable|intransita(?:ble|vel)|impraticable|unpassierbar|通行止め?|通行不可"
_GONE = (
    "destroyed|collapsed|washed(?:out|away)|washout|(?:destruid|colapsad|distrutt|crollat)[oa]|detruite?|effondree?"
    "|zerstort|eingesturzt|yıkık|yıkılmıs|hancur|runtuh|разрушена?|зруйнован\\w*|تخریبشده|مدمرة?"
)
_UNBUILT = "proposed|planned|unbuilt|notbuilt|paper|vacated|(?:under|en)?construction|enprojet|imbau|geplant"
_DAMAGE = (
    r"(?!un|no|.*(?:review|verif|check|repair|source|risk|potential|prob|cost|date))(?:\w*damage\w*|dmg\w*|grading)"
)
_SLIGHT = "minor|minimal|slight|light|low|partial|moderate|possibl[ey]"

# The state, the headings and the values. No heading means any column of a layer, and any tag of those below.
_RULES = (
    (DESTROYED, "", f"{_PART}(?:totally|completely)?(?:{_GONE}){_PART}"),
    (DESTROYED, f"{_PART}(?:{_GONE}){_PART}|ruin(?:s|ed){_PART}|razed|demolished", YES),
    (DESTROYED, f"{_STATUS}|bridge|tunnel", f"{_UNBUILT}|ruins?|ruined|broken|demolished|razed|removed|missing"),
    (DESTROYED, _DAMAGE, "(?:complete|total)(?:ly)?(?:damaged?)?"),
    (IMPASSABLE, "", _NO_WAY),
    (IMPASSABLE, _PASSABLE, f"{NO}|none|nonmotori[sz]ed|foot(?:only)?"),
    (IMPASSABLE, f"{_PART}(?:{_SHUT}|{_NO_WAY}|closure)", YES),
    (IMPASSABLE, f"{_STATUS}|{_PASSABLE}|{_DAMAGE}|closure|tunnel", f"{_PART}(?:{_SHUT})(?:to(?:all)?traffic)?"),
    (IMPASSABLE, _STATUS, "(?:non|not)(?:operational|functional|accessible)|inaccessible|outofservice|noaccess"),
    (IMPASSABLE, f"{_STATUS}|{_DAMAGE}|bridge|tunnel", "(?:(?:severe|heav[yi]|major|bad)(?:ly)?)?damaged?"),
    (IMPASSABLE, _DAMAGE, f"{YES}|severe|heavy|major|significant|extensive|landslide|debris"),
    (IMPASSABLE, "barrier|obstacle", "debris|rubble|landslide|obstacle|damage"),
    (DAMAGED, _DAMAGE, _SLIGHT),
    (DAMAGED, f"{_STATUS}|{_DAMAGE}|bridge", f"(?:{_SLIGHT})(?:ly)?damaged?"),
    (SEASONAL, "seasonal|iceroad|winterroad|dryweatheronly|tidal", f"(?!(?:{NO}|none|unknown|allyear|yearround)$).+"),
    (SEASONAL, "allweather|allseason|yearround", NO),
    (SEASONAL, "", "seasonal(?:road)?|iceroad|winterroad|(?:dry|fair)(?:season|weather)(?:only)?"),
    (SEASONAL, "surface|smoothness", "ice|snow"),
)
_SOUND = (
    f"{YES}|{NO}|none|unknown|n[acr]|ok|open|good|fair|poor|normal|intact|passable|operational|existing|built|active"
    "|inservice|enservice|(?:no|not|un)(?:visible)?(?:damaged?|affected)|notanaly[sz]ed|public|private"
    "|destination|emergency|barrier|customers|permissive|designated|"
)
_ABOUT_STATE = (
    "stat(?:us|ut|o)|condition|lifecycle|passab|passier|clos|damage|block|restr|estado|situac|^etat|zustand|durum|tila$"
    "|وضعیت|حالة|стат|состоян"
)


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Reduce a text to its letters and digits, without case or accents."""
    return column_key(_unaccented(text))


def _unaccented(text: str) -> str:
    return "".join(sign for sign in unicodedata.normalize("NFKD", text) if not unicodedata.combining(sign))


def says(pattern: str, text: str) -> bool:
    """Tell whether a whole heading or value is one of some words."""
    return bool(_compiled(pattern).fullmatch(plain(text)))


@lru_cache(maxsize=256)
def _compiled(pattern: str) -> re.Pattern[str]:
    return re.compile(_unaccented(pattern))


@lru_cache(maxsize=4096)
def tells_state(heading: str) -> bool:
    """Tell whether some rule is for this very heading."""
    return any(headings and says(headings, heading) for _, headings, _ in _RULES)


def may_tell_state(heading: str) -> bool:
    """Tell whether a heading speaks of a road's state, although no rule may know its values."""
    return says(f".*(?:{_ABOUT_STATE}).*|access|{_PASSABLE}", heading)


def is_sound(value: str) -> bool:
    """Tell whether a value is known to leave a road open, given that no rule closes it."""
    return says(_SOUND, value)


def states_of(heading: str, value: Any) -> set[str]:
    """Return what one tag or cell says of a road. Of several values in it, each counts."""
    rules = [(state, values) for state, headings, values in _RULES if not headings or says(headings, heading)]
    said = (re.split(r"\s-\s|[,(:]", word)[0] for word in words(value) if not word.startswith("-"))  # not the reason
    return {state for word in said for state, values in rules if says(values, word)}
