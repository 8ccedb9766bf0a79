"""Which kept column identifies the rows of a list in both the file and the plan."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ....spec.kept import heads_ids
from ..numbers import tidy
from .kept_columns import Texts
from .matching import Record

LEAST_DISTINCT = 0.9  # of the sites, the share that must have an id of their own
SAMPLE = 200
_CODE = re.compile(r"(?=.*\d)\w[\w/#-]{2,39}|\{?[0-9a-fA-F-]{36}\}?")
_MOMENT = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d\d?(?:[T ].*)?|\d\d?[-/.]\d\d?[-/.]\d\d(?:\d\d)?(?: .*)?|\d\d?:\d\d.*")
_PERSIAN_FORMS = str.maketrans(
    "\N{ARABIC LETTER YEH}\N{ARABIC LETTER KAF}", "\N{ARABIC LETTER FARSI YEH}\N{ARABIC LETTER KEHEH}"
)


@dataclass(frozen=True)
class Identifier:
    """A column of the file, and its ids there and in the plan, with "" where there is none.

    One that `is_doubtful` only looks like ids, and contradicts the names.
    """

    column: str
    held_column: str
    of_rows: list[str]
    of_marks: list[str]
    is_doubtful: bool = False


def match_key(text: object) -> str:
    """Reduce a name or an id to what counts: not its case, its spacing or the script of its digits."""
    if not text:
        return ""
    word = str(text)
    return "".join((word if word.isascii() else tidy(word).translate(_PERSIAN_FORMS)).casefold().split())


def identifier(column: str, held_column: str, of_rows: Texts, of_marks: Texts) -> Identifier:
    """Take a column's texts as ids. A spreadsheet drops leading zeros, so they count only where they tell ids apart."""
    sides = [list(map(match_key, texts)) for texts in (of_rows, of_marks)]
    if any(key.startswith("0") for keys in sides for key in keys):
        bare = [[(key.lstrip("0") or "0") if key.isdecimal() else key for key in keys] for keys in sides]
        sides = bare if [len(set(keys)) for keys in bare] == [len(set(keys)) for keys in sides] else sides
    return Identifier(column, held_column, sides[0], sides[1])


def find_identifier(
    rows: Sequence[Record], marks: Sequence[Record], in_file: Mapping[str, Texts], in_plan: Mapping[str, Texts]
) -> Identifier | None:
    """Choose the column whose values tell the rows apart, and lead to the marks that names and places lead to.

    A heading that says so makes a column an id unless its rows were numbered anew. Without one, the values must look
    like codes. A column whose heading has changed is known by its values.
    """
    renamed = [name for name, texts in in_plan.items() if name not in in_file and _may_identify(name, texts, marks)]
    ranked = []
    for column, texts in in_file.items():
        held_columns = [column] if any(in_plan.get(column, ())) else renamed
        for held in held_columns if held_columns and _may_identify(column, texts, rows) else ():
            ids = identifier(column, held, texts, in_plan[held])
            agreeing, differing, displaced, unexplained = _evidence(ids, rows, marks)
            is_stated = heads_ids(column) and held == column
            is_serial = [key for key in ids.of_rows if key] in (
                [str(n + first) for n in range(len(rows))] for first in (0, 1)
            )
            if displaced or (differing > agreeing and (is_serial or not is_stated)) or not (agreeing or held == column):
                continue
            is_doubtful = bool(unexplained) and not heads_ids(column)
            ranked.append(((is_doubtful, not heads_ids(column), differing, is_serial, -agreeing), ids))
    if not ranked:
        return None
    rank, ids = min(ranked, key=lambda item: item[0])
    return replace(ids, is_doubtful=rank[0])


def _may_identify(column: str, texts: Texts, records: Sequence[Record]) -> bool:
    sample = [tidy(text) for text in texts[:: len(texts) // SAMPLE + 1] if text]
    if not sample or any(map(_MOMENT.fullmatch, sample)):
        return False
    if heads_ids(column):
        looks_right = any(character.isdecimal() for text in sample for character in text) or column.lower() == "id"
    else:  # plain numbers of several lengths are more likely to count something
        numbers = {len(text) for text in sample if text.isdecimal()}
        looks_right = all(map(_CODE.fullmatch, sample)) and len(numbers) <= 1
    if not looks_right:
        return False
    sites = {(text, record.name or record.place) for text, record in zip(texts, records, strict=True) if text}
    return len({text for text, _ in sites}) >= LEAST_DISTINCT * len(sites)


def _evidence(ids: Identifier, rows: Sequence[Record], marks: Sequence[Record]) -> tuple[int, int, int, int]:
    """Count the rows by what their names and places say of their ids.

    Returns:
        The rows whose id leads to a mark of their name or place; those whose id leads to another; of these, the ones
        that have the name and place of a mark which no id confirms; and the rows with a new id and such a mark's name.
    """
    held = {key for key in ids.of_marks if key}
    signs = {
        (key, sign) for key, mark in zip(ids.of_marks, marks, strict=True) for sign in (mark.name, mark.place) if sign
    }
    confirmed, others, agreeing = set(), [], 0
    for key, row in zip(ids.of_rows, rows, strict=True):
        if key in held and ((key, row.name) in signs or (key, row.place) in signs):
            confirmed.add(key)
            agreeing += 1
        elif key:
            others.append((key in held, row))
    loose = [mark for key, mark in zip(ids.of_marks, marks, strict=True) if key and key not in confirmed]
    sites, names = {(mark.name, mark.place) for mark in loose}, {mark.name or mark.place for mark in loose}
    differing = [row for is_held, row in others if is_held and (row.name or row.place)]
    displaced = sum((row.name, row.place) in sites for row in differing)
    unexplained = sum((row.name or row.place) in names for is_held, row in others if not is_held)
    return agreeing, len(differing), displaced, unexplained
