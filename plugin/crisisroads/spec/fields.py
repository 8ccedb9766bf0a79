"""A declared value: a column of a layer or a parameter of an analysis."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any, Literal

from .errors import InputError
from .text import listing, tr
from .triage import GRADES, severity_named

LARGEST_WHOLE = 2_000_000_000


@dataclass(frozen=True)
class Field:
    """A named value with its type, unit, range and help. With no default, it may be left empty."""

    name: str
    kind: Literal["text", "int", "real", "bool", "choice", "layer", "roads", "analysis", "file"]
    label: str
    help: str = ""
    unit: str = ""
    default: Any = None
    minimum: float = 0
    maximum: float = LARGEST_WHOLE
    choices: tuple[str, ...] = ()  # for a file, the names that may be given in its place
    aliases: tuple[str, ...] = ()  # other column names that mean the same
    advanced: bool = False  # kept out of the short form
    internal: bool = False  # never typed, and never read from a user's file
    since: int = 1  # the format that brought it; in an older file it reads as empty
    triage: bool = False  # a severity: stored as a number, shown in triage's words, and read from either

    @property
    def title(self) -> str:
        """The label with its unit."""
        return f"{tr(self.label)} ({tr(self.unit)})" if self.unit else tr(self.label)

    @property
    def flag(self) -> str:
        """The command-line option."""
        return "--" + self.name.removesuffix("_layer").replace("_", "-")

    @property
    def flags(self) -> tuple[str, ...]:
        """The option, and for a switch that is on by default, the one that turns it off."""
        return (self.flag, f"--no-{self.flag[2:]}") if self.default is True else (self.flag,)

    @property
    def expected(self) -> str:
        """The allowed values, in words."""
        if self.kind == "file":
            return tr("one of {choices}, or a file", choices=", ".join(self.choices))
        if self.choices:
            return tr("one of {choices}", choices=", ".join(self.choices))
        if self.kind == "bool":
            return tr("yes or no")
        if self.kind == "text":
            return tr("text")
        if self.kind == "roads":
            return tr("feature ids of roads, with commas between")
        if self.triage:
            words = listing(grade.word for grade in GRADES)
            return tr(
                "{grades}, or a whole number up to {high:g} (higher is more severe)", grades=words, high=self.maximum
            )
        noun = tr("a whole number") if self.kind == "int" else tr("a number")
        if self.minimum <= -LARGEST_WHOLE:
            return noun
        if self.maximum >= LARGEST_WHOLE:
            return tr("{noun}, {low:g} or more", noun=noun, low=self.minimum)
        return tr("{noun} from {low:g} to {high:,.10g}", noun=noun, low=self.minimum, high=self.maximum)

    def parse(self, value: Any) -> Any:
        """Return `value` in this field's type, None if it is empty. Raise ValueError if it is not allowed."""
        if value is None or (isinstance(value, str) and not value.strip()):
            return None
        if self.kind == "text":
            return str(value).strip()
        if self.kind == "roads":
            ids = value.split(",") if isinstance(value, str) else value if isinstance(value, (list, tuple)) else [value]
            return ",".join(str(int(item)) for item in ids) or None
        word = str(value).strip().lower()
        if self.kind == "file" and word not in self.choices:
            return str(value).strip()
        if self.choices:
            if word not in self.choices:
                raise ValueError(value)
            return word
        if self.kind == "bool":
            if word not in _TRUTH:
                raise ValueError(value)
            return _TRUTH[word]
        named = severity_named(word) if self.triage else None
        number = float(word if named is None else named)
        if not (math.isfinite(number) and self.minimum <= number <= self.maximum):
            raise ValueError(value)
        if self.kind == "int" and number != int(number):
            raise ValueError(value)
        return int(number) if self.kind == "int" else number

    def check(self, value: Any) -> Any:
        """Parse a value that the user gave, putting the default in place of nothing."""
        try:
            parsed = self.parse(value)
        except ValueError:
            message = tr(
                "{label} ({flag}) must be {expected}, not “{value}”.",
                label=tr(self.label),
                flag=self.flag,
                expected=self.expected,
                value=value,
            )
            raise InputError(message) from None
        return self.default if parsed is None else parsed


_TRUTH = {
    **dict.fromkeys(("1", "1.0", "true", "yes", "y"), True),
    **dict.fromkeys(("0", "0.0", "false", "no", "n"), False),
}


def column_key(name: str) -> str:
    """Reduce a column's name to its letters and digits, so that case, spaces and punctuation do not count."""
    return re.sub(r"[\W_]+", "", name).casefold()


def own_name(column: str) -> str:
    """Drop the names of a column's groups, which forms and nested records put before its own."""
    return re.split(r"(?<=[\w)])[/.-](?=[^\W\d]\w\w)", column)[-1]


def match_columns(
    fields: Iterable[Field], columns: Iterable[str], given: Mapping[str, str] | None = None
) -> dict[str, str]:
    """Map field names to columns: as `given` (an empty column means none), otherwise guessed by name."""
    fields, columns, given = list(fields), list(columns), given or {}
    by_key = {column_key(column): column for column in reversed(columns)}
    by_own_key = {column_key(own_name(column)): column for column in reversed(columns)}
    names = [field.name for field in fields]
    mapping = {}
    for name, column in given.items():
        if name not in names:
            raise InputError(
                tr("There is no field “{name}”. The fields are: {names}.", name=name, names=", ".join(names))
            )
        if column and column not in columns and column_key(column) not in {**by_own_key, **by_key}:
            raise InputError(
                tr(
                    "There is no column “{column}”. The columns are: {all}.",
                    column=column,
                    all=listing(columns, 40),
                )
            )
        if column:
            mapping[name] = column if column in columns else {**by_own_key, **by_key}[column_key(column)]
    taken = set(mapping.values())
    for keyed, field in product((by_key, by_own_key), fields):
        if field.name in given or field.name in mapping or field.internal:
            continue
        # Shapefiles cut column names to ten characters.
        spellings = (field.name, field.name[:10], field.label, field.title, *field.aliases)
        for key in map(column_key, spellings):
            if key in keyed and keyed[key] not in taken:
                mapping[field.name] = keyed[key]
                taken.add(keyed[key])
                break
    return mapping
