"""Classes of hazard that are named by words, on the scales whose order is known."""

import re
import unicodedata

# Each scale from its least class up. A word is matched whole, without accents and without its ending.
_SCALES = {
    "words": (
        "no|nil|safe|dry|nul|null|ningun|nenhum|aucun|kein|بدون",
        "negligible|minimal|weak|insignificant|negligeable",
        "low|minor|slight|light|baj|baix|leve|menor|faible|bas|mineur|gering|niedrig|leicht|schwach|کم|پایین|خفیف|ضعیف",
        "medium|moderate|med|medi|moderad|moyen|moyenn|modere|mittel|mittler|massig|متوسط",
        "significant|considerable|significativ|marque|erheblich",
        "high|major|strong|alt|elevad|fuerte|fort|eleve|haut|majeur|hoch|hoh|gross|stark|زیاد|بالا",
        "",  # very high
        "sever|serious|grave|schwer|شدید",
        "violent",
        "extrem|critical|critic|critique|بحرانی",
        "catastrophic|catastrofic|catastrophique|katastrophal",
    ),
    "colours": (
        "green|verde|vert|grun|سبز",
        "yellow|amarill|amarel|jaune|gelb|زرد",
        "orange|amber|naranja|laranja|نارنجی",
        "red|roj|vermelh|rouge|rot|قرمز",
        "purple|violet|morad|rox",
    ),
}
_ENDING = "(?:[aoe]s?|e[rnm])?"
_MIDDLE = 3  # "very" moves a word one class away from this one
_VERY = "very|extremely|muy|muito|tres|sehr|خیلی|بسیار"
# Any other word may change the meaning, as in "low ground" or "not high".
_FILLER = re.compile(
    r"hazard|risk|danger|zone|area|level|class|flood|fire|shaking|alert|warning|to|or|and|de|a|y|o|et|ou|bis|peligro"
    r"|peligrosidad|riesgo|amenaza|zona|nivel|alerta|perigo|risco|alea|risque|niveau|vigilance|gefahr|gefahrdung"
    r"|risiko|stufe|خطر|با|تا"
)
_ARABIC_FORMS = str.maketrans("يك", "یک")


def word_class(text: str) -> tuple[str, int, int] | None:
    """Read a class such as “Very high” or “Low to moderate”: its scale, and the least and greatest rank in it."""
    letters = unicodedata.normalize("NFD", text.casefold().translate(_ARABIC_FORMS))
    plain = re.sub(f"^({_VERY})", r"\1 ", "".join(c for c in letters if not unicodedata.combining(c)))
    found, very = [], False
    for word in re.findall(r"[^\W\d_]+", re.sub(r"(?<=\S)\s*\(.*\)", "", plain)):
        if re.fullmatch(_VERY, word):
            very = True
        elif ranked := _rank(word):
            scale, rank = ranked
            found.append((scale, rank + very * ((rank > _MIDDLE) - (rank < _MIDDLE))))
            very = False
        elif not _FILLER.fullmatch(word):
            return None
    if len({scale for scale, _ in found}) != 1:
        return None
    return found[0][0], min(found)[1], max(found)[1]


def _rank(word: str) -> tuple[str, int] | None:
    ranks = ((scale, rank, stems) for scale, classes in _SCALES.items() for rank, stems in enumerate(classes) if stems)
    return next(((scale, rank) for scale, rank, stems in ranks if re.fullmatch(f"(?:{stems}){_ENDING}", word)), None)
