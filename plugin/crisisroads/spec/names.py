"""The names under which results know the marks."""

from __future__ import annotations

from collections.abc import Sequence


def numbered_names(names: Sequence[str]) -> Sequence[str]:
    """Number the repeats of a name, so that each mark can be told from the others in a result."""
    taken, last, unique = set(names), dict[str, int](), []
    if len(taken) == len(names):
        return names
    for name in names:
        text = name
        while name in last and text in taken:
            last[name] += 1
            text = f"{name} ({last[name]})"
        last.setdefault(name, 1)
        taken.add(text)
        unique.append(text)
    return unique
