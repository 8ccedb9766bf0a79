"""The base of the solvers' parameter classes, and the set of them that one run uses."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from typing import TypeVar, cast


@dataclass(frozen=True)
class Params:
    """The tuning of one method. It changes how hard or by which way the method searches, never what is feasible.

    No number may be negative, a sequence holds positive numbers, and a field named `…_share` lies between 0 and 1.
    """

    def __post_init__(self) -> None:
        for name, value in ((item.name, getattr(self, item.name)) for item in fields(self)):
            if isinstance(value, tuple) and min(value, default=0) <= 0:
                raise ValueError(f"{name} must hold one or more positive numbers.")
            if isinstance(value, (int, float)) and not value >= 0:
                raise ValueError(f"{name} must not be negative.")
            shares = value if isinstance(value, tuple) else (value,)
            if name.endswith(("_share", "_shares")) and not all(0 < share < 1 for share in shares):
                raise ValueError(f"{name} must lie between 0 and 1.")


P = TypeVar("P", bound=Params)


class Tuning:
    """A run's parameters by their class: `tuning[ForestParams]` is the one that was given, or else the default."""

    def __init__(self, given: Iterable[Params] = ()) -> None:
        self._given = {type(params): params for params in given}

    def __iter__(self) -> Iterator[Params]:
        return iter(self._given.values())

    def __getitem__(self, kind: type[P]) -> P:
        return cast(P, self._given.get(kind) or kind())
