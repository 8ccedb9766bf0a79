"""The words in which lists say that a facility is closed, or how badly someone is hurt."""

import re
from typing import Any

from ....spec.fields import column_key
from ....spec.triage import DELAYED, IMMEDIATE, MINOR, severity_named
from ..numbers import as_text, tidy

LAST = 0  # the severity of those who get a bed only after everyone else


def _table(meanings: dict[Any, str]) -> dict[str, Any]:
    return {column_key(word): meaning for meaning, words in meanings.items() for word in words.split(",")}


_STATUS = _table(
    {
        "closed": "closed, permanently closed, temporarily closed, shut, non operational, not operational, "
        "inoperative, non functional, not functional, non functioning, not functioning, out of service, inactive, "
        "destroyed, fully damaged, totally damaged, collapsed, evacuated, abandoned, decommissioned, suspended, full, "
        "under construction, not open, unavailable, cerrado, cerrada, no operativo, no operativa, fuera de servicio, "
        "fermé, fermée, non fonctionnel, fechado, geschlossen, بسته, تعطیل, غیرفعال",
        "candidate": "candidate, open, opened, operational, fully operational, operating, functional, functioning, "
        "no visible damage, not affected, "
        "fully functional, fully functioning, in service, active, available, abierto, abierta, operativo, operativa, "
        "ouvert, ouverte, fonctionnel, aberto, geöffnet, باز, فعال",
        "doubtful": "partially operational, partly operational, partially functional, partially functioning, partial, "
        "possibly damaged, not analysed, limited, damaged, partially damaged, standby, alert, pending, planned",
        "required": "required",
    }
)
_YES_NO = _table({True: "yes, y, true, 1, si, sí, oui, بله", False: "no, n, false, 0, non, خیر"})
_ASKS_OPEN = re.compile(r"(is)?(open|operational|functional|functioning|active|inservice|available)")
_ASKS_CLOSED = re.compile(r"(is)?(closed|destroyed)")
_SEVERITY = _table(
    {
        IMMEDIATE.severity: "t1, priority 1, critical, severe, emergent, rojo, rouge, vermelho, rot, قرمز",
        DELAYED.severity: "t2, priority 2, moderate, urgent, amber, amarillo, jaune, amarelo, gelb, زرد",
        MINOR.severity: "t3, priority 3, minimal, mild, slight, walking wounded, non urgent, verde, vert, grün, سبز",
        LAST: "p4, t4, priority 4, expectant",
    }
)
_DEAD = {column_key(word) for word in ("dead", "deceased", "black", "morgue", "negro", "noir", "fallecido", "سیاه")}
_RANKS = {"i": 1, "ii": 2, "iii": 3, "iv": 4, "v": 5, "high": 1, "medium": 2, "low": 3}
_RANKS |= {str(rank): rank for rank in range(1, 6)}


def _key(cell: Any) -> str:
    text = tidy(as_text(cell) or "")
    return text if re.fullmatch(r"[-\d.,]+", text) else column_key(text)


def asks_status(column: str) -> bool:
    """Tell a column such as `is_open`, whose yes or no is a status."""
    return any(question.fullmatch(column_key(column)) for question in (_ASKS_OPEN, _ASKS_CLOSED))


def status_of(cell: Any, column: str = "") -> str | None:
    """Read a status: one of the plan's, or `doubtful`. None for any other word."""
    if _key(cell) in _YES_NO and asks_status(column):
        return "candidate" if _YES_NO[_key(cell)] == bool(_ASKS_OPEN.fullmatch(column_key(column))) else "closed"
    return _STATUS.get(_key(cell))


def severity_of(cell: Any) -> int | None:
    """Read a triage word, or several that agree, as in “Red - Immediate”. A bare number gives None."""
    text = tidy(as_text(cell) or "")
    for parts in ([text], re.split(r"\s*[/():,]\s*|\s+-\s+", text), text.split()):
        found = {_SEVERITY.get(_key(part), severity_named(part)) for part in parts if part and not part.isdecimal()}
        if len(found) == 1 and None not in found:
            return found.pop()
    return None


def severity_of_rank(cell: Any) -> int | None:
    """Read a priority, where 1 is the most urgent."""
    rank = _RANKS.get(_key(cell))
    return severity_of(cell) if rank is None else max(IMMEDIATE.severity + 1 - rank, LAST)


def is_dead(cell: Any) -> bool:
    """Tell triage's words for the dead."""
    parts = re.findall(r"\w+", cell) if isinstance(cell, str) else []
    return bool(parts) and all(column_key(part) in _DEAD for part in parts)
